//! How an algorithm reports its steps, without knowing who listens.

use crate::stage::{Seen, Stage};
use crate::{Error, Protocol};

/// Is told of each step of `Q` that a thread performs or learns to be agreed.
///
/// `Q` is the user's protocol or a simulator of it, so the code that runs `Q` need not know which.
pub(crate) trait Trace<Q: Protocol> {
    /// Called before the stage takes effect. An error must keep it from taking effect.
    fn begin(&mut self, process: usize, stage: &Stage<Q>) -> Result<(), Error>;

    /// The snapshot that follows the write of `stage`.
    fn snapshot(&mut self, _process: usize, _stage: &Stage<Q>, _seen: &Seen<Q::Value>) {}

    /// The result of the proposal of `stage`.
    fn agreement(&mut self, _process: usize, _stage: &Stage<Q>, _decided: &Q::Value) {}

    /// The thread has entered this many rounds.
    fn rounds(&mut self, _rounds: u64) {}
}

/// Nobody listens, and no proposal is [refused](Stage::admit).
impl<Q: Protocol> Trace<Q> for () {
    fn begin(&mut self, _: usize, _: &Stage<Q>) -> Result<(), Error> {
        Ok(())
    }
}
