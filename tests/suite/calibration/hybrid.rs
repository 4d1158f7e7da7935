//! Programs with three facts and two continuous variables, under alarms and noisy readings.
//!
//! Each variable is a function of a standard Gaussian *score*. Given the facts, the readings of one
//! variable do not depend on the other, and the alarm is constant between its thresholds. So the
//! posterior is a sum over facts and cells, of products of integrals in one dimension.

use std::fmt::Write;

use super::cases::{Case, Truth};
use super::chance::{Chance, above, between, density};

const FACTS: usize = 3;
const VARIABLES: usize = 2;
/// Scores beyond this have no weight under any generated evidence.
const FARTHEST: f64 = 14.0;
/// The step of the midpoint rule. No generated likelihood is narrower than about two steps.
const STEP: f64 = 0.001;

#[derive(Clone, Copy)]
enum Prior {
    Gaussian,
    LogNormal,
    Exponential,
    Uniform,
}

impl Prior {
    fn text(self) -> &'static str {
        match self {
            Prior::Gaussian => "gaussian(0.5, 2)",
            Prior::LogNormal => "lognormal(0, 0.4)",
            Prior::Exponential => "exponential(1)",
            Prior::Uniform => "uniform(-3, 3)",
        }
    }

    fn at(self, score: f64) -> f64 {
        match self {
            Prior::Gaussian => 0.5 + 2.0 * score,
            Prior::LogNormal => (0.4 * score).exp(),
            Prior::Exponential if score < 0.0 => -(-above(-score)).ln_1p(),
            Prior::Exponential => -above(score).ln(),
            Prior::Uniform => 3.0 - 6.0 * above(score),
        }
    }
}

#[derive(Clone, Copy)]
enum Test {
    Fact(usize, bool),
    /// A variable's score lies between two others.
    Score(usize, f64, f64),
}

/// The mean of a reading, as a function of its variable. The last three have several modes.
#[derive(Clone, Copy)]
enum Signal {
    Same,
    Square,
    Size,
    Wave,
}

/// What is reported of a reading.
#[derive(Clone, Copy)]
enum Display {
    Whole,
    Rounded,
    /// At most this, written with `min`.
    Capped(f64),
    /// At least this, written with if-then-else.
    Floored(f64),
}

struct Reading {
    variable: usize,
    signal: Signal,
    noise: f64,
    /// If this fact holds, the reading is `gaussian(0, 10)` instead.
    fault: Option<usize>,
    display: Display,
    shown: f64,
}

impl Reading {
    fn law(&self, facts: &[bool], x: f64) -> (f64, f64) {
        match self.signal {
            _ if self.fault.is_some_and(|fact| facts[fact]) => (0.0, 10.0),
            Signal::Same => (x, self.noise),
            Signal::Square => (x * x / 4.0, self.noise),
            Signal::Size => (x.abs(), self.noise),
            Signal::Wave => ((2.0 * x).sin(), self.noise),
        }
    }

    fn likelihood(&self, facts: &[bool], x: f64) -> f64 {
        let (mean, deviation) = self.law(facts, x);
        let score = |y: f64| (y - mean) / deviation;
        match self.display {
            Display::Rounded => between(score(self.shown - 0.5), score(self.shown + 0.5)),
            Display::Capped(cap) if self.shown == cap => above(score(cap)),
            Display::Floored(floor) if self.shown == floor => above(-score(floor)),
            _ => density(self.shown, mean, deviation),
        }
    }

    fn write(&self, index: usize, text: &mut String) {
        let mean = match self.signal {
            Signal::Same => "X",
            Signal::Square => "X*X/4",
            Signal::Size => "abs(X)",
            Signal::Wave => "sin(2*X)",
        };
        let (noise, variable, mut guard) = (self.noise, self.variable, String::new());
        if let Some(fact) = self.fault {
            writeln!(text, "y{index} ~ gaussian(0, 10) :- c{fact}.").unwrap();
            guard = format!("\\+ c{fact}, ");
        }
        writeln!(text, "y{index} ~ gaussian({mean}, {noise}) :- {guard}x{variable} ~= X.").unwrap();
        let (goal, shown) = match self.display {
            Display::Whole => {
                return writeln!(text, "evidence(y{index} ~= {:?}).", self.shown).unwrap();
            }
            Display::Rounded => ("V is round(Y)".to_owned(), format!("{}", self.shown as i64)),
            Display::Capped(cap) => (format!("V is min(Y, {cap:?})"), format!("{:?}", self.shown)),
            Display::Floored(floor) => {
                (format!("(Y < {floor:?} -> V = {floor:?} ; V = Y)"), format!("{:?}", self.shown))
            }
        };
        writeln!(text, "shown{index} ~ val(V) :- y{index} ~= Y, {goal}.").unwrap();
        writeln!(text, "evidence(shown{index} ~= {shown}).").unwrap();
    }
}

pub struct Hybrid {
    chances: [f64; FACTS],
    priors: [Prior; VARIABLES],
    /// Alternatives, each a conjunction. Without any there is no alarm.
    alarm: Vec<Vec<Test>>,
    has_rung: bool,
    readings: Vec<Reading>,
    /// `high` asks whether the first variable's score is above this.
    asked: f64,
}

/// The values of all facts and scores.
pub struct World {
    pub facts: [bool; FACTS],
    scores: [f64; VARIABLES],
}

impl Hybrid {
    /// A model with hard evidence: the alarm has mostly rung, and the readings come from a world in
    /// which rare facts are common.
    pub fn surprising(chance: &mut Chance) -> Hybrid {
        let mut model = Hybrid::new(chance, &[0.5, 0.2, 0.01, 1e-4, 1e-7], &[0.5, 2.0, 4.0, 6.0]);
        model.observe(chance, [0.35; FACTS]);
        model.has_rung = chance.flip(0.85);
        model
    }

    /// A model whose evidence comes from its own prior, and the world that gave it.
    pub fn typical(chance: &mut Chance) -> (Hybrid, World) {
        let mut model = Hybrid::new(chance, &[0.5, 0.3, 0.1], &[0.3, 1.0]);
        let world = model.observe(chance, model.chances);
        (model, world)
    }

    fn new(chance: &mut Chance, chances: &[f64], scores: &[f64]) -> Hybrid {
        let priors = [Prior::Gaussian, Prior::LogNormal, Prior::Exponential, Prior::Uniform];
        let alternatives = chance.one_of(&[0, 1, 2, 2, 3]);
        let readings = chance.below(3) + usize::from(alternatives == 0);
        Hybrid {
            chances: [(); FACTS].map(|()| chance.one_of(chances)),
            priors: [(); VARIABLES].map(|()| chance.one_of(&priors)),
            alarm: (0..alternatives).map(|_| conjunction(chance, scores)).collect(),
            has_rung: true,
            readings: (0..readings).map(|_| reading(chance)).collect(),
            asked: chance.one_of(&[-1.0, 0.0, 1.5, 3.0]),
        }
    }

    /// Draws a world with these chances of the facts, and takes the evidence from it.
    fn observe(&mut self, chance: &mut Chance, chances: [f64; FACTS]) -> World {
        let facts = chances.map(|probability| chance.flip(probability));
        let scores = [(); VARIABLES].map(|()| chance.gaussian());
        for reading in &mut self.readings {
            let x = self.priors[reading.variable].at(scores[reading.variable]);
            let (mean, deviation) = reading.law(&facts, x);
            let y = mean + deviation * chance.gaussian();
            reading.shown = match reading.display {
                Display::Whole => y,
                Display::Rounded => y.round(),
                Display::Capped(cap) => y.min(cap),
                Display::Floored(floor) => y.max(floor),
            };
        }
        let world = World { facts, scores };
        self.has_rung = self.rings(&world);
        world
    }

    fn rings(&self, world: &World) -> bool {
        let passes = |test: &Test| match *test {
            Test::Fact(fact, truth) => world.facts[fact] == truth,
            Test::Score(variable, low, high) => (low..high).contains(&world.scores[variable]),
        };
        self.alarm.iter().any(|tests| tests.iter().all(passes))
    }

    /// The value of the variable that the program asks for.
    pub fn value_in(&self, world: &World) -> f64 {
        self.priors[0].at(world.scores[0])
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for (fact, probability) in self.chances.iter().enumerate() {
            writeln!(text, "{probability:.7}::c{fact}. query(c{fact}).").unwrap();
        }
        for (variable, prior) in self.priors.iter().enumerate() {
            writeln!(text, "x{variable} ~ {}.", prior.text()).unwrap();
        }
        for tests in &self.alarm {
            let goals: Vec<String> = tests.iter().map(|&test| self.goal(test)).collect();
            writeln!(text, "alarm :- {}.", goals.join(", ")).unwrap();
        }
        if !self.alarm.is_empty() {
            writeln!(text, "evidence(alarm, {}).", self.has_rung).unwrap();
        }
        self.readings
            .iter()
            .enumerate()
            .for_each(|(index, reading)| reading.write(index, &mut text));
        let high = self.goal(Test::Score(0, self.asked, f64::INFINITY));
        text + &format!("high :- {high}. query(high). query(x0 ~= X).\n")
    }

    fn goal(&self, test: Test) -> String {
        match test {
            Test::Fact(fact, true) => format!("c{fact}"),
            Test::Fact(fact, false) => format!("\\+ c{fact}"),
            Test::Score(variable, low, high) => {
                let bound = |(relation, score): (&str, f64)| {
                    format!(", X{variable} {relation} {:.20}", self.priors[variable].at(score))
                };
                let finite = [(">", low), ("<", high)].into_iter().filter(|end| end.1.is_finite());
                format!("x{variable} ~= X{variable}{}", finite.map(bound).collect::<String>())
            }
        }
    }

    /// The intervals of a score on which the alarm and the query do not change.
    fn cells(&self, variable: usize) -> Vec<(f64, f64)> {
        let mut cuts = vec![-FARTHEST, self.asked, FARTHEST];
        for test in self.alarm.iter().flatten() {
            if let &Test::Score(tested, low, high) = test {
                cuts.extend([low, high].iter().filter(|end| tested == variable && end.is_finite()));
            }
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cuts.windows(2).map(|pair| (pair[0], pair[1])).collect()
    }

    /// The integrals of the likelihood, times 1, `x` and `x * x`, over a cell.
    fn integrals(&self, facts: &[bool], variable: usize, (low, high): (f64, f64)) -> [f64; 3] {
        let count = ((high - low) / STEP).ceil().max(20.0);
        let (step, mut sums) = ((high - low) / count, [0.0; 3]);
        for node in 0..count as usize {
            let score = low + (node as f64 + 0.5) * step;
            let (x, mut weight) =
                (self.priors[variable].at(score), density(score, 0.0, 1.0) * step);
            for reading in self.readings.iter().filter(|reading| reading.variable == variable) {
                weight *= reading.likelihood(facts, x);
            }
            sums = [sums[0] + weight, sums[1] + weight * x, sums[2] + weight * x * x];
        }
        sums
    }

    /// None if the evidence is impossible, or so unlikely that the scores beyond the grid might matter.
    pub fn case(&self) -> Option<Case> {
        let (mut moments, mut holding, mut high) = ([0.0; 3], [0.0; FACTS], 0.0);
        for bits in 0..1 << FACTS {
            let facts: [bool; FACTS] = std::array::from_fn(|fact| bits >> fact & 1 == 1);
            let factor = |(&holds, &p): (&bool, &f64)| if holds { p } else { 1.0 - p };
            let prior: f64 = facts.iter().zip(&self.chances).map(factor).product();
            let [firsts, seconds] = [0, 1].map(|variable| {
                let summed = |cell: (f64, f64)| {
                    (cell.0.midpoint(cell.1), self.integrals(&facts, variable, cell))
                };
                self.cells(variable).into_iter().map(summed).collect::<Vec<_>>()
            });
            for (first, second) in firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b))) {
                let world = World { facts, scores: [first.0, second.0] };
                if self.alarm.is_empty() || self.rings(&world) == self.has_rung {
                    let sums = first.1.map(|sum| prior * sum * second.1[0]);
                    (0..3).for_each(|power| moments[power] += sums[power]);
                    (0..FACTS).for_each(|fact| holding[fact] += sums[0] * f64::from(facts[fact]));
                    high += sums[0] * f64::from(first.0 > self.asked);
                }
            }
        }
        let [total, mean, square] = [moments[0], moments[1] / moments[0], moments[2] / moments[0]];
        let mut truths: Vec<(String, Truth)> = (0..FACTS)
            .map(|fact| (format!("c{fact}"), Truth::Probability(holding[fact] / total)))
            .collect();
        truths.push(("high".to_owned(), Truth::Probability(high / total)));
        let deviation = (square - mean * mean).max(0.0).sqrt();
        truths.push(("x0~=X".to_owned(), Truth::Value { mean, deviation }));
        (total > 1e-30).then(|| Case { program: self.text(), truths })
    }
}

fn conjunction(chance: &mut Chance, scores: &[f64]) -> Vec<Test> {
    let test = |_| {
        let (variable, score) = (chance.below(VARIABLES), chance.one_of(scores));
        match chance.below(7) {
            0 | 1 => Test::Fact(chance.below(FACTS), true),
            2 => Test::Fact(chance.below(FACTS), false),
            3 | 4 => Test::Score(variable, score, f64::INFINITY),
            5 => Test::Score(variable, f64::NEG_INFINITY, -score),
            _ => Test::Score(variable, 0.1, 0.1 + above(score)),
        }
    };
    let mut tests: Vec<Test> = (0..2).map(test).collect();
    tests.truncate(1 + chance.below(2));
    tests
}

fn reading(chance: &mut Chance) -> Reading {
    use Display::{Capped, Floored, Rounded, Whole};
    use Signal::{Same, Size, Square, Wave};
    Reading {
        variable: chance.one_of(&[0, 0, 1]),
        signal: chance.one_of(&[Same, Same, Square, Size, Wave]),
        noise: chance.one_of(&[1.0, 0.3, 0.05]),
        fault: chance.flip(0.5).then(|| chance.below(FACTS)),
        display: chance.one_of(&[Whole, Whole, Whole, Rounded, Capped(1.0), Floored(0.5)]),
        shown: 0.0,
    }
}
