//! `wavetank completions` and `wavetank schema`: help for shells and editors.

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use wavetank_input::Result;

use super::{Cli, print};

#[derive(Args)]
pub struct CompletionOptions {
    /// The shell that is to read them
    shell: Shell,
}

pub fn completions(options: &CompletionOptions) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(options.shell, &mut Cli::command(), "wavetank", &mut script);
    print(&String::from_utf8_lossy(&script))
}

pub fn schema() -> Result<()> {
    print(include_str!("scenario.schema.json"))
}
