//! The history of one plant's signals.

use std::collections::VecDeque;

/// Signals by name over time. The oldest rows are dropped once it is full.
#[derive(Clone, Debug)]
pub struct Track {
    capacity: usize,
    time: VecDeque<f64>,
    columns: Vec<(String, VecDeque<f64>)>,
}

/// A time, as a place between two rows.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    row: usize,
    share: f64,
}

impl Track {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { capacity, time: VecDeque::new(), columns: Vec::new() }
    }

    /// Says what later rows hold after their time. A new signal has no earlier values.
    pub(crate) fn set_columns(&mut self, names: &[String]) {
        let mut earlier = std::mem::take(&mut self.columns);
        let column = |name: &String| match earlier.iter().position(|column| column.0 == *name) {
            Some(index) => earlier.swap_remove(index),
            None => (name.clone(), vec![f64::NAN; self.time.len()].into()),
        };
        self.columns = names.iter().map(column).collect();
    }

    /// Adds rows that lie end to end.
    pub(crate) fn extend(&mut self, rows: &[f64]) {
        for row in rows.chunks_exact(1 + self.columns.len()) {
            if self.time.len() == self.capacity {
                self.time.pop_front();
                self.columns.iter_mut().for_each(|(_, values)| _ = values.pop_front());
            }
            self.time.push_back(row[0]);
            self.columns.iter_mut().zip(&row[1..]).for_each(|((_, values), &value)| values.push_back(value));
        }
    }

    /// The times of its first and last rows.
    pub fn span(&self) -> Option<(f64, f64)> {
        Some((*self.time.front()?, *self.time.back()?))
    }

    pub(crate) fn column(&self, name: &str) -> Option<&VecDeque<f64>> {
        self.columns.iter().find(|column| column.0 == name).map(|column| &column.1)
    }

    /// After the last row this is the last row; before the first, `None`.
    pub(crate) fn moment(&self, time: f64) -> Option<Moment> {
        let row = self.rows_up_to(time).checked_sub(1)?;
        let share =
            self.time.get(row + 1).map_or(0.0, |next| (time - self.time[row]) / (next - self.time[row]));
        Some(Moment { row, share })
    }

    fn rows_up_to(&self, time: f64) -> usize {
        self.time.partition_point(|&row| row <= time)
    }

    /// A signal at a time, on the straight line between two rows.
    pub fn value(&self, name: &str, time: f64) -> Option<f64> {
        self.moment(time)?.of(self.column(name)?)
    }

    /// A signal's times and values between two times.
    pub fn between(&self, name: &str, from: f64, to: f64) -> impl ExactSizeIterator<Item = [f64; 2]> {
        let values = self.column(name);
        let rows = values.map_or(0..0, |_| self.rows_up_to(from).saturating_sub(1)..self.rows_up_to(to));
        rows.map(move |row| [self.time[row], values.map_or(f64::NAN, |values| values[row])])
    }

    /// The time of the last row before `time`, or of the first after it.
    pub(crate) fn neighbour(&self, time: f64, later: bool) -> Option<f64> {
        let row = match later {
            true => self.rows_up_to(time),
            false => self.time.partition_point(|&row| row < time).checked_sub(1)?,
        };
        self.time.get(row).copied()
    }
}

impl Moment {
    pub fn of(self, values: &VecDeque<f64>) -> Option<f64> {
        let first = values[self.row];
        let value =
            if self.share > 0.0 { first + self.share * (values[self.row + 1] - first) } else { first };
        value.is_finite().then_some(value)
    }
}
