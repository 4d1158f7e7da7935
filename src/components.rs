//! Strongly connected components of graphs over dense indexes.
//!
//! This is Tarjan's algorithm (1972) with one number for each vertex. Unlike petgraph's, it does
//! not recurse, and it visits only what the given roots reach.

/// Lists of indexes, stored flat.
#[derive(Debug, Default)]
pub struct Lists {
    items: Vec<u32>,
    ends: Vec<u32>,
}

impl Lists {
    /// Sorts `(list, item)` pairs into `count` lists, keeping their order.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Lists {
        let mut ends = vec![0u32; count];
        pairs.clone().for_each(|(list, _)| ends[list] += 1);
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut items = vec![0; total as usize];
        for (list, item) in pairs {
            items[ends[list] as usize] = item as u32;
            ends[list] += 1;
        }
        Lists { items, ends }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, list: usize) -> &[u32] {
        let start = list.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.items[start as usize..self.ends[list] as usize]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> + ExactSizeIterator + Clone {
        (0..self.len()).map(|list| self.get(list))
    }
}

/// The strongly connected components that the roots reach, each after all that it reaches.
pub fn strong<Successors: Iterator<Item = usize>>(
    count: usize,
    roots: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> Successors,
) -> Lists {
    const UNSEEN: u32 = 0;
    const DONE: u32 = u32::MAX;
    let mut components = Lists::default();
    // Tarjan's lowlink: the lowest position on the stack `open`, from one, that a vertex reaches.
    let mut lowest = vec![UNSEEN; count];
    let mut open: Vec<u32> = Vec::new();
    let mut path: Vec<(usize, u32, Successors)> = Vec::new();
    for root in roots {
        let mut entering = (lowest[root] == UNSEEN).then_some(root);
        loop {
            if let Some(vertex) = entering.take() {
                open.push(vertex as u32);
                lowest[vertex] = open.len() as u32;
                path.push((vertex, lowest[vertex], successors(vertex)));
            }
            let Some((vertex, height, rest)) = path.last_mut() else { break };
            let (vertex, height) = (*vertex, *height);
            match rest.next() {
                Some(next) if lowest[next] == UNSEEN => entering = Some(next),
                Some(next) => lowest[vertex] = lowest[vertex].min(lowest[next]),
                None => {
                    path.pop();
                    if lowest[vertex] == height {
                        for member in open.drain(height as usize - 1..).rev() {
                            lowest[member as usize] = DONE;
                            components.items.push(member);
                        }
                        components.ends.push(components.items.len() as u32);
                    } else if let Some(&(parent, ..)) = path.last() {
                        lowest[parent] = lowest[parent].min(lowest[vertex]);
                    }
                }
            }
        }
    }
    components
}
