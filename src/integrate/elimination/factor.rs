//! Sums of products: the functions that elimination multiplies and integrates.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Measure, Primitive, Product};
use crate::algebra::{Affine, Expr, Var};
use crate::term::Function;
use crate::work::{Cutoff, Work};

/// Units of work for making a product, and for each of its primitives; rough estimates.
const PRODUCT_COST: (u64, u64) = (3, 2);
/// The most products into which a polynomial is multiplied out. Chosen by hand.
const MOST_MONOMIALS: usize = 64;
/// The most pairs of products that are searched for one that outweighs the other. Chosen by hand.
const MOST_DOMINANCE_PAIRS: usize = 1 << 18;

#[derive(Clone, Debug)]
pub struct Factor {
    /// Canonical, distinct and not zero.
    pub products: Vec<Product>,
    /// The variables that occur, sorted.
    pub scope: Vec<Var>,
    /// The variable whose distribution this is, so that integrating over it gives one.
    pub defines: Option<Var>,
}

pub type FactorList = Vec<Rc<Factor>>;

impl From<Product> for Factor {
    fn from(product: Product) -> Factor {
        Factor::sum(vec![product])
    }
}

pub fn cost(products: &[Product]) -> u64 {
    let of = |product: &Product| PRODUCT_COST.0 + PRODUCT_COST.1 * product.primitives.len() as u64;
    products.iter().map(of).sum()
}

impl Factor {
    pub fn sum(products: Vec<Product>) -> Factor {
        let products = collect_like(products);
        let mut scope = Vec::new();
        for primitive in products.iter().flat_map(|product| &product.primitives) {
            primitive.visit_vars(&mut |var| scope.push(var));
        }
        scope.sort_unstable();
        scope.dedup();
        Factor { products, scope, defines: None }
    }

    pub fn defining(var: Var, products: Vec<Product>) -> Factor {
        Factor { defines: Some(var), ..Factor::sum(products) }
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.scope.binary_search(&var).is_ok()
    }

    pub fn primitives(&self) -> impl Iterator<Item = &Primitive> {
        self.products.iter().flat_map(|product| &product.primitives)
    }

    /// Its value, if it has no variables.
    pub fn as_constant(&self) -> Option<Measure> {
        self.primitives()
            .next()
            .is_none()
            .then(|| self.products.iter().map(|product| product.weight).sum())
    }

    pub fn substitute(&self, var: Var, value: &Affine) -> Factor {
        let products = self.products.iter().map(|product| product.substitute(var, value));
        let defines = self.defines.filter(|&defined| defined != var);
        Factor { defines, ..Factor::sum(products.collect()) }
    }
}

/// An expression as a sum of products. With `subtracts` it is multiplied out, if that gives a few
/// products with closed forms.
pub fn monomials(expr: &Expr, subtracts: bool) -> Vec<Product> {
    let expanded = subtracts.then(|| multiply_out(expr)).flatten();
    expanded.unwrap_or_else(|| vec![Product::of([Primitive::Value(expr.clone())])])
}

fn multiply_out(expr: &Expr) -> Option<Vec<Product>> {
    let whole = Product::of([Primitive::Value(expr.clone())]);
    let (Expr::Apply(function, operands), true) =
        (expr, whole.primitives.iter().any(|primitive| matches!(primitive, Primitive::Value(_))))
    else {
        return Some(vec![whole]);
    };
    let [left, right] = &**operands;
    let is_square = *function == Function::Power && right.as_constant() == Some(2.0);
    if !is_square && !matches!(function, Function::Add | Function::Subtract | Function::Multiply) {
        return None;
    }
    let left = multiply_out(left)?;
    let right = if is_square { left.clone() } else { multiply_out(right)? };
    let products: Vec<Product> = match function {
        Function::Add => left.into_iter().chain(right).collect(),
        Function::Subtract => {
            left.into_iter().chain(right.into_iter().map(|part| part.scaled(-1.0))).collect()
        }
        _ => left.iter().flat_map(|a| right.iter().map(|b| a.times(b))).collect(),
    };
    (products.len() <= MOST_MONOMIALS).then_some(products)
}

/// Canonicalises products and adds up those that differ only in weight.
pub fn collect_like(mut products: Vec<Product>) -> Vec<Product> {
    products.retain_mut(|product| {
        if !product.weight.is_zero() {
            product.canonicalise();
        }
        !product.weight.is_zero()
    });
    products.sort_by(|a, b| a.primitives.cmp(&b.primitives));
    products.dedup_by(|next, kept| {
        let alike = next.primitives == kept.primitives;
        if alike {
            kept.weight += next.weight;
        }
        alike
    });
    drop_outweighed(&mut products);
    products
}

/// Drops a product if one with fewer densities is positive wherever it is not zero. The paths of a
/// diagram on which an observation holds needlessly would otherwise multiply.
fn drop_outweighed(products: &mut Vec<Product>) {
    let Some(fewest) = products.iter().map(|product| product.weight.densities).min() else {
        return;
    };
    let heavy = products.iter().filter(|product| product.weight.densities == fewest).count();
    if heavy == products.len() || heavy * (products.len() - heavy) > MOST_DOMINANCE_PAIRS {
        return;
    }
    let (mut kept, mut light): (Vec<Product>, Vec<Product>) =
        products.drain(..).partition(|product| product.weight.densities == fewest);
    light.retain(|product| !kept.iter().any(|other| outweighs(other, product)));
    kept.append(&mut light);
    *products = kept;
}

fn outweighs(heavy: &Product, light: &Product) -> bool {
    let is_power = |primitive: &Primitive| matches!(primitive, Primitive::Power(..));
    let is_positive = |primitive: &Primitive| {
        matches!(primitive, Primitive::Bell(_) | Primitive::Exp(_)) || is_power(primitive)
    };
    // The heavy one's powers may vanish, but then a power that only the light one has would not.
    heavy.weight.is_positive()
        && heavy
            .primitives
            .iter()
            .all(|primitive| is_positive(primitive) || light.primitives.contains(primitive))
        && light
            .primitives
            .iter()
            .all(|primitive| !is_power(primitive) || heavy.primitives.contains(primitive))
}

/// The product of two sums; none if it has more than `most` products.
pub fn multiply(
    left: &[Product],
    right: &[Product],
    most: usize,
    work: &mut Work,
) -> Result<Option<Vec<Product>>, Cutoff> {
    let shared: SmallVec<[Var; 4]> = always_assigned(left)
        .filter(|&var| right.iter().all(|product| outcome_of(product, var).is_some()))
        .collect();
    let key = |product: &Product| -> SmallVec<[u32; 4]> {
        shared.iter().filter_map(|&var| outcome_of(product, var)).collect()
    };
    let mut by_key: SmallVec<[_; 4]> =
        right.iter().map(|product| (key(product), product)).collect();
    by_key.sort_by(|a, b| a.0.cmp(&b.0));
    let (mut products, mut collect_at) = (Vec::new(), most.saturating_mul(2));
    for product in left {
        let start = products.len();
        let own = key(product);
        let from = &by_key[by_key.partition_point(|(other, _)| *other < own)..];
        products.extend(
            from.iter().take_while(|(other, _)| *other == own).map(|(_, b)| product.times(b)),
        );
        work.charge(cost(&products[start..]))?;
        if products.len() > collect_at {
            products = collect_like(products);
            collect_at = products.len() + most;
            if products.len() > most {
                return Ok(None);
            }
        }
    }
    let products = collect_like(products);
    work.hold(products.len())?;
    Ok((products.len() <= most).then_some(products))
}

fn outcome_of(product: &Product, var: Var) -> Option<u32> {
    assignment(product).find(|&(other, _)| other == var).map(|(_, outcome)| outcome)
}

fn assignment(product: &Product) -> impl Iterator<Item = (Var, u32)> + '_ {
    product.primitives.iter().map_while(|primitive| match *primitive {
        Primitive::Is(var, outcome) => Some((var, outcome)),
        _ => None,
    })
}

fn always_assigned(products: &[Product]) -> impl Iterator<Item = Var> + '_ {
    let candidates = products.first().into_iter().flat_map(assignment).map(|(var, _)| var);
    candidates.filter(|&var| products.iter().all(|product| outcome_of(product, var).is_some()))
}

/// The product of many factors; none if it grows beyond `most` products on the way.
pub fn multiply_all<'a>(
    factors: impl IntoIterator<Item = &'a Factor>,
    most: usize,
    work: &mut Work,
) -> Result<Option<Vec<Product>>, Cutoff> {
    let (mut start, mut sums) = (Product::from(Measure::ONE), Vec::new());
    for factor in factors {
        match &factor.products[..] {
            [only] => {
                start.weight *= only.weight;
                start.primitives.extend_from_slice(&only.primitives);
            }
            several => sums.push(several),
        }
    }
    work.charge(cost(std::slice::from_ref(&start)))?;
    let mut products = collect_like(vec![start]);
    sums.sort_by_key(|sum| sum.len());
    for sum in sums {
        let Some(next) = multiply(&products, sum, most, work)? else { return Ok(None) };
        products = next;
    }
    Ok(Some(products))
}
