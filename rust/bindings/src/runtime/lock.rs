//! Calls without the GIL. Every lock is taken inside one, and no Python code runs under a graph's.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::RwLock;
use pyo3::prelude::*;

use crate::runtime::errors::{Error, to_python};
use crate::runtime::exit::{ExitDelay, detached};

// A fork copies locks but not the threads that hold them, so it waits until no call is in flight, and holds new ones
// back. Plain counters, since those can be reset in the child.
static CALLS: AtomicUsize = AtomicUsize::new(0);
static FORKS: AtomicUsize = AtomicUsize::new(0);

// A register's call runs Python code, and so may run a signal's handler, which may make another call, or fork.
thread_local!(static IS_IN_CALL: Cell<bool> = const { Cell::new(false) });

fn wait_for(counter: &AtomicUsize, count: usize) {
    while counter.load(SeqCst) != count {
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// A fork that holds calls back. It is dropped only if the exit stops its thread first.
struct Fork;

impl Drop for Fork {
    fn drop(&mut self) {
        after_fork_in_parent();
    }
}

#[pyfunction]
pub fn before_fork(py: Python<'_>) {
    FORKS.fetch_add(1, SeqCst);
    std::mem::forget(detached(py, || {
        wait_for(&CALLS, IS_IN_CALL.get().into());
        Fork
    }));
}

#[pyfunction]
pub fn after_fork_in_parent() {
    FORKS.fetch_sub(1, SeqCst);
}

#[pyfunction]
pub fn after_fork_in_child() {
    ExitDelay::forget_all();
    CALLS.store(IS_IN_CALL.get().into(), SeqCst);
    FORKS.store(0, SeqCst);
}

/// Runs `work` without the GIL, at a time when no fork is under way. A panic becomes an error.
pub fn released<R: Send>(py: Python<'_>, work: impl FnOnce() -> PyResult<R> + Send) -> PyResult<R> {
    detached(py, || {
        // A call within a call is not counted, and can't wait for a fork, which waits for the outer one.
        let is_nested = IS_IN_CALL.replace(true);
        CALLS.fetch_add((!is_nested).into(), SeqCst);
        while !is_nested && FORKS.load(SeqCst) != 0 {
            CALLS.fetch_sub(1, SeqCst);
            wait_for(&FORKS, 0);
            CALLS.fetch_add(1, SeqCst);
        }
        let outcome = catch_unwind(AssertUnwindSafe(work));
        CALLS.fetch_sub((!is_nested).into(), SeqCst);
        IS_IN_CALL.set(is_nested);
        outcome.unwrap_or_else(|_| Err(Error::new_err("an internal fault in ccqtrace; please report it")))
    })
}

/// Many readers or one writer, in a fair order: for what a zones' coordinator keeps.
pub struct Locked<T> {
    value: RwLock<T>,
    /// Stays set if a write panics halfway: an error is better than a wrong answer.
    is_torn: AtomicBool,
}

impl<T: Send + Sync> Locked<T> {
    pub fn new(value: T) -> Self {
        Self { value: RwLock::new(value), is_torn: AtomicBool::new(false) }
    }

    fn check(&self) -> PyResult<()> {
        if self.is_torn.load(SeqCst) { Err(to_python(ccqtrace_core::Error::Unusable)) } else { Ok(()) }
    }

    pub fn read<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&T) -> PyResult<R> + Send) -> PyResult<R> {
        released(py, || {
            let value = self.value.read();
            self.check()?;
            work(&value)
        })
    }

    pub fn write<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> PyResult<R> + Send) -> PyResult<R> {
        released(py, || {
            let mut value = self.value.write();
            self.check()?;
            self.is_torn.store(true, SeqCst);
            let outcome = work(&mut value);
            self.is_torn.store(false, SeqCst);
            outcome
        })
    }
}
