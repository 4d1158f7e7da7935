//! Tunes a step size to a rate of acceptance (Hoffman and Gelman, JMLR 2014, section 3.2.1).

/// The paper's `gamma`, `t0` and `kappa`, but for a `gamma` of 0.05, which swings too widely in the
/// short windows that are used here.
const SHRINKAGE: f64 = 0.1;
const DELAY: f64 = 10.0;
const DECAY: f64 = 0.75;

pub struct DualAveraging {
    target: f64,
    ln_start: f64,
    count: f64,
    mean_shortfall: f64,
    ln_average: f64,
}

impl DualAveraging {
    pub fn new(step: f64, target: f64) -> DualAveraging {
        let ln_start = libm::log(step);
        DualAveraging { target, ln_start, count: 0.0, mean_shortfall: 0.0, ln_average: ln_start }
    }

    /// The next step size to try.
    pub fn update(&mut self, acceptance: f64) -> f64 {
        self.count += 1.0;
        self.mean_shortfall +=
            (self.target - acceptance - self.mean_shortfall) / (self.count + DELAY);
        let ln_step = self.ln_start - self.count.sqrt() / SHRINKAGE * self.mean_shortfall;
        self.ln_average += (ln_step - self.ln_average) * libm::pow(self.count, -DECAY);
        libm::exp(ln_step)
    }

    /// The step size to keep.
    pub fn settled(&self) -> f64 {
        libm::exp(self.ln_average)
    }
}
