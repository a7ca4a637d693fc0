//! The `stallfree` command.

fn main() {}
