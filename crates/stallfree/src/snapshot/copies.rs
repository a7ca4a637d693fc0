//! The first values of a snapshot whose slots all start alike.

/// The value of each of `slots` slots, asked for in order. The last takes `value` itself, because a
/// constructor that panics in dropping it would leak its result. The closure only borrows the value,
/// so that passing it on copies nothing large.
pub(crate) fn copies<T: Clone>(value: &mut Option<T>, slots: usize) -> impl FnMut(usize) -> T {
    move |slot| match value {
        Some(value) if slot + 1 < slots => value.clone(),
        _ => take(value),
    }
}

fn take<T>(value: &mut Option<T>) -> T {
    value.take().expect("one for each slot")
}
