//! One change that wakes many tasks, each of which looks at the value and waits again.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::PerThread;
use stallfree_bench::Contender;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;

/// A runtime on the calling thread, whose tasks add each value that they see to `seen`.
struct Tasks {
    runtime: Runtime,
    /// `Relaxed`: one thread runs everything.
    seen: Arc<AtomicU64>,
    count: u64,
}

impl Tasks {
    fn new<T>(count: u64, task: impl Fn(Arc<AtomicU64>) -> T) -> Self
    where
        T: Future<Output = ()> + Send + 'static,
    {
        let runtime = Builder::new_current_thread().build();
        let (runtime, seen) = (
            runtime.expect("it needs no system resource"),
            Arc::default(),
        );
        (0..count).for_each(|_| drop(runtime.spawn(task(Arc::clone(&seen)))));
        Self {
            runtime,
            seen,
            count,
        }
    }

    /// Runs the tasks until each has seen a value of 1.
    fn run(&self) {
        self.runtime.block_on(async {
            while self.seen.load(Relaxed) < self.count {
                tokio::task::yield_now().await;
            }
        });
        self.seen.store(0, Relaxed);
    }
}

/// Both take one thread.
pub(crate) fn contenders(tasks: u64) -> [Contender<'static>; 2] {
    let ours = move |_| {
        let value = PerThread::<u64>::default();
        let tasks = Tasks::new(tasks, |seen| {
            let mut reader = value.reader();
            let _ = reader.scan();
            async move {
                loop {
                    reader.changed().await;
                    seen.fetch_add(reader.scan().iter().sum(), Relaxed);
                }
            }
        });
        vec![(tasks, value)]
    };
    let theirs = move |_| {
        let value = watch::Sender::new(0);
        let tasks = Tasks::new(tasks, |seen| {
            let mut reader = value.subscribe();
            async move {
                while reader.changed().await.is_ok() {
                    seen.fetch_add(*reader.borrow_and_update(), Relaxed);
                }
            }
        });
        vec![(tasks, value)]
    };
    [
        Contender::new("PerThread", ours, |(tasks, value)| {
            value.modify(|value| *value = 1);
            tasks.run();
        }),
        Contender::new("watch", theirs, |(tasks, value)| {
            value.send_modify(|value| *value = 1);
            tasks.run();
        }),
    ]
}
