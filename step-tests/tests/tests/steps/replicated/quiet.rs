//! A read that finds nothing new writes nothing shared.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use stallfree::replicated::Limits;
use stallfree::{Replicated, StateMachine, hooks};

use crate::harness::letter;

#[derive(Clone)]
struct Count(u64);

impl StateMachine for Count {
    type Operation = ();
    type Output = ();

    fn apply(&mut self, (): &()) {
        self.0 += 1;
    }
}

/// The reader reads twice before each step of the writer, so it also meets a segment that is sealed
/// and has no successor yet.
#[test]
fn a_second_read_only_loads_wherever_the_writer_stands() {
    let shared = Replicated::with_limits(Count(0), Limits::new(2, 2).unwrap());
    let (mut writer, reader) = (shared.join().unwrap(), RefCell::new(shared.join().unwrap()));
    let traces = Rc::new(RefCell::new(BTreeSet::new()));
    let (seen, trace) = (Rc::clone(&traces), RefCell::new(String::new()));
    hooks::set(move |access| {
        let Ok(mut reader) = reader.try_borrow_mut() else {
            return trace.borrow_mut().push(letter(access));
        };
        let count = reader.read().0;
        trace.take();
        assert_eq!(reader.read().0, count);
        seen.borrow_mut().insert(trace.take());
    });
    (0..10).for_each(|_| writer.apply(()));
    hooks::clear();
    assert!(traces.take().iter().eq(["L", "LLL"]));
}
