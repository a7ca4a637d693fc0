//! The word that says which value of a slot is current.

/// A stamp of 61 bits, a side, and a status. The page `orderings` has a picture of the statuses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State(pub(super) u64);

/// Which of the slot's two sides holds the stamped value.
const SIDE: u64 = 1;
/// With none of the three below the slot is *closed*, and a scan may take its value.
const STATUS: u64 = 6;
/// No scan has taken the value, so the writer may replace it and keep the stamp.
const OPEN: u64 = 2;
/// The other side holds a newer value that has no stamp yet.
const PENDING: u64 = 4;
/// Like `OPEN`, but the writer keeps the current side in a word that only it writes.
const BIASED: u64 = 6;
const STAMP_SHIFT: u32 = 3;

impl State {
    /// Equal to no state of a slot, since none has the stamp 0.
    pub(super) const UNKNOWN: Self = Self(0);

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
        self.0 & STATUS == OPEN
    }

    #[inline]
    pub(super) fn is_pending(self) -> bool {
        self.0 & STATUS == PENDING
    }

    #[inline]
    pub(super) fn is_biased(self) -> bool {
        self.0 & STATUS == BIASED
    }

    #[inline]
    pub(super) fn is_closed(self) -> bool {
        self.0 & STATUS == 0
    }

    #[inline]
    pub(super) fn biased(self) -> Self {
        Self(self.0 | BIASED)
    }

    #[inline]
    pub(super) fn on_side(self, side: usize) -> Self {
        Self(self.0 & !SIDE | side as u64)
    }

    #[inline]
    pub(super) fn flipped(self) -> Self {
        Self(self.0 ^ SIDE)
    }

    #[inline]
    pub(super) fn closed(self) -> Self {
        Self(self.0 & !STATUS)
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
