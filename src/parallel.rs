//! Work on every core, results in the order of the input.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::error::{Error, Result};

/// Formulas are walked by recursion, and Polars has large frames where it is not optimised.
const STACK_BYTES: usize = 64 << 20;

/// On Windows the main thread has only a megabyte.
pub fn on_a_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let worker =
            worker.map_err(|cause| Error::system(format!("cannot start a thread: {cause}. Close other programs")))?;
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Does two jobs at once. If both fail, the error is that of `here`.
pub fn side_by_side(beside: impl FnOnce() -> Result<()> + Send, here: impl FnOnce() -> Result<()>) -> Result<()> {
    thread::scope(|scope| {
        let beside = scope.spawn(beside);
        here().and(beside.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Locks a mutex whose data stays sound if another thread panicked; the panic itself ends the job.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Queue<T> {
    finished: BTreeMap<usize, Result<T>>,
    started: usize,
    delivered: usize,
    delivering: bool,
    stopped: bool,
    error: Option<Error>,
}

/// Wakes the other workers if this one unwinds, so that none waits for a result that will never come.
struct StopOnPanic<'a, T>(&'a Mutex<Queue<T>>, &'a Condvar);

impl<T> Drop for StopOnPanic<'_, T> {
    fn drop(&mut self) {
        if thread::panicking() {
            locked(self.0).stopped = true;
            self.1.notify_all();
        }
    }
}

/// Runs each job on one of `threads` workers and hands the results to `deliver` in the jobs' order.
///
/// Only a few results are ever in hand, which bounds memory. The error returned is the first in the jobs' order,
/// so it does not depend on the thread count either.
pub fn in_order<Job, Done: Send, Work: FnMut(Job) -> Result<Done>>(
    threads: usize,
    jobs: impl Iterator<Item = Result<Job>> + Send,
    new_worker: impl Fn() -> Work + Sync,
    deliver: impl FnMut(Done) -> Result<()> + Send,
) -> Result<()> {
    let window = threads + 2;
    let jobs = Mutex::new(jobs.fuse().enumerate());
    let deliver = Mutex::new(deliver);
    let queue = Mutex::new(Queue {
        finished: BTreeMap::new(),
        started: 0,
        delivered: 0,
        delivering: false,
        stopped: false,
        error: None,
    });
    let room = Condvar::new();

    let serve = || {
        let _guard = StopOnPanic(&queue, &room);
        let mut work = new_worker();
        loop {
            let is_full = |queue: &mut Queue<Done>| !queue.stopped && queue.started >= queue.delivered + window;
            let mut state = room.wait_while(locked(&queue), is_full).unwrap_or_else(PoisonError::into_inner);
            if state.stopped {
                return;
            }
            state.started += 1;
            drop(state);

            let Some((index, job)) = locked(&jobs).next() else {
                locked(&queue).started -= 1;
                return room.notify_all();
            };
            let done = job.and_then(&mut work);

            let mut state = locked(&queue);
            state.finished.insert(index, done);
            while !state.delivering && !state.stopped {
                let next = state.delivered;
                let Some(done) = state.finished.remove(&next) else { break };
                state.delivering = true;
                drop(state);
                let outcome = done.and_then(&mut *locked(&deliver));
                state = locked(&queue);
                state.delivering = false;
                state.delivered += 1;
                state.stopped |= outcome.is_err();
                state.error = outcome.err();
                room.notify_all();
            }
        }
    };
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, serve);
        let workers: Vec<_> = (0..threads).map_while(|index| spawn(index).ok()).collect();
        if workers.is_empty() {
            serve();
        }
    });
    locked(&queue).error.take().map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn results_arrive_in_order_and_the_first_error_wins() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            let work = |job: u64| {
                thread::sleep(Duration::from_micros(job * 37 % 11 * 100));
                if job >= 40 { Err(Error::input(job)) } else { Ok(job) }
            };
            let keep = |job| {
                seen.push(job);
                Ok(())
            };
            let outcome = in_order(threads, (0..100).map(Ok), || work, keep);
            assert_eq!(outcome.unwrap_err().to_string(), "40");
            assert_eq!(seen, (0..40).collect::<Vec<_>>());
        }
    }
}
