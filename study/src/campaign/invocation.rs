//! The command line of a campaign.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Plan;
use wavetank_input::format::shell_line;

/// The options whose values say only where a controller is.
const ADDRESSES: [&str; 7] =
    ["--udp", "--can", "--slcan", "--slcan-host", "--baud", "--cannelloni", "--cannelloni-peer"];

/// What the command line asked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invocation {
    /// The built-in's name or the file's path.
    pub scenario: String,
    /// Those of `--set`.
    pub assignments: Vec<String>,
    /// The words that give an outside controller.
    pub link: Vec<String>,
}

impl Invocation {
    /// The words of `wavetank COMMAND` on this scenario, with `more` options and without the link.
    pub fn words(&self, command: &str, more: &[&str]) -> Vec<String> {
        let assignments = self.assignments.iter().flat_map(|assignment| ["--set", assignment]);
        let words = [command, &self.scenario].into_iter().chain(assignments).chain(more.iter().copied());
        words.map(str::to_owned).collect()
    }

    /// The command that runs one case alone, with its trace.
    pub fn replay(&self, plan: &Plan, case: u64) -> String {
        let mut words = self.words("run", &["--case", &case.to_string(), "--out", &format!("case-{case}")]);
        if plan.variants[plan.address(case).variant].is_outside {
            words.extend(self.link.iter().cloned());
        }
        format!("wavetank {}", shell_line(&words))
    }

    /// The words of the link that can change a result.
    pub(super) fn controller(&self) -> Vec<&str> {
        let (options, program) = self.link.split_at(self.options());
        let options =
            options.chunks(2).flat_map(|pair| if ADDRESSES.contains(&&*pair[0]) { &pair[..1] } else { pair });
        options.chain(program).map(String::as_str).collect()
    }

    /// How many of the link's words are options and their values.
    fn options(&self) -> usize {
        self.link.chunks_exact(2).take_while(|pair| pair[0] != "--").count() * 2
    }

    /// The link's words that name files, and those files. wavetank itself is left out, since a later release may resume.
    pub(super) fn files(&self) -> impl Iterator<Item = (&String, PathBuf)> {
        let (program, wavetank) =
            (self.options() + 1, std::env::current_exe().and_then(std::fs::canonicalize).ok());
        self.link.iter().enumerate().filter_map(move |(index, word)| {
            let is_searched = index == program && !word.contains(std::path::is_separator);
            let path = std::env::var_os("PATH").filter(|_| is_searched).unwrap_or_default();
            let mut places =
                std::env::split_paths(&path).map(|folder| folder.join(word)).chain([word.into()]);
            let file = places.find(|place| place.is_file())?;
            (file.canonicalize().ok() != wavetank).then_some((word, file))
        })
    }
}
