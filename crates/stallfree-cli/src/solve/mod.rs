//! To be written.

use crate::exit::{Failure, Verdict};

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {}

impl Arguments {
    pub(crate) fn execute(self) -> Result<Verdict, Failure> {
        Err(Failure::new("this command is not built yet"))
    }
}
