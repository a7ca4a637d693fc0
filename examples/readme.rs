//! Runs the code in the workspace's README and in the page of patterns as tests.
#![cfg_attr(doctest, doc = include_str!("../README.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/patterns.md"))]
