//! The tests of `explore`. Most use one of two test protocols, so that little is compiled.

mod automaton;
mod failures;
mod reference;
mod scripted;
mod shipped;
