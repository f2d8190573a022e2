//! How the command line names a record's columns.

use wavetank_input::Unit;

/// A column as the command line names it: `NAME`, `-NAME` or `FACTOR*NAME`, and after any of those `[UNIT]`.
#[derive(Clone, Debug)]
pub struct ColumnName {
    /// A heading, or a number from 1.
    pub name: String,
    pub(super) factor: f64,
    /// Whether the factor was written, and is more than a sign.
    pub(super) is_calibrated: bool,
    pub(super) unit: Option<String>,
}

impl std::str::FromStr for ColumnName {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let scaled =
            text.split_once('*').and_then(|(factor, name)| Some((factor.trim().parse().ok()?, name)));
        let is_calibrated = scaled.is_some_and(|(factor, _)| factor != -1.0);
        let (factor, name) =
            scaled.or(text.strip_prefix('-').map(|name| (-1.0, name))).unwrap_or((1.0, text));
        let with_unit = name
            .strip_suffix(']')
            .and_then(|name| name.rsplit_once('['))
            .filter(|(_, unit)| Unit::parse(unit).is_some());
        let (name, unit) = with_unit.map_or((name, None), |(name, unit)| (name, Some(unit.to_owned())));
        if name.trim().is_empty() || name.starts_with('-') || !f64::is_normal(factor) {
            return Err("expected a column's name, -NAME or FACTOR*NAME");
        }
        Ok(Self { name: name.trim().to_owned(), factor, is_calibrated, unit })
    }
}

impl ColumnName {
    /// The part before the first dot, which in a trace is the coordinate.
    pub fn stem(&self) -> &str {
        self.name.split('.').next().unwrap_or_default()
    }

    /// Its words, in lower case.
    pub fn words(&self) -> Vec<String> {
        words(&self.name)
    }

    /// Which of these coordinates it mentions, as `aft.velocity`, `Aft_angle` and `log.vel_aft` do `aft`.
    pub fn coordinate_among(&self, coordinates: &[&str]) -> Option<usize> {
        let heading = self.words();
        let mention = |(index, name): (usize, &&str)| {
            let name = words(name);
            let at = heading.windows(name.len().max(1)).position(|part| part == name)?;
            Some((at, std::cmp::Reverse(name.len()), index))
        };
        coordinates.iter().enumerate().filter_map(mention).min().map(|(_, _, index)| index)
    }
}

fn words(name: &str) -> Vec<String> {
    name.split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_finds_its_coordinate_however_it_is_spelt() {
        let found = ["Aft_velocity", "log.vel_fore", "fore_tip.velocity", "before"]
            .map(|name| name.parse::<ColumnName>().unwrap().coordinate_among(&["fore", "aft", "fore_tip"]));
        assert_eq!(found, [Some(1), Some(0), Some(2), None]);
    }
}
