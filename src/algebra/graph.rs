//! OrderedFloat expressions over random variables and learnable parameters, shared as a graph.

use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::id::index_type;
use crate::term::Function;

index_type! {
    /// An [`Expression`]. Its operands always have smaller ids.
    pub struct ExpressionId;
    /// A random variable. Its parameters mention only variables with smaller ids.
    pub struct VariableId;
    pub struct ParameterId;
}

/// A real number that may differ between worlds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expression {
    Constant(f64),
    /// The outcome of a random variable.
    Variable(VariableId),
    /// The value of a learnable parameter.
    Parameter(ParameterId),
    /// A function of one or two operands.
    Apply(Function, ExpressionId, Option<ExpressionId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum ExpressionKey {
    Constant(u64),
    Variable(VariableId),
    Parameter(ParameterId),
    Apply(Function, ExpressionId, Option<ExpressionId>),
}

/// The expressions of a graph, each stored once.
#[derive(Clone, Debug, Default)]
pub struct Expressions {
    all: Vec<Expression>,
    ids: FxHashMap<ExpressionKey, ExpressionId>,
}

impl Expressions {
    /// The id of an expression, added if it is new.
    pub fn add(&mut self, expression: Expression) -> ExpressionId {
        let key = match expression {
            Expression::Constant(value) => ExpressionKey::Constant(value.to_bits()),
            Expression::Variable(variable) => ExpressionKey::Variable(variable),
            Expression::Parameter(parameter) => ExpressionKey::Parameter(parameter),
            Expression::Apply(function, first, second) => {
                ExpressionKey::Apply(function, first, second)
            }
        };
        *self.ids.entry(key).or_insert_with(|| {
            self.all.push(expression);
            ExpressionId::new(self.all.len() - 1)
        })
    }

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

    /// Computes something for an expression from what was computed for its operands, without recursion.
    pub fn fold<T: Clone>(
        &self,
        root: ExpressionId,
        mut combine: impl FnMut(Expression, [Option<T>; 2]) -> T,
    ) -> T {
        let (mut done, mut pending) = (FxHashMap::<_, T>::default(), vec![root]);
        while let Some(&id) = pending.last() {
            let operands = match self[id] {
                Expression::Apply(_, first, second) => [Some(first), second],
                _ => [None, None],
            };
            if let Some(missing) = operands.into_iter().flatten().find(|id| !done.contains_key(id))
            {
                pending.push(missing);
            } else {
                let operands = operands.map(|operand| operand.map(|id| done[&id].clone()));
                done.insert(id, combine(self[id], operands));
                pending.pop();
            }
        }
        done[&root].clone()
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
