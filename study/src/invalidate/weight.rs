//! The weight that `--weight` names.

use std::path::Path;

use wavetank_input::{Document, Place, Result, Section, Source, Value};
use wavetank_plant::family::Filter;
use wavetank_records::model::Transfer;

const MAX_TERMS: usize = 21;

/// A stable, proper weight.
pub struct Weight {
    /// As typed.
    pub name: String,
    pub(super) transfer: Transfer,
    pub(super) filter: Filter,
    /// On Delta, in the family that it stands for. `None` if that draws its bound.
    pub(super) bound: Option<f64>,
}

impl Weight {
    /// From `NUM/DEN`, or from the file of a multiplicative family.
    pub fn named(name: &str) -> Result<Self> {
        let fault = |cause: &str| Place::Named(format!("--weight {name}")).error(cause);
        let (transfer, bound) = match typed(name) {
            Some(transfer) => (transfer, Some(1.0)),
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
        Ok(Self { name: name.to_owned(), transfer, filter, bound })
    }
}

fn typed(text: &str) -> Option<Transfer> {
    let terms =
        |list: &str| list.split(',').map(|term| term.trim().parse().ok()).collect::<Option<Vec<f64>>>();
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    Some(Transfer { numerator: terms(numerator)?, denominator: terms(denominator)? })
}

/// A multiplicative family's weight, and its bound unless that is drawn. Its other keys are for campaigns.
fn of_family(name: &str) -> Result<(Transfer, Option<f64>)> {
    let read = |root: &Section| {
        root.entries();
        root.need("kind", "\"multiplicative\"")?.one_of(&["multiplicative"])?;
        let weight = root.need("weight", "a number, or one transfer function")?;
        let transfer = if weight.is_table() {
            weight.table(|keys| {
                let terms =
                    |key| keys.need(key, "coefficients of s, highest power first")?.each(Value::number);
                Ok(Transfer { numerator: terms("numerator")?, denominator: terms("denominator")? })
            })?
        } else {
            Transfer { numerator: vec![weight.number()?], denominator: vec![1.0] }
        };
        let bound = match root.get("bound") {
            Some(drawn) if drawn.is_table() => None,
            fixed => Some(fixed.map_or(Ok(1.0), |bound| bound.non_negative())?),
        };
        Ok((transfer, bound))
    };
    Ok(Document::parse(Source::named(name).text()?)?.read(read)?.0)
}
