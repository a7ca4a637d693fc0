//! Sets the cfg for this package alone. A feature would leak into the rest of the workspace.

fn main() {
    println!("cargo::rustc-cfg=loom");
    println!("cargo::rerun-if-changed=build.rs");
}
