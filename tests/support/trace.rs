//! A CSV file of numbers under one header row.

use std::ops::Index;

/// A trace. `trace["heave.position"]` is a column.
pub struct Trace {
    /// The file as it was written.
    pub text: String,
    pub names: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl Trace {
    #[track_caller]
    pub fn parse(text: String) -> Self {
        let mut lines = text.lines();
        let names: Vec<String> = lines.next().unwrap().split(',').map(str::to_owned).collect();
        let mut columns = vec![Vec::new(); names.len()];
        for line in lines {
            assert_eq!(line.split(',').count(), names.len(), "a ragged row: {line}");
            for (column, cell) in columns.iter_mut().zip(line.split(',')) {
                column.push(cell.parse().unwrap());
            }
        }
        Self { text, names, columns }
    }

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }

    /// A signal in the row of this time.
    #[track_caller]
    pub fn at(&self, name: &str, time: f64) -> f64 {
        let row = self["time"].iter().position(|t| (t - time).abs() < 1e-9);
        self[name][row.expect("a row at that time")]
    }
}

impl Index<&str> for Trace {
    type Output = [f64];

    #[track_caller]
    fn index(&self, name: &str) -> &[f64] {
        match self.names.iter().position(|known| known == name) {
            Some(column) => &self.columns[column],
            None => panic!("no column {name} among {:?}", self.names),
        }
    }
}
