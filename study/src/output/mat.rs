//! The trace as a MAT file: a column vector for each signal, with `_` for `.` in its name.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::Path;

use wavetank_input::{Result, mat_column_head, mat_header};

use super::folder::{self, Folder, cannot_write};

/// Rows turned into columns at a time, so that a trace of any length needs little memory.
const BATCH: usize = 8192;

/// Writes `trace.mat` from the folder's finished `trace.csv`.
pub fn save_trace(folder: &Folder) -> Result<()> {
    let (mut file, path) = (folder.create(folder::TRACE_MAT)?, folder.path(folder::TRACE_MAT));
    convert(&folder.path(folder::TRACE), &mut file).map_err(|error| {
        // Half a file would load as if the rest of the run were zeros.
        let _ = std::fs::remove_file(&path);
        cannot_write(&path, &error)
    })
}

fn convert(csv: &Path, mat: &mut File) -> io::Result<()> {
    let lines = || File::open(csv).map(|file| BufReader::new(file).lines());
    let rows = lines()?.skip(1).try_fold(0, |rows, line| line.map(|_| rows + 1))?;
    let mut lines = lines()?;
    mat.write_all(&mat_header())?;
    let mut columns: Vec<(u64, Vec<u8>)> = Vec::new();
    for name in lines.next().transpose()?.unwrap_or_default().split(',') {
        let head = mat_column_head(&name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"), rows);
        mat.write_all(&head.ok_or_else(|| io::Error::other("a MAT file has no room for so many rows"))?)?;
        columns.push((mat.stream_position()?, Vec::new()));
        mat.seek_relative(8 * rows as i64)?;
    }
    for (row, line) in lines.enumerate() {
        for (cell, (_, pending)) in line?.split(',').zip(&mut columns) {
            pending.extend(cell.parse::<f64>().map_err(io::Error::other)?.to_le_bytes());
        }
        if (row + 1) % BATCH == 0 || row + 1 == rows {
            for (at, pending) in &mut columns {
                mat.seek(SeekFrom::Start(*at))?;
                mat.write_all(pending)?;
                *at += pending.len() as u64;
                pending.clear();
            }
        }
    }
    Ok(())
}
