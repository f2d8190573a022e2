//! A MAT file's arrays as columns, and its strings and scalars as notes.

use std::collections::HashMap;

use crate::columns::headings::unit_in_name;
use crate::columns::table::{Column, MAX_NOTES, Note, Table};
use crate::mat::Contents;
use crate::{Result, Source};

fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('.').unwrap_or(("", path))
}

pub fn table(source: &Source, contents: Contents) -> Result<Table> {
    let mut table = Table::binary(source);
    if contents.arrays.is_empty() {
        let error = table.text.whole().error("the file holds no arrays of real numbers");
        return Err(match contents.unread.first() {
            Some(name) => error.hint(format!(
                "`{name}` is an object, such as a timeseries or a table, or is complex or sparse; save plain arrays"
            )),
            None => error,
        });
    }
    // A struct with one vector and a field `Unit`, as ControlDesk exports each signal, gives that vector's unit.
    let mut vectors: HashMap<&str, usize> = HashMap::new();
    for array in contents.arrays.iter().filter(|array| array.values.len() > 1) {
        let is_vector = [1, array.values.len()].contains(&array.rows);
        *vectors.entry(split(&array.name).0).or_default() += if is_vector { 1 } else { 2 };
    }
    let mut units: HashMap<String, &str> = HashMap::new();
    for (name, text) in &contents.texts {
        let (holder, field) = split(name);
        if ["unit", "units"].contains(&&*field.to_lowercase())
            && !holder.is_empty()
            && vectors.get(holder) == Some(&1)
        {
            units.insert(holder.to_owned(), text);
        } else if table.notes.len() < MAX_NOTES {
            table.notes.push(Note::new(&format!("{}: {text}", name.replace('.', " "))));
        }
    }
    for mut array in contents.arrays {
        // A matrix runs along its longer side.
        let length = array.rows.max(array.values.len() / array.rows);
        let width = array.values.len() / length;
        if length == 1 && table.notes.len() < MAX_NOTES {
            table.notes.push(Note::new(&format!("{} = {}", split(&array.name).1, array.values[0])));
        }
        if width == 1 {
            let stated =
                units.get(split(&array.name).0).filter(|unit| length > 1 && !["", "-"].contains(unit));
            let unit = stated
                .map(|unit| unit.to_string())
                .or_else(|| Some(array.name.split('.').rev().find_map(unit_in_name)?.1));
            let values = std::mem::take(&mut array.values);
            table.columns.push(Column { name: array.name, unit, values, ..Column::default() });
            continue;
        }
        let (along, across) = if array.rows == length { (1, length) } else { (width, 1) };
        table.columns.extend((0..width).map(|index| Column {
            name: format!("{}.{}", array.name, index + 1),
            values: (0..length).map(|row| array.values[index * across + row * along]).collect(),
            ..Column::default()
        }));
    }
    Ok(table)
}
