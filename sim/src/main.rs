//! The `wavetank` program.

fn main() -> std::process::ExitCode {
    wavetank::cli::main()
}
