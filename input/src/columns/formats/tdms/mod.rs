//! National Instruments' TDMS files: a table for each group, with units, sampling and scaling from the properties.

mod segments;

use std::collections::HashMap;

pub use segments::MAGIC;
use segments::{Object, Property, seconds};

use crate::columns::stamps::Origin;
use crate::columns::table::{Column, Content, MAX_NOTES, Note, Sampling, Table};
use crate::{Source, Unit};

const SECONDS_FROM_1904_TO_1970: f64 = 2_082_844_800.0;
const MAX_SCALES: f64 = 16.0;
const MAX_COEFFICIENTS: f64 = 32.0;

pub fn read(source: &Source, bytes: &[u8]) -> Result<Vec<Table>, String> {
    // The first table has the notes on the whole file.
    let (mut tables, mut groups) = (vec![Table::binary(source)], HashMap::new());
    for object in segments::read(bytes)? {
        let path = names_in(&object.path);
        let index = path.first().map_or(0, |group| *groups.entry(group.clone()).or_insert(tables.len()));
        if index == tables.len() {
            tables.push(Table::binary(source));
        }
        let (table, channel) = (&mut tables[index], path.get(1));
        let mut properties: Vec<_> = object.properties.iter().collect();
        properties.sort_by_key(|property| property.0);
        for (name, value) in properties.into_iter().take(MAX_NOTES.saturating_sub(table.notes.len())) {
            let is_used = name.starts_with("wf_")
                || name.starts_with("NI_")
                || (name == "unit_string" && channel.is_some());
            let value = match value {
                Property::Text(text) if !is_used => text.clone(),
                Property::Number(number) if !is_used => number.to_string(),
                _ => continue,
            };
            table
                .notes
                .push(Note::new(format!("{} {name}: {value}", channel.map_or("", |name| name)).trim()));
        }
        if path.len() == 2 && !object.values.is_empty() {
            table.columns.push(column(&path.join("/"), object));
        }
    }
    Ok(tables)
}

/// The names in `/'group'/'it''s'`.
fn names_in(path: &str) -> Vec<String> {
    let inner = path.strip_prefix("/'").and_then(|path| path.strip_suffix('\''));
    inner.map_or(Vec::new(), |inner| inner.split("'/'").map(|name| name.replace("''", "'")).collect())
}

fn origin(since_1904: f64) -> Origin {
    Origin { seconds: since_1904 - SECONDS_FROM_1904_TO_1970, has_date: true }
}

fn column(name: &str, mut object: Object) -> Column {
    let values = std::mem::take(&mut object.values);
    let mut column = Column { values, fault: object.fault.take(), ..Column::default() };
    column.label(name, object.text("unit_string").or(object.text("NI_UnitDescription")));
    if let Some(first) = object.first_time {
        column.content = Content::Stamps(origin(seconds(first)));
    }
    if let Some(step) = object.number("wf_increment") {
        let unit = object.text("wf_xunit_string").unwrap_or("s");
        match Unit::size_among(unit, &["s"]) {
            Some(size) => {
                // LabVIEW gives a waveform without a start time the time zero.
                let origin = match object.properties.get("wf_start_time") {
                    Some(&Property::Time(start)) if start != 0.0 => Some(origin(start)),
                    _ => None,
                };
                let start = size * object.number("wf_start_offset").unwrap_or(0.0);
                column.sampling = Some(Sampling { start, step: size * step, origin });
            }
            None => column.fault = Some(format!("is a waveform over `{unit}`, and not over time")),
        }
    }
    match object.scales() {
        Some(scales) => {
            for terms in scales {
                column
                    .values
                    .iter_mut()
                    .for_each(|value| *value = terms.iter().rev().fold(0.0, |sum, term| sum * *value + term));
            }
        }
        None => {
            column.fault =
                Some("is stored unscaled, and only linear and polynomial scales are read".to_owned())
        }
    }
    column
}

impl Object {
    fn text(&self, name: &str) -> Option<&str> {
        match self.properties.get(name) {
            Some(Property::Text(text)) if !text.trim().is_empty() => Some(text),
            _ => None,
        }
    }

    fn number(&self, name: &str) -> Option<f64> {
        match self.properties.get(name)? {
            Property::Number(number) => Some(*number),
            Property::Text(text) => text.trim().parse().ok(),
            Property::Time(_) => None,
        }
    }

    /// The polynomials that take stored values to the channel's unit, in turn, each from its lowest power.
    fn scales(&self) -> Option<Vec<Vec<f64>>> {
        let kind = |index: f64| self.text(&format!("NI_Scale[{index}]_Scale_Type"));
        let highest = (0..MAX_SCALES as u8).map(f64::from).rfind(|&index| kind(index).is_some());
        let last = self.number("NI_Number_Of_Scales").map(|count| count - 1.0).or(highest);
        let mut next = last.filter(|_| self.text("NI_Scaling_Status") != Some("scaled"));
        let mut scales = Vec::new();
        // Each scale names the one that it follows. One without a type stands for the stored values.
        while let Some((index, kind)) = next.and_then(|index| Some((index, kind(index)?))) {
            let part = |part: &str| self.number(&format!("NI_Scale[{index}]_{kind}_{part}"));
            scales.insert(
                0,
                match kind {
                    _ if scales.len() >= MAX_SCALES as usize => return None,
                    "Linear" => vec![part("Y_Intercept")?, part("Slope")?],
                    "Polynomial" => {
                        let count = Some(part("Coefficients_Size").unwrap_or(4.0))
                            .filter(|&count| count <= MAX_COEFFICIENTS)?;
                        (0..count as usize)
                            .map(|power| part(&format!("Coefficients[{power}]")))
                            .collect::<Option<_>>()?
                    }
                    _ => return None,
                },
            );
            next = part("Input_Source");
        }
        Some(scales)
    }
}
