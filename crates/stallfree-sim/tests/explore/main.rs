//! The tests of `explore`. Most use one of three test protocols, so that little is compiled.

mod automaton;
mod equality;
mod failures;
mod reference;
mod scripted;
mod shipped;
