//! Matrices and linear systems in TOML.

use std::fmt::Write;

use nalgebra::{DMatrix, DVector};
use wavetank_ident::MAX_STATES;
use wavetank_input::{Result, Section, Value, format::number};
use wavetank_plant::linalg::eigenvalues;
use wavetank_plant::state_space::StateSpace;

/// An n x n matrix: one number for all of its diagonal, a list for the diagonal, or a list of rows.
pub fn square(value: &Value, n: usize) -> Result<DMatrix<f64>> {
    if !value.is_list() {
        return Ok(DMatrix::identity(n, n) * value.number()?);
    }
    if has_rows(value)? {
        return rectangle(value, n, n);
    }
    let diagonal = value.each(Value::number)?;
    if diagonal.len() != n {
        return Err(value.error(format!(
            "expected one number, a list of {n}, or {n} rows of {n}; this list has {}",
            diagonal.len()
        )));
    }
    Ok(DMatrix::from_diagonal(&DVector::from_vec(diagonal)))
}

fn has_rows(value: &Value) -> Result<bool> {
    Ok(value.each(|item| Ok(item.is_list()))?.contains(&true))
}

/// A list of rows. A single row or column may be a plain list.
pub fn rectangle(value: &Value, rows: usize, columns: usize) -> Result<DMatrix<f64>> {
    let wrong = |at: &Value| at.error(format!("expected a matrix of {rows} rows and {columns} columns"));
    let entries = if has_rows(value)? || rows.min(columns) > 1 {
        let row = |row: &Value| {
            Some(row.each(Value::number)?).filter(|cells| cells.len() == columns).ok_or_else(|| wrong(row))
        };
        value.each(row)?.concat()
    } else {
        value.each(Value::number)?
    };
    if entries.len() != rows * columns {
        return Err(wrong(value));
    }
    Ok(DMatrix::from_row_slice(rows, columns, &entries))
}

/// The system in a table's keys `a`, `b` and `c`, which must be stable.
pub fn stable_system(section: &Section, outputs: usize, inputs: usize) -> Result<StateSpace> {
    let a = section.need("a", "the state matrix")?;
    let order = a.each(|_| Ok(()))?.len();
    if !(1..=MAX_STATES).contains(&order) {
        return Err(a.error(format!("a system has 1 to {MAX_STATES} states, not {order}")));
    }
    let system = StateSpace {
        a: rectangle(&a, order, order)?,
        b: rectangle(&section.need("b", "the input matrix")?, order, inputs)?,
        c: rectangle(&section.need("c", "the output matrix")?, outputs, order)?,
    };
    let poles = eigenvalues(&system.a).ok_or_else(|| a.error("the eigenvalues of `a` cannot be found"))?;
    match poles.iter().find(|pole| pole.re >= 0.0) {
        Some(pole) => Err(
            a.error(format!("the system is not stable: an eigenvalue has the real part {}", number(pole.re)))
        ),
        None => Ok(system),
    }
}

/// `key = [rows]`, with digits enough to read each number back exactly.
pub fn to_toml(key: &str, matrix: &DMatrix<f64>) -> String {
    let mut text = format!("{key} = [\n");
    for row in matrix.row_iter() {
        let entries: Vec<String> =
            row.iter().map(|&entry| if entry == 0.0 { "0".into() } else { format!("{entry:?}") }).collect();
        let _ = writeln!(text, "  [{}],", entries.join(", "));
    }
    text + "]\n"
}
