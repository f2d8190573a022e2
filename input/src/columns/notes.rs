//! Units and sample rates in free text: a title, a comment, a property, or a heading without brackets.

use super::layout::parse_number;
use crate::Unit;

/// Units that are also ordinary words, as in `force_in`, so that they count only where a unit is expected.
const WORDS: [&str; 11] = ["in", "g", "min", "us", "ns", "bar", "psi", "rev", "revs", "turn", "turns"];

pub fn is_ordinary_word(text: &str) -> bool {
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// The words of a text, each with whether it follows an opening bracket.
pub struct Words(Vec<(String, bool)>);

impl Words {
    pub fn of(text: &str) -> Self {
        let mut spaced = String::new();
        let mut last = ' ';
        for c in text.replace('_', " ").replace(" per ", "/").replace(" / ", " ").chars() {
            match c {
                '[' | '(' | '{' | '<' => spaced += " [",
                ']' | ')' | '}' | '>' | ';' | '=' | ':' | '"' | '\'' | '#' | '|' => spaced.push(' '),
                // A decimal comma stays in its number.
                ',' if !last.is_ascii_digit() => spaced.push(' '),
                _ => spaced.push(c),
            }
            last = c;
        }
        let word =
            |word: &str| (word.trim_matches(['[', '.', ',', '!', '*']).to_owned(), word.starts_with('['));
        Self(spaced.split_whitespace().map(word).filter(|word| !word.0.is_empty()).collect())
    }

    /// As [`Words::of`], for a heading such as `log.eta-mm` or `etaMm`.
    pub fn of_name(name: &str) -> Self {
        let mut spaced = name.replace('.', " ").replace("-", " ");
        let humps = name
            .char_indices()
            .zip(name.chars().skip(1))
            .filter(|((_, c), next)| c.is_ascii_lowercase() && next.is_ascii_uppercase());
        // `kN` is a unit and has no hump, so the word before one has three letters or more.
        if let Some(((at, _), _)) = humps.last().filter(|((at, _), _)| {
            *at >= 2 && name.as_bytes()[at - 2..*at].iter().all(u8::is_ascii_alphabetic)
        }) {
            spaced.insert(at + 1, ' ');
        }
        Self::of(&spaced)
    }

    fn word(&self, index: usize) -> &str {
        self.0.get(index).map_or("", |word| &word.0)
    }

    fn is_among(&self, index: usize, words: &[&str]) -> bool {
        words.iter().any(|word| word.eq_ignore_ascii_case(self.word(index)))
    }

    /// Whether a number in a heading is small enough to be a sensor's, as in `Gauge 2 mm`, and is no position.
    fn is_label(&self, index: usize) -> bool {
        self.word(index).parse::<u8>().is_ok_and(|number| number <= 16)
            && !self.is_among(index.wrapping_sub(1), &["at", "@", "of", "x", "y", "z", "depth"])
    }

    /// Whether one of the words is one of these, in any letter case.
    pub fn has(&self, words: &[&str]) -> bool {
        (0..self.0.len()).any(|index| self.is_among(index, words))
    }

    /// Whether the words of `name` stand here, in a row.
    pub fn has_name(&self, name: &Self) -> bool {
        let is_same =
            |part: &[(String, bool)]| part.iter().zip(&name.0).all(|(a, b)| a.0.eq_ignore_ascii_case(&b.0));
        !name.0.is_empty() && self.0.windows(name.0.len()).any(is_same)
    }

    /// Whether the last word follows a number, so that it may be that number's unit.
    pub fn ends_with_value(&self) -> bool {
        self.0.last().is_some_and(|last| !last.1)
            && parse_number(self.word(self.0.len().wrapping_sub(2))).is_some()
    }

    pub fn ends_with(&self, text: &str) -> bool {
        text.rsplit(' ').next() == self.0.last().map(|word| &*word.0)
    }

    pub fn speaks_of_units(&self) -> bool {
        self.has(&["unit", "units", "einheit", "einheiten", "unité", "unités"])
    }

    /// The units that are named, each as it is written. That of a value such as `depth 650 mm` is left out.
    pub fn units(&self, is_name: bool) -> Vec<(String, Unit)> {
        let is_number = |index: usize| parse_number(self.word(index)).is_some();
        let (mut found, mut index) = (Vec::new(), usize::from(is_name));
        let speaks_of_units = self.speaks_of_units();
        while index < self.0.len() {
            let (word, before) = (self.word(index), index.wrapping_sub(1));
            // `kN m` and `mm s-1` are one unit each.
            let pair = format!("{word} {}", self.word(index + 1));
            let is_one =
                |unit: &Unit| index + 1 < self.0.len() && (unit.si == "N m" || unit.si.contains(['/', '^']));
            let (text, unit, length) = match Unit::parse(&pair).filter(is_one) {
                Some(unit) => (pair, Some(unit), 2),
                None => (word.to_owned(), Unit::parse(word), 1),
            };
            let next = index + length;
            let is_expected = self.0[index].1 || self.is_among(before, &["in", "unit", "units"]);
            let is_word = if is_ordinary_word(word) {
                !is_expected
                    || word.contains(char::is_uppercase)
                    || (word == "in" && !self.0[index].1 && next < self.0.len())
            } else {
                // Initials, such as an operator's.
                !is_expected
                    && !speaks_of_units
                    && !is_name
                    && !word.contains(char::is_lowercase)
                    && word != "°"
            };
            let is_date_format =
                self.is_among(before, &["hh", "yy", "yyyy"]) || self.is_among(next, &["dd", "ss"]);
            let follows_value = is_number(before) && !self.0[index].1 && !(is_name && self.is_label(before));
            let has_value = !speaks_of_units && (follows_value || (!is_name && is_number(next)));
            found.extend(unit.filter(|_| !is_word && !is_date_format && !has_value).map(|unit| (text, unit)));
            index = next;
        }
        found
    }

    /// The seconds between samples, if this says `Sample rate: 20 Hz`, `fs = 20` or `dt = 50 ms`.
    pub fn sample_step(&self) -> Option<f64> {
        let is_sampling = |index: usize| {
            self.is_among(index, &["sample", "sampling", "scan", "acquisition", "logging", "data"])
        };
        (0..self.0.len()).find_map(|index| {
            let follows_sampling = is_sampling(index.wrapping_sub(1));
            let is_rate = self.is_among(index, &["fs", "samplerate", "samplingrate", "samplingfrequency"])
                || (follows_sampling && self.is_among(index, &["rate", "frequency", "freq"]));
            let is_step = self.is_among(index, &["dt", "sampletime"])
                || (follows_sampling && self.is_among(index, &["interval", "period", "time"]));
            if !is_rate && !is_step {
                return None;
            }
            // The unit stands before the number, against it, or after it.
            let at = index + 1 + usize::from(self.0.get(index + 1)?.1);
            let digits = self.word(at).trim_end_matches(char::is_alphabetic);
            let stated = [
                if at > index + 1 { self.word(index + 1) } else { "" },
                &self.word(at)[digits.len()..],
                self.word(at + 1),
            ];
            let size = stated.into_iter().find(|unit| !unit.is_empty()).map_or(Some(1.0), |unit| {
                Unit::size_among(unit, if is_rate { &["Hz", "1/s"] } else { &["s"] })
            })?;
            let value = parse_number(digits)? * size;
            Some(if is_rate { value.recip() } else { value }).filter(|step| (1e-9..1e9).contains(step))
        })
    }
}
