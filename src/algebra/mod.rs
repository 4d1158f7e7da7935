//! Real expressions in normal form, and what can be said about them without integrating.

mod expr;
mod graph;
mod linear;
mod range;
mod rewrite;
mod roots;
mod window;

pub use expr::Expr;
pub use graph::{Expression, ExpressionId, Expressions, ParameterId, VariableId};
pub use linear::{Kind, Linear, Real, Var};
pub use range::Range;
pub use rewrite::{Normaliser, Syntax, simplify};
pub use roots::Partition;
pub use window::{End, Window};
