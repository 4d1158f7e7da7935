//! `--report PAGE.html`. The tests that open it in a browser need the feature `browser-tests`.

use crate::support::Folder;

const MARKUP: &str = "</pre><script>document.title='hacked'</script><img src=x>&amp;";

/// A model with a discrete and a continuous answer, whose atom and comment look like markup.
fn folder() -> Folder {
    let atom = MARKUP.replace('\'', "\\'");
    Folder::with_model(&format!(
        "% {MARKUP}\n0.25::p('{atom}').\nx('\"><b>') ~ gaussian(10, 2).\n\
         query(p(_)). query(x('\"><b>') ~= X).\n"
    ))
}

fn learning_folder() -> Folder {
    let folder = Folder::with_model("t(0.5)::a. t(0.5)::b. c :- a ; b.");
    let examples = ["evidence(c).", "evidence(a).", "evidence(c,false).", "evidence(b,false)."];
    folder.write("examples.pl", examples.join("\n---\n"));
    folder
}

#[test]
fn the_page_stands_alone_and_leaves_the_output_as_it_is() {
    let folder = folder();
    for command in ["run", "exact", "sample"] {
        let plain = folder.run(&[command, "model.pl"]).success();
        assert_eq!(folder.run(&[command, "model.pl", "--report", "page.html"]).success(), plain);
        let html = folder.read("page.html");
        assert!(html.contains(&format!("sortes {command} model.pl --report page.html")));
        assert!(html.contains("&lt;script&gt;") && html.contains("&amp;amp;"));
        assert_eq!(html.contains("Convergence"), command == "sample");
        for foreign in ["<script", "<img", "<b>", "<link", "href", "url(", "http:", "https:", "NaN"]
        {
            assert!(!html.contains(foreign), "{foreign} in {html}");
        }
    }
}

#[test]
fn the_page_shows_the_evidence_and_the_chains() {
    let folder = Folder::with_model(
        "x ~ gamma(2,1). y ~ student_t(3, ~=(x), 1). evidence(y ~= 2). query(x ~= X).",
    );
    folder
        .run(&["sample", "model.pl", "--method", "mcmc", "-n", "2000", "--report", "page.html"])
        .success();
    let html = folder.read("page.html");
    assert!(html.contains("Given <code>y~=2</code>") && html.contains("<th>R-hat</th>"), "{html}");
    assert!(html.matches("class=\"line chain").count() >= 2, "{html}");
}

#[test]
fn learning_has_a_page_too() {
    let folder = learning_folder();
    folder.run(&["learn", "model.pl", "examples.pl", "--report", "page.html"]).success();
    assert!(folder.read("page.html").contains("Learning curve"));
}

#[test]
fn a_page_never_costs_a_file() {
    let folder = folder();
    folder.write("page.html", "earlier");
    folder.write("model.txt", "a. query(a).");
    folder.run(&["exact", "model.pl", "-q", "missing", "--report", "page.html"]).failure(1);
    folder.run(&["exact", "--report", "model.pl", "model.txt"]).failure(2);
    folder.run(&["exact", "model.txt", "--report", "./model.txt"]).failure(1);
    let message = folder.run(&["exact", "model.pl", "--report", "absent/page.html"]).failure(1);
    assert!(message.starts_with("error: cannot write absent/page.html"), "{message}");
    assert_eq!([folder.read("page.html"), folder.read("model.txt")], ["earlier", "a. query(a)."]);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[cfg(unix)]
#[test]
fn a_page_on_redirected_standard_output_follows_the_results() {
    let folder = folder();
    let mut command = folder.command(&["exact", "model.pl", "--report", "/dev/stdout"]);
    command.stdout(std::fs::File::create(folder.path("both.txt")).unwrap());
    assert!(command.status().unwrap().success());
    let both = folder.read("both.txt");
    assert!(both.starts_with("query") && both.ends_with("</html>\n"), "{both}");
}

/// A limit on the size of files makes writes fail as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_earlier_page_whole() {
    let folder = folder();
    folder.write("page.html", "earlier");
    let script = "trap '' XFSZ; ulimit -f 1; exec \"$0\" exact model.pl --report page.html";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_sortes")]).current_dir(folder.path(""));
    let message = crate::support::Run::from(shell.output().unwrap()).failure(1);
    assert!(message.contains("cannot write page.html"), "{message}");
    assert_eq!(folder.read("page.html"), "earlier");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[cfg(feature = "browser-tests")]
mod browser {
    use serde_json::Value;

    use super::*;

    /// The page runs no script, so another page loads it in a frame and measures it.
    const PROBE: &str = r#"<!DOCTYPE html><meta charset="utf-8"><body><script>
        function measure(frame) {
          const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
          const box = element => element.getBoundingClientRect();
          const share = (element, whole) => [box(element).left, box(element).right]
            .map(x => (x - box(whole).left) / box(whole).width);
          const facts = {
            title: page.title,
            foreign: all("script, img, b").length,
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            source: all("pre.source").map(pre => pre.textContent),
            queries: all("td.term").map(cell => cell.textContent),
            bars: all("td.plot rect").map(bar => share(bar, bar.parentNode)),
            intervals: all("line.interval").map(line => share(line, line.parentNode)),
            marks: all(".chart polygon, .chart polyline").map(mark => [box(mark).width, box(mark).height]),
            clipped: all(".chart text").filter(text => {
              const [left, right] = share(text, text.closest("svg"));
              return left < -0.01 || right > 1.01;
            }).length,
          };
          document.body.textContent = "FACTS" + encodeURIComponent(JSON.stringify(facts)) + "FACTS";
        }
        </script><iframe src="page.html" width="WIDTH" height="600" onload="measure(this)"></iframe>"#;

    /// What Chromium makes of `page.html` in a window of this width.
    fn measure(folder: &Folder, width: u32) -> Value {
        folder.write("probe.html", PROBE.replace("WIDTH", &width.to_string()));
        let mut browser =
            std::process::Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
        browser.args([
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
        ]);
        browser.args(["--disable-background-networking", "--disable-component-update"]);
        browser.args(["--allow-file-access-from-files", "--dump-dom"]);
        // Chromium does not start as root with its sandbox on.
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::uid(&folder.path("").metadata().unwrap()) == 0 {
            browser.arg("--no-sandbox");
        }
        let profile = Folder::new();
        browser.arg(format!("--user-data-dir={}", profile.path("").display()));
        let output =
            browser.arg(folder.path("probe.html")).output().expect("chromium is installed");
        let dom = String::from_utf8_lossy(&output.stdout);
        let encoded = dom.split("FACTS").nth(1).unwrap_or_else(|| panic!("{output:?}"));
        let mut parts = encoded.split('%');
        let mut bytes = parts.next().unwrap().as_bytes().to_vec();
        for part in parts {
            bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
            bytes.extend(part[2..].bytes());
        }
        serde_json::from_slice(&bytes).unwrap()
    }

    fn number(value: &Value) -> f64 {
        value.as_f64().unwrap()
    }

    #[track_caller]
    fn assert_sound(facts: &Value, least_marks: usize) {
        assert_eq!(facts["title"], "model.pl");
        assert_eq!([&facts["foreign"], &facts["overflow"], &facts["clipped"]], [0; 3], "{facts}");
        let marks = facts["marks"].as_array().unwrap();
        assert!(marks.len() >= least_marks, "{facts}");
        assert!(
            marks.iter().all(|size| number(&size[0]) > 100.0 && number(&size[1]) > 3.0),
            "{facts}"
        );
    }

    #[test]
    fn a_browser_draws_the_numbers_and_shows_markup_as_text() {
        let folder = folder();
        let arguments =
            ["sample", "model.pl", "-n", "50000", "--report", "page.html", "--format", "json"];
        let answer = &folder.run(&arguments).json()["results"][0];
        for width in [1100, 380] {
            let facts = measure(&folder, width);
            assert_sound(&facts, 5);
            assert_eq!(facts["source"][0], folder.read("model.pl"));
            assert_eq!(facts["queries"][0], answer["query"]);
            let (estimate, error) = (number(&answer["probability"]), number(&answer["std_error"]));
            assert!((number(&facts["bars"][0][1]) - estimate).abs() < 0.001, "{facts}");
            assert!(
                (number(&facts["intervals"][0][1]) - estimate - 1.96 * error).abs() < 0.001,
                "{facts}"
            );
        }
    }

    #[test]
    fn a_browser_draws_densities_and_learning_curves() {
        let folder = folder();
        folder.run(&["exact", "model.pl", "--report", "page.html"]).success();
        assert_sound(&measure(&folder, 1100), 2);
        let folder = learning_folder();
        folder.run(&["learn", "model.pl", "examples.pl", "--report", "page.html"]).success();
        assert_sound(&measure(&folder, 1100), 1);
    }
}
