//! The one error type for bad input.

use std::fmt;

/// The result of reading input.
pub type Result<T> = std::result::Result<T, InputError>;

/// Where in the user's input something stands.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// A whole file, or an argument on the command line.
    Named(String),
    /// A stretch of one line of a file.
    Line {
        /// The file, as the user named it.
        file: String,
        /// Counted from 1.
        number: usize,
        /// The whole line.
        text: String,
        /// The characters meant, counted from 0.
        columns: std::ops::Range<usize>,
    },
}

impl Place {
    /// An error at this place.
    pub fn error(self, cause: impl Into<String>) -> InputError {
        let mut error = InputError::new(cause);
        error.0.place = Some(self);
        error
    }
}

/// Bad input: what is wrong, where, and what to do about it.
#[derive(Clone, Debug)]
pub struct InputError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    place: Option<Place>,
    cause: String,
    hint: Option<String>,
}

impl InputError {
    /// An error whose cause names its own place.
    pub fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { place: None, cause: cause.into(), hint: None }))
    }

    /// Adds what the user might do.
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Gives the error a place unless it has one.
    pub fn or_at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }
}

/// Lines are shown around the fault only, since data files have very long ones.
const EXCERPT_WIDTH: usize = 100;
/// Causes and hints quote the input, which may be of any length.
const LONGEST_MESSAGE: usize = 2000;

impl fmt::Display for InputError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", printable(self.0.cause.chars().take(LONGEST_MESSAGE)))?;
        match &self.0.place {
            None => {}
            Some(Place::Named(name)) => write!(out, "\n  --> {}", printable(name.chars()))?,
            Some(Place::Line { file, number, text, columns }) => {
                let skipped = columns.start.saturating_sub(EXCERPT_WIDTH / 2);
                let excerpt = printable(text.chars().skip(skipped).take(EXCERPT_WIDTH));
                let indent = columns.start - skipped;
                let marks = "^".repeat(columns.len().clamp(1, EXCERPT_WIDTH - indent));
                let gutter = number.to_string().len();
                write!(out, "\n  --> {file}:{number}:{}", columns.start + 1)?;
                write!(out, "\n  {number} | {excerpt}")?;
                write!(out, "\n  {:gutter$} | {:indent$}{marks}", "", "")?;
            }
        }
        match &self.0.hint {
            Some(hint) => {
                let lines = hint[..hint.floor_char_boundary(LONGEST_MESSAGE)]
                    .lines()
                    .map(|line| printable(line.chars()));
                write!(out, "\nhint: {}", lines.collect::<Vec<_>>().join("\n"))
            }
            None => Ok(()),
        }
    }
}

impl std::error::Error for InputError {}

/// Control characters from a file must not reach the terminal as commands.
fn printable(text: impl Iterator<Item = char>) -> String {
    text.map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The candidate that `word` is most likely a slip for, if any is close.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let allowed = (word.chars().count() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 4 * allowed)
        .map(|candidate| (strsim::damerau_levenshtein(&word, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// A hint for a word that is none of `choices`: the nearest one, or else all of them.
pub fn choices_hint(word: &str, choices: &[impl AsRef<str>]) -> String {
    let choices: Vec<&str> = choices.iter().map(AsRef::as_ref).collect();
    match nearest(word, choices.iter().copied()) {
        Some(choice) => format!("did you mean `{choice}`?"),
        None if choices.is_empty() => "there is nothing to choose from here".to_owned(),
        None => format!("choose from: {}", choices.join(", ")),
    }
}
