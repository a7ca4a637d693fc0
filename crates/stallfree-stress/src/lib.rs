//! Freeze real threads at arbitrary instructions and check what the others do.
