//! Threads that serve one step of a call after another. Starting one takes as long as a small step does.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::start::start;

/// A thread that waits stays awake this long, which is about what waking it would take.
const AWAKE: Duration = Duration::from_micros(300);

type Job<'a> = &'a (dyn Fn() + Sync);

#[derive(Default)]
struct State {
    job: Option<Job<'static>>,
    /// How many more helpers may begin the job.
    wanted: usize,
    running: usize,
    panic: Option<Box<dyn Any + Send>>,
    is_over: bool,
}

#[derive(Default)]
struct Watched {
    state: Mutex<State>,
    /// Counts the changes, for threads that are awake. The others are notified.
    changes: AtomicUsize,
    changed: Condvar,
}

impl Watched {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.lock());
        self.changes.fetch_add(1, Relaxed);
        self.changed.notify_all();
    }

    fn wait_until(&self, is_ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let began = Instant::now();
        loop {
            let (seen, state) = (self.changes.load(Relaxed), self.lock());
            if is_ready(&state) || began.elapsed() >= AWAKE {
                return self.changed.wait_while(state, |own| !is_ready(own)).unwrap_or_else(PoisonError::into_inner);
            }
            drop(state);
            while self.changes.load(Relaxed) == seen && began.elapsed() < AWAKE {
                thread::yield_now();
            }
        }
    }

    fn serve(&self) {
        loop {
            let mut state = self.wait_until(|state| state.wanted > 0 || state.is_over);
            let Some(job) = state.job else { return };
            (state.wanted, state.running) = (state.wanted - 1, state.running + 1);
            drop(state);
            let panic = catch_unwind(AssertUnwindSafe(job)).err();
            self.change(|state| (state.running, state.panic) = (state.running - 1, state.panic.take().or(panic)));
        }
    }
}

#[derive(Default)]
struct Helpers {
    watched: Arc<Watched>,
    threads: Vec<JoinHandle<()>>,
}

impl Helpers {
    fn run(&mut self, count: usize, job: Job<'_>, own: impl FnOnce()) {
        while self.threads.len() < count {
            let watched = self.watched.clone();
            let Some(thread) = start(move || watched.serve(), |builder, job| builder.spawn(job)) else { break };
            self.threads.push(thread);
        }
        // SAFETY: a helper takes the job only under the lock, and counts as running until it has finished with it. Even
        // if `own` panics, the job is withdrawn and those helpers are waited for before the borrow ends.
        let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
        self.watched.change(|state| (state.job, state.wanted) = (Some(job), count));
        let own_panic = catch_unwind(AssertUnwindSafe(own)).err();
        self.watched.change(|state| (state.job, state.wanted) = (None, 0));
        let panic = self.watched.wait_until(|state| state.running == 0).panic.take();
        if let Some(panic) = own_panic.or(panic) {
            resume_unwind(panic);
        }
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.watched.change(|state| state.is_over = true);
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}

thread_local! {
    static IS_KEEPING: Cell<bool> = const { Cell::new(false) };
    // Empty between calls. It has no destructor, since registering one can abort when memory is short.
    static KEPT: ManuallyDrop<Cell<Option<Helpers>>> = const { ManuallyDrop::new(Cell::new(None)) };
}

/// Runs `own` on this thread, and `job` on up to `count` others. A helper that comes after `own` is over does nothing.
pub fn run(count: usize, job: Job<'_>, own: impl FnOnce()) {
    let mut helpers = KEPT.with(|kept| kept.take()).unwrap_or_default();
    helpers.run(count, job, own);
    if IS_KEEPING.get() {
        KEPT.with(|kept| kept.set(Some(helpers)));
    }
}

/// Runs a `call` whose steps share their threads. It must not fork.
pub fn keeping_helpers<T>(call: impl FnOnce() -> T) -> T {
    struct Keeping {
        was_already: bool,
    }
    impl Drop for Keeping {
        fn drop(&mut self) {
            if !self.was_already {
                IS_KEEPING.set(false);
                KEPT.with(|kept| kept.set(None));
            }
        }
    }
    let _keeping = Keeping { was_already: IS_KEEPING.replace(true) };
    call()
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    /// The id of the thread that helps with one step.
    fn helper() -> thread::ThreadId {
        let (both, id) = (Barrier::new(2), Mutex::new(None));
        let job = || {
            both.wait();
            thread::sleep(2 * AWAKE);
            *id.lock().unwrap() = Some(thread::current().id());
        };
        run(1, &job, || _ = both.wait());
        id.into_inner().unwrap().expect("the step waits for a helper that has begun")
    }

    #[test]
    fn the_steps_of_one_call_share_a_thread_that_ends_with_it() {
        let (first, after_a_pause, watched) = keeping_helpers(|| {
            let first = keeping_helpers(helper);
            thread::sleep(10 * AWAKE);
            (first, helper(), KEPT.with(|kept| kept.take().map(|own| (own.watched.clone(), kept.set(Some(own))).0)))
        });
        assert_eq!(first, after_a_pause);
        assert_eq!(Arc::strong_count(&watched.unwrap()), 1);
        assert_ne!(helper(), first);
    }

    #[test]
    fn a_step_within_a_step_gets_a_thread_of_its_own() {
        keeping_helpers(|| {
            let outer = helper();
            run(1, &|| (), || assert_ne!(helper(), outer));
        });
    }

    #[test]
    fn a_panic_on_either_side_reaches_the_caller_after_both_have_ended() {
        for helper_panics in [false, true] {
            let (both, ended) = (Barrier::new(2), AtomicUsize::new(0));
            let side = |panics: bool| {
                both.wait();
                assert!(!panics);
                thread::sleep(10 * AWAKE);
                ended.fetch_add(1, Relaxed);
            };
            let step = || keeping_helpers(|| run(1, &|| side(helper_panics), || side(!helper_panics)));
            assert!(catch_unwind(AssertUnwindSafe(step)).is_err());
            assert_eq!((ended.into_inner(), IS_KEEPING.get()), (1, false));
        }
    }
}
