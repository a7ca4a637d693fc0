//! A stack before its addresses have names.

pub(crate) const MOST_FRAMES: usize = 64;

/// A stack as a signal handler can take it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RawStack {
    pub(crate) thread: usize,
    pub(crate) inside_operation: bool,
    /// The next instruction, the return addresses of its callers, and then zeros.
    pub(crate) addresses: [usize; MOST_FRAMES],
}

impl RawStack {
    pub(crate) fn unknown(thread: usize) -> Self {
        Self {
            thread,
            inside_operation: false,
            addresses: [0; MOST_FRAMES],
        }
    }

    pub(crate) fn is_known(&self) -> bool {
        self.addresses[0] != 0
    }

    pub(crate) fn is_at(&self, other: &Self) -> bool {
        self.is_known() && self.addresses == other.addresses
    }
}
