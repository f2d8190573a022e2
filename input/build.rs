//! Finds the built-in files. Cargo cannot see which files `include_dir!` read, so they are named too.

fn main() {
    // A packaged crate holds copies in place of the links in `built-in`. A checkout on Windows may have no links.
    let folder = if std::path::Path::new("built-in/devices").is_dir() { "built-in" } else { "../scenarios" };
    println!("cargo::rustc-env=BUILT_IN={folder}");
    for part in ["devices", "runs", "schema", "suites"] {
        println!("cargo::rerun-if-changed={folder}/{part}");
    }
}
