//! Objects and handles used by thread-local destructors, when other thread-locals may be gone.

use std::cell::Cell;
use std::sync::{Arc, mpsc};
use std::thread;

use stallfree::{AtomicSnapshot, Gate, Scan, Update};

use crate::objects::{for_both_snapshots, tour};

for_both_snapshots!(handles_flush_at_exit);

struct AtExit(Option<Box<dyn FnOnce()>>);

impl Drop for AtExit {
    fn drop(&mut self) {
        self.0.take().unwrap()();
    }
}

thread_local! {
    static AT_EXIT: Cell<Option<AtExit>> = const { Cell::new(None) };
}

/// Runs `last` in a destructor twice: registered before the thread-locals that the crate's
/// dependencies use, and after them.
fn in_destructors<F: FnOnce() + Send + 'static>(mut last: impl FnMut() -> F) {
    for register_first in [true, false] {
        let (last, (done, is_done)) = (last(), mpsc::channel());
        let use_everything = || tour(|number| number, |&got, number| assert_eq!(got, number));
        let thread = thread::spawn(move || {
            if !register_first {
                use_everything();
            }
            AT_EXIT.set(Some(AtExit(Some(Box::new(move || {
                last();
                done.send(()).unwrap();
            })))));
            use_everything();
        });
        thread.join().unwrap();
        is_done.recv().unwrap();
    }
}

#[test]
fn every_object_works() {
    in_destructors(|| {
        || {
            tour(Box::new, |got, number| assert_eq!(**got, number));
            let gate = Gate::new(1);
            drop(gate.enter());
            assert!(gate.try_enter().is_some());
        }
    });
}

fn handles_flush_at_exit<S: AtomicSnapshot<(usize, Arc<()>)> + 'static>() {
    let alive = Arc::new(());
    let snapshot = S::try_from_fn(1, |_| (0, Arc::clone(&alive))).unwrap();
    in_destructors(|| {
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        move || {
            writer.update_with(|(count, alive)| (count + 1, Arc::clone(alive)));
            assert_eq!(reader.scan()[0].0, writer.get().0);
        }
    });
    assert_eq!(snapshot.reader().scan()[0].0, 2);
    drop(snapshot);
    assert_eq!(Arc::strong_count(&alive), 1);
}
