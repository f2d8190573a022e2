//! The weight that `--weight` names.

use std::path::Path;

use wavetank_input::{InputError, Place, Result, Source};
use wavetank_plant::family::Filter;
use wavetank_records::model::Transfer;

const MAX_TERMS: usize = 21;

/// A stable, proper weight.
pub struct Weight {
    /// As typed.
    pub name: String,
    pub(super) transfer: Transfer,
    pub(super) filter: Filter,
}

impl Weight {
    /// From `NUM/DEN`, or from the file of a multiplicative family.
    pub fn named(name: &str) -> Result<Self> {
        let fault = |cause: &str| Place::Named(format!("--weight {name}")).error(cause);
        let transfer = match typed(name) {
            Some(transfer) => transfer,
            None if Path::new(name).is_file() => of_family(name)?,
            None => {
                return Err(fault("this is neither coefficients nor a family's file")
                    .hint("write (s + 1)/(s + 5) as 1,1/1,5"));
            }
        };
        let is_sane = |terms: &[f64]| {
            terms.len() <= MAX_TERMS
                && terms.iter().all(|term| term.abs() <= 1e30)
                && terms.iter().any(|&term| term != 0.0)
        };
        if !(is_sane(&transfer.numerator) && is_sane(&transfer.denominator)) {
            return Err(fault(&format!(
                "each polynomial needs 1 to {MAX_TERMS} finite coefficients, not all zero"
            )));
        }
        let filter = transfer
            .filter()
            .ok_or_else(|| fault("the numerator must not be of higher degree than the denominator"))?;
        if transfer.poles().iter().filter(|pole| pole.re < 0.0).count() < filter.system.order() {
            return Err(fault(
                "the weight must be stable: every root of its denominator needs a negative real part",
            ));
        }
        Ok(Self { name: name.to_owned(), transfer, filter })
    }
}

fn typed(text: &str) -> Option<Transfer> {
    let terms =
        |list: &str| list.split(',').map(|term| term.trim().parse().ok()).collect::<Option<Vec<f64>>>();
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    Some(Transfer { numerator: terms(numerator)?, denominator: terms(denominator)? })
}

fn of_family(name: &str) -> Result<Transfer> {
    let text = Source::named(name).text()?;
    let family: toml::Table = text.content.parse().map_err(|error: toml::de::Error| -> InputError {
        error.span().map_or_else(|| text.whole(), |span| text.place(span)).error(error.message())
    })?;
    let number = |value: &toml::Value| value.as_float().or(value.as_integer().map(|whole| whole as f64));
    let weight = || {
        let weight = family.get("weight").filter(|_| family.get("kind") == Some(&"multiplicative".into()))?;
        let terms = |key: &str| weight.get(key)?.as_array()?.iter().map(number).collect::<Option<Vec<f64>>>();
        match number(weight) {
            Some(gain) => Some(Transfer { numerator: vec![gain], denominator: vec![1.0] }),
            None => Some(Transfer { numerator: terms("numerator")?, denominator: terms("denominator")? }),
        }
    };
    weight().ok_or_else(|| text.whole().error("this is not a multiplicative family with a single `weight`"))
}
