//! The `spread` of a parametric family.

use wavetank_engine::Rig;
use wavetank_input::{Result, Section, Value, choices_hint};
use wavetank_plant::family::{Distribution, Parameter, Spread};

use crate::device::DeviceFile;

const NAMES: [&str; 3] = ["uniform", "normal", "log-normal"];
const DISTRIBUTIONS: [Distribution; 3] =
    [Distribution::Uniform, Distribution::Normal, Distribution::LogNormal];

/// A name, and the parameter and coordinate that it means.
type Choice = (String, Parameter, Option<usize>);

pub(super) fn read(
    section: &Section,
    file: &DeviceFile,
    rig: &Rig,
    warnings: &mut Vec<String>,
) -> Result<Vec<(String, Spread)>> {
    let usual = section.choice("distribution", &NAMES)?;
    let table = section.need("spread", "a table such as { mass = 0.1, stiffness = 0.05 }")?;
    let reader = Reader {
        choices: choices(file),
        usual: NAMES.iter().position(|name| *name == usual).unwrap_or_default(),
        file,
    };
    let spreads = table.table(|section| reader.table(section, ""))?;
    if spreads.is_empty() {
        return Err(table.error("the spread names no parameter"));
    }
    let mut cummins = file.device.cummins().cloned();
    for (name, spread) in &spreads {
        if matches!(spread.parameter, Parameter::Rig(parameter) if !rig.clone().scale(parameter, 1.0)) {
            warnings.push(format!("the rig has no {name}, so a spread of it changes nothing"));
        }
        let matrix = cummins.as_mut().and_then(|cummins| spread.parameter.matrix(cummins));
        if matrix.is_some_and(|matrix| matrix.iter().all(|&entry| entry == 0.0)) {
            warnings.push(format!("{} has no {name}, so a spread of it changes nothing", file.device.name));
        }
    }
    Ok(spreads)
}

fn choices(file: &DeviceFile) -> Vec<Choice> {
    let device = &file.device;
    let dynamic = device.cummins().map_or(&[][..], |_| &Parameter::DYNAMIC);
    let whole = dynamic
        .iter()
        .copied()
        .chain(device.excitation.as_ref().map(|_| Parameter::Excitation))
        .chain(Rig::parameter_names().into_iter().map(Parameter::Rig));
    let mut choices: Vec<Choice> =
        whole.map(|parameter| (parameter.name().to_owned(), parameter, None)).collect();
    for (index, coordinate) in device.coordinate_names().into_iter().enumerate() {
        choices.extend(
            dynamic
                .iter()
                .map(|&parameter| (format!("{coordinate}.{}", parameter.name()), parameter, Some(index))),
        );
    }
    choices
}

struct Reader<'a> {
    choices: Vec<Choice>,
    usual: usize,
    file: &'a DeviceFile,
}

impl Reader<'_> {
    fn table(&self, section: &Section, prefix: &str) -> Result<Vec<(String, Spread)>> {
        let mut spreads = Vec::new();
        for (key, value) in section.entries() {
            let name = format!("{prefix}{key}");
            let group = format!("{name}.");
            if let Some(&(_, parameter, coordinate)) = self.choices.iter().find(|choice| choice.0 == name) {
                let (distribution, size) = self.size(&value)?;
                spreads.push((name, Spread { parameter, coordinate, distribution, size }));
            } else if value.is_table() && self.choices.iter().any(|choice| choice.0.starts_with(&group)) {
                // Without quotes, TOML reads `fore.damping` as a table in a table.
                spreads.extend(value.table(|inner| self.table(inner, &group))?);
            } else {
                let names: Vec<&str> = self.choices.iter().map(|choice| choice.0.as_str()).collect();
                let hint = match self.file.device.cummins() {
                    Some(_) => choices_hint(&name, &names),
                    None => "a transfer function has no physical parameters; use a multiplicative family"
                        .to_owned(),
                };
                let cause = format!("{} has no parameter `{name}`", self.file.device.name);
                return Err(section.place(key).error(cause).hint(hint));
            }
        }
        Ok(spreads)
    }

    /// A fraction, or a table such as `{ normal = 0.05 }`.
    fn size(&self, value: &Value) -> Result<(Distribution, f64)> {
        let fraction = |value: &Value| {
            value.within(0.0, 1.0).map_err(|error| error.hint("it is a fraction of nominal: 0.1 means 10%"))
        };
        if !value.is_table() {
            return Ok((DISTRIBUTIONS[self.usual], fraction(value)?));
        }
        let given = value.table(|section| {
            let each = NAMES.into_iter().zip(DISTRIBUTIONS);
            each.filter_map(|(name, distribution)| {
                Some(fraction(&section.get(name)?).map(|size| (distribution, size)))
            })
            .collect::<Result<Vec<_>>>()
        })?;
        match given[..] {
            [only] => Ok(only),
            _ => Err(value.error("give one distribution and its size, such as { normal = 0.05 }")),
        }
    }
}
