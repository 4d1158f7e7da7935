//! A set of the worlds of one batch, one bit for each.

use rustc_hash::FxHashMap;

use super::kernels::{self, Streams};
use super::words::Words;
use crate::engine::TagValue;

/// The worlds where something holds. Masks are shared, and changed only by a sole owner.
#[derive(Clone, Debug, PartialEq)]
pub enum Mask {
    Empty,
    Full,
    /// These worlds, of which there is at least one.
    Some(Words),
}

impl TagValue for Mask {
    const NEVER: Mask = Mask::Empty;
    const ALWAYS: Mask = Mask::Full;

    #[inline]
    fn is_never(&self) -> bool {
        self.is_empty()
    }
}

impl Mask {
    #[inline]
    fn filled(length: usize, fill: impl FnOnce(&mut [u64]) -> bool) -> Mask {
        Words::filled(length, fill).map_or(Mask::Empty, Mask::Some)
    }

    pub fn from_words(words: &[u64]) -> Mask {
        match words {
            _ if words.iter().all(|&word| word == u64::MAX) => Mask::Full,
            _ => Mask::filled(words.len(), |out| kernels::union(out, words, words)),
        }
    }

    /// The listed worlds of a batch of this width.
    pub fn of(width: usize, worlds: impl IntoIterator<Item = usize>) -> Mask {
        let mut words = vec![0; width / 64];
        worlds.into_iter().for_each(|world| words[world / 64] |= 1 << (world % 64));
        Mask::from_words(&words)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Mask::Empty)
    }

    /// Whether two masks are known to be equal without a look at their bits.
    #[inline]
    pub fn is_same(&self, other: &Mask) -> bool {
        match (self, other) {
            (Mask::Some(left), Mask::Some(right)) => left.is_same(right),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    #[inline]
    pub fn and(&self, other: &Mask) -> Mask {
        match (self, other) {
            (Mask::Empty, _) | (_, Mask::Empty) => Mask::Empty,
            (Mask::Full, mask) | (mask, Mask::Full) => mask.clone(),
            _ if self.is_same(other) => self.clone(),
            (Mask::Some(left), Mask::Some(right)) => {
                Mask::filled(left.len(), |out| kernels::intersection(out, left, right))
            }
        }
    }

    #[inline]
    pub fn or(&self, other: &Mask) -> Mask {
        match (self, other) {
            (Mask::Full, _) | (_, Mask::Full) => Mask::Full,
            (Mask::Empty, mask) | (mask, Mask::Empty) => mask.clone(),
            _ if self.is_same(other) => self.clone(),
            (Mask::Some(left), Mask::Some(right)) => {
                Mask::filled(left.len(), |out| kernels::union(out, left, right))
            }
        }
    }

    #[inline]
    pub fn and_not(&self, other: &Mask) -> Mask {
        match (self, other) {
            (Mask::Empty, _) | (_, Mask::Full) => Mask::Empty,
            (mask, Mask::Empty) => mask.clone(),
            _ if self.is_same(other) => Mask::Empty,
            (Mask::Full, Mask::Some(words)) => {
                Mask::filled(words.len(), |out| kernels::complement(out, words))
            }
            (Mask::Some(left), Mask::Some(right)) => {
                Mask::filled(left.len(), |out| kernels::difference(out, left, right))
            }
        }
    }

    /// Adds worlds.
    #[inline]
    pub fn include(&mut self, added: &Mask) {
        match (self.own_words(), added) {
            (Some(words), Mask::Some(added)) => kernels::add_all(words, added),
            _ => *self = self.or(added),
        }
    }

    /// Adds the worlds of `added` that are not in `excluded`.
    #[inline]
    pub fn include_unless(&mut self, mut added: Mask, excluded: &Mask) {
        match (self.own_words(), &added, excluded) {
            (Some(words), Mask::Some(added), Mask::Some(excluded)) => {
                kernels::add_unless(words, added, excluded)
            }
            _ => {
                added.exclude(excluded);
                if self.is_empty() { *self = added } else { self.include(&added) }
            }
        }
    }

    #[inline]
    fn exclude(&mut self, excluded: &Mask) {
        match (self.own_words(), excluded) {
            (Some(words), Mask::Some(excluded)) => {
                if !kernels::remove_all(words, excluded) {
                    *self = Mask::Empty;
                }
            }
            _ => *self = self.and_not(excluded),
        }
    }

    #[inline]
    fn own_words(&mut self) -> Option<&mut [u64]> {
        match self {
            Mask::Some(words) => words.owned(),
            _ => None,
        }
    }

    pub fn is_within(&self, other: &Mask) -> bool {
        match (self, other) {
            (Mask::Some(left), Mask::Some(right)) => {
                self.is_same(other) || !kernels::exceeds(left, right)
            }
            _ => self.and_not(other).is_empty(),
        }
    }

    #[inline]
    pub fn word(&self, index: usize) -> u64 {
        match self {
            Mask::Empty => 0,
            Mask::Full => u64::MAX,
            Mask::Some(words) => words[index],
        }
    }

    #[inline]
    pub fn contains(&self, world: usize) -> bool {
        self.word(world / 64) >> (world % 64) & 1 == 1
    }

    pub fn count(&self, width: usize) -> usize {
        match self {
            Mask::Empty => 0,
            Mask::Full => width,
            Mask::Some(words) => kernels::count(words),
        }
    }

    /// The worlds in increasing order.
    #[inline]
    pub fn worlds(&self, width: usize) -> impl Iterator<Item = usize> {
        (0..if self.is_empty() { 0 } else { width / 64 }).flat_map(|index| {
            let mut word = self.word(index);
            std::iter::from_fn(move || {
                let world = (word != 0).then(|| index * 64 + word.trailing_zeros() as usize);
                word &= word.wrapping_sub(1);
                world
            })
        })
    }

    /// Adds to a column in these worlds.
    pub fn add_to(&self, column: &mut [f64], amount: f64) {
        match self {
            Mask::Empty => {}
            Mask::Full => column.iter_mut().for_each(|lane| *lane += amount),
            Mask::Some(words) => kernels::add_where(column, words, amount),
        }
    }

    /// Keeps each world with this probability. That takes about nine random words for 64 worlds.
    pub fn thinned(&self, width: usize, probability: f64, streams: &mut Streams) -> Mask {
        if probability >= 1.0 {
            return self.clone();
        }
        // Doubling is exact, so these are the probability's digits: a run of zeros, then 64 more.
        let (mut scaled, mut zeros) = (probability, 0);
        while scaled > 0.0 && scaled < 0.5 {
            (scaled, zeros) = (scaled * 2.0, zeros + 1);
        }
        Mask::filled(width / 64, |out| {
            match self {
                Mask::Some(words) => out.copy_from_slice(words),
                uniform => out.fill(uniform.word(0)),
            }
            kernels::thin(out, zeros, (scaled * 2f64.powi(64)) as u64, streams)
        })
    }

    /// Sorts the worlds into `count` parts, and returns those that got any, in order.
    #[inline]
    pub fn partition(
        &self,
        width: usize,
        count: usize,
        mut part_of: impl FnMut(usize) -> usize,
    ) -> Vec<(usize, Mask)> {
        // With more parts than this, the empty ones get no mask of their own. A rule of thumb.
        const MOST_SIDE_BY_SIDE: usize = 256;
        let length = width / 64;
        if count > MOST_SIDE_BY_SIDE {
            let mut members = FxHashMap::<usize, Vec<usize>>::default();
            self.worlds(width)
                .for_each(|world| members.entry(part_of(world)).or_default().push(world));
            let mut parts: Vec<_> =
                members.into_iter().map(|(part, worlds)| (part, Mask::of(width, worlds))).collect();
            parts.sort_unstable_by_key(|part| part.0);
            return parts;
        }
        let mut words = vec![0; count * length];
        for index in 0..length {
            let mut rest = self.word(index);
            while rest != 0 {
                let lowest = rest & rest.wrapping_neg();
                words[part_of(index * 64 + rest.trailing_zeros() as usize) * length + index] |=
                    lowest;
                rest ^= lowest;
            }
        }
        words
            .chunks(length)
            .map(Mask::from_words)
            .enumerate()
            .filter(|part| !part.1.is_empty())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn thinning_keeps_the_stated_share() {
        let (width, mut rng) =
            (1 << 22, std::array::from_fn(|lane| Xoshiro256PlusPlus::seed_from_u64(lane as u64)));
        for probability in [0.0, 1e-300, 1e-4, 0.25, 0.3, 0.5, 0.999, 1.0] {
            let share =
                Mask::Full.thinned(width, probability, &mut rng).count(width) as f64 / width as f64;
            let error = (probability * (1.0 - probability) / width as f64).sqrt();
            assert!((share - probability).abs() <= 4.0 * error, "{share} for {probability}");
        }
    }

    #[test]
    fn operations_agree_with_those_on_sets() {
        let width = 64 * 70;
        let (thirds, last) =
            (Mask::of(width, (0..width).step_by(3)), Mask::of(width, [width - 1, width - 2]));
        for (left, right) in
            [(&thirds, &last), (&last, &thirds), (&Mask::Full, &last), (&last, &Mask::Empty)]
        {
            let (both, either, only) = (left.and(right), left.or(right), left.and_not(right));
            for world in 0..width {
                let (a, b) = (left.contains(world), right.contains(world));
                assert_eq!(
                    [&both, &either, &only].map(|mask| mask.contains(world)),
                    [a && b, a || b, a && !b]
                );
            }
            let (mut grown, mut regrown) = (only.and(&thirds), both.and(&thirds));
            grown.include(&both);
            regrown.include_unless(either.and(&thirds), right);
            for mask in [grown, regrown] {
                assert!(mask.and(&thirds).worlds(width).eq(left.and(&thirds).worlds(width)));
            }
            assert!(both.is_within(left) && !left.is_within(right));
        }
    }
}
