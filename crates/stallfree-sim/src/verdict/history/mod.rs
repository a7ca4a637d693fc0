//! The record of what the protocol's processes did, and checkers for it.
//!
//! A simulated step has no time of its own: several threads may compute it, long apart. So a
//! history has no clock. Its order comes from each process's sequence of events and from the write
//! counts in its snapshots, and the checkers ask whether some legal run has that order.
//!
//! ```
//! use stallfree_sim::history::{Event, History, Step};
//!
//! // Each process misses the other's write, which no atomic snapshot allows.
//! let history: History<char, ()> = History::new([
//!     Step::new(0, 0, Event::Write('a')),
//!     Step::new(0, 1, Event::Snapshot { writes: vec![1, 0], values: vec![Some('a'), None] }),
//!     Step::new(1, 0, Event::Write('b')),
//!     Step::new(1, 1, Event::Snapshot { writes: vec![0, 1], values: vec![None, Some('b')] }),
//! ]);
//! assert!(history.check_sequences().is_ok());
//! assert!(history.check_snapshots().is_err());
//! ```

mod check;
mod order;
mod record;

pub use self::record::{Event, History, Step};
