//! The tests of the public interface.

mod complexes;
mod outputs;
mod pictures;
mod properties;
mod schedule_files;
