//! The smallest and largest states and operations.

use std::{hint, ptr, thread};

use stallfree::{Replicated, StateMachine};

use super::machines::shared;

/// Keeps the last operation, and tells whether the one before it was equal.
#[derive(Clone)]
struct Last<T>(T);

impl<T: Clone + PartialEq> StateMachine for Last<T> {
    type Operation = T;
    type Output = bool;

    fn apply(&mut self, value: &T) -> bool {
        for address in [ptr::from_ref(value), ptr::from_ref(&self.0)] {
            // Or the compiler would assume the answer.
            assert!(hint::black_box(address).is_aligned());
        }
        let same = self.0 == *value;
        self.0.clone_from(value);
        same
    }
}

/// Takes a writer round the log, with and without help, and a reader through a checkpoint.
fn tour<T: Clone + PartialEq>(make: fn(u8) -> T) {
    for log_len in [1, 3] {
        let shared = shared(Last(make(0)), 2, log_len);
        let (mut writer, mut reader) = (shared.join().unwrap(), shared.join().unwrap());
        for number in 1..12 {
            assert_eq!(writer.apply(make(number)), size_of::<T>() == 0);
        }
        assert!(reader.read().0 == make(11));
    }
}

#[test]
fn zero_sized_and_over_aligned_values() {
    #[derive(Clone, PartialEq)]
    #[repr(align(4096))]
    struct Page(u8);
    tour(|_| ());
    tour(Page);
}

#[test]
fn values_of_64_kib_need_a_stack_of_less_than_1_mib() {
    let small = thread::Builder::new().stack_size(1 << 20);
    let thread = small.spawn(|| tour(|number| [number; 64 << 10]));
    thread.unwrap().join().unwrap();
}

#[test]
fn the_default_log_is_shorter_for_large_operations() {
    fn check<const BYTES: usize>(log_len: usize) {
        let shown = format!("{:?}", Replicated::new(Last([0u8; BYTES])));
        assert!(shown.contains(&format!("log_len: {log_len} ")), "{shown}");
    }
    check::<0>(1024);
    check::<4096>(256);
    check::<70_000>(16);
}
