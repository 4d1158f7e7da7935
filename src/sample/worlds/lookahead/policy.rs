//! Decides where lookahead is worth its work.
//!
//! Looks of one kind share an *account*, which pays for their work and earns credit when they save worlds
//! from rejection. Looking ahead is optional, so any rule that depends only on the past leaves the weights
//! right. The rules here count work, never time, and so give the same result in every run.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::may_must::MayMust;
use crate::engine::Tables;
use crate::model::PredicateId;
use crate::sample::worlds::detours::DetourPolicy;
use crate::term::Term;

// These values are rules of thumb: no measurement of them is on record.
/// The work that one account may spend on deep looks before they have paid off.
const CREDIT: i64 = 15_000;
/// The same for all accounts of a batch together.
const POOL: i64 = 300_000;
/// The work that is earned by making the average world `e` times as likely to survive.
const WORK_PER_GAIN: f64 = 200_000.0;

/// Saving fewer worlds than this share does not make up for drawing them one by one.
const LEAST_GAIN: f64 = 0.005;

/// Which evidence a look goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LookTarget {
    /// The literal whose evaluation asked for the variable.
    Current,
    /// The later literals that can reach the variable.
    Later,
    /// A query that stands last in the evidence. Only its equations count.
    Query,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LookDepth {
    /// Far enough to see evidence on the variable itself, and on the heads of its rules.
    Near,
    /// To the full depth, while the account has credit.
    Far,
}

/// The variables of one predicate tend to gain alike from a kind of look, so they share an account.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Account {
    pub(super) predicate: PredicateId,
    pub(super) horizon: LookTarget,
    pub(super) reach: LookDepth,
}

/// Indexes of literals of the evidence.
pub(super) type Literals = SmallVec<[u32; 4]>;

/// The accounts whose looks shaped a draw.
pub type Receipt = SmallVec<[Account; 2]>;

/// What all batches of a run know about looking ahead.
#[derive(Clone, Debug, Default)]
pub struct LookaheadPolicy {
    /// How many calls deep to look. Without a depth there is no lookahead at all.
    pub(super) depth: Option<u32>,
    /// The seeds of the evidence, in the order of evaluation.
    pub(super) evidence: Vec<PredicateId>,
    /// For each variable, the literals that can reach it, in order.
    pub(super) readers: FxHashMap<Term, Vec<u32>>,
    /// The accounts that did not pay in the pilot batch.
    pub(super) closed: FxHashSet<Account>,
    /// The place of a query in the evidence, if one stands there to have its equations observed.
    pub query: Option<usize>,
    pub detours: DetourPolicy,
}

impl LookaheadPolicy {
    pub fn new(depth: Option<u32>, evidence: Vec<PredicateId>) -> LookaheadPolicy {
        LookaheadPolicy { depth, evidence, ..LookaheadPolicy::default() }
    }
}

#[derive(Clone, Copy, Debug)]
struct Balance {
    credit: i64,
    work: u64,
    gain: f64,
}

pub struct Lookahead<'g> {
    pub policy: &'g LookaheadPolicy,
    /// The literal of evidence under evaluation. There is none while the queries are.
    pub step: Option<usize>,
    pool: i64,
    balances: FxHashMap<Account, Balance>,
    pub(super) scratch: Tables<MayMust>,
}

impl<'g> Lookahead<'g> {
    pub fn new(policy: &'g LookaheadPolicy) -> Lookahead<'g> {
        Lookahead {
            policy,
            step: None,
            pool: POOL,
            balances: FxHashMap::default(),
            scratch: Tables::default(),
        }
    }

    /// The literals that an account should look at for a variable.
    pub(super) fn literals(&self, account: Account, name: Term) -> Literals {
        let Some(step) = self.step.filter(|_| !self.policy.closed.contains(&account)) else {
            return Literals::new();
        };
        let readers = self.policy.readers.get(&name).map_or(&[][..], Vec::as_slice);
        let later = &readers[readers.partition_point(|&literal| literal as usize <= step)..];
        let is_query = |literal: &u32| self.policy.query == Some(*literal as usize);
        let (current, later) = ([step as u32].into_iter(), later.iter().copied());
        match account.horizon {
            LookTarget::Current => current.filter(|literal| !is_query(literal)).collect(),
            LookTarget::Later => later.filter(|literal| !is_query(literal)).collect(),
            LookTarget::Query => current.chain(later.rev().take(1)).filter(is_query).collect(),
        }
    }

    fn balance(&mut self, account: Account) -> &mut Balance {
        self.balances.entry(account).or_insert(Balance { credit: CREDIT, work: 0, gain: 0.0 })
    }

    pub(super) fn has_credit(&mut self, account: Account) -> bool {
        account.reach == LookDepth::Near || (self.balance(account).credit > 0 && self.pool > 0)
    }

    pub(super) fn charge(&mut self, account: Account, work: u64) {
        let debit = if account.reach == LookDepth::Far { work as i64 } else { 0 };
        self.pool -= debit;
        let balance = self.balance(account);
        (balance.work, balance.credit) = (balance.work + work, balance.credit - debit);
    }

    /// Credits the logarithm of the factor by which a draw raised the average world's chance to survive.
    pub fn reward(&mut self, receipt: &Receipt, gain: f64) {
        let earned = (gain * WORK_PER_GAIN).min(POOL as f64) as i64;
        for &account in receipt {
            self.pool = POOL.min(self.pool + earned);
            let balance = self.balance(account);
            (balance.gain, balance.credit) =
                (balance.gain + gain, POOL.min(balance.credit + earned));
        }
    }

    /// Whether the credit that all accounts share is spent.
    pub fn is_out_of_credit(&self) -> bool {
        self.pool <= 0
    }

    /// The policy for later batches, without the accounts whose gain in this pilot was not worth their
    /// work. `evaluation` is the pilot's work apart from lookahead. Without `weighs_cost` any gain is
    /// enough. An account that never got credit stays open, unless this is the last trial.
    pub fn tuned(&self, evaluation: u64, weighs_cost: bool, is_last: bool) -> LookaheadPolicy {
        let pays = |balance: &Balance| {
            let slowdown = 1.0 + balance.work as f64 / evaluation.max(1) as f64;
            let needed =
                if balance.work < CREDIT as u64 / 2 { LEAST_GAIN } else { libm::log(slowdown) };
            balance.gain > if weighs_cost { needed } else { 0.0 }
        };
        let closed = self
            .balances
            .iter()
            .filter(|(_, balance)| !pays(balance) && (is_last || balance.work > 0 || self.pool > 0))
            .map(|(&account, _)| account);
        let mut policy = self.policy.clone();
        policy.closed.extend(closed);
        policy
    }
}
