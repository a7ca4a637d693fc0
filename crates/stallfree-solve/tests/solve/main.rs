//! The crate as a user sees it.

mod maps;
mod task_files;
mod threads;
mod verdicts;
