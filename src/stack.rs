//! Threads with room for the engine's recursion, which is bounded but deeper than a default stack.

use std::thread::{Builder, Scope, ScopedJoinHandle};

/// Address space only: pages are committed when they are first used.
pub(crate) const STACK_SIZE: usize = 128 << 20;

/// Starts a thread that may run the engine.
pub(crate) fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
    Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work)
}

/// Does some work on such a thread, whatever stack the caller has.
pub(crate) fn with_room<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    std::thread::scope(|scope| {
        Ok(spawn(scope, work)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
