//! The source keeps the shape that `docs/architecture.md` describes: imports run one way.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::repository;

/// The text of each file of `src` without comments, by a module path such as `crate::term::store`.
type Modules = BTreeMap<String, String>;

fn modules() -> Modules {
    let (mut modules, mut pending) =
        (Modules::new(), vec![(repository("src"), "crate".to_owned())]);
    while let Some((folder, parent)) = pending.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = match path.file_stem().unwrap().to_str().unwrap() {
                "lib" | "main" => continue,
                "mod" => parent.clone(),
                stem => format!("{parent}::{stem}"),
            };
            if path.is_dir() {
                pending.push((path, name));
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = std::fs::read_to_string(path).unwrap();
                let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
                modules.insert(name, code.flat_map(|line| ["\n", line]).collect());
            }
        }
    }
    modules
}

/// The paths that a file's top-level `use` declarations name. `visibility` is `""` for its imports,
/// and `"pub"` for its re-exports.
fn uses(code: &str, visibility: &str) -> Vec<String> {
    let mut paths = Vec::new();
    for statement in code.split(';') {
        let Some((before, tree)) = statement.split_once("use ") else { continue };
        if before.rsplit('\n').next().unwrap().split(['(', ' ']).next() == Some(visibility)
            && !before.ends_with("  ")
        {
            let (base, items) = tree.split_once('{').unwrap_or(("", tree));
            let items = items.split([',', '}']).filter_map(|item| item.split_whitespace().next());
            paths.extend(items.map(|item| format!("{base}{item}")));
        }
    }
    paths
}

/// The module that defines what `path` names in the module `from`, past any re-exports.
fn definer(modules: &Modules, from: &str, path: &str) -> String {
    let mut module = from.to_owned();
    for (index, name) in path.split("::").enumerate() {
        let child = format!("{module}::{name}");
        match name {
            "crate" => module = name.to_owned(),
            "super" => module.truncate(module.rfind("::").unwrap()),
            "self" => {}
            _ if modules.contains_key(&child) => module = child,
            // Another crate.
            _ if index == 0 => break,
            _ => {
                let exports = modules.get(&module).map_or(Vec::new(), |code| uses(code, "pub"));
                let export = exports.iter().find(|path| path.ends_with(&format!("::{name}")));
                return export.map_or(module.clone(), |path| definer(modules, &module, path));
            }
        }
    }
    module
}

/// The other modules that each one imports from.
fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let modules = modules();
    let imported = |(name, code): (&String, &String)| {
        let definers = uses(code, "").into_iter().map(|path| definer(&modules, name, &path));
        (name.clone(), definers.filter(|other| other != name).collect())
    };
    modules.iter().map(imported).collect()
}

/// The table in the architecture page is the order of the layers.
#[test]
fn modules_use_only_those_listed_before_them() {
    let page = std::fs::read_to_string(repository("docs/architecture.md")).unwrap();
    let table = page.split("## The modules").nth(1).unwrap().split("\n## ").next().unwrap();
    let rows = table.lines().filter_map(|line| line.strip_prefix("| `")?.split("` |").next());
    let layers: Vec<&str> = rows.flat_map(|names| names.split("`, `")).collect();
    for (name, code) in modules() {
        let own = layers.iter().position(|&layer| name.split("::").nth(1) == Some(layer));
        for later in &layers[own.unwrap_or_else(|| panic!("the table lacks {name}")) + 1..] {
            let is_used =
                ["::", ";"].iter().any(|end| code.contains(&format!("crate::{later}{end}")));
            assert!(!is_used, "{name} uses {later}");
        }
    }
}

#[test]
fn nothing_is_imported_through_the_crate_root() {
    for (name, imported) in imports() {
        assert!(!imported.contains("crate"), "{name} imports through the crate root");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = imports();
    // This import goes through a re-export in `term`.
    assert!(imports["crate::syntax::writer"].contains("crate::term::store"));
    let is_on_circle = |start: &&String| {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![*start]);
        while let Some(next) = pending.pop() {
            pending
                .extend(imports.get(next).into_iter().flatten().filter(|&to| reached.insert(to)));
        }
        reached.contains(start)
    };
    let circular: Vec<&String> = imports.keys().filter(is_on_circle).collect();
    assert!(circular.is_empty(), "these import each other: {circular:#?}");
}
