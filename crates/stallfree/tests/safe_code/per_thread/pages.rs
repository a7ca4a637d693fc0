//! Several slots for each thread, all on one clock.

use std::panic::catch_unwind;
use std::thread;

use stallfree::{MAX_PAGES, PerThread};

use crate::probe::{Callback, Probe, with_hook};

fn count_in(object: &PerThread<(usize, u64)>, page: usize) {
    object.modify_page(page, |value| *value = (page, value.1 + 1));
}

#[test]
fn a_threads_pages_pass_together_to_the_next() {
    let object = PerThread::default();
    for pages in [&[9, 0, 300][..], &[300, 9], &[1, 0]] {
        let count = || pages.iter().for_each(|&page| count_in(&object, page));
        thread::scope(|scope| scope.spawn(count).join().unwrap());
    }
    object.modify(|(_, count)| *count += 10);
    let expected = [(9, 2), (0, 12), (300, 2), (1, 1)];
    assert_eq!(object.reader().scan().to_vec(), expected);
}

#[test]
fn a_page_past_the_last_is_refused_and_nothing_is_lost() {
    let object = PerThread::default();
    for page in [MAX_PAGES, usize::MAX] {
        let panic = catch_unwind(|| count_in(&object, page)).unwrap_err();
        let message = panic.downcast_ref::<String>().unwrap();
        assert!(message.contains(&format!("page {page}")), "{message}");
        count_in(&object, MAX_PAGES - 1);
    }
    assert_eq!(object.reader().scan().to_vec(), [(MAX_PAGES - 1, 2)]);
}

#[test]
fn a_change_after_a_scan_copies_only_its_own_page() {
    let object = PerThread::new(|| Probe::new(0));
    (0..100).for_each(|page| object.modify_page(page, |_| ()));
    let _ = object.reader().scan();
    let callbacks = with_hook(|| (), || object.modify_page(7, |_| ()));
    let copies = callbacks.iter().filter(|&&it| it == Callback::Clone);
    assert_eq!((copies.count(), object.slots()), (1, 100));
}
