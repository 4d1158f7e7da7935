//! Proofs that can reach one `msw/2` switch twice. PRISM would draw twice; here both calls agree.
//!
//! Each predicate gets a summary of the switches below it, in terms of its own arguments. Two goals
//! of one rule clash if their summaries may name the same switch.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::calls::Calls;
use super::{Findings, Subject};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Callee, Literal, Namespace, Origin, PredicateId, Rule};
use crate::syntax::brief;
use crate::term::{Symbol, Term};

/// A summary keeps this many switches, which bounds the work on a large program. Set by judgement.
const MOST_SWITCHES: usize = 64;

/// What is known of a switch's name, or of one of its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NamePart {
    Constant(Term),
    /// In a summary, an argument of the head. In a rule, one of its variables.
    Slot(usize),
    /// Computed with `is`, like a time step, and so taken to be new.
    Counter,
    Anything,
}

#[derive(Clone, PartialEq, Eq)]
enum Switch {
    Whole(NamePart),
    Named(Symbol, SmallVec<[NamePart; 2]>),
}

type Summaries = FxHashMap<PredicateId, Vec<Switch>>;

pub(super) fn check(subject: Subject<'_>, calls: &Calls, findings: &mut Findings) {
    let program = subject.program;
    let is_switch = |&id: &PredicateId| {
        let signature = program[id].signature;
        (signature.namespace, subject.name(&program[id]), signature.arity)
            == (Namespace::Library, "msw", 2)
    };
    let Some(msw) = calls.sites.iter().filter_map(|site| site.definition).find(is_switch) else {
        return;
    };
    let summaries = summarise(subject, calls, msw);

    let mut clashes: Vec<_> =
        subject.written_rules().filter_map(|rule| clash(subject, rule, &summaries)).collect();
    clashes.sort_by_key(|&(_, second, _)| second);
    let mut seen = FxHashSet::default();
    clashes.retain(|&(_, _, name)| seen.insert(name));
    findings.add(clashes, |(first, second, name)| {
        let switch = name.map_or("a switch".to_owned(), |name| format!("the switch {}", brief(subject.terms, Term::atom(name))));
        Diagnostic::warning(format!("one proof can reach {switch} twice, and msw/2 gives the same value both times"))
            .at(second)
            .also(first, "first reached here")
            .hint("PRISM draws anew at each call; for that, number the draws with msw/3, as in `msw(Switch, Instance, Value)`")
    });
}

fn summarise(subject: Subject<'_>, calls: &Calls, msw: PredicateId) -> Summaries {
    let mut callers = FxHashMap::<PredicateId, Vec<PredicateId>>::default();
    for site in &calls.sites {
        site.definition
            .into_iter()
            .for_each(|callee| callers.entry(callee).or_default().push(site.caller));
    }
    let mut summaries = Summaries::from_iter([(msw, vec![Switch::Whole(NamePart::Slot(0))])]);
    let (mut grown, mut stale) = (vec![msw], Vec::new());
    while !grown.is_empty() {
        stale.extend(grown.drain(..).filter_map(|callee| callers.get(&callee)).flatten().copied());
        stale.sort();
        stale.dedup();
        for caller in stale.drain(..) {
            let mut summary = summaries.get(&caller).cloned().unwrap_or_default();
            let known = summary.len();
            for rule in &subject.program[caller].rules {
                let counters = counters(rule);
                for switch in
                    rule.body.iter().flat_map(|literal| reached(subject, literal, &summaries))
                {
                    let switch = switch.map(|part| outside(rule, &counters, part));
                    if summary.len() < MOST_SWITCHES && !summary.contains(&switch) {
                        summary.push(switch);
                    }
                }
            }
            if summary.len() > known {
                summaries.insert(caller, summary);
                grown.push(caller);
            }
        }
    }
    summaries
}

/// The switches below a goal, in terms of its rule's variables.
fn reached(subject: Subject<'_>, literal: &Literal, summaries: &Summaries) -> Vec<Switch> {
    let terms = subject.terms;
    let Some(atom) = literal.goal.atom() else { return Vec::new() };
    let Callee::Predicate(callee) = atom.callee else { return Vec::new() };
    let (callee, arguments) = mapped(subject, literal).unwrap_or((callee, &atom.arguments));
    let part = |term: Term| match term.as_variable() {
        Some(variable) => NamePart::Slot(variable),
        None if term.is_ground() => NamePart::Constant(term),
        // A term such as `s(N)` is a counter too.
        None => NamePart::Counter,
    };
    let inside = |switch: &Switch| {
        if let Switch::Whole(NamePart::Slot(slot)) = *switch
            && let Some((name, parts)) =
                arguments.get(slot).and_then(|&argument| terms.callable(argument))
        {
            return Switch::Named(name, parts.iter().copied().map(part).collect());
        }
        switch.clone().map(|old| {
            match old {
                // The arguments that `maplist` adds differ from item to item.
                NamePart::Slot(slot) => {
                    arguments.get(slot).map_or(NamePart::Counter, |&argument| part(argument))
                }
                _ => old,
            }
        })
    };
    summaries.get(&callee).into_iter().flatten().map(inside).collect()
}

/// The predicate that `maplist` or `foldl` calls for each item, and the arguments that it always gets.
fn mapped<'a>(subject: Subject<'a>, literal: &Literal) -> Option<(PredicateId, &'a [Term])> {
    let atom = literal.goal.atom()?;
    let Callee::Predicate(id) = atom.callee else { return None };
    let mapper = Some(&subject.program[id])
        .filter(|mapper| mapper.signature.namespace == Namespace::Library)?;
    let closure = *atom
        .arguments
        .first()
        .filter(|_| matches!(subject.name(mapper), "maplist" | "foldl" | "scanl"))?;
    let (name, given) = subject.terms.callable(closure)?;
    match subject.program.resolve(name, given.len() + atom.arguments.len() - 1, Origin::User)? {
        Callee::Predicate(callee) => Some((callee, given)),
        _ => None,
    }
}

/// The variables that a rule computes with `is`.
fn counters(rule: &Rule) -> FxHashSet<usize> {
    let sums = rule
        .atoms()
        .filter(|atom| matches!(atom.callee, Callee::Builtin(builtin) if builtin.name == "is"));
    sums.filter_map(|atom| atom.arguments[0].as_variable()).collect()
}

/// A part as the rule's callers see it.
fn outside(rule: &Rule, counters: &FxHashSet<usize>, part: NamePart) -> NamePart {
    let NamePart::Slot(variable) = part else { return part };
    match rule.head.iter().position(|&argument| argument == Term::variable(variable)) {
        _ if counters.contains(&variable) => NamePart::Counter,
        Some(position) => NamePart::Slot(position),
        None => NamePart::Anything,
    }
}

/// The first two goals of a rule that may reach one switch, and its name if that is known.
fn clash(
    subject: Subject<'_>,
    rule: &Rule,
    summaries: &Summaries,
) -> Option<(Span, Span, Option<Symbol>)> {
    let (counters, mut earlier) = (counters(rule), Vec::<(Switch, Span)>::new());
    for literal in &rule.body {
        let switches = reached(subject, literal, summaries);
        if mapped(subject, literal).is_some() {
            earlier.extend(switches.iter().map(|switch| (switch.clone(), literal.span)));
        }
        for switch in &switches {
            if let Some(&(_, first)) =
                earlier.iter().find(|(other, _)| switch.may_be(other, &counters))
            {
                let name = if let Switch::Named(name, _) = *switch { Some(name) } else { None };
                return Some((first, literal.span, name));
            }
        }
        earlier.extend(switches.into_iter().map(|switch| (switch, literal.span)));
        earlier.truncate(MOST_SWITCHES * MOST_SWITCHES);
    }
    None
}

impl Switch {
    fn map(self, change: impl Fn(NamePart) -> NamePart) -> Switch {
        match self {
            Switch::Whole(part) => Switch::Whole(change(part)),
            Switch::Named(name, parts) => {
                Switch::Named(name, parts.into_iter().map(change).collect())
            }
        }
    }

    fn may_be(&self, other: &Switch, counters: &FxHashSet<usize>) -> bool {
        let may_match = |(&a, &b): (&NamePart, &NamePart)| match (a, b) {
            (NamePart::Counter, _) | (_, NamePart::Counter) => false,
            _ if a == b => true,
            (NamePart::Slot(variable), _) | (_, NamePart::Slot(variable))
                if counters.contains(&variable) =>
            {
                false
            }
            (NamePart::Constant(_), NamePart::Constant(_)) => false,
            _ => true,
        };
        match (self, other) {
            (Switch::Named(a, xs), Switch::Named(b, ys)) => {
                a == b && xs.len() == ys.len() && xs.iter().zip(ys).all(may_match)
            }
            (Switch::Whole(a @ (NamePart::Slot(_) | NamePart::Constant(_))), Switch::Whole(b)) => {
                a == b
            }
            _ => false,
        }
    }
}
