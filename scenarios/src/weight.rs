//! The weight of an unmodelled perturbation, as a family's file or `--weight` gives it.

use wavetank_input::{Place, Result, Section, Value};
use wavetank_plant::family::Filter;
use wavetank_plant::linalg::eigenvalues;

const MAX_TERMS: usize = 21;

/// A stable, proper transfer function.
pub struct Weight {
    /// Coefficients of s, highest power first.
    pub numerator: Vec<f64>,
    /// Likewise.
    pub denominator: Vec<f64>,
    /// Its state-space form.
    pub filter: Filter,
}

impl Weight {
    /// Checks the polynomials. `place` says where `numerator` or `denominator` was written.
    pub fn new(numerator: Vec<f64>, denominator: Vec<f64>, place: impl Fn(&str) -> Place) -> Result<Self> {
        for (key, terms) in [("numerator", &numerator), ("denominator", &denominator)] {
            if !(1..=MAX_TERMS).contains(&terms.len()) || !terms.iter().all(|term| term.abs() <= 1e30) {
                let cause = format!("a polynomial has 1 to {MAX_TERMS} coefficients, of size 1e30 at most");
                return Err(place(key).error(cause));
            }
        }
        let filter = Filter::from_polynomials(&numerator, &denominator).ok_or_else(|| {
            place("numerator").error("the numerator must not be of higher degree than the denominator")
        })?;
        if !eigenvalues(&filter.system.a).is_some_and(|poles| poles.iter().all(|pole| pole.re < 0.0)) {
            let cause = "the weight must be stable: every root of its denominator needs a negative real part";
            return Err(place("denominator").error(cause));
        }
        Ok(Self { numerator, denominator, filter })
    }

    /// From a number, or a table with `numerator` and `denominator`.
    pub fn read(value: &Value) -> Result<Self> {
        if value.is_table() {
            return value.table(Self::from_keys);
        }
        Self::new(vec![value.number()?], vec![1.0], |_| value.place())
    }

    /// From the keys `numerator` and `denominator`.
    pub fn from_keys(section: &Section) -> Result<Self> {
        let terms = |key| section.need(key, "coefficients of s, highest power first")?.each(Value::number);
        Self::new(terms("numerator")?, terms("denominator")?, |key| section.place(key))
    }
}
