//! Decides where lookahead is worth its work.
//!
//! Looking ahead is always optional, so any rule that depends only on the past leaves the weights
//! right. The rules here count work, never time, and so give the same result in every run.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::foresight::Belief;
use crate::engine::Tables;
use crate::model::PredicateId;
use crate::term::Term;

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
pub enum Horizon {
    /// The literal whose evaluation asked for the variable.
    Current,
    /// The later literals that can reach the variable.
    Later,
}

/// How deep a look goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    /// Far enough to see evidence on the variable itself, and on the heads of its rules.
    Near,
    /// To the full depth, while the account has credit.
    Far,
}

/// The variables of one predicate tend to gain alike from a kind of look, so they share an account.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Account {
    pub(super) predicate: PredicateId,
    pub(super) horizon: Horizon,
    pub(super) reach: Reach,
}

/// Places in the order of the evidence.
pub(super) type Literals = SmallVec<[u32; 4]>;

/// The accounts whose looks shaped a draw.
pub type Receipt = SmallVec<[Account; 2]>;

/// What all batches of a run know about looking ahead.
#[derive(Clone, Debug, Default)]
pub struct Guide {
    /// How many calls deep to look. Without a depth there is no lookahead at all.
    pub(super) depth: Option<u32>,
    /// The seeds of the evidence, in the order of evaluation.
    pub(super) evidence: Vec<PredicateId>,
    /// For each variable, the literals that can reach it, in order.
    pub(super) watchers: FxHashMap<Term, Vec<u32>>,
    /// The accounts that did not pay in the pilot batch.
    pub(super) closed: FxHashSet<Account>,
}

impl Guide {
    pub fn new(depth: Option<u32>, evidence: Vec<PredicateId>) -> Guide {
        Guide { depth, evidence, ..Guide::default() }
    }
}

#[derive(Clone, Copy, Debug)]
struct Balance {
    credit: i64,
    work: u64,
    gain: f64,
}

/// The lookahead of one batch.
pub struct Lookahead<'g> {
    pub(super) guide: &'g Guide,
    /// The literal of evidence under evaluation. There is none while the queries are.
    pub step: Option<usize>,
    pool: i64,
    balances: FxHashMap<Account, Balance>,
    pub(super) scratch: Tables<Belief>,
}

impl<'g> Lookahead<'g> {
    pub fn new(guide: &'g Guide) -> Lookahead<'g> {
        Lookahead {
            guide,
            step: None,
            pool: POOL,
            balances: FxHashMap::default(),
            scratch: Tables::default(),
        }
    }

    /// The literals that an account should look at for a variable.
    pub(super) fn literals(&self, account: Account, name: Term) -> Literals {
        let Some(step) = self.step.filter(|_| !self.guide.closed.contains(&account)) else {
            return Literals::new();
        };
        let watchers = self.guide.watchers.get(&name).map_or(&[][..], Vec::as_slice);
        match account.horizon {
            Horizon::Current => [step as u32][..].into(),
            Horizon::Later => {
                watchers[watchers.partition_point(|&literal| literal as usize <= step)..].into()
            }
        }
    }

    fn balance(&mut self, account: Account) -> &mut Balance {
        self.balances.entry(account).or_insert(Balance { credit: CREDIT, work: 0, gain: 0.0 })
    }

    pub(super) fn has_credit(&mut self, account: Account) -> bool {
        account.reach == Reach::Near || (self.balance(account).credit > 0 && self.pool > 0)
    }

    pub(super) fn charge(&mut self, account: Account, work: u64) {
        let debit = if account.reach == Reach::Far { work as i64 } else { 0 };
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

    /// Whether some accounts got no far look for want of credit in the pool.
    pub fn ran_dry(&self) -> bool {
        self.pool <= 0
    }

    /// The guide for later batches, after a pilot whose own evaluation took this much work. Unless
    /// it is to be thrifty, any gain at all keeps an account open.
    /// One that the pool left nothing for stays open, unless this was the last trial.
    pub fn lessons(&self, evaluation: u64, is_thrifty: bool, is_last: bool) -> Guide {
        let pays = |balance: &Balance| {
            let slowdown = 1.0 + balance.work as f64 / evaluation.max(1) as f64;
            let needed =
                if balance.work < CREDIT as u64 / 2 { LEAST_GAIN } else { libm::log(slowdown) };
            balance.gain > if is_thrifty { needed } else { 0.0 }
        };
        let closed = self
            .balances
            .iter()
            .filter(|(_, balance)| !pays(balance) && (is_last || balance.work > 0 || self.pool > 0))
            .map(|(&account, _)| account);
        let mut guide = self.guide.clone();
        guide.closed.extend(closed);
        guide
    }
}
