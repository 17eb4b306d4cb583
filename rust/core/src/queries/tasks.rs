//! Work in parts that may fail, or be interrupted.

use std::sync::OnceLock;

use crate::memory::try_collect;
use crate::{Error, Interrupt, Result, parallel};

pub fn check(interrupt: Interrupt<'_>) -> Result<()> {
    if interrupt() { Err(Error::Interrupted) } else { Ok(()) }
}

/// What `run` pushes for each of `items`, in their order, as one list for every `size` of them.
pub fn gather<T: Sync, R: Send>(
    items: &[T],
    size: usize,
    threads: usize,
    interrupt: Interrupt<'_>,
    run: impl Fn(&T, &mut Vec<R>) -> Result<()> + Sync,
) -> Result<Vec<Vec<R>>> {
    let mut parts = try_collect(items.chunks(size).map(|_| Vec::new()))?;
    let (failure, threads) = (OnceLock::new(), parts.len().clamp(1, threads));
    let tasks = items.chunks(size).zip(&mut parts).take_while(|_| failure.get().is_none());
    parallel::for_each(threads, tasks, |(items, part)| {
        // Neighbouring parts share a cache line, so each is filled elsewhere.
        let mut own = Vec::new();
        match check(interrupt).and_then(|()| items.iter().try_for_each(|item| run(item, &mut own))) {
            Ok(()) => *part = own,
            Err(error) => _ = failure.set(error),
        }
    });
    failure.into_inner().map_or(Ok(parts), Err)
}
