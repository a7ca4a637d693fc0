//! Stands in for `signal` off Unix, where only trials without stalls can run.

use std::thread::JoinHandle;

use super::target::{Guided, Target};
use crate::Error;

pub(super) fn install() -> Result<(), Error> {
    Err(Error::Unavailable)
}

pub(super) fn install_stepping() -> bool {
    false
}

pub(super) fn freezable<R>(_: &Target, _: Option<&Guided>, body: impl FnOnce() -> R) -> R {
    body()
}

pub(super) fn send(_: &JoinHandle<()>) {
    unreachable!("`install` refuses every trial with stalls");
}

pub(super) fn send_to_self() {
    unreachable!("`install` refuses every trial with stalls");
}
