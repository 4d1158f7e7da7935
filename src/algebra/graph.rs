//! Real expressions over random variables and learnable parameters, shared as a graph.

use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::id::index_type;
use crate::term::Function;

index_type! {
    /// An [`Expression`]. Its operands always have smaller ids.
    pub struct ExpressionId;
    /// A random variable. Its parameters mention only variables with smaller ids.
    pub struct VariableId;
    /// A learnable parameter.
    pub struct ParameterId;
}

/// A real number that may differ between worlds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expression {
    /// A number.
    Constant(f64),
    /// The outcome of a random variable.
    Variable(VariableId),
    /// The value of a learnable parameter.
    Parameter(ParameterId),
    /// A function of one or two operands.
    Apply(Function, ExpressionId, Option<ExpressionId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Key {
    Constant(u64),
    Variable(VariableId),
    Parameter(ParameterId),
    Apply(Function, ExpressionId, Option<ExpressionId>),
}

/// The expressions of a graph, each stored once.
#[derive(Clone, Debug, Default)]
pub struct Expressions {
    all: Vec<Expression>,
    ids: FxHashMap<Key, ExpressionId>,
}

impl Expressions {
    /// The id of an expression, added if it is new.
    pub fn add(&mut self, expression: Expression) -> ExpressionId {
        let key = match expression {
            Expression::Constant(value) => Key::Constant(value.to_bits()),
            Expression::Variable(variable) => Key::Variable(variable),
            Expression::Parameter(parameter) => Key::Parameter(parameter),
            Expression::Apply(function, first, second) => Key::Apply(function, first, second),
        };
        *self.ids.entry(key).or_insert_with(|| {
            self.all.push(expression);
            ExpressionId::new(self.all.len() - 1)
        })
    }

    /// The id of a number.
    pub fn constant(&mut self, value: f64) -> ExpressionId {
        self.add(Expression::Constant(value))
    }

    /// The value of an expression that is a number.
    pub fn as_constant(&self, id: ExpressionId) -> Option<f64> {
        match self[id] {
            Expression::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Every expression, operands first.
    pub fn all(&self) -> &[Expression] {
        &self.all
    }
}

impl Index<ExpressionId> for Expressions {
    type Output = Expression;

    fn index(&self, id: ExpressionId) -> &Expression {
        &self.all[id.index()]
    }
}
