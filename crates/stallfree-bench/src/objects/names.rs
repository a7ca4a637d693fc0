//! What the pairs of contenders share.

use crate::measure::Contender;

/// One of our objects, and the lock that does its job.
pub(super) type Pair = [Contender<'static>; 2];

pub(super) const OURS: &str = "stallfree";
pub(super) const MUTEX: &str = "parking_lot Mutex";
pub(super) const RW_LOCK: &str = "parking_lot RwLock";
