//! The tests of the public interface. They are one program, so that each model is compiled once.

mod checkers;
mod erased;
mod growth;
mod layers;
mod limits;
mod reach;
mod rk_models;
mod rk_rounds;
mod schedules;
mod support;

stallfree_test_support::define_counter!();
