//! Starting a thread without the risk of an abort.

use std::sync::mpsc;
use std::thread::Builder;

use crate::base::memory::has_room_for;

const STACK_BYTES: usize = 2 << 20;
/// The address space that a thread takes as it starts: its stack, and what glibc maps for its first allocation.
const START_BYTES: usize = STACK_BYTES + (128 << 20);
/// A process that can map this much has no cap that a call could reach.
const UNCAPPED_BYTES: usize = usize::MAX >> if usize::BITS == 64 { 24 } else { 1 };

/// Lets `spawn` start a thread for `job`, if the system allows one.
///
/// The C library aborts the process if a new thread finds no memory for its thread-local data. So under a cap on
/// address space a thread is started only if there is room, and is waited for, lest the caller's work take that room.
pub fn start<'j, T>(
    job: impl FnOnce() + Send + 'j,
    spawn: impl FnOnce(Builder, Box<dyn FnOnce() + Send + 'j>) -> std::io::Result<T>,
) -> Option<T> {
    let is_capped = !has_room_for(UNCAPPED_BYTES);
    if is_capped && !has_room_for(START_BYTES) {
        return None;
    }
    let (starting, started) = is_capped.then(mpsc::channel::<()>).unzip();
    let run = move || {
        drop(starting);
        job();
    };
    let thread = spawn(Builder::new().stack_size(STACK_BYTES), Box::new(run)).ok()?;
    if let Some(started) = started {
        // Returns once the thread has dropped its end.
        let _ = started.recv();
    }
    Some(thread)
}
