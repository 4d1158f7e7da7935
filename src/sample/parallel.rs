//! Evaluates batches on several threads, and hands them over in order.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Receiver, sync_channel};

use super::job::{Job, Yield};
use crate::engine::{Halt, Store, Tables};
use crate::stack;

/// Each thread may be this many batches ahead of the consumer, which bounds the memory.
const LEAD: usize = 4;

/// Feeds the batches of a range to `consume` until it breaks or one of them halts.
pub fn for_each_batch(
    job: &Job<'_>,
    store: &mut Store,
    batches: Range<u64>,
    keeps_worlds: bool,
    mut consume: impl FnMut(u64, Yield) -> ControlFlow<()>,
) -> Result<(), Halt> {
    let wanted = job
        .options
        .threads
        .or_else(|| std::thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get);
    let threads = (wanted as u64).min(batches.end - batches.start).max(1);
    std::thread::scope(|scope| {
        // This thread takes the first batch of each round, and those of any thread that the system refuses.
        let start = |lane: u64| -> Option<Receiver<Result<Yield, Halt>>> {
            let ((sender, receiver), mut store, batches) =
                (sync_channel(LEAD), store.clone(), batches.clone());
            let work = move || {
                let mut tables = Tables::default();
                let mut own = batches.skip(lane as usize).step_by(threads as usize);
                own.try_for_each(|index| {
                    sender.send(job.batch(&mut store, &mut tables, index, keeps_worlds)).ok()
                });
            };
            stack::spawn(scope, work).ok().map(|_| receiver)
        };
        let helpers: Vec<Option<Receiver<_>>> =
            [None].into_iter().chain((1..threads).map(start)).collect();
        let mut tables = Tables::default();
        for (index, helper) in batches.clone().zip(helpers.iter().cycle()) {
            let received = helper.as_ref().and_then(|receiver| receiver.recv().ok());
            let batch =
                received.unwrap_or_else(|| job.batch(store, &mut tables, index, keeps_worlds))?;
            if consume(index, batch).is_break() {
                break;
            }
        }
        Ok(())
    })
}
