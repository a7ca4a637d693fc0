//! The value under test, and what the workers do with it.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::PerThread;
use stallfree::snapshot::{Reader, View};

use super::model::Seen;
use crate::turns::Link;

pub(super) type Object = PerThread<Value, Box<dyn Fn() -> Value + Send + Sync>>;

/// A change adds one to each half, and may stop or panic between the two.
#[derive(Debug)]
pub(super) struct Value {
    name: usize,
    /// On the heap, so that a sanitizer sees misuse too.
    halves: Box<[u64; 2]>,
    alive: Arc<()>,
}

impl Value {
    fn seen(&self) -> Seen {
        let (name, [count, other]) = (self.name, *self.halves);
        assert_eq!(count, other, "a value is half changed");
        Seen { name, count }
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        Self {
            name: self.name,
            halves: Box::new([self.seen().count; 2]),
            alive: Arc::clone(&self.alive),
        }
    }

    fn clone_from(&mut self, source: &Self) {
        assert_eq!(self.seen().name, source.name);
        *self.halves = [source.seen().count; 2];
    }
}

/// Each value holds a count of `alive`.
pub(super) fn new_object(alive: &Arc<()>) -> Object {
    let (alive, names) = (Arc::clone(alive), AtomicUsize::new(0));
    PerThread::new(Box::new(move || Value {
        name: names.fetch_add(1, Relaxed),
        halves: Box::new([0; 2]),
        alive: Arc::clone(&alive),
    }))
}

pub(super) fn seen(view: View<'_, Value>) -> Vec<Seen> {
    view.iter().map(Value::seen).collect()
}

#[derive(Debug)]
pub(super) enum Message {
    /// The closure's first run or its second has begun.
    Run(usize, Seen),
    View(Vec<Seen>),
    Returned,
}

fn modify(object: &Object, page: usize, change: impl Fn(&mut Value)) {
    match page {
        0 => object.modify(change),
        _ => object.modify_page(page, change),
    }
}

/// One call, which stops halfway through the runs that `stops` names.
pub(super) fn change(
    link: &Rc<Link<Message>>,
    object: &Object,
    page: usize,
    stops: [bool; 2],
) -> Message {
    let runs = Cell::new(0);
    modify(object, page, |value| {
        let run = runs.replace(runs.get() + 1);
        link.say(Message::Run(run, value.seen()));
        value.halves[0] += 1;
        if stops[run] {
            link.stop();
        }
        value.halves[1] += 1;
    });
    Message::Returned
}

/// Many calls with nothing between them, of which the first must see `first`.
pub(super) fn burst(object: &Object, page: usize, first: Seen, calls: u64) -> Message {
    for count in first.count..first.count + calls {
        modify(object, page, |value| {
            assert_eq!(value.seen(), Seen { count, ..first });
            *value.halves = [count + 1; 2];
        });
    }
    Message::Returned
}

/// Stops with a view in hand, which must be the same afterwards.
pub(super) fn hold_a_view(link: &Rc<Link<Message>>, mut reader: Reader<Value>) -> Message {
    let view = reader.scan();
    let before = seen(view);
    link.say(Message::View(before.clone()));
    link.stop();
    assert_eq!(
        seen(view),
        before,
        "a view has changed in its reader's hands"
    );
    Message::Returned
}

/// Tells its first view, and sleeps until there is another.
pub(super) fn sleep(link: &Link<Message>, mut reader: Reader<Value>) -> Message {
    let mut scans = 0;
    let view = reader.wait_until(|view| {
        scans += 1;
        if scans == 1 {
            link.say(Message::View(seen(view)));
        }
        scans > 1
    });
    Message::View(seen(view))
}
