//! Real expressions, and everything that sortes knows about them short of integrating.
//!
//! [`Expressions`] is the graph in which a ground program keeps them. A small part of it has a
//! normal form, [`Expr`], in which affine parts are folded and which `egg` simplifies further.
//!
//! Each fact about the arithmetic functions is written once, and serves sampling, integration and
//! learning alike: their derivatives, their inverses, their domains, and their bounds on a range.

mod affine;
mod derivative;
mod domain;
mod graph;
mod interval;
mod inverse;
mod normal_form;
mod range;
mod rewrite;
mod roots;
mod tape;

pub use affine::{Affine, Domain, OrderedFloat, Var};
pub use derivative::{central_difference, partials, tangent};
pub use domain::forbidden_operands;
pub use graph::{Expression, ExpressionId, Expressions, ParameterId, VariableId};
pub use interval::{End, Interval};
pub use inverse::Inverse;
pub use normal_form::Expr;
pub use range::Range;
pub use rewrite::{Normaliser, Syntax, SyntaxLabel, SyntaxNode, simplify};
pub use roots::Partition;
pub use tape::{Address, Machine, Opcode, Register, Routine, Tape};
