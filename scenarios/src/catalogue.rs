//! From a name that the user typed to a built-in or a file.

use std::path::Path;

use wavetank_input::{InputError, Result, Section, Source, choices_hint};

use crate::FORMAT;

/// The built-ins of one sort.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Catalogue {
    /// Device files.
    Devices,
    /// Scenario files.
    Scenarios,
    /// Suite files.
    Suites,
}

impl Catalogue {
    /// Each built-in's name and file.
    pub fn entries(self) -> Vec<(String, Source)> {
        let entries = match self {
            Self::Devices => wavetank_input::embedded::devices(),
            Self::Scenarios => wavetank_input::embedded::scenarios(),
            Self::Suites => wavetank_input::embedded::suites(),
        };
        entries.into_iter().map(|(name, path)| (name, Source::BuiltIn(path))).collect()
    }

    /// The built-in of this name, if there is one.
    pub fn built_in(self, name: &str) -> Option<Source> {
        self.entries().into_iter().find(|(entry, _)| entry == name).map(|(_, source)| source)
    }

    /// This catalogue, unless `name` is a built-in only among the suites.
    pub fn or_suites(self, name: &str) -> Self {
        if self.built_in(name).is_none() && Self::Suites.built_in(name).is_some() {
            Self::Suites
        } else {
            self
        }
    }

    /// The built-in called `name`, or else the file that `file` gives.
    pub fn find_or(self, name: &str, file: impl FnOnce() -> Result<Source>) -> Result<Source> {
        if let Some(source) = self.built_in(name) {
            return Ok(source);
        }
        let source = file()?;
        match &source {
            Source::File(path) if !path.exists() && Path::new(name).extension().is_none() => {
                Err(self.unknown(name))
            }
            _ => Ok(source),
        }
    }

    /// The built-in or file that `name` means on the command line.
    pub fn find(self, name: &str) -> Result<Source> {
        self.find_or(name, || Ok(Source::named(name)))
    }

    /// The error for a name that is no built-in and no file.
    pub fn unknown(self, name: &str) -> InputError {
        InputError::new(format!("there is no built-in {} or file called `{name}`", self.sort()))
            .hint(self.hint(name))
    }

    /// What one of its entries is called.
    pub fn sort(self) -> &'static str {
        match self {
            Self::Devices => "device",
            Self::Scenarios => "scenario",
            Self::Suites => "suite",
        }
    }

    /// A hint with the built-ins that `name` may be a typo for.
    pub fn hint(self, name: &str) -> String {
        choices_hint(name, &self.entries().into_iter().map(|(name, _)| name).collect::<Vec<_>>())
    }
}

/// Reads a file's optional `format`, and refuses one from a later release.
pub fn read_format(root: &Section) -> Result<()> {
    let version = root.or("format", FORMAT, |value| value.whole(1, i64::MAX))?;
    if version > FORMAT {
        let cause =
            format!("this file is of format {version}, and this wavetank reads formats up to {FORMAT}");
        return Err(root.place("format").error(cause).hint("install a later wavetank"));
    }
    Ok(())
}

/// Refuses a name that could not be part of a signal's name in a CSV file, a DBC or C.
pub fn check_name(name: &str) -> Result<()> {
    let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if plain && name.len() <= 40 && name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return Ok(());
    }
    Err(InputError::new(format!("`{name}` cannot name a signal"))
        .hint("start with a letter, and use up to 40 letters, digits and underscores"))
}
