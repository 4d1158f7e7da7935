//! Arithmetic on probabilities: a float that cannot underflow, special functions, and distributions.

mod convergence;
mod distribution;
mod mixture;
mod ordered_density;
mod scaled;
mod semiring;
mod special;

pub use convergence::ChainDiagnostics;
pub use distribution::{Distribution, Family, middle_float, standard_gaussian};
pub use mixture::{MixtureComponent, rounded};
pub use ordered_density::OrderedDensity;
pub use scaled::Scaled;
pub use semiring::Semiring;
pub use special::{LN_SQRT_2PI, ln_add, ln_beta};
