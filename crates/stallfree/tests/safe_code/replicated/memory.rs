//! When the object allocates, and when it clones.

use allocation_counter::measure;
use stallfree::Replicated;

use super::machines::{Chain, Journal, shared};
use crate::probe::{Callback, Probe, with_hook};

#[test]
fn nothing_is_allocated_once_the_pool_has_its_size() {
    let shared = Replicated::new(Chain::default());
    let [mut first, mut second, mut idle] = [(); 3].map(|()| shared.join().unwrap());
    let mut run = |operations| {
        for operation in 0..operations {
            first.apply(operation);
            second.apply(operation);
            second.apply(operation);
        }
    };
    let warming_up = measure(|| run(10_000));
    assert!((1..128 << 10).contains(&warming_up.bytes_max));
    assert_eq!(measure(|| run(100_000)).count_total, 0);
    let catching_up = measure(|| assert_eq!(idle.read().count, 330_000));
    assert_eq!(catching_up.count_total, 0);
}

#[test]
fn replicas_that_keep_up_never_clone_and_one_that_lags_clones_once() {
    let shared = shared(Journal::new(), 3, 4);
    let [mut writer, mut reader, mut idle] = [(); 3].map(|()| shared.join().unwrap());
    let clones = |body: &mut dyn FnMut()| {
        let callbacks = with_hook(|| (), body).into_iter();
        callbacks.filter(|&kind| kind == Callback::Clone).count()
    };
    let mut write = || {
        for number in 0..200 {
            writer.apply(Probe::new(number));
            if number % 4 == 0 {
                assert_eq!(reader.read().entries().last(), Some(&number));
            }
        }
    };
    assert_eq!(clones(&mut write), 0);
    assert_eq!(
        clones(&mut || assert_eq!(idle.read().entries().len(), 200)),
        1
    );
}
