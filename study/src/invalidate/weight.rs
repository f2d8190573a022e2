//! The weight that `--weight` names.

use std::path::Path;

use wavetank_input::{Document, Place, Result, Section, Source};
use wavetank_scenarios::weight::Weight as Transfer;

/// A stable, proper weight.
pub struct Weight {
    /// As typed.
    pub name: String,
    pub(super) transfer: Transfer,
    /// On Delta, in the family that it stands for. `None` if that draws its bound.
    pub(super) bound: Option<f64>,
}

impl Weight {
    /// From `NUM/DEN`, or from the file of a multiplicative family.
    pub fn named(name: &str) -> Result<Self> {
        let place = |_: &str| Place::Named(format!("--weight {name}"));
        let terms = |list: &str| list.split(',').map(|term| term.trim().parse().ok()).collect::<Option<_>>();
        let (numerator, denominator) = name.split_once('/').unwrap_or((name, "1"));
        let (transfer, bound) = match terms(numerator).zip(terms(denominator)) {
            Some((numerator, denominator)) => (Transfer::new(numerator, denominator, place)?, Some(1.0)),
            None if Path::new(name).is_file() => of_family(name)?,
            None => {
                let error = place(name).error("this is neither coefficients nor a family's file");
                return Err(error.hint("write (s + 1)/(s + 5) as 1,1/1,5"));
            }
        };
        Ok(Self { name: name.to_owned(), transfer, bound })
    }
}

/// A multiplicative family's weight, and its bound unless that is drawn. Its other keys are for campaigns.
fn of_family(name: &str) -> Result<(Transfer, Option<f64>)> {
    let read = |root: &Section| {
        root.entries();
        root.need("kind", "\"multiplicative\"")?.one_of(&["multiplicative"])?;
        let transfer = Transfer::read(&root.need("weight", "a number, or one transfer function")?)?;
        let bound = match root.get("bound") {
            Some(drawn) if drawn.is_table() => None,
            fixed => Some(fixed.map_or(Ok(1.0), |bound| bound.non_negative())?),
        };
        Ok((transfer, bound))
    };
    Ok(Document::parse(Source::named(name).text()?)?.read(read)?.0)
}
