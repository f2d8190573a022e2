//! Cargo cannot see which files `include_dir!` read, so name them.

fn main() {
    println!("cargo::rerun-if-changed=devices");
    println!("cargo::rerun-if-changed=runs");
    println!("cargo::rerun-if-changed=suites");
}
