//! Integration over continuous variables, against closed forms.

use std::f64::consts::{LN_2, PI, SQRT_2};

use libm::{erfc, exp, lgamma, log};
use sortes::{Error, ExactOptions, Model, Report, Value};

/// Solves a program in which `$x` stands for `~=(x)`, and `ask`, `given` and `value` make a
/// query of a goal, evidence of a goal, and a query of an expression.
fn solve_with(text: &str, symbolic: bool) -> Result<Report, Error> {
    let mut program = String::new();
    for (index, clause) in text.split_terminator(". ").map(str::trim).enumerate() {
        let mut parts = clause.trim_end_matches('.').split('$');
        let mut clause = parts.next().unwrap().to_owned();
        for part in parts {
            let (name, rest) =
                part.split_at(part.find(|c: char| !c.is_alphanumeric()).unwrap_or(part.len()));
            clause += &format!(" ~=({name}){rest}");
        }
        program += &match clause.split_once(' ') {
            None if clause.is_empty() => continue,
            Some(("ask", goal)) => format!("q{index} :- {goal}. query(q{index}).\n"),
            Some(("given", goal)) => format!("e{index} :- {goal}. evidence(e{index}).\n"),
            Some(("value", value)) => format!("v{index}(V) :- V is {value}. query(v{index}(V)).\n"),
            _ => format!("{clause}.\n"),
        };
    }
    let mut options = ExactOptions::default();
    options.symbolic = symbolic;
    Model::from_text(&program)?.exact(&options)
}

#[track_caller]
fn refusal(text: &str) -> String {
    solve_with(text, false).unwrap_err().to_string()
}

#[track_caller]
fn closed(text: &str) -> Solved {
    let report = solve_with(text, false).unwrap();
    assert_eq!(report.error_estimate, None, "quadrature was used");
    Solved(report)
}

#[track_caller]
fn numerical(text: &str) -> Solved {
    let report = solve_with(text, false).unwrap();
    assert!(report.error_estimate.is_some_and(|error| error < 1e-5), "{report}");
    Solved(report)
}

/// Some clauses for each number from one on, which takes the place of `#`; `@` is the one before.
fn each(count: usize, template: &str) -> String {
    let fill = |n: usize| template.replace('#', &n.to_string()).replace('@', &(n - 1).to_string());
    (1..=count).map(fill).collect::<Vec<_>>().join(" ") + " "
}

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 2e-9 * expected.abs() + 1e-300,
        "{found} is not {expected}"
    );
}

struct Solved(Report);

impl Solved {
    #[track_caller]
    fn is(&self, expected: &[f64]) {
        assert_eq!(self.0.results.len(), expected.len());
        for (answer, &expected) in self.0.results.iter().zip(expected) {
            near(answer.probability, expected);
        }
    }

    fn value(&self, query: usize) -> &Value {
        self.0.results[query].values.values().next().unwrap()
    }

    #[track_caller]
    fn has_moments(&self, query: usize, mean: f64, variance: f64) {
        near(self.value(query).mean + variance.sqrt(), mean + variance.sqrt());
        near(self.value(query).variance, variance);
    }

    #[track_caller]
    fn has_log_evidence(&self, expected: f64) {
        near(self.0.log_evidence.unwrap(), expected);
    }

    fn density(&self, query: usize) -> String {
        self.value(query).density.iter().map(ToString::to_string).collect::<Vec<_>>().join(" + ")
    }
}

fn phi(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

fn bell(x: f64, mean: f64, variance: f64) -> f64 {
    exp(-0.5 * (x - mean) * (x - mean) / variance) / (2.0 * PI * variance).sqrt()
}

fn ln_beta(a: f64, b: f64) -> f64 {
    lgamma(a) + lgamma(b) - lgamma(a + b)
}

const STANDARD: &str = "x ~ gaussian(0,1). y ~ gaussian(0,1). z ~ gaussian(0,1).";

#[test]
fn thresholds_on_one_variable_are_not_independent() {
    closed("t ~ gaussian(2,8). 0.8::c. ask c, $t < 5 ; $t < 0. ask $t < 0, $t > 1")
        .is(&[0.8 * phi(0.375) + 0.2 * phi(-0.25), 0.0]);
    closed("n ~ poisson(3). ask $n =:= 2. ask $n =\\= 2. ask 2 * $n =< 3. ask $n =:= 1.5").is(&[
        4.5 * exp(-3.0),
        1.0 - 4.5 * exp(-3.0),
        4.0 * exp(-3.0),
        0.0,
    ]);
}

#[test]
fn tails_keep_their_digits_where_they_underflow() {
    closed("x ~ gaussian(0,1). given $x > 9. ask $x > 9.1").is(&[phi(-9.1) / phi(-9.0)]);
    let solved = closed("x ~ exponential(2). given $x > 5000. ask $x > 5001. value $x");
    solved.is(&[exp(-2.0), 1.0]);
    solved.has_moments(1, 5000.5, 0.25);
    solved.has_log_evidence(-10_000.0);
}

#[test]
fn functions_of_one_variable_are_solved_for_intervals() {
    closed("y ~ gaussian(5,3). ask $y * $y < 16. ask abs($y - 5) > 3. ask $y * ($y - 2) < 3")
        .is(&[phi(-1.0 / 3.0) - phi(-3.0), 2.0 * phi(-1.0), phi(-2.0 / 3.0) - phi(-2.0)]);
    let troughs = (-20..20).map(|k| f64::from(2 * k + 1) * PI - 5.0);
    let negative = troughs.map(|start| phi((start + PI) / 3.0) - phi(start / 3.0)).sum();
    numerical("y ~ gaussian(5,3). ask sin($y) < 0").is(&[negative]);
    numerical("n ~ poisson(3). ask $n mod 2 =:= 0").is(&[(1.0 + exp(-6.0)) / 2.0]);
}

#[test]
fn gaussians_under_linear_conditions() {
    closed("x ~ gaussian(0,1). y ~ gaussian(5,3). ask $x > $y").is(&[phi(-5.0 / 10_f64.sqrt())]);
    let sum = "s0 ~ val(0). ".to_owned() + &each(200, "e# ~ gaussian(0,1). s# ~ val($s@ + $e#).");
    closed(&format!("{sum} ask $s200 > 10")).is(&[phi(-10.0 / 200_f64.sqrt())]);
    numerical(&format!("{sum} ask $s100 > 0, $s200 > 0")).is(&[0.375]);
    numerical(&format!("{STANDARD} ask $x < $y, $y < $z")).is(&[1.0 / 6.0]);
    let children = each(9, "y# ~ gaussian($m,1).") + "ask " + &each(9, "$y# > 0,") + "true";
    numerical(&format!("m ~ gaussian(0,1). {children}")).is(&[0.1]);
}

#[test]
fn a_chain_is_filtered_and_smoothed() {
    const STEPS: usize = 300;
    let reading = |step: usize| libm::sin(step as f64) * 3.0;
    let chain = each(STEPS, "p# ~ gaussian($p@,1.5). r# ~ gaussian($p#,1). value $p#.");
    let readings: String = (1..=STEPS).map(|t| format!("given r{t} ~= {}. ", reading(t))).collect();
    let solved = closed(&format!("p0 ~ gaussian(0,1). {chain} {readings}"));
    let (mut filtered, mut ln_evidence) = (vec![(0.0, 1.0)], 0.0);
    for step in 1..=STEPS {
        let (mean, variance) = (filtered[step - 1].0, filtered[step - 1].1 + 2.25);
        let gain = variance / (variance + 1.0);
        ln_evidence += log(bell(reading(step), mean, variance + 1.0));
        filtered.push((mean + gain * (reading(step) - mean), gain));
    }
    solved.has_log_evidence(ln_evidence);
    let (mut mean, mut variance) = filtered[STEPS];
    for step in (1..=STEPS).rev() {
        solved.has_moments(step - 1, mean, variance);
        let (before, spread) = filtered[step - 1];
        let gain = spread / (spread + 2.25);
        (mean, variance) =
            (before + gain * (mean - before), spread + gain * gain * (variance - spread - 2.25));
    }
}

#[test]
fn a_mixture_has_a_density_and_quantiles() {
    let solved = closed(
        "0.3::m. a ~ gaussian(2,1) :- m. a ~ gaussian(3,1) :- \\+m. e ~ norm(0.5,0.1). value $a + $e",
    );
    solved.has_moments(0, 3.2, 1.31);
    assert_eq!(solved.density(0), "0.3 N(mean 2.5, variance 1.1) + 0.7 N(mean 3.5, variance 1.1)");
    assert_eq!(solved.value(0).quantiles.len(), 5);
    for quantile in &solved.value(0).quantiles {
        let cdf = |mean: f64| phi((quantile.value - mean) / 1.1_f64.sqrt());
        assert!((0.3 * cdf(2.5) + 0.7 * cdf(3.5) - quantile.level).abs() < 1e-8);
    }
}

#[test]
fn truncated_and_censored_gaussians() {
    let solved = closed("x ~ gaussian(0,1). given $x > 7. value $x");
    let hazard = bell(7.0, 0.0, 1.0) / phi(-7.0);
    solved.has_moments(0, hazard, 1.0 + 7.0 * hazard - hazard * hazard);
    assert_eq!(solved.density(0), "N(mean 0, variance 1) on (7, inf)");
    let censored = format!("0.5::c. {STANDARD} given c, max($x,0) =:= # ; \\+c, $y =:= # . ask c");
    closed(&censored.replace('#', "0")).is(&[1.0]);
    closed(&censored.replace('#', "1")).is(&[0.5]);
    let rectified = closed("x ~ gaussian(0,1). value max($x,0)");
    rectified.has_moments(0, bell(0.0, 0.0, 1.0), 0.5 - 0.5 / PI);
    assert_eq!(rectified.value(0).quantile(0.25), Some(0.0));
}

#[test]
fn observations_carry_their_jacobian() {
    closed("g ~ beta(8,2). given 4 * $g =:= 3. ask true")
        .has_log_evidence(log(72.0 * 0.75_f64.powi(7) * 0.25 / 4.0));
    let solved = closed("x ~ gaussian(1,1). given $x * $x =:= 4. ask $x > 0");
    let (up, down) = (bell(2.0, 1.0, 1.0), bell(-2.0, 1.0, 1.0));
    solved.is(&[up / (up + down)]);
    solved.has_log_evidence(log((up + down) / 4.0));
    let solved = numerical("x ~ uniform(0,1). y ~ uniform(0,1). given $x * $y =:= 0.5. value $x");
    solved.has_log_evidence(log(LN_2));
    solved.has_moments(0, 0.5 / LN_2, 0.375 / LN_2 - 0.25 / LN_2 / LN_2);
}

#[test]
fn an_observed_value_decides_comparisons_with_it() {
    let solved = closed(&format!(
        "{STANDARD} given $x =:= 0.3. given 3 * $x =:= 0.9. ask $x >= 0.3. ask $x > 0.3. \
         ask $x =:= 0.3. ask $y =:= 1. ask $y =\\= 1. value $x"
    ));
    solved.is(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0]);
    solved.has_moments(5, 0.3, 0.0);
}

#[test]
fn an_equality_in_a_proof_conditions_its_answer() {
    let solved = closed(&format!("{STANDARD} 0.3::c. value $x, $x + $y =:= 2, c, $z > 0"));
    solved.is(&[0.15]);
    solved.has_moments(0, 1.0, 0.5);
}

#[test]
fn gammas_add_and_exponentials_race() {
    let solved =
        closed("a ~ gamma(2.5,1.5). b ~ gamma(0.7,1.5). c ~ gamma(1.8,1.5). value $a + ($b + $c)");
    assert_eq!(solved.density(0), "gamma(shape 5, scale 1.5)");
    let solved = closed(
        "a ~ exponential(1). b ~ exponential(2). c ~ exponential(3). ask $a < $b, $a < $c. \
         value min($a, min($b, $c)). value $a + $b. value max($a, $b)",
    );
    solved.is(&[1.0 / 6.0, 1.0, 1.0, 1.0]);
    solved.has_moments(1, 1.0 / 6.0, 1.0 / 36.0);
    solved.has_moments(2, 1.5, 1.25);
    solved.has_moments(3, 7.0 / 6.0, 2.5 - 2.0 / 9.0 - 49.0 / 36.0);
}

#[test]
fn uniforms_give_piecewise_polynomials() {
    let four = each(4, "u# ~ uniform(0,1).") + "s ~ val(($u1 + $u2) + ($u3 + $u4)).";
    closed(&format!("{four} ask $s < 1.5. ask $s < 1.5, $u1 < $u2, $u2 < $u3"))
        .is(&[77.0 / 384.0, 77.0 / 2304.0]);
    let many = "s0 ~ val(0). ".to_owned() + &each(16, "u# ~ uniform(0,1). s# ~ val($s@ + $u#).");
    closed(&format!("{many} ask $s16 < 8. ask $s16 > 15")).is(&[0.5, exp(-lgamma(17.0))]);
    closed(&format!("{many} value $s7")).has_moments(0, 3.5, 7.0 / 12.0);
    let greatest =
        "m0 ~ uniform(0,1). ".to_owned() + &each(19, "u# ~ uniform(0,1). m# ~ val(max($m@, $u#)).");
    closed(&format!("{greatest} value $m19")).has_moments(0, 20.0 / 21.0, 20.0 / 441.0 / 22.0);
    closed("x ~ uniform(0,1). y ~ uniform(0,1). ask abs($x - $y) < 0.25").is(&[7.0 / 16.0]);
}

#[test]
fn probabilities_of_facts_cancel_nothing_at_high_degree() {
    let flips = each(600, "given f(h#).") + &each(400, "given \\+f(t#).");
    let solved =
        closed(&format!("p ~ beta(2,5). P::f(_) :- p ~= P. {flips} value $p. ask f(next)"));
    solved.has_log_evidence(ln_beta(602.0, 405.0) - ln_beta(2.0, 5.0));
    solved.is(&[1.0, 602.0 / 1007.0]);
    assert_eq!(solved.density(0), "beta(first shape 602, second shape 405)");
    closed("p ~ beta(300,200). q ~ beta(300,200). ask $p > $q").is(&[0.5]);
}

#[test]
fn independent_users_are_integrated_apart() {
    let users = each(
        60,
        "a# ~ beta(1,1). b# ~ beta(1,1). given f(a#,1), (f(s,#), f(a#,2) ; \\+f(s,#), f(b#,1)).",
    );
    // Each user contributes s/3 + (1 - s)/4.
    let area = 12.0 * (3_f64.powi(-61) - 4_f64.powi(-61)) / 61.0;
    closed(&format!("s ~ beta(1,1). P::f(X,_) :- X ~= P. {users} ask true"))
        .has_log_evidence(log(area));
}

#[test]
fn conjugate_priors() {
    let solved = closed(
        "r ~ gamma(3,2). m ~ poisson($r). n ~ poisson($r). given m ~= 4. value $r. ask n ~= 0",
    );
    solved.has_moments(0, 7.0 / 1.5, 7.0 / 2.25);
    solved.is(&[1.0, 0.6_f64.powi(7)]);
    closed("p ~ beta(1,1). k ~ binomial(1000,$p). given k ~= 300. value $p")
        .has_log_evidence(-log(1001.0));
    let blurred = numerical("r ~ gamma(3,2). n ~ poisson($r). u ~ uniform(0,1). value $n + $u");
    let Value { mean, variance, .. } = *blurred.value(0);
    let stated = blurred.0.error_estimate.unwrap();
    assert!(stated < 2e-5 && (mean - 6.5).abs() < 1e-6, "{}", blurred.0);
    assert!((variance / (217.0 / 12.0) - 1.0).abs() < stated, "{}", blurred.0);
}

#[test]
fn quadrature_covers_products_and_unknown_deviations() {
    numerical("x ~ uniform(0,1). y ~ uniform(0,1). ask $x * $y < 0.5").is(&[0.5 + LN_2 / 2.0]);
    let found = numerical(&format!("{STANDARD} ask $x * $x + ($y * $y + $z * $z) < 1")).0.results
        [0]
    .probability;
    assert!((found - (2.0 * phi(1.0) - 1.0 - 2.0 * bell(1.0, 0.0, 1.0))).abs() < 1e-8, "{found}");
    numerical("t ~ gamma(2,1). s ~ val(1 / sqrt($t)). m ~ gaussian(0,$s). y ~ gaussian($m,$s). given y ~= 3. value $t")
        .has_moments(0, 2.5 / 3.25, 2.5 / 3.25 / 3.25);
    closed("x ~ gaussian(1,2). y ~ gaussian(3,1). value $x * $y").has_moments(0, 3.0, 41.0);
}

#[test]
fn a_narrow_component_is_not_missed_on_a_broad_background() {
    let points = each(
        40,
        "0.01::c#. a# ~ gaussian($m,0.001) :- c#. a# ~ gaussian(0,10) :- \\+c#. given a# ~= # .",
    );
    let background = |n: i32| 0.99 * bell(f64::from(n), 0.0, 100.0);
    let odds: f64 =
        (1..=40).map(|n| 0.01 * bell(f64::from(n), 0.0, 900.000_001) / background(n)).sum();
    numerical(&format!("m ~ gaussian(0,30). {points} ask true"))
        .has_log_evidence((1..=40).map(|n| log(background(n))).sum::<f64>() + log(1.0 + odds));
}

#[test]
fn invalid_values_are_refused_unless_a_guard_keeps_them_out() {
    for (text, reason) in [
        ("s ~ gaussian(1,1). x ~ gaussian(0,$s). ask $x > 0", "standard deviation of gaussian"),
        ("p ~ gaussian(0.5,0.1). P::c :- p ~= P. ask c", "computed probability"),
        ("x ~ gaussian(0,1). ask log($x) > 0", "outside its domain"),
        ("n ~ poisson(3). ask 1 / $n > 0.5", "outside its domain"),
    ] {
        assert!(refusal(text).contains(reason), "{}", refusal(text));
    }
    numerical("s ~ gaussian(1,1). x ~ gaussian(0,$s). ask $s =< 0 ; $s > 0, $x > 0").is(&[phi(
        -1.0,
    ) + phi(
        1.0,
    )
        / 2.0]);
    closed("x ~ gaussian(0,1). ask $x > 0, log($x) < 0").is(&[phi(1.0) - 0.5]);
    closed("p ~ uniform(-1,1). P::c :- p ~= P. ask $p > 0, c").is(&[0.25]);
}

#[test]
fn emissions_weigh_the_states_that_read_them() {
    let steps = each(3, "a# ~ gaussian(0,1) :- c. a# ~ gaussian(3,2) :- \\+c. given a# ~= # .");
    let solved = closed(&format!("0.3::c. {steps} ask c"));
    let likelihood =
        |mean, variance| (1..=3).map(|y| bell(f64::from(y), mean, variance)).product::<f64>();
    let (yes, no) = (0.3 * likelihood(0.0, 1.0), 0.7 * likelihood(3.0, 4.0));
    solved.is(&[yes / (yes + no)]);
    solved.has_log_evidence(log(yes + no));
}

#[test]
fn counts_that_matter_only_by_their_sum_are_merged() {
    let counts = each(8, "n# ~ poisson(0.5).") + "ask " + &each(8, "$n# +") + "0 =:= 2";
    Solved(solve_with(&counts, false).unwrap()).is(&[8.0 * exp(-4.0)]);
}

#[test]
fn what_cannot_be_solved_is_refused() {
    let walk = each(40, "p# ~ gaussian($p@,1). given $p# > 0.");
    assert!(refusal(&format!("p0 ~ val(0). {walk} ask true")).contains("quadrature"));
    assert!(refusal(&format!("{STANDARD} value $x / $y")).contains("may be infinite"));
    let clash =
        refusal(&format!("{STANDARD} given $x < $y. given $z > 0. given $y < $x. ask true"));
    assert!(clash.contains("e3 and e5 cannot hold together"), "{clash}");
    let twice = |condition| {
        format!("{STANDARD} w ~ val(1) :- $x < $y. w ~ val(2) :- {condition}. ask w ~= 1")
    };
    assert!(refusal(&twice("$y < $z")).contains("two different distributions"));
    closed(&twice("$y < $z, $z < $x")).is(&[0.5]);
}

#[test]
fn probabilities_have_expressions() {
    for (text, expected) in [
        ("t ~ gaussian(2,8). 0.8::c. ask c, $t < 5", "0.8*Phi(0.375)"),
        ("x ~ gaussian(0,1). given $x > 1. ask $x > 2", "Phi(-2) / Phi(-1)"),
        ("x ~ exponential(2). ask $x < 1", "1 - exp(-2)"),
    ] {
        assert_eq!(
            solve_with(text, true).unwrap().results[0].expression.as_deref(),
            Some(expected)
        );
    }
}

/// The mass, the mean and the variance of a density on an interval, by the midpoint rule.
fn by_midpoints(low: f64, high: f64, density: impl Fn(f64) -> f64) -> (f64, f64, f64) {
    let (points, step) = (200_000, (high - low) / 200_000.0);
    let xs = (0..points).map(|at| low + (f64::from(at) + 0.5) * step);
    let masses: Vec<(f64, f64)> = xs.map(|x| (x, density(x) * step)).collect();
    let moment =
        |of: &dyn Fn(f64) -> f64| masses.iter().map(|&(x, mass)| of(x) * mass).sum::<f64>();
    let (mass, mean) = (moment(&|_| 1.0), moment(&|x| x) / moment(&|_| 1.0));
    (mass, mean, moment(&|x| (x - mean) * (x - mean)) / mass)
}

#[track_caller]
fn assert_posterior(text: &str, (mass, mean, variance): (f64, f64, f64)) {
    let solved = numerical(text);
    let found = [solved.0.log_evidence.unwrap(), solved.value(0).mean, solved.value(0).variance];
    for (found, expected) in found.into_iter().zip([log(mass), mean, variance]) {
        assert!((found - expected).abs() < 1e-6 * expected.abs(), "{found} is not {expected}");
    }
}

#[test]
fn quadrature_finds_every_narrow_mode() {
    let readings = [(1.0, 0.85), (2.3, -0.88), (4.9, -0.94), (11.3, 0.72), (23.4, 0.92)];
    let observe = |mean: &str| -> String {
        let row = |(n, (t, y)): (usize, &(f64, f64))| {
            format!("y{n} ~ gaussian({mean}sin($f*{t}),0.05). evidence(y{n} ~= {y}). ")
        };
        readings.iter().enumerate().map(row).collect()
    };
    let likelihood =
        |f: f64| readings.map(|(t, y)| bell(y, (f * t).sin(), 0.0025)).iter().product::<f64>();
    let expected = by_midpoints(0.0, 50.0, |f| likelihood(f) / 50.0);
    assert_posterior(&format!("f ~ uniform(0,50). {} value $f", observe("")), expected);

    // With a Gaussian amplitude integrated out, the integrand in the frequency has no useful bound.
    let with_amplitude = |f: f64| {
        let (mut mean, mut variance, mut density) = (1.0, 0.04, 1.0 / 12.0);
        for (wave, y) in readings.map(|(t, y)| ((f * t).sin(), y)) {
            let spread = wave * wave * variance + 0.0025;
            density *= bell(y, wave * mean, spread);
            (mean, variance) =
                (mean + variance * wave * (y - wave * mean) / spread, variance * 0.0025 / spread);
        }
        density
    };
    let text = format!("f ~ uniform(0,12). a ~ gaussian(1,0.2). {} value $f", observe("$a*"));
    assert_posterior(&text, by_midpoints(0.0, 12.0, with_amplitude));

    let text = "x ~ uniform(0,20). y ~ gaussian(sin($x*4.2),0.01). evidence(y ~= -0.788). value $x";
    assert_posterior(text, by_midpoints(0.0, 20.0, |x| bell(-0.788, (x * 4.2).sin(), 1e-4) / 20.0));
}

#[test]
fn quadrature_finds_a_peak_on_a_floor_a_bump_and_a_small_region() {
    let text = "x ~ uniform(0,20). 0.5::ok. y ~ gaussian($x**3,0.5) :- ok. y ~ gaussian(0,1000) :- \\+ ok. \
        evidence(y ~= 2000.0). value $x";
    let mixture = |x: f64| (bell(2000.0, x.powi(3), 0.25) + bell(2000.0, 0.0, 1e6)) / 40.0;
    assert_posterior(text, by_midpoints(0.0, 20.0, mixture));
    let bump = "x ~ uniform(0,20). P::c :- x ~= X, P is 0.1 + 0.8*exp(-1.0e6*(X-3.3)**2). ask c";
    numerical(bump).is(&[0.1 + 0.8 * (PI / 1e6).sqrt() / 20.0]);
    let disc = "x ~ uniform(0,10). y ~ uniform(0,10). ask ($x-3.3)**2 + ($y-2.1)**2 < 0.0001";
    let found = numerical(disc).0.results[0].probability;
    assert!((found / (PI * 1e-6) - 1.0).abs() < 1e-6, "{found}");
}

#[test]
fn a_narrow_posterior_on_a_bounded_prior_is_integrated() {
    let solved =
        numerical("x ~ uniform(0,20). y ~ gaussian($x**3,0.0001). evidence(y ~= 1000.0). value $x");
    assert!((solved.value(0).mean - 10.0).abs() < 1e-9);
    assert!((solved.value(0).variance.sqrt() * 300.0 / 1e-4 - 1.0).abs() < 1e-5);
}

#[test]
fn arithmetic_on_counts_rounds_as_floats_do() {
    let mass = |n: u32| exp(f64::from(n) * log(3.0) - 3.0 - lgamma(f64::from(n) + 1.0));
    let pairs = || (0..40).flat_map(|n| (0..40).map(move |m| (n, m)));
    type Holds = fn(f64, f64) -> bool;
    let tests: [(&str, Holds); 7] = [
        ("$n*0.1 > 0.3", |n, _| n * 0.1 > 0.3),
        ("$n*0.1 - 0.3 > 0", |n, _| n * 0.1 - 0.3 > 0.0),
        ("$n*0.1 =:= 0.3", |n, _| n * 0.1 == 0.3),
        ("$n >= 0.1*30 + 0.0000000000000004", |n, _| n >= 0.1 * 30.0 + 4e-16),
        ("($n + $m)/10 >= 0.6", |n, m| (n + m) / 10.0 >= 0.6),
        ("$n*0.1 + $m*0.1 > 0.6", |n, m| n * 0.1 + m * 0.1 > 0.6),
        ("$n*0.1 =< $m/10", |n, m| n * 0.1 <= m / 10.0),
    ];
    for (goal, test) in tests {
        let holding = pairs().filter(|&(n, m)| test(n.into(), m.into()));
        let text = format!("n ~ poisson(3). m ~ poisson(3). ask {goal}");
        Solved(solve_with(&text, false).unwrap())
            .is(&[holding.map(|(n, m)| mass(n) * mass(m)).sum()]);
    }
    closed("n ~ poisson(3). ask n ~= X, Y is X/2, Y = 1. ask n ~= X, Y is X/2, Y = 1.0")
        .is(&[0.0, mass(2)]);
}

#[test]
fn the_further_distributions_have_their_tails_and_moments() {
    let solve = |text: &str| Solved(solve_with(text, false).unwrap());
    let cut = (2.0 / PI).sqrt();
    for (law, above_two, mean, variance) in [
        ("laplace(1,2)", 0.5 * exp(-0.5), 1.0, 8.0),
        ("weibull(2,3)", exp(-4.0 / 9.0), 1.5 * PI.sqrt(), 9.0 * (1.0 - PI / 4.0)),
        ("inverse_gamma(3,2)", 1.0 - 2.5 * exp(-1.0), 1.0, 1.0),
        ("half_normal(2)", 2.0 * phi(-1.0), 2.0 * cut, 4.0 * (1.0 - cut * cut)),
        ("truncated(exponential(1),1,inf)", exp(-1.0), 2.0, 1.0),
        ("truncated(laplace(0,1),0,inf)", exp(-2.0), 1.0, 1.0),
    ] {
        let solved = solve(&format!("x ~ {law}. ask $x > 2. value $x. value 2*$x + 1"));
        solved.is(&[above_two, 1.0, 1.0]);
        solved.has_moments(1, mean, variance);
        solved.has_moments(2, 2.0 * mean + 1.0, 4.0 * variance);
    }
    solve("x ~ cauchy(1,2). y ~ half_cauchy(2). ask $x > 3. ask $y > 2").is(&[0.25, 0.5]);
    solve("x ~ cauchy(0,1). y ~ cauchy(0,2). ask $x + $y > 3").is(&[0.25]);
    solve("x ~ half_cauchy(1). y ~ half_cauchy(1). ask $x > $y").is(&[0.5]);
    solve("x ~ laplace(0,1). y ~ laplace(0,1). ask $x + $y > 1").is(&[0.75 * exp(-1.0)]);
    solve("x ~ weibull(2,1). y ~ weibull(2,2). ask $x > $y").is(&[0.2]);
    solve(
        "n ~ negative_binomial(2,0.5). m ~ negative_binomial(1,0.5). ask $n > 1. ask $n + $m =:= 1",
    )
    .is(&[0.5, 0.1875]);
    let kept = 1.0 - exp(-2.0);
    solve("n ~ truncated(poisson(2),1,inf). m ~ poisson(1). ask n ~= 1. ask $n + $m < 2")
        .is(&[2.0 * exp(-2.0) / kept, 2.0 * exp(-3.0) / kept]);
}

#[test]
fn the_further_distributions_serve_as_priors_and_likelihoods() {
    let observed = |prior: &str, law: &str, y: &str| {
        format!("x ~ {prior}. y ~ {law}. evidence(y ~= {y}). value $x")
    };
    let check = |text: String, (low, high), density: &dyn Fn(f64) -> f64| {
        assert_posterior(&text, by_midpoints(low, high, density));
    };
    check(observed("gaussian(0,1)", "laplace($x,0.5)", "1.0"), (-9.0, 9.0), &|x| {
        bell(x, 0.0, 1.0) * exp(-2.0 * (1.0 - x).abs())
    });
    check(observed("inverse_gamma(6,2)", "gaussian(0,sqrt($x))", "1.0"), (0.0, 200.0), &|x| {
        64.0 / 120.0 * x.powi(-7) * exp(-2.0 / x) * bell(1.0, 0.0, x)
    });
    check(observed("uniform(1,4)", "weibull($x,2)", "1.0"), (1.0, 4.0), &|k| {
        k / 6.0 * 0.5_f64.powf(k - 1.0) * exp(-(0.5_f64.powf(k)))
    });
    check(observed("beta(2,2)", "negative_binomial(2,$x)", "3"), (0.0, 1.0), &|p| {
        24.0 * p.powi(3) * (1.0 - p).powi(4)
    });
    check(observed("uniform(0,3)", "truncated(gaussian($x,1),0,2)", "1.5"), (0.0, 3.0), &|x| {
        bell(1.5, x, 1.0) / (phi(2.0 - x) - phi(-x)) / 3.0
    });
    check(observed("uniform(1,3)", "truncated(gaussian(0,1),0,$x)", "1.5"), (1.5, 3.0), &|x| {
        bell(1.5, 0.0, 1.0) / (phi(x) - 0.5) / 2.0
    });
    check(observed("uniform(1,3)", "half_cauchy($x)", "1.5"), (1.0, 3.0), &|s| {
        s / (PI * (s * s + 2.25))
    });
}
