//! Which method answers a problem, and with what budget.

mod attempt;
mod audit;
mod bounds;
mod exact;
mod grounding;
mod method;
mod refusal;
mod report;
pub mod sampling;
mod subquery;
mod triage;

pub use bounds::answer_with_bounds;
pub use exact::{options, solve, solve_with};
pub use method::{answer, solve_task};
pub use refusal::{describe_clash, describe_refusal, explain_refusal};
pub use report::exact_report;
pub use sampling::estimate;
pub use subquery::subsolve;
