//! Sharing work between threads. They end with the call, since a global pool would hang in a forked child.

mod helpers;
mod start;

use std::sync::{Mutex, OnceLock, PoisonError};

use bytemuck::Zeroable;
pub use helpers::keeping_helpers;

use crate::base::error::check_interrupt;
use crate::base::memory::zeroed;
use crate::{Interrupt, Result};

/// Runs `other` on a new thread and `own` on this one. If there is no thread to be had, runs neither.
pub fn beside<T: Send>(other: impl FnOnce() -> T + Send, own: impl FnOnce()) -> Option<T> {
    let mut result = None;
    std::thread::scope(|scope| {
        if start::start(|| result = Some(other()), |builder, job| builder.spawn_scoped(scope, job)).is_some() {
            own();
        }
    });
    result
}

/// How many of `threads` are worth starting for `work`, when one pays for itself from `grain` on.
pub fn threads_for(work: usize, grain: usize, threads: usize) -> usize {
    (work / grain).clamp(1, threads)
}

/// Runs every task once, on one thread for each of `workers`; the caller's thread is the first.
pub fn share<W: Send, T>(workers: &mut [W], tasks: impl Iterator<Item = T> + Send, run: impl Fn(&mut W, T) + Sync) {
    let (own, others) = workers.split_first_mut().expect("there is always a worker");
    if others.is_empty() {
        return tasks.for_each(|task| run(own, task));
    }
    let (count, others, tasks) = (others.len(), Mutex::new(others.iter_mut()), Mutex::new(tasks));
    let drain = |worker: &mut W| std::iter::from_fn(|| next(&tasks)).for_each(|task| run(worker, task));
    helpers::run(count, &|| next(&others).into_iter().for_each(drain), || drain(own));
}

fn next<T>(items: &Mutex<impl Iterator<Item = T>>) -> Option<T> {
    items.lock().unwrap_or_else(PoisonError::into_inner).next()
}

/// [`share`] for tasks that keep nothing between them.
pub fn for_each<T>(threads: usize, tasks: impl Iterator<Item = T> + Send, run: impl Fn(T) + Sync) {
    share(&mut vec![(); threads], tasks, |(), task| run(task));
}

/// [`share`] until a task fails.
pub fn try_share<W: Send, T>(
    workers: &mut [W],
    tasks: impl Iterator<Item = T> + Send,
    interrupt: Interrupt<'_>,
    run: impl Fn(&mut W, T) -> Result<()> + Sync,
) -> Result<()> {
    let failure = OnceLock::new();
    share(workers, tasks.take_while(|_| failure.get().is_none()), |worker, task| {
        if let Err(error) = check_interrupt(interrupt).and_then(|()| run(worker, task)) {
            failure.get_or_init(|| error);
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}

/// [`try_share`] for tasks that keep nothing between them.
pub fn try_each<T>(
    threads: usize,
    tasks: impl ExactSizeIterator<Item = T> + Send,
    interrupt: Interrupt<'_>,
    run: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    try_share(&mut vec![(); tasks.len().clamp(1, threads)], tasks, interrupt, |(), task| run(task))
}

/// `item` of each position below `len`.
#[inline]
pub fn collect<T: Zeroable + Send>(len: usize, threads: usize, item: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
    // A huge page of numbers, so that two threads seldom wait for the same one.
    const PART: usize = 1 << 18;
    let mut items = zeroed(len)?;
    for_each(threads_for(len, PART / 2, threads), items.chunks_mut(PART).zip(ranges(len, PART)), |(part, places)| {
        part.iter_mut().zip(places).for_each(|(own, place)| *own = item(place));
    });
    Ok(items)
}

/// Cuts `0..len` into ranges of `size`.
pub fn ranges(len: usize, size: usize) -> impl Iterator<Item = std::ops::Range<usize>> + Send + Clone {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}
