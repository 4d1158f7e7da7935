//! Which method answers a problem, and with what budget.

mod exact;
mod method;
mod refusal;
mod report;
pub mod sampling;
mod subquery;

pub use exact::{options, solve};
pub use method::{answer, answer_exactly};
pub use refusal::{describe_clash, describe_refusal, explain_refusal};
pub use report::exact_report;
pub use sampling::estimate;
pub use subquery::subsolve;
