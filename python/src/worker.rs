//! Runs the engine on a thread of its own, so that the caller's can give up the GIL and hear Ctrl-C.
//!
//! Starting a thread costs as much as a small query, so a thread that has finished waits for more.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sortes::Stop;

use crate::errors::raise;

/// How often a caller looks for a signal. Set by judgement, as the other two are.
const POLL: Duration = Duration::from_millis(20);
/// How long an interrupted run gets to end. After that it ends in the background.
const GRACE: Duration = Duration::from_secs(1);
const MOST_IDLE: usize = 8;

type Job = Box<dyn FnOnce() + Send>;

/// The waiting threads, each with its process: the child of a fork has none of its parent's threads.
/// It is locked only under the GIL, so no fork finds it locked.
static IDLE: Mutex<Vec<(u32, Sender<Job>)>> = Mutex::new(Vec::new());

fn hire(_: Python<'_>) -> PyResult<Sender<Job>> {
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    while let Some((process, worker)) = idle.pop() {
        if process == std::process::id() {
            return Ok(worker);
        }
        // Dropping it would wake a thread that does not exist.
        std::mem::forget(worker);
    }
    let (worker, jobs) = channel::<Job>();
    let serve = move || sortes::on_one_stack(move || jobs.into_iter().for_each(|job| job()));
    std::thread::Builder::new().name("sortes".to_owned()).spawn(serve)?;
    Ok(worker)
}

fn release(_: Python<'_>, worker: Sender<Job>) {
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    if idle.len() < MOST_IDLE {
        idle.push((std::process::id(), worker));
    }
}

fn wait<T: Send>(
    py: Python<'_>,
    result: &mut Receiver<T>,
    time: Duration,
) -> Result<T, RecvTimeoutError> {
    py.detach(move || result.recv_timeout(time))
}

/// Does some work, which gets a signal that fires after the timeout or on an interrupt.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    timeout: Option<f64>,
    work: impl FnOnce(Stop) -> Result<T, sortes::Error> + Send + 'static,
) -> PyResult<T> {
    let timeout = timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let stop = timeout.map_or_else(Stop::default, Stop::after);
    let (worker, signal, (reply, mut result)) = (hire(py)?, stop.clone(), sync_channel(1));
    // A job that cannot be sent is dropped, which the wait below finds out.
    let _ = worker.send(Box::new(move || {
        let _ = reply.send(catch_unwind(AssertUnwindSafe(|| work(signal))));
    }));
    loop {
        match wait(py, &mut result, POLL) {
            Ok(outcome) => {
                let outcome = outcome.unwrap_or_else(|panic| resume_unwind(panic));
                release(py, worker);
                return outcome.map_err(|error| raise(py, &error));
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the system refused to start a thread"));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                stop.request();
                let _ = wait(py, &mut result, GRACE);
            })?,
        }
    }
}
