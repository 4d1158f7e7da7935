//! The tags that tuples carry, and the Boolean operations with which derivations combine them.

use crate::term::Term;

/// Says where a tuple holds.
pub trait TagValue: Clone + PartialEq {
    const NEVER: Self;
    const ALWAYS: Self;

    /// Whether the tag is known to hold nowhere.
    fn is_never(&self) -> bool;
}

/// How tags combine: a join is `and`, and a second derivation is `or`.
pub trait TagAlgebra: Sized {
    type Tag: TagValue;

    /// Whether a tag is a formula. Such a tag may hold nowhere without showing it, and that of a tuple
    /// grows in place until its call is complete.
    const IS_SYMBOLIC: bool = false;

    /// False only if a tag holds nowhere. It must be made of the tags of complete calls.
    fn is_possible(&mut self, tag: &Self::Tag) -> bool {
        !tag.is_never()
    }

    fn and(&mut self, left: &Self::Tag, right: &Self::Tag) -> Self::Tag;

    fn or(&mut self, left: &Self::Tag, right: &Self::Tag) -> Self::Tag;

    /// Where the first holds and the second does not.
    fn and_not(&mut self, left: &Self::Tag, right: &Self::Tag) -> Self::Tag;

    /// The tag of the call that a goal makes when it is reached with this tag.
    fn scope(tag: &Self::Tag) -> Self::Tag {
        tag.clone()
    }

    /// Adds a derivation to a tuple. What is new about it must end up in `recent`.
    fn absorb(&mut self, stable: &Self::Tag, recent: &mut Self::Tag, derived: Self::Tag) {
        let delta = self.and_not(&derived, stable);
        *recent = self.or(recent, &delta);
    }

    /// Makes the recent part of a tuple's tag stable.
    fn settle(&mut self, stable: &mut Self::Tag, recent: &Self::Tag) {
        *stable = self.or(stable, recent);
    }

    /// The parts of a tag where an answer holds and where it does not.
    fn split(&mut self, tag: &Self::Tag, answer: &Self::Tag) -> (Self::Tag, Self::Tag) {
        let with = self.and(tag, answer);
        let without = if with.is_never() { tag.clone() } else { self.and_not(tag, answer) };
        (with, without)
    }

    /// Records which atom the tag of a new answer stands for.
    fn label(&mut self, _tag: &Self::Tag, _atom: impl FnOnce() -> Term) {}

    /// Brings a tag that was last used before some resampling steps up to date.
    fn renew(&mut self, _tag: &mut Self::Tag, _epoch: u32) {}
}
