//! Every thread that runs the engine starts here, with a stack that is large enough for its recursion.
//!
//! No result depends on the number of threads, so a run uses fewer when the system cannot give more.

use std::cell::Cell;
use std::io;
use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::sync::mpsc::sync_channel;
use std::thread::{Builder, Scope, ScopedJoinHandle};

/// A generous bound, not a measured one. It costs only address space until its pages are used.
const STACK_SIZE: usize = 128 << 20;
/// The address space to leave for a thread's heap: twice the 64 MB that glibc maps for an arena.
const HEAP_SIZE: usize = 128 << 20;
/// Each thread may be this many results ahead of the consumer, which bounds the memory. A rule of thumb.
const LEAD: usize = 4;

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, T>> {
    Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work)
}

/// The number of threads that was asked for, or else one for each core.
fn wanted(threads: Option<NonZeroUsize>) -> usize {
    threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

/// How many of `count` new threads fit into the address space, which `ulimit -v` may bound.
/// Starting threads until one is refused would leave no room for their heaps.
fn affordable(count: usize) -> usize {
    let reserve = |_| {
        let mut space = Vec::<u8>::new();
        space.try_reserve_exact(STACK_SIZE + HEAP_SIZE).ok().map(|()| space)
    };
    std::hint::black_box((0..count).map_while(reserve).collect::<Vec<_>>()).len()
}

thread_local! {
    /// Whether [`share`] started this thread, and no run is using its stack.
    static IS_LENT: Cell<bool> = const { Cell::new(false) };
}

/// Like [`run`], and lends the stack to each [`run`] within the work, which then starts no thread.
pub fn share<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    run(|| {
        let was_lent = IS_LENT.replace(true);
        let result = work();
        IS_LENT.set(was_lent);
        result
    })
}

/// Does some work on a large stack, whatever stack the caller has.
pub fn run<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    if IS_LENT.replace(false) {
        let result = work();
        IS_LENT.set(true);
        return Ok(result);
    }
    std::thread::scope(|scope| {
        Ok(spawn(scope, work)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Like [`run`], for work that uses rayon's parallel iterators. They get at most this many threads.
pub fn run_in_pool<T: Send>(
    threads: Option<NonZeroUsize>,
    mut work: impl FnMut() -> T + Send,
) -> io::Result<T> {
    let mut count = affordable(wanted(threads)).max(1);
    loop {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_SIZE);
        match builder.build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(&mut work)) {
            Err(_) if count > 1 => count /= 2,
            result => return result.map_err(io::Error::other),
        }
    }
}

/// Produces a result for each index on several threads, and feeds them to `consume` in order, until
/// that breaks or a result is an error. Each thread has its own `state` and its own scratch space.
/// The caller does a share of the work, so it must be inside [`run`].
pub fn for_each_in_order<State: Clone + Send, Scratch: Default, T: Send, E: Send>(
    threads: Option<NonZeroUsize>,
    indexes: Range<u64>,
    state: &mut State,
    produce: impl Fn(&mut State, &mut Scratch, u64) -> Result<T, E> + Sync,
    mut consume: impl FnMut(u64, T) -> ControlFlow<()>,
) -> Result<(), E> {
    let useful = indexes.clone().take(wanted(threads)).count();
    let (threads, produce) = (1 + affordable(useful.saturating_sub(1)), &produce);
    std::thread::scope(|scope| {
        let start = |offset: usize| {
            let ((sender, receiver), mut state) = (sync_channel(LEAD), state.clone());
            let mut own = indexes.clone().skip(offset).step_by(threads);
            let work = move || {
                let mut scratch = Scratch::default();
                own.try_for_each(|index| {
                    sender.send(produce(&mut state, &mut scratch, index)).ok()
                });
            };
            spawn(scope, work).ok().map(|_| receiver)
        };
        // This thread takes the first index of each round, and those of any thread that the system refuses.
        let helpers: Vec<_> = [None].into_iter().chain((1..threads).map(start)).collect();
        let mut scratch = Scratch::default();
        for (index, helper) in indexes.clone().zip(helpers.iter().cycle()) {
            let received = helper.as_ref().and_then(|receiver| receiver.recv().ok());
            let result = received.unwrap_or_else(|| produce(state, &mut scratch, index))?;
            if consume(index, result).is_break() {
                break;
            }
        }
        Ok(())
    })
}
