//! Ends a process that outlives `--timeout`.
//!
//! Inference stops by itself, and a sampler then prints its estimate. This is for the phases that
//! cannot look at the clock, such as waiting for input or reading one enormous clause.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::progress;
use super::terminal::tell;

/// The time that a run gets after the deadline to put its result together. Set by judgement.
const GRACE: Duration = Duration::from_secs(2);

static HAS_RESULT: AtomicBool = AtomicBool::new(false);

/// Starts the clock.
pub fn enforce(timeout: Duration) {
    // Without this thread the run still stops wherever it can look at the clock.
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(timeout.saturating_add(GRACE));
        if !HAS_RESULT.load(Ordering::SeqCst) {
            progress::finish();
            tell("error: the run was stopped before it had a result\nhint: give it more time with --timeout");
            std::process::exit(1);
        }
    });
}

/// Cancels the deadline, so that results are not cut short however slowly they are read.
pub fn lift() {
    HAS_RESULT.store(true, Ordering::SeqCst);
}
