//! Scoped threads. A global pool would hang in a forked child.

use std::sync::{Mutex, PoisonError};
use std::thread;

const STACK_BYTES: usize = 2 << 20;

/// How many of `threads` are worth starting for `work`, when one pays for itself from `grain` on.
pub fn threads_for(work: usize, grain: usize, threads: usize) -> usize {
    (work / grain).clamp(1, threads)
}

/// Runs every task once, on one thread for each of `workers`; the caller's thread is the first.
pub fn share<W: Send, T>(workers: &mut [W], tasks: impl Iterator<Item = T> + Send, run: impl Fn(&mut W, T) + Sync) {
    let (own, others) = workers.split_first_mut().expect("there is always a worker");
    if others.is_empty() || !crate::memory::has_room_for(others.len() * STACK_BYTES) {
        return tasks.for_each(|task| run(own, task));
    }
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = |worker: &mut W| std::iter::from_fn(next).for_each(|task| run(worker, task));
    thread::scope(|scope| {
        for worker in others {
            // If the system has no thread to give, the others take its share.
            let _ = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || drain(worker));
        }
        drain(own);
    });
}

/// [`share`] for tasks that keep nothing between them.
pub fn for_each<T>(threads: usize, tasks: impl Iterator<Item = T> + Send, run: impl Fn(T) + Sync) {
    share(&mut vec![(); threads], tasks, |(), task| run(task));
}

/// Cuts `0..len` into ranges of `size`.
pub fn ranges(len: usize, size: usize) -> impl Iterator<Item = std::ops::Range<usize>> + Send + Clone {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}
