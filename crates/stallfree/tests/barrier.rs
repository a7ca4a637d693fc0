//! `prefer_writers` on real threads, with the system's own barrier.
//!
//! Only an optimised build is quick enough to show the race, so `scripts/deep-tests` makes one.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use stallfree::PerThread;

/// A count that a reader can watch while a faulty writer changes it.
#[derive(Default)]
struct Count(AtomicU64);

impl Clone for Count {
    fn clone(&self) -> Self {
        Self(AtomicU64::new(self.0.load(Relaxed)))
    }
}

/// Without the barrier, a scan can read the writer's side while the store of a flip is still in that
/// core's buffer. It then takes the copy that the writer goes on to change, or loses a call.
#[test]
fn a_scan_never_takes_the_copy_that_is_being_changed() {
    static NOISE: [AtomicU64; 64] = [const { AtomicU64::new(0) }; 64];
    let counts: PerThread<Count> = PerThread::default();
    if !counts.prefer_writers() {
        return eprintln!("this system has no barrier, so no slot is biased");
    }
    let (calls, stop) = (AtomicU64::new(0), AtomicBool::new(false));
    let mut reader = counts.reader();
    let end =
        Instant::now() + Duration::from_millis(if cfg!(debug_assertions) { 300 } else { 3000 });
    let fault = thread::scope(|scope| {
        scope.spawn(|| {
            for call in (1..).take_while(|_| !stop.load(Relaxed)) {
                // Stores to lines that the reader takes away keep the flip in the buffer for longer.
                (NOISE.iter().step_by(16)).for_each(|word| word.store(call, Relaxed));
                counts.modify(|count| *count.0.get_mut() += 1);
                calls.store(call, Relaxed);
            }
        });
        let wait_for = |more| {
            let wanted = calls.load(Relaxed) + more;
            while calls.load(Relaxed) < wanted {
                thread::yield_now();
            }
        };
        let fault = loop {
            wait_for(2100);
            (NOISE.iter().step_by(16)).for_each(|word| word.store(0, Relaxed));
            let _ = reader.has_changed();
            let view = reader.scan();
            let first = view[0].0.load(Relaxed);
            wait_for(3);
            let later = view[0].0.load(Relaxed);
            if first != later || Instant::now() > end {
                break (first != later).then_some((first, later));
            }
        };
        stop.store(true, Relaxed);
        fault
    });
    assert_eq!(fault, None, "a held view changed");
    assert_eq!(reader.scan()[0].0.load(Relaxed), calls.load(Relaxed));
}
