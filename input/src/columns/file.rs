//! A file's columns by name and number.

use super::formats::{self, Naming};
use super::headings::{is_scaled, unit_in_name};
use super::notes::Words;
use super::table::{Column, Content, Note, Table};
use crate::{Place, Result, Source, Text, Unit, choices_hint};

/// The last part of a path that says nothing of the signal, as in `Model Root/eta/Out1`.
const PORTS: [&str; 5] = ["out1", "in1", "value", "values", "data"];

/// Whether a column, given by its index and its heading, is the one that is wanted.
type Test<'a> = &'a dyn Fn(usize, &str) -> bool;

/// The columns of a file, which may differ in length.
#[derive(Debug)]
pub struct Columns {
    source: Source,
    tables: Vec<Table>,
    /// Each column's table, and its index there.
    order: Vec<(usize, usize)>,
    pub(super) naming: Naming,
}

impl Columns {
    /// Reads text, a MAT file, a workbook or a TDMS file, whichever `source` turns out to be.
    /// Empty cells and words are NaN, and are refused only where a column is used.
    pub fn read(source: &Source) -> Result<Self> {
        Self::of_bytes(source, source.bytes()?)
    }

    /// As [`Columns::read`], from bytes that were read already.
    pub fn of_bytes(source: &Source, bytes: Vec<u8>) -> Result<Self> {
        Self::new(source.clone(), formats::read(source, bytes)?)
    }

    /// As [`Columns::read`], from text.
    pub fn of_text(text: Text) -> Result<Self> {
        Self::new(text.source.clone(), formats::of_text(text)?)
    }

    /// Whether [`Columns::of_bytes`] takes these for one of the formats that are not text.
    pub fn is_binary(bytes: &[u8]) -> bool {
        formats::is_binary(bytes)
    }

    /// Reads a text table in which every cell is a number, and whose units are all in its headings.
    pub fn parse(text: Text) -> Result<Self> {
        let columns = Self::of_text(text)?;
        (0..columns.width()).try_for_each(|index| columns.check_complete(index))?;
        let is_scaled = |note: &&Note| {
            let mut brackets =
                note.words.split(['[', '(']).skip(1).filter_map(|rest| rest.split_once([']', ')']));
            brackets.any(|(inside, _)| is_scaled(inside))
        };
        let table = columns.table(0);
        match table
            .notes
            .iter()
            .find(is_scaled)
            .filter(|_| (0..columns.width()).all(|index| columns.unit(index).is_none()))
        {
            Some(note) => Err(table
                .place_of(note)
                .error("this line gives a unit, and it is not plain which column is in it")
                .hint("give each column a heading such as `eta [mm]`")),
            None => Ok(columns),
        }
    }

    fn new(source: Source, (tables, naming): (Vec<Table>, Naming)) -> Result<Self> {
        let indices = |(at, table): (usize, &Table)| (0..table.columns.len()).map(move |index| (at, index));
        let columns =
            Self { source, order: tables.iter().enumerate().flat_map(indices).collect(), tables, naming };
        if columns.all().all(|column| column.values.is_empty()) {
            return Err(columns.whole().error("the file holds no rows of numbers"));
        }
        Ok(columns)
    }

    /// Of a MAT file, keeps only the longest arrays, with time first.
    pub fn longest(mut self) -> Self {
        if self.naming == Naming::Arrays {
            let longest = self.all().map(|column| column.values.len()).max();
            let mut kept: Vec<usize> =
                (0..self.width()).filter(|&index| Some(self.raw(index).len()) == longest).collect();
            kept.sort_by_key(|&index| {
                !["time", "t", "tout"].contains(&&*self.short_name(index).to_lowercase())
            });
            self.order = kept.into_iter().map(|index| self.order[index]).collect();
        }
        self
    }

    pub(super) fn column(&self, index: usize) -> &Column {
        &self.table(index).columns[self.order[index].1]
    }

    pub(super) fn table(&self, index: usize) -> &Table {
        &self.tables[self.order[index].0]
    }

    fn all(&self) -> impl Iterator<Item = &Column> {
        (0..self.width()).map(|index| self.column(index))
    }

    /// The other columns that have this one's table and length.
    pub(super) fn beside(&self, index: usize) -> impl Iterator<Item = usize> {
        let is_beside = move |&other: &usize| {
            other != index
                && self.order[other].0 == self.order[index].0
                && self.raw(other).len() == self.raw(index).len()
        };
        (0..self.width()).filter(is_beside)
    }

    /// The notes that may be about a column: those of its table, and those of tables without columns.
    pub(super) fn notes(&self, index: usize) -> impl Iterator<Item = (&Table, &Note)> {
        let tables = self
            .tables
            .iter()
            .enumerate()
            .filter(move |(at, table)| *at == self.order[index].0 || table.columns.is_empty());
        tables.flat_map(|(_, table)| table.notes.iter().map(move |note| (table, note)))
    }

    /// The units among `kinds` that the notes around a column name, each as written, with its place.
    pub fn noted_units(&self, index: usize, kinds: &[&str]) -> Vec<(String, Place)> {
        let is_wanted = |unit: &(String, Unit)| kinds.contains(&&*unit.1.si);
        let in_note = |(table, note)| {
            let (table, note): (&Table, &Note) = (table, note);
            Words::of(&note.words)
                .units(false)
                .into_iter()
                .filter(is_wanted)
                .map(move |unit| (unit.0, table.place_of(note)))
        };
        let in_name = Words::of_name(self.name(index)).units(true).into_iter().filter(is_wanted);
        in_name
            .map(|unit| (unit.0, self.whole()))
            .chain(self.notes(index).flat_map(in_note))
            .take(16)
            .collect()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.order.len()
    }

    /// A column's heading without its unit; empty if it has none.
    pub fn name(&self, index: usize) -> &str {
        &self.column(index).name
    }

    /// What a message calls a column: its heading, or else its number.
    pub fn label(&self, index: usize) -> String {
        Some(self.name(index))
            .filter(|name| !name.is_empty())
            .map_or_else(|| (index + 1).to_string(), str::to_owned)
    }

    /// The part of a heading that names the signal: without the structs or groups that hold it, and without a unit.
    pub(super) fn short_name(&self, index: usize) -> &str {
        let name = self.name(index);
        let name = unit_in_name(name).map_or(name, |(stem, _)| stem);
        let mut parts = name.rsplit(['.', '/']);
        let short = parts.find(|part| !PORTS.iter().any(|port| port.eq_ignore_ascii_case(part)));
        short.filter(|_| self.naming != Naming::Plain).unwrap_or(name)
    }

    /// The unit that a column's heading states.
    pub fn unit(&self, index: usize) -> Option<&str> {
        self.column(index).unit.as_deref().filter(|unit| !["", "-"].contains(unit))
    }

    /// The column with this heading or number. Letter case does not matter, and `_` may stand for `.` as MATLAB
    /// needs. Of a path such as `log.force`, the end or a part is enough.
    pub fn find(&self, name: &str) -> Result<usize> {
        let plain = |name: &str| name.to_lowercase().replace(['.', '/'], "_");
        let (wanted, is_path) = (plain(name), self.naming != Naming::Plain);
        let tests: [Test; 5] = [
            &|_, heading| heading.eq_ignore_ascii_case(name),
            &|_, heading| plain(heading) == wanted,
            &|_, heading| {
                is_path
                    && heading.match_indices(['.', '/']).any(|(at, _)| plain(&heading[at + 1..]) == wanted)
            },
            &|index, _| name.parse() == Ok(index + 1),
            &|index, _| plain(self.short_name(index)) == wanted,
        ];
        let matches = tests
            .into_iter()
            .map(|test| (0..self.width()).filter(|&index| test(index, self.name(index))).collect::<Vec<_>>());
        match matches.into_iter().find(|found| !found.is_empty()).as_deref() {
            Some(&[only]) => Ok(only),
            Some(found) => {
                let names = found
                    .iter()
                    .map(|&index| self.name(index))
                    .filter(|heading| !heading.eq_ignore_ascii_case(name));
                let choices: Vec<String> = names
                    .take(8)
                    .map(|name| format!("`{name}`"))
                    .chain([format!("its number, such as {}", found[0] + 1)])
                    .collect();
                Err(self
                    .whole()
                    .error(format!("{} columns are called `{name}`", found.len()))
                    .hint(format!("give {}", choices.join(" or "))))
            }
            None => Err(self.whole().error(format!("there is no column `{name}`")).hint(self.choices(name))),
        }
    }

    /// A hint that lists the headings, or gives the one that `name` is a slip for.
    pub fn choices(&self, name: &str) -> String {
        let names: Vec<&str> =
            self.all().map(|column| &*column.name).filter(|name| !name.is_empty()).collect();
        if names.is_empty() {
            "the file has no row of headings, so a column is named by its number".to_owned()
        } else {
            choices_hint(name, &names)
        }
    }

    /// The columns whose heading is one of `names`, in any letter case.
    pub fn headed(&self, names: &[&str]) -> impl Iterator<Item = usize> {
        (0..self.width())
            .filter(|&index| names.iter().any(|name| self.short_name(index).eq_ignore_ascii_case(name)))
    }

    /// The columns that are mostly numbers.
    pub fn numeric(&self) -> Vec<usize> {
        (0..self.width()).filter(|&index| self.column(index).is_numeric()).collect()
    }

    /// Refuses a column that holds a word, or that its file does not give in a form that can be used.
    pub(super) fn check_readable(&self, index: usize) -> Result<()> {
        let (column, text) = (self.column(index), &self.table(index).text);
        let what = if matches!(column.content, Content::Numbers) { "a number" } else { "a date or a time" };
        match (&column.word, &column.fault) {
            (Some(word), _) => Err(text
                .place(word.clone())
                .error(format!("`{}` is not {what}", &text.content[word.clone()]))),
            (_, Some(fault)) => Err(self.whole().error(format!("`{}` {fault}", self.label(index)))),
            _ => Ok(()),
        }
    }

    pub(super) fn check_numeric(&self, index: usize) -> Result<()> {
        if matches!(self.column(index).content, Content::Numbers) {
            return self.check_readable(index);
        }
        Err(self
            .row_of(index, 0)
            .error(format!("`{}` holds dates or times, and not numbers", self.label(index))))
    }

    fn check_complete(&self, index: usize) -> Result<()> {
        self.check_numeric(index)?;
        let gap = self.column(index).gap.clone();
        gap.map_or(Ok(()), |gap| Err(self.table(index).text.place(gap).error("a value is missing")))
    }

    /// A column as it stands, infinities and NaN included.
    pub fn raw(&self, index: usize) -> &[f64] {
        &self.column(index).values
    }

    /// A column, every value of which must be finite.
    pub fn finite(&self, index: usize) -> Result<&[f64]> {
        self.check_complete(index)?;
        let values = self.raw(index);
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => {
                Err(self.row_of(index, row).error(format!("column {} is {} here", index + 1, values[row])))
            }
            None => Ok(values),
        }
    }

    /// A column of `what`, which must rise from row to row.
    pub fn rising(&self, index: usize, what: &str) -> Result<&[f64]> {
        let values = self.finite(index)?;
        match values.windows(2).position(|pair| pair[1] <= pair[0]) {
            Some(row) => Err(self.row_of(index, row + 1).error(format!(
                "{what} must rise from row to row, but {} follows {}",
                values[row + 1],
                values[row]
            ))),
            None => Ok(values),
        }
    }

    /// The place of a row of the first table, counted from 0.
    pub fn row(&self, row: usize) -> Place {
        self.row_of(0, row)
    }

    /// The place of a row of a column, counted from 0.
    pub fn row_of(&self, index: usize, row: usize) -> Place {
        self.table(index).row(row)
    }

    /// The file as a whole.
    pub fn whole(&self) -> Place {
        Place::Named(self.source.to_string())
    }
}
