//! The `closure` workload, written for datafrog by hand: `closure PROGRAM`.
//!
//! It prints whether two consecutive nodes reach each other, as 1 or 0.

use datafrog::{Iteration, Relation};

fn main() {
    let path = std::env::args().nth(1).expect("usage: closure PROGRAM");
    let program = std::fs::read_to_string(path).expect("the program is readable");
    let edge = |line: &str| {
        let (from, to) = line.strip_prefix("edge(")?.strip_suffix(").")?.split_once(',')?;
        Some((from.parse().ok()?, to.parse().ok()?))
    };
    let edges: Relation<(u32, u32)> = program.lines().filter_map(edge).collect();

    // A path is filed under its end, which is where the next edge joins it.
    let mut iteration = Iteration::new();
    let paths = iteration.variable::<(u32, u32)>("paths");
    paths.extend(edges.iter().map(|&(from, to)| (to, from)));
    while iteration.changed() {
        paths.from_join(&paths, &edges, |_, &start, &end| (end, start));
    }

    let paths = paths.complete();
    let is_mutual = |&(y, x): &(u32, u32)| y == x + 1 && paths.binary_search(&(x, y)).is_ok();
    println!("{}", u8::from(paths.iter().any(is_mutual)));
}
