//! Threads, progress and cancellation, for every long computation.
//!
//! Threads are scoped to one call, because a global pool hangs in a forked child.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::{Error, Result};

const POLL_EVERY: Duration = Duration::from_millis(50);
/// Below about this many arithmetic steps, starting a thread costs more than it saves.
const WORK_PER_THREAD: usize = 200_000;
/// Structures recurse once for each level, and decision diagrams once for each part.
const STACK_BYTES: usize = 64 << 20;
/// Any thread has room for this many levels.
const SHALLOW: usize = 64;

/// Is told the fraction done, and returns false to stop the work.
pub type Watcher<'a> = &'a (dyn Fn(f64) -> bool + Sync);

/// The context of one call. Its watcher only ever runs on the thread that made it.
pub struct Run<'a> {
    threads: usize,
    watcher: Option<Watcher<'a>>,
    owner: ThreadId,
    polled: Mutex<Instant>,
    stopped: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl<'a> Run<'a> {
    pub fn new(threads: usize, watcher: Option<Watcher<'a>>) -> Self {
        Self {
            threads: threads.max(1),
            watcher,
            owner: thread::current().id(),
            polled: Mutex::new(Instant::now()),
            stopped: AtomicBool::new(false),
            done: AtomicUsize::new(0),
            total: AtomicUsize::new(0),
        }
    }

    /// One thread, and nobody watching.
    pub fn serial() -> Self {
        Self::new(1, None)
    }

    /// Fails once the watcher has asked to stop. Call it every few milliseconds of work.
    pub fn check(&self) -> Result<()> {
        if let Some(watcher) = self.watcher
            && thread::current().id() == self.owner
            && !self.stopped.load(Relaxed)
            && let Ok(mut polled) = self.polled.try_lock()
            && polled.elapsed() >= POLL_EVERY
        {
            let fraction = self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64;
            if !watcher(fraction) {
                self.stopped.store(true, Relaxed);
            }
            *polled = Instant::now();
        }
        if self.stopped.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Runs `task` on each index below `tasks`, and returns the results in that order.
    /// `work` is a rough count of arithmetic steps in all of them.
    pub fn map<T: Send>(
        &self,
        tasks: usize,
        work: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.total.fetch_add(tasks, Relaxed);
        let next = AtomicUsize::new(0);
        let drain = || {
            let mut results = Vec::new();
            loop {
                let index = next.fetch_add(1, Relaxed);
                if index >= tasks {
                    return results;
                }
                let result = self.check().and_then(|()| task(index));
                if result.is_err() {
                    next.store(tasks, Relaxed);
                }
                results.push((index, result));
                self.done.fetch_add(1, Relaxed);
            }
        };
        let helpers = self.threads.min(tasks).min(work / WORK_PER_THREAD).saturating_sub(1);
        let mut results = thread::scope(|scope| {
            // A thread that the system refuses only leaves more tasks for the others.
            let started: Vec<_> = (0..helpers).filter_map(|_| start(scope, drain).ok()).collect();
            let mut results = drain();
            for helper in started {
                results.extend(self.wait(helper));
            }
            results
        });
        results.sort_unstable_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// Runs work that may recurse `depth` times on a stack that is known to be large enough.
    pub fn deep<T: Send>(
        &self,
        depth: usize,
        task: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        if depth <= SHALLOW {
            return task();
        }
        thread::scope(|scope| match start(scope, task) {
            Ok(helper) => self.wait(helper),
            Err(cause) => Err(Error::TooLarge(format!("could not start a thread: {cause}"))),
        })
    }

    fn wait<T>(&self, helper: Helper<'_, T>) -> T {
        use std::sync::mpsc::RecvTimeoutError::Timeout;
        while helper.finished.recv_timeout(POLL_EVERY) == Err(Timeout) {
            // The helper sees a cancellation through the flag, and returns it as its own result.
            let _ = self.check();
        }
        helper.handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

struct Helper<'scope, T> {
    handle: thread::ScopedJoinHandle<'scope, T>,
    /// Disconnects when the helper ends, which, unlike a join, can be awaited with a timeout.
    finished: std::sync::mpsc::Receiver<()>,
}

fn start<'scope, T: Send + 'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    task: impl FnOnce() -> T + Send + 'scope,
) -> std::io::Result<Helper<'scope, T>> {
    let (alive, finished) = std::sync::mpsc::channel();
    let handle = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
        let _alive = alive;
        task()
    })?;
    Ok(Helper { handle, finished })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_on_any_number_of_threads() {
        for threads in [1, 2, 7] {
            let squares = Run::new(threads, None).map(100, usize::MAX, |i| Ok(i * i)).unwrap();
            assert_eq!(squares, (0..100).map(|i| i * i).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_watcher_stops_endless_work_on_every_thread() {
        let endless = |run: &Run| -> Result<()> {
            loop {
                run.check()?;
            }
        };
        let run = Run::new(3, Some(&|_| false));
        assert_eq!(run.map(3, usize::MAX, |_| endless(&run)), Err(Error::Cancelled));
        let run = Run::new(1, Some(&|_| false));
        assert_eq!(run.deep(usize::MAX, || endless(&run)), Err(Error::Cancelled));
    }

    #[test]
    fn a_failed_task_fails_the_whole_map() {
        let outcome =
            Run::new(2, None).map(50, usize::MAX, |i| crate::error::require(i != 20, "no"));
        assert_eq!(outcome, Err(Error::Invalid("no".into())));
    }
}
