//! Variable elimination: integrates out, cheapest first, every variable that has a closed form.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::factor::{cost, multiply, multiply_all};
use super::{Factor, FactorList, Integrator, Measure, Primitive, Product};
use crate::algebra::{Domain, Var};
use crate::work::Cutoff;

/// A variable in more factors than this is priced by their number alone, which keeps pricing linear.
/// Chosen by hand, like the other constants here.
const HUB_DEGREE: usize = 32;
/// How many products an elimination may make beyond a multiple of those it is given: when it is
/// done once, and when it is repeated or may as well wait for quadrature.
const GROWTH: (usize, usize) = (20_000, 64);
/// Where a result has a worth, each product of such growth takes so much of it.
const UNITS_PER_PRODUCT: u64 = 8_000;
/// The price of one variable in a new factor. Other prices are set against it.
const VARIABLE_PRICE: u32 = 8;
/// Units of work for the bookkeeping of one elimination.
const STEP_COST: u64 = 12;

/// A weight times factors.
#[derive(Clone, Debug)]
pub struct Reduced {
    pub weight: Measure,
    pub factors: FactorList,
}

#[derive(Default)]
struct Bucket {
    /// Places in [`Pool::factors`], some of them emptied since.
    places: SmallVec<[usize; 4]>,
    live: usize,
    /// The price under which it waits in the queue.
    price: Option<u32>,
    /// Whether its integral was found to bring in a special function.
    needs_special_function: bool,
}

/// FactorList by the variables they mention.
struct Pool<'a> {
    weight: Measure,
    factors: Vec<Option<Rc<Factor>>>,
    buckets: FxHashMap<Var, Bucket>,
    /// Among equals the latest variable goes first, which takes children before their parents.
    queue: BinaryHeap<(Reverse<u32>, Var)>,
    keep: &'a dyn Fn(Var) -> bool,
}

impl Pool<'_> {
    fn insert(&mut self, factor: Rc<Factor>) {
        if let Some(constant) = factor.as_constant() {
            return self.weight *= constant;
        }
        for &var in &factor.scope {
            let bucket = self.buckets.entry(var).or_default();
            bucket.places.push(self.factors.len());
            bucket.live += 1;
        }
        self.factors.push(Some(factor));
    }

    fn bucket(&mut self, var: Var) -> &mut Bucket {
        self.buckets.entry(var).or_default()
    }

    fn around(&mut self, var: Var) -> FactorList {
        let places = &mut self.buckets.entry(var).or_default().places;
        places.retain(|place| self.factors[*place].is_some());
        places.iter().filter_map(|&place| self.factors[place].clone()).collect()
    }

    fn remove_around(&mut self, var: Var) {
        for place in std::mem::take(&mut self.bucket(var).places) {
            let Some(factor) = self.factors[place].take() else { continue };
            factor.scope.iter().for_each(|&other| self.bucket(other).live -= 1);
        }
    }

    fn enqueue(&mut self, var: Var) {
        let &mut Bucket { live, needs_special_function, price: old, .. } = self.bucket(var);
        if live == 0 || (self.keep)(var) {
            return;
        }
        let price = if live > HUB_DEGREE {
            VARIABLE_PRICE * 4 * live.next_power_of_two() as u32
        } else {
            price(var, &self.around(var)) + VARIABLE_PRICE / 2 * u32::from(needs_special_function)
        };
        if old != Some(price) {
            self.bucket(var).price = Some(price);
            self.queue.push((Reverse(price), var));
        }
    }

    fn next(&mut self) -> Option<Var> {
        while let Some((Reverse(price), var)) = self.queue.pop() {
            let bucket = self.bucket(var);
            if bucket.price.take_if(|current| *current == price).is_some() && bucket.live > 0 {
                return Some(var);
            }
        }
        None
    }
}

pub fn joint_scope(factors: &[Rc<Factor>]) -> Vec<Var> {
    let mut scope: Vec<Var> = factors.iter().flat_map(|factor| &factor.scope).copied().collect();
    scope.sort_unstable();
    scope.dedup();
    scope
}

/// The size of the factor that eliminating a variable would make, roughly as a logarithm. A
/// variable under a condition goes after one that is not, so that conditions stay on few variables.
fn price(var: Var, factors: &[Rc<Factor>]) -> u32 {
    if matches!(factors, [only] if only.defines == Some(var)) {
        return 0;
    }
    // What counts is how much the longest sum grows, so a chain is swept from its end.
    let lengths = || factors.iter().map(|factor| factor.products.len().max(1).ilog2());
    let sums = lengths().sum::<u32>() - lengths().max().unwrap_or(0);
    let is_rough = |primitive: &Primitive| {
        !matches!(primitive, Primitive::Bell(_)) && !primitive.is_delta() && primitive.mentions(var)
    };
    let rough = factors.iter().any(|factor| factor.primitives().take(64).any(is_rough));
    VARIABLE_PRICE * joint_scope(factors).len() as u32 + 2 * sums + 3 * u32::from(rough)
}

fn special_functions<'a>(products: impl IntoIterator<Item = &'a Product>) -> usize {
    let count = |product: &Product| {
        product
            .primitives
            .iter()
            .filter(|primitive| matches!(primitive, Primitive::Mass(_)))
            .count()
    };
    products.into_iter().map(count).max().unwrap_or(0)
}

impl Integrator<'_> {
    /// Eliminates what it can but the variables to keep. A `widening` limits how many more
    /// variables a new factor may have than those it replaces.
    pub(super) fn eliminate(
        &mut self,
        factors: FactorList,
        keep: &dyn Fn(Var) -> bool,
        widening: Option<usize>,
    ) -> Result<Reduced, Cutoff> {
        let vars = joint_scope(&factors);
        self.work.charge(STEP_COST + 4 * (factors.len() + vars.len()) as u64)?;
        let (buckets, queue) = Default::default();
        let mut pool = Pool { weight: Measure::ONE, factors: Vec::new(), buckets, queue, keep };
        factors.into_iter().for_each(|factor| pool.insert(factor));
        vars.into_iter().for_each(|var| pool.enqueue(var));
        while let Some(var) = pool.next().filter(|_| !pool.weight.is_zero()) {
            let around = pool.around(var);
            let scope = joint_scope(&around);
            self.work.charge(STEP_COST + scope.len() as u64)?;
            let widest = around.iter().map(|factor| factor.scope.len()).max().unwrap_or(0);
            if widening.is_some_and(|widening| scope.len() > widest + widening + 1) {
                continue;
            }
            let Some(result) = self.eliminate_one(var, &around)? else { continue };
            let before = around.iter().map(|factor| special_functions(&factor.products)).sum();
            if special_functions(&result.products) > before
                && !pool.bucket(var).needs_special_function
            {
                pool.bucket(var).needs_special_function = true;
                if !pool.queue.is_empty() {
                    pool.enqueue(var);
                    continue;
                }
            }
            pool.remove_around(var);
            pool.insert(Rc::new(result));
            scope.into_iter().for_each(|other| pool.enqueue(other));
        }
        let factors = pool.factors.into_iter().flatten().filter(|_| !pool.weight.is_zero());
        Ok(Reduced { weight: pool.weight, factors: factors.collect() })
    }

    /// The integral over a variable of the factors that mention it.
    fn eliminate_one(&mut self, var: Var, around: &[Rc<Factor>]) -> Result<Option<Factor>, Cutoff> {
        let own = around.iter().find(|factor| factor.defines == Some(var));
        let others = || around.iter().map(Rc::as_ref).filter(|factor| factor.defines != Some(var));
        let most = self.most_products(var, around);
        let Some(mut products) = multiply_all(others(), most, self.work)? else { return Ok(None) };
        let mut result = Vec::new();
        if let Some(own) = own {
            // A product that does not read the variable integrates its distribution to one.
            result.extend(products.extract_if(.., |product| !product.mentions(var)));
            match multiply(&products, &own.products, most.saturating_mul(4), self.work)? {
                Some(weighted) => products = weighted,
                None => return Ok(None),
            }
        }
        self.work.charge(2 * cost(&products))?;
        for product in products {
            let Some(integral) = self.integrate_out(product, var)? else { return Ok(None) };
            self.work.charge(3 * cost(&integral))?;
            result.extend(integral);
            if result.len() > 16 * most.max(GROWTH.0) {
                return Ok(None);
            }
        }
        Ok(Some(Factor::sum(result)))
    }

    fn most_products(&self, var: Var, around: &[Rc<Factor>]) -> usize {
        let given: usize = around.iter().map(|factor| factor.products.len()).sum();
        let is_table =
            |factor: &Rc<Factor>| factor.scope.iter().all(|v| v.domain() == Domain::Finite);
        let patient =
            self.depth == 0 && (var.domain() != Domain::Finite || around.iter().all(is_table));
        let affordable =
            self.work.worth().map(|worth| (worth / UNITS_PER_PRODUCT) as usize + given);
        let most = affordable.map_or(GROWTH.0, |affordable| affordable.min(GROWTH.0));
        if patient { most + 4 * around.len() } else { GROWTH.1 + 4 * given.min(GROWTH.0) }
    }
}
