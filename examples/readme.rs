//! Runs the code in the workspace's README as a test.
#![cfg_attr(doctest, doc = include_str!("../README.md"))]
