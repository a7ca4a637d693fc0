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
/// # #[derive(Clone, Default)]
/// # struct Index;
/// # impl stallfree::StateMachine for Index {
/// #     type Operation = ();
/// #     type Output = ();
/// #     fn apply(&mut self, (): &()) {}
/// # }
/// let limits = Limits::new(256, 65_536)?;
/// let shared = stallfree::Replicated::with_limits(Index::default(), limits);
/// # Ok::<(), stallfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    pub(super) replicas: usize,
    pub(super) log_len: usize,
}

impl Limits {
    /// Takes 1 to 1,024 replicas, and 1 to 2²⁴ operations in a segment.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidReplicas`] or [`Error::InvalidLogLen`] for a size outside its range.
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
}
