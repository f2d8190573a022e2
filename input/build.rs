//! Cargo cannot see which files `include_dir!` read, so name them.

fn main() {
    println!("cargo::rerun-if-changed=../scenarios/devices");
    println!("cargo::rerun-if-changed=../scenarios/runs");
    println!("cargo::rerun-if-changed=../scenarios/schema");
    println!("cargo::rerun-if-changed=../scenarios/suites");
}
