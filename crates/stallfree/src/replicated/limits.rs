//! The two sizes of a replicated object.

use crate::Error;
use crate::error::{MAX_LOG_LEN, MAX_REPLICAS};

/// How many replicas may be joined at once, and how many operations a segment of the log holds.
///
/// A replica that falls more than one segment behind has to clone the state. So give a large state
/// a long log, if its replicas are idle at times. A short log takes less memory, and shortens the
/// pause of the writer that begins a new segment.
///
/// ```
/// use stallfree::replicated::Limits;
///
/// let limits = Limits::new(256, 65_536)?;
/// assert_eq!((limits.replicas(), limits.log_len()), (256, 65_536));
/// assert!(Limits::new(0, 65_536).is_err());
/// # Ok::<(), stallfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    replicas: usize,
    log_len: usize,
}

impl Limits {
    /// The most that [`replicas`](Self::replicas) can be.
    pub const MAX_REPLICAS: usize = MAX_REPLICAS;

    /// The most that [`log_len`](Self::log_len) can be.
    pub const MAX_LOG_LEN: usize = MAX_LOG_LEN;

    /// Checks the two sizes.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidReplicas`] or [`Error::InvalidLogLen`] for 0, or more than the maximum.
    pub fn new(replicas: usize, log_len: usize) -> Result<Self, Error> {
        if !(1..=MAX_REPLICAS).contains(&replicas) {
            return Err(Error::InvalidReplicas { replicas });
        }
        if !(1..=MAX_LOG_LEN).contains(&log_len) {
            return Err(Error::InvalidLogLen { len: log_len });
        }
        Ok(Self { replicas, log_len })
    }

    /// The defaults, for operations of type `O`.
    pub(super) fn suiting<O>() -> Self {
        Self {
            replicas: 64,
            log_len: ((1 << 20) / size_of::<O>().max(1)).clamp(16, 1024),
        }
    }

    /// How many replicas may be joined at once.
    #[must_use]
    pub fn replicas(self) -> usize {
        self.replicas
    }

    /// How many operations a segment of the log has room for.
    #[must_use]
    pub fn log_len(self) -> usize {
        self.log_len
    }
}
