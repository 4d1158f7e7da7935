//! Random subsets of a mask, and its parts by the value that each world gets.

use rand::RngExt;

use super::{Mask, members, most_listed};
use crate::numeric::Distribution;
use crate::sample::worlds::kernels::{self, Streams};

/// Below this probability, drawing the gaps between the chosen worlds is faster than drawing bits.
const RARE: f64 = 1.0 / 96.0;

impl Mask {
    /// Keeps each world with this probability.
    pub fn thinned(&self, width: usize, probability: f64, streams: &mut Streams) -> Mask {
        match self {
            _ if probability >= 1.0 => self.clone(),
            _ if probability <= 0.0 || self.is_empty() => Mask::Empty,
            Mask::Sparse(members, _) => {
                let keeps = |_: &u32| streams.single.random::<f64>() < probability;
                let kept: Vec<u32> = members.iter().copied().filter(keeps).collect();
                if kept.len() == members.len() {
                    self.clone()
                } else {
                    Mask::of_sorted(width, &kept)
                }
            }
            _ if probability < RARE => Mask::by_gaps(width, probability, streams).and(self),
            _ => self.thinned_by_digits(width, probability, streams),
        }
    }

    /// The gaps between successes are geometric: exponential, and rounded down.
    fn by_gaps(width: usize, probability: f64, streams: &mut Streams) -> Mask {
        let scale = -1.0 / libm::log1p(-probability);
        let mut chosen = Vec::with_capacity((2.0 * probability * width as f64) as usize);
        let mut next = 0.0;
        loop {
            let world = next + scale * Distribution::unit_exponential(&mut streams.single);
            // A scale that overflows may give NaN, which ends the loop too.
            match world < width as f64 {
                true => chosen.push(world as u32),
                false => return Mask::of_sorted(width, &chosen),
            }
            next = f64::from(world as u32 + 1);
        }
    }

    /// For a full or a dense mask. It takes about a dozen random words for 64 worlds.
    fn thinned_by_digits(&self, width: usize, probability: f64, streams: &mut Streams) -> Mask {
        // The probability is not rare, so these are all its binary digits.
        let digits = (probability * 2f64.powi(64)) as u64;
        Mask::filled_within(width / 64, self.span(width / 64), |out| {
            match self {
                Mask::Dense(words) => out.copy_from_slice(words.stored().0),
                _ => out.fill(u64::MAX),
            }
            kernels::thin(out, digits, streams)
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
        let size = self.count(width);
        if size / count.max(1) > most_listed(self.span(width / 64).len(), width / 64) {
            return self.partition_into_bits(width, count, part_of);
        }
        let mut pairs = Vec::with_capacity(size);
        self.worlds(width).for_each(|world| pairs.push((part_of(world), world as u32)));
        match pairs.first() {
            None => Vec::new(),
            Some(&(first, _)) if pairs.iter().all(|pair| pair.0 == first) => {
                vec![(first, self.clone())]
            }
            _ => grouped(width, count, pairs),
        }
    }

    /// For parts that are large on average.
    #[inline]
    fn partition_into_bits(
        &self,
        width: usize,
        count: usize,
        mut part_of: impl FnMut(usize) -> usize,
    ) -> Vec<(usize, Mask)> {
        // With a power of two between them, the parts would compete for one set of the cache.
        let span = self.span(width / 64);
        let (stride, start) = (span.len() + 8, span.start);
        let mut words = vec![0; count * stride];
        self.worlds(width).for_each(|world| {
            words[part_of(world) * stride + world / 64 - start] |= 1 << (world % 64);
        });
        let parts = words.chunks(stride).map(|words| {
            Mask::filled_within(width / 64, span.clone(), |out| kernels::union(out, words, words))
        });
        let parts: Vec<_> = parts.enumerate().filter(|part| !part.1.is_empty()).collect();
        if let [(only, _)] = parts[..] { vec![(only, self.clone())] } else { parts }
    }

    /// Parts of this mask with the same sizes, each of which is a run of its worlds.
    pub fn as_runs(&self, width: usize, parts: Vec<(usize, Mask)>) -> Vec<(usize, Mask)> {
        let mut worlds = Vec::with_capacity(self.count(width));
        self.worlds(width).for_each(|world| worlds.push(world as u32));
        let mut rest = &worlds[..];
        let run = |(index, part): (usize, Mask)| {
            let run;
            (run, rest) = rest.split_at(part.count(width));
            (index, Mask::of_sorted(width, run))
        };
        parts.into_iter().map(run).collect()
    }

    /// The worlds whose ancestors are in this mask.
    pub(in crate::sample::worlds) fn descendants(&self, ancestors: &[u32]) -> Mask {
        let words = match self {
            Mask::Empty | Mask::Full => return self.clone(),
            Mask::Dense(words) => words.clone(),
            Mask::Sparse(members, length) => members::to_words(*length as usize, members),
        };
        let (words, mut inherited) = (words.stored(), Vec::with_capacity(ancestors.len() / 64));
        for worlds in ancestors.chunks(64) {
            let bit = |&ancestor: &u32| u64::from(members::has_bit(words, ancestor));
            inherited.push(worlds.iter().rfold(0, |word, ancestor| word << 1 | bit(ancestor)));
        }
        Mask::from_words(&inherited)
    }
}

/// The masks of pairs of a part and a world, which come in the order of the worlds.
fn grouped(width: usize, count: usize, mut pairs: Vec<(usize, u32)>) -> Vec<(usize, Mask)> {
    if count > pairs.len() {
        pairs.sort_unstable();
    } else {
        pairs = sorted_by_counting(count, &pairs);
    }
    let mut worlds = Vec::new();
    let parts = pairs.chunk_by(|a, b| a.0 == b.0).map(|run| {
        worlds.clear();
        worlds.extend(run.iter().map(|pair| pair.1));
        (run[0].0, Mask::of_sorted(width, &worlds))
    });
    parts.collect()
}

fn sorted_by_counting(count: usize, pairs: &[(usize, u32)]) -> Vec<(usize, u32)> {
    let mut starts = vec![0; count + 1];
    pairs.iter().for_each(|pair| starts[pair.0 + 1] += 1);
    (0..count).for_each(|part| starts[part + 1] += starts[part]);
    let mut sorted = vec![(0, 0); pairs.len()];
    for &pair in pairs {
        sorted[starts[pair.0]] = pair;
        starts[pair.0] += 1;
    }
    sorted
}
