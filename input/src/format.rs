//! Numbers as people like to read them.

/// The nearest number that has only so many significant digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Four significant digits, without trailing zeros, and with an exponent only when very large or small.
pub fn number(value: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    if !value.is_finite() {
        return "n/a".to_owned();
    }
    let rounded = significant(value, 4);
    if (1e-4..1e7).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A number and its unit, which may be empty.
pub fn quantity(value: f64, unit: &str) -> String {
    if unit.is_empty() || !value.is_finite() { number(value) } else { format!("{} {unit}", number(value)) }
}

/// A share from 0 to 1 as a percentage with at most three digits.
pub fn percent(share: f64) -> String {
    format!("{}%", number(significant(100.0 * share, 3)))
}

/// A short time in the unit that suits it.
pub fn interval(seconds: f64) -> String {
    match seconds {
        ..1e-3 => quantity(seconds * 1e6, "µs"),
        ..1.0 => quantity(seconds * 1e3, "ms"),
        _ => quantity(seconds, "s"),
    }
}

/// Rows of cells with their columns lined up, each line indented and ended.
pub fn table(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}

/// Text that cannot command a terminal: control characters but tab and newline are escaped, as JSON and TOML do.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            _ if !c.is_control() || c == '\n' || c == '\t' => safe.push(c),
            _ => safe += &format!("\\u{:04x}", u32::from(c)),
        }
    }
    safe
}

/// Words as a POSIX shell must be given them.
pub fn shell_line(words: &[impl AsRef<str>]) -> String {
    let quoted = |word: &str| {
        let is_plain =
            !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-+=.,/:@".contains(c));
        if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    };
    words.iter().map(|word| quoted(word.as_ref())).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_four_digits() {
        let written = [0.030000002, -1234.56, 2.5e-9, 0.99999, f64::NAN].map(number);
        assert_eq!(written, ["0.03", "-1235", "2.5e-9", "1", "n/a"]);
    }
}
