//! The values that `--fmu-set` gives to variables.

use std::ffi::CString;

use super::model::Model;
use super::value::{Kind, Number};
use super::variable::{Port, Role, Variable};
use super::xml::list;

#[derive(Clone, Debug)]
pub struct Setting {
    /// Says in which of the FMU's modes it is set.
    pub role: Role,
    pub port: Port,
    pub values: Values,
}

#[derive(Clone, Debug)]
pub enum Values {
    Numbers(Vec<Number>),
    Texts(Vec<CString>),
}

impl Setting {
    /// An array's values have spaces between them.
    pub fn new(model: &Model, name: &str, text: &str) -> Result<Self, String> {
        let settable = || model.variables.iter().filter(|variable| variable.is_settable);
        let variable = settable().find(|variable| variable.is_called(name)).ok_or_else(|| {
            format!(
                "--fmu-set names `{name}`, but its parameters and inputs are {}",
                list(settable().map(Variable::name))
            )
        })?;
        let Variable { role, port, .. } = *variable;
        let words: Vec<&str> = if port.length == 1 { vec![text] } else { text.split_whitespace().collect() };
        let values = match port.kind {
            _ if words.len() != port.length => None,
            Kind::String => {
                words.iter().map(|&word| CString::new(word).ok()).collect::<Option<_>>().map(Values::Texts)
            }
            _ => words.iter().map(|word| parse(variable, word)).collect::<Option<_>>().map(Values::Numbers),
        };
        values.map(|values| Self { role, port, values }).ok_or_else(|| {
            let each = if port.length == 1 {
                String::new()
            } else {
                format!(" for each of its {} elements", port.length)
            };
            format!("`{name}` takes {}{each}, not `{text}`", expected(variable))
        })
    }
}

fn parse(variable: &Variable, word: &str) -> Option<Number> {
    let (kind, (least, most)) = (variable.port.kind, variable.bounds);
    let number = match kind.range() {
        _ if !variable.items.is_empty() => Number::Whole(
            variable.items.iter().find(|(name, value)| name == word || word.parse() == Ok(*value))?.1,
        ),
        Some((least, most)) => {
            Number::Whole(word.parse().ok().filter(|whole| (least..=most).contains(whole))?)
        }
        None if kind.is_boolean() => Number::Whole(match word {
            "true" | "1" => 1,
            "false" | "0" => 0,
            _ => return None,
        }),
        None => Number::Real(word.parse().ok().filter(|real: &f64| {
            real.is_finite() && (kind == Kind::Float64 || (*real as f32).is_finite())
        })?),
    };
    (number.real() >= least && number.real() <= most).then_some(number)
}

fn expected(variable: &Variable) -> String {
    let (kind, (least, most)) = (variable.port.kind, variable.bounds);
    match kind.range() {
        _ if !variable.items.is_empty() => {
            format!("one of {}", list(variable.items.iter().map(|(name, value)| format!("{name} ({value})"))))
        }
        Some(range) => {
            format!("a whole number from {} to {}", range.0.max(least as i128), range.1.min(most as i128))
        }
        None if kind.is_boolean() => "true or false".to_owned(),
        None if kind == Kind::String => "a word".to_owned(),
        None if least.is_finite() || most.is_finite() => format!("a number from {least:?} to {most:?}"),
        None => "a number".to_owned(),
    }
}
