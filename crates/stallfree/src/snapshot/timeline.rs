//! The clock, and the times that readers announce.
//!
//! The rule that lets a writer reuse buffers: *a scan is announced before its time is taken.* The
//! clock moves only by read-modify-writes that release. So a writer that has acquired a stamp after
//! some scan's time also sees that scan's announcement, or a later one of the same reader.

use crossbeam_utils::CachePadded;

use super::list::List;
use crate::sync::{AcqRel, Acquire, AtomicU64, Relaxed, Release, SeqCst};

/// Above 0, which an announcement holds before its first scan.
pub(super) const FIRST_TIME: u64 = 1;

/// Scans panic from here on: after 36 years, at 10⁹ a second. A stamp has room for as many again,
/// so the refused scans cannot make it wrap.
pub(super) const END_OF_TIME: u64 = 1 << 60;

pub(super) struct Timeline {
    clock: CachePadded<AtomicU64>,
    announcements: List<Announcement>,
}

/// A reader's last time, and in the low bits what it is doing.
pub(super) struct Announcement(AtomicU64);

/// No reader owns the announcement.
const FREE: u64 = 0;
/// The reader has not scanned yet.
const IDLE: u64 = 1;
/// The reader needs a new time. The old one stays in the word, so that no request looks like another.
const ASKING: u64 = 2;
/// The reader may be using the values of this time.
const HOLDING: u64 = 3;
const STATUS: u64 = 3;
const TIME_SHIFT: u32 = 2;

#[inline]
fn with_status(word: u64, status: u64) -> u64 {
    word & !STATUS | status
}

impl Timeline {
    pub(super) fn new(time: u64) -> Self {
        Self {
            clock: CachePadded::new(AtomicU64::new(time)),
            announcements: List::new(),
        }
    }

    #[inline]
    pub(super) fn now(&self) -> u64 {
        // SeqCst with the tick in `answer` and the accesses to a slot's state: either a stamp is
        // after a scan's time, or that scan sees the update. Acquires that tick.
        self.clock.load(SeqCst)
    }

    /// An announcement for a new reader, until it calls [`Announcement::leave`].
    pub(super) fn join(&self) -> &Announcement {
        let reused = self.announcements.iter().find(|announcement| {
            // Relaxed: the exchange checks it.
            let word = announcement.0.load(Relaxed);
            // Acquire pairs with `leave`, so that this reader's releases cover the last one's reads.
            word & STATUS == FREE
                && announcement
                    .0
                    .compare_exchange(word, with_status(word, IDLE), Acquire, Relaxed)
                    .is_ok()
        });
        reused.unwrap_or_else(|| self.announcements.push(Announcement(AtomicU64::new(IDLE))))
    }

    /// Gives up the reader's old time and announces a new one, which the clock has passed.
    #[inline]
    pub(super) fn take_time(&self, announcement: &Announcement) -> u64 {
        // Relaxed: outside this function only the owner changes the word.
        let asking = with_status(announcement.0.load(Relaxed), ASKING);
        // Release pairs with `visit_times`: reads of the old view come before its buffers' reuse.
        announcement.0.store(asking, Release);
        let time = self.answer(announcement, asking) >> TIME_SHIFT;
        assert!(time < END_OF_TIME, "the snapshot's clock has run out");
        time
    }

    /// Gives a request a time, unless someone else does so first. Returns the word that follows it.
    #[inline]
    fn answer(&self, announcement: &Announcement, asking: u64) -> u64 {
        // SeqCst: see `now`. Releases the request to whoever reads a later time.
        let holding = self.clock.fetch_add(1, SeqCst) << TIME_SHIFT | HOLDING;
        // A writer's release pairs with the reader's failure, so the tick comes before the reader
        // looks at a slot. A writer's failure pairs with `take_time` and `leave`.
        match announcement
            .0
            .compare_exchange(asking, holding, AcqRel, Acquire)
        {
            Ok(_) => holding,
            Err(word) => word,
        }
    }

    /// Visits every time before the caller's last stamp that a reader holds or may yet hold, and
    /// perhaps later ones. Returns the number of announcements.
    pub(super) fn visit_times(&self, mut visit: impl FnMut(u64)) -> usize {
        let mut count = 0;
        for announcement in self.announcements.iter() {
            count += 1;
            // Acquire pairs with `take_time` and `leave`.
            let mut word = announcement.0.load(Acquire);
            if word & STATUS == ASKING {
                // The reader may be frozen with any old time in hand, so settle which one it has.
                // If it is then asking again, that time comes after the caller's stamp.
                word = self.answer(announcement, word);
            }
            if word & STATUS == HOLDING {
                visit(word >> TIME_SHIFT);
            }
        }
        count
    }
}

impl Announcement {
    pub(super) fn leave(&self) {
        // Relaxed: see `take_time`. Release pairs with `visit_times` and `join`.
        self.0
            .store(with_status(self.0.load(Relaxed), FREE), Release);
    }
}
