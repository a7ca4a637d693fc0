//! The arguments that apply to every object.

use std::time::Duration;

use stallfree_stress::{Error, Object, Stress};

/// The mutex only has to be seen to block, however long the objects get.
const MUTEX_SECONDS: f64 = 1.0;

/// With their defaults filled in.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(super) struct Settings {
    pub(super) threads: usize,
    pub(super) stalled: usize,
    pub(super) k: usize,
    pub(super) seconds: f64,
    pub(super) overtime: f64,
    pub(super) seed: u64,
}

impl Settings {
    pub(super) fn for_object(mut self, object: Object) -> Self {
        if object == Object::Mutex {
            self.seconds = self.seconds.min(MUTEX_SECONDS);
        }
        self
    }

    pub(super) fn stress(self) -> Result<Stress, Error> {
        Ok(Stress::new(self.threads, self.stalled, self.k)?
            .duration(Duration::from_secs_f64(self.seconds))
            .overtime(Duration::from_secs_f64(self.overtime))
            .seed(self.seed))
    }
}
