//! Our snapshots and their peers, behind one interface.

mod case;
mod copying;
mod floor;
mod interface;
mod kind;
mod locks;
mod thread;
mod value;
mod wait_free;

pub use case::{Case, Load, TODC_SLOTS};
pub use kind::Kind;
pub use thread::work;
