//! Daemon threads while Python shuts down. Python ends such a thread when it next asks for the GIL, by unwinding its
//! stack, which aborts the process if Python code runs there above Rust's frames. So the exit waits for that code.
//! It also waits for a thread that is taking the GIL back, and later ones never ask: a wheel that brings its own unwinder
//! crashes when the C library's unwinds through it.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;

/// Code that is still running by then may be waiting for something that an exit handler has closed.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

static DELAYS: AtomicUsize = AtomicUsize::new(0);
/// The thread that is shutting Python down, which alone may go on.
static EXITING: OnceLock<ThreadId> = OnceLock::new();
// The delays that this thread holds.
thread_local!(static HELD: Cell<usize> = const { Cell::new(0) });

/// Held while Rust runs Python code, which may give up the GIL.
pub struct ExitDelay(());

impl ExitDelay {
    /// Once it is too late, the error is `SystemExit`, which ends a thread quietly.
    pub fn new() -> PyResult<Self> {
        let (delay, is_late) = Self::even_if_late();
        if is_late { Err(PySystemExit::new_err(())) } else { Ok(delay) }
    }

    fn even_if_late() -> (Self, bool) {
        DELAYS.fetch_add(1, SeqCst);
        HELD.set(HELD.get() + 1);
        (Self(()), EXITING.get().is_some_and(|&exiting| exiting != thread::current().id()))
    }

    /// In a forked child, the threads that held one are gone.
    pub fn forget_all() {
        DELAYS.store(0, SeqCst);
    }
}

impl Drop for ExitDelay {
    fn drop(&mut self) {
        HELD.set(HELD.get().saturating_sub(1));
        let _ = DELAYS.fetch_update(SeqCst, SeqCst, |count| count.checked_sub(1));
    }
}

/// Runs `work` without the GIL. If it is too late to take that back, the thread sleeps until the process ends.
pub fn detached<R: Send>(py: Python<'_>, work: impl FnOnce() -> R + Send) -> R {
    let (outcome, _delay) = py.detach(|| {
        let outcome = work();
        let (delay, is_late) = ExitDelay::even_if_late();
        // With an outer delay, the exit is still waiting for this thread.
        if is_late && HELD.get() == 1 {
            drop((outcome, delay));
            loop {
                thread::park();
            }
        }
        (outcome, delay)
    });
    outcome
}

/// Takes the GIL in the middle of a call that gave it up.
pub fn attached<R>(work: impl FnOnce(Python<'_>) -> PyResult<R>) -> PyResult<R> {
    let _delay = ExitDelay::new()?;
    Python::attach(work)
}

/// `atexit` calls this, and drops it after the last handler. Until then, handlers may need their daemon threads.
#[pyclass(frozen, module = "ccqtrace._core")]
struct ExitHook(AtomicBool);

#[pymethods]
impl ExitHook {
    fn __call__(&self) {
        self.0.store(true, SeqCst);
    }
}

impl Drop for ExitHook {
    fn drop(&mut self) {
        // A child of `multiprocessing` drops the handlers without calling them, and lives on.
        if *self.0.get_mut() && EXITING.set(thread::current().id()).is_ok() {
            let started = Instant::now();
            while DELAYS.load(SeqCst) != 0 && started.elapsed() < LONGEST_WAIT {
                Python::attach(|py| py.detach(|| thread::sleep(Duration::from_millis(1))));
            }
        }
    }
}

pub fn register(py: Python<'_>) -> PyResult<()> {
    py.import("atexit")?.call_method1("register", (ExitHook(AtomicBool::new(false)),)).map(drop)
}
