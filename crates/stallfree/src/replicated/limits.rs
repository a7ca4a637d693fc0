//! The two sizes of a replicated object.

use crate::Error;
use crate::error::{MAX_LOG_LEN, MAX_REPLICAS};

/// How many replicas may be joined at once, and how many operations a segment of the log holds.
///
/// A short log takes less memory, and a long one saves clones of the state. As a rule, make a segment's
/// operations about as large as the state: see
/// [choosing the log's length](crate::Replicated#choosing-the-logs-length).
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
/// let limits = Limits::new(Limits::default().replicas(), 65_536)?;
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

    /// How many replicas may be joined at once.
    #[must_use]
    pub const fn replicas(self) -> usize {
        self.replicas
    }

    /// How many operations a segment of the log holds.
    #[must_use]
    pub const fn log_len(self) -> usize {
        self.log_len
    }

    /// The defaults, with a shorter log if operations of type `O` are large.
    pub(super) fn suiting<O>() -> Self {
        let default = Self::default();
        Self {
            log_len: ((1 << 20) / size_of::<O>().max(1)).clamp(16, default.log_len),
            ..default
        }
    }
}

impl Default for Limits {
    /// 64 replicas and 1,024 operations, which [`Replicated::new`](crate::Replicated::new) uses for
    /// operations of up to 1 KiB.
    fn default() -> Self {
        Self {
            replicas: 64,
            log_len: 1024,
        }
    }
}
