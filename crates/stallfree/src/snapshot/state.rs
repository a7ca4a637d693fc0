//! The word that says which value of a slot is current.

/// A stamp of 61 bits, and three flags.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State(pub(super) u64);

/// Which of the slot's two sides holds the stamped value.
const SIDE: u64 = 1;
/// No scan has taken the value, so the writer may replace it and keep the stamp.
const OPEN: u64 = 2;
/// The other side holds a newer value that has no stamp yet.
const PENDING: u64 = 4;
const STAMP_SHIFT: u32 = 3;

impl State {
    /// Equal to no state of a slot, since none is both open and pending.
    pub(super) const UNKNOWN: Self = Self(OPEN | PENDING);

    pub(super) fn initial(stamp: u64) -> Self {
        Self(stamp << STAMP_SHIFT)
    }

    #[inline]
    pub(super) fn stamp(self) -> u64 {
        self.0 >> STAMP_SHIFT
    }

    #[inline]
    pub(super) fn side(self) -> usize {
        (self.0 & SIDE) as usize
    }

    #[inline]
    pub(super) fn other_side(self) -> usize {
        self.flipped().side()
    }

    #[inline]
    pub(super) fn is_open(self) -> bool {
        self.0 & OPEN != 0
    }

    #[inline]
    pub(super) fn is_pending(self) -> bool {
        self.0 & PENDING != 0
    }

    #[inline]
    pub(super) fn flipped(self) -> Self {
        Self(self.0 ^ SIDE)
    }

    #[inline]
    pub(super) fn closed(self) -> Self {
        Self(self.0 & !OPEN)
    }

    #[inline]
    pub(super) fn pending(self) -> Self {
        Self(self.closed().0 | PENDING)
    }

    /// The state once the pending value has `stamp`. The slot opens only at the second update with
    /// one stamp, so that a scan need not write to a slot that changes no faster than it is scanned.
    #[inline]
    pub(super) fn stamped(self, stamp: u64) -> Self {
        let open = if stamp == self.stamp() { OPEN } else { 0 };
        Self(stamp << STAMP_SHIFT | open | self.flipped().0 & SIDE)
    }
}
