//! The crate as a user sees it.

mod all_rounds;
mod maps;
mod models;
mod task_files;
mod threads;
mod verdicts;
