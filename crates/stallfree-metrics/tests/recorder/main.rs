//! The recorder, as a program that uses the `metrics` macros sees it.

#![forbid(unsafe_code)]

mod memory;
mod output;
mod scrape;
mod settings;
mod threads;
