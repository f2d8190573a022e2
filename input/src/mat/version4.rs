//! MAT files of version 4, which loggers and Simulink's real-time targets still write: matrices, one after another.

use super::contents::{CUT_SHORT, Contents, DAMAGED, Outcome, name_in};
use crate::binary::{Number, unsigned};

const HEADER: usize = 20;

struct Header {
    big_endian: bool,
    number: Number,
    /// 0 for numbers, 1 for text and 2 for a sparse matrix.
    class: usize,
    shape: [usize; 2],
    is_complex: bool,
    name_length: usize,
}

/// The format has no signature, so every field is checked.
fn header(bytes: &[u8]) -> Option<Header> {
    let bytes = bytes.get(..HEADER)?;
    [false, true].into_iter().find_map(|big_endian| {
        let [kind, rows, columns, complex, name_length] =
            [0, 4, 8, 12, 16].map(|at| unsigned(&bytes[at..at + 4], big_endian) as usize);
        let numbers = [
            Number::Double,
            Number::Single,
            Number::Signed(4),
            Number::Signed(2),
            Number::Unsigned(2),
            Number::Unsigned(1),
        ];
        let is_sound = kind / 100 == 10 * usize::from(big_endian) && kind % 10 <= 2 && complex <= 1;
        (is_sound && (2..=256).contains(&name_length)).then_some(Header {
            big_endian,
            number: *numbers.get(kind / 10 % 10)?,
            class: kind % 10,
            shape: [rows, columns],
            is_complex: complex == 1,
            name_length,
        })
    })
}

pub fn recognises(bytes: &[u8]) -> bool {
    header(bytes).is_some()
}

pub fn read(bytes: &[u8], contents: &mut Contents) -> Result<(), String> {
    let mut rest = bytes;
    while !rest.is_empty() {
        let at = bytes.len() - rest.len();
        variable(&mut rest, contents).map_err(|cause| format!("the variable at byte {at} {cause}"))?;
    }
    Ok(())
}

fn variable(rest: &mut &[u8], contents: &mut Contents) -> Outcome<()> {
    contents.enter(0)?;
    let mut take = |length: usize| rest.split_off(..length).ok_or(CUT_SHORT);
    let header = header(take(HEADER)?).ok_or(DAMAGED)?;
    let name = name_in(take(header.name_length)?);
    let item = header.number.size() * (1 + usize::from(header.is_complex));
    let content = take(item.saturating_mul(header.shape[0]).saturating_mul(header.shape[1]))?;
    if header.is_complex || header.class == 2 {
        contents.unread.push(name);
        return Ok(());
    }
    let (shape, values) =
        (header.shape.map(|size| size as f64), contents.numbers(content, header.number, header.big_endian)?);
    if header.class == 1 {
        contents.add_text(&name, &shape, &values, false);
        return Ok(());
    }
    contents.add_array(name, &shape, values)
}
