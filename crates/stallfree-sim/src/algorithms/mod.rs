//! The simulations, cut into steps. Each layer uses only the objects of the model under it.

pub(crate) mod bg;
pub(crate) mod direct;
pub(crate) mod k_concurrency;
pub(crate) mod machines;
pub(crate) mod pass;
pub(crate) mod rk;
pub(crate) mod set_object;
