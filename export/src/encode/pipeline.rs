//! An ordered parallel map: jobs are done on several threads, and come back in the order given.
//!
//! Jobs are dealt to the workers in turn, and each worker has a queue in each direction. Collecting
//! from the workers in the same turn therefore restores the order, with no numbering and no lock.
//!
//! Workers only compute. The caller does all the writing, so an error or a cancellation is an
//! ordinary early return, and no worker can be blocked on a file when the pipeline is dropped.

use std::num::NonZero;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::{io, mem};

use crate::request::JobControl;

/// How many jobs a worker may have at once. It needs some in hand while the caller is writing.
const JOBS_PER_WORKER: usize = 3;

/// One thread writes what the workers make, so more than this would only take more memory.
const MAX_WORKERS: usize = 16;

type Work<J> = Arc<dyn Fn(&mut J) + Send + Sync>;

/// Does jobs of type `J`, which hold both their input and their output. Jobs are reused, so that
/// their buffers are allocated only once.
pub(crate) struct Pipeline<J> {
    work: Work<J>,
    job_control: JobControl,
    /// These start with the first job that is not the last, so a small file needs no threads.
    workers: Vec<Worker<J>>,
    has_started: bool,
    sent: usize,
    collected: usize,
}

struct Worker<J> {
    jobs: Sender<J>,
    results: Receiver<J>,
    thread: JoinHandle<()>,
}

impl<J: Default + Send + 'static> Pipeline<J> {
    pub fn new(job_control: &JobControl, work: impl Fn(&mut J) + Send + Sync + 'static) -> Self {
        Self {
            work: Arc::new(work),
            job_control: job_control.clone(),
            workers: Vec::new(),
            has_started: false,
            sent: 0,
            collected: 0,
        }
    }

    /// Takes `job`, and leaves in its place a new one, or an old one that `consume` has seen.
    ///
    /// This does not poll for cancellation. During a run that is left to the VM, whose error can
    /// name the script's line.
    pub fn submit(
        &mut self,
        job: &mut J,
        consume: impl FnOnce(&J) -> io::Result<()>,
    ) -> io::Result<()> {
        if !self.has_started {
            self.start_workers();
        }
        if self.workers.is_empty() {
            (self.work)(job);
            return consume(job);
        }

        let worker = &self.workers[self.sent % self.workers.len()];
        worker
            .jobs
            .send(mem::take(job))
            .map_err(|_| lost_worker())?;
        self.sent += 1;
        if self.sent - self.collected < JOBS_PER_WORKER * self.workers.len() {
            return Ok(());
        }
        *job = self.collect()?;
        consume(job)
    }

    /// Does the last job on this thread, and gives `consume` every job that it has not yet seen.
    pub fn finish(
        mut self,
        mut last: J,
        mut consume: impl FnMut(&J) -> io::Result<()>,
    ) -> io::Result<()> {
        (self.work)(&mut last);
        while self.collected < self.sent {
            self.job_control.check()?;
            consume(&self.collect()?)?;
        }
        consume(&last)
    }

    /// Waits for the oldest job.
    fn collect(&mut self) -> io::Result<J> {
        let worker = &self.workers[self.collected % self.workers.len()];
        self.collected += 1;
        worker.results.recv().map_err(|_| lost_worker())
    }

    fn start_workers(&mut self) {
        self.has_started = true;
        let threads = match self.job_control.threads {
            0 => thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads.min(MAX_WORKERS),
        };
        if threads > 1 {
            // If the system refuses to start a thread, the others take its share.
            let workers = (0..threads.min(MAX_WORKERS)).flat_map(|_| Worker::start(&self.work));
            self.workers = workers.collect();
        }
    }
}

impl<J: Send + 'static> Worker<J> {
    fn start(work: &Work<J>) -> io::Result<Self> {
        let work = work.clone();
        let (jobs, inbox) = mpsc::channel();
        let (outbox, results) = mpsc::channel();
        let builder = thread::Builder::new().name("encoder".to_owned());
        let thread = builder.spawn(move || {
            for mut job in inbox {
                work(&mut job);
                if outbox.send(job).is_err() {
                    break;
                }
            }
        })?;
        Ok(Self {
            jobs,
            results,
            thread,
        })
    }
}

impl<J> Drop for Pipeline<J> {
    fn drop(&mut self) {
        // This closes the queues of all the workers before it waits for any.
        let threads: Vec<_> = self.workers.drain(..).map(|worker| worker.thread).collect();
        for thread in threads {
            let _ = thread.join();
        }
    }
}

/// A worker's queues close early only if it has panicked.
fn lost_worker() -> io::Error {
    io::Error::other("a thread that was encoding the output has failed")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn squares(threads: usize, count: u64) -> io::Result<Vec<u64>> {
        let job_control = JobControl {
            threads,
            ..JobControl::default()
        };
        let mut pipeline = Pipeline::new(&job_control, |job: &mut u64| {
            assert!(*job != 500, "a job that fails");
            *job *= *job;
        });

        let mut results = Vec::new();
        let mut consume = |job: &u64| {
            results.push(*job);
            Ok(())
        };
        for mut job in 0..count {
            pipeline.submit(&mut job, &mut consume)?;
        }
        pipeline.finish(count, consume)?;
        Ok(results)
    }

    #[test]
    fn jobs_come_back_in_order() {
        for threads in [1, 2, 5] {
            for count in [0, 1, 100] {
                let expected: Vec<_> = (0..=count).map(|number| number * number).collect();
                assert_eq!(squares(threads, count).unwrap(), expected);
            }
        }
    }

    #[test]
    fn a_panic_in_a_worker_is_an_error_and_not_a_hang() {
        assert!(squares(3, 1000).is_err());
    }
}
