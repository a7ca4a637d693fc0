//! One change that wakes many tasks, each of which looks at the value and waits again.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::PerThread;
use stallfree_bench::Contender;
use tokio::runtime::Builder;
use tokio::sync::watch;

/// The sum of the values that the tasks have seen. `Relaxed`: one thread runs everything.
type Seen = Arc<AtomicU64>;

/// Both take one thread.
pub(crate) fn contenders(tasks: u64) -> [Contender<'static>; 2] {
    let scans = |value: &PerThread<u64>, seen: Seen| {
        let mut reader = value.reader();
        let _ = reader.scan();
        async move {
            loop {
                reader.changed().await;
                seen.fetch_add(reader.scan().iter().sum(), Relaxed);
            }
        }
    };
    let borrows = |value: &watch::Sender<u64>, seen: Seen| {
        let mut reader = value.subscribe();
        async move {
            while reader.changed().await.is_ok() {
                seen.fetch_add(*reader.borrow_and_update(), Relaxed);
            }
        }
    };
    [
        one("PerThread", tasks, scans, |it| it.modify(|it| *it = 1)),
        one("watch", tasks, borrows, |it| it.send_modify(|it| *it = 1)),
    ]
}

fn one<V: Default + Send + 'static, T: Future<Output = ()> + Send + 'static>(
    name: &str,
    tasks: u64,
    task: impl Fn(&V, Seen) -> T + 'static,
    set_to_one: fn(&V),
) -> Contender<'static> {
    let make = move |_| {
        let runtime = Builder::new_current_thread()
            .build()
            .expect("it cannot fail");
        let (value, seen) = (V::default(), Seen::default());
        (0..tasks).for_each(|_| drop(runtime.spawn(task(&value, Arc::clone(&seen)))));
        vec![(runtime, value, seen)]
    };
    Contender::new(name, make, move |(runtime, value, seen)| {
        seen.store(0, Relaxed);
        set_to_one(value);
        runtime.block_on(async {
            while seen.load(Relaxed) < tasks {
                tokio::task::yield_now().await;
            }
        });
    })
}
