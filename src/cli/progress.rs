//! A sign of life on the terminal while a command works: a spinner, or a bar once the end is known.

use std::io::{IsTerminal, stderr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// A command that ends sooner shows nothing. Set by judgement.
const PATIENCE: Duration = Duration::from_millis(600);
const TICK: Duration = Duration::from_millis(120);
const STEPS: u64 = 1000;

/// Global, because there is one terminal. It is `None` once the results begin.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn bar() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

fn style(template: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(template);
    style.unwrap_or_else(|_| ProgressStyle::default_spinner()).progress_chars("█▌ ")
}

/// Starts the clock, if standard error is a terminal.
pub fn start() {
    if !stderr().is_terminal() {
        return;
    }
    *bar() = Some(ProgressBar::hidden().with_style(style("{spinner} working for {elapsed} {msg}")));
    // Without this thread nothing is shown, which does no harm.
    let _ = std::thread::Builder::new().spawn(|| {
        std::thread::sleep(PATIENCE);
        if let Some(bar) = &*bar() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        while bar().as_ref().map(ProgressBar::tick).is_some() {
            std::thread::sleep(TICK);
        }
    });
}

/// Shows that this share of the work is done.
pub fn advance(share: f64) {
    if let Some(bar) = &*bar() {
        if bar.length().is_none() {
            bar.set_length(STEPS);
            bar.set_style(style("{spinner} [{bar:32}] {percent}%, about {eta} left"));
        }
        bar.set_position((share.clamp(0.0, 1.0) * STEPS as f64) as u64);
    }
}

/// Says beside the spinner how the work is going.
pub fn describe(state: impl FnOnce() -> String) {
    if let Some(bar) = &*bar() {
        bar.set_message(state());
    }
}

/// Takes the bar off the screen while something else is written.
pub fn aside(write: impl FnOnce()) {
    match &*bar() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// Removes the bar for good.
pub fn finish() {
    if let Some(bar) = bar().take() {
        bar.finish_and_clear();
    }
}
