//! The spectra of a TRIAXYS buoy: a header of `NAME = value` lines, and a row for each frequency.

use wavetank_input::{Result, Text, Unit, parse_number};

const MAX_HEADER: usize = 100;

fn is_title(line: &str) -> bool {
    line.to_uppercase().contains("TRIAXYS BUOY")
}

pub fn recognises(text: &Text) -> bool {
    let has_type = |line: &str| line.trim_start_matches('"').starts_with("TYPE");
    text.content.lines().take(20).any(is_title) && text.content.lines().take(MAX_HEADER).any(has_type)
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    let has_points = line.contains('.');
    let parts =
        line.split(move |c: char| c.is_whitespace() || c == ';' || c == '"' || (c == ',' && has_points));
    parts.filter(|cell| !cell.is_empty())
}

/// The frequencies in Hz and the densities in m²/Hz. A directional spectrum is summed over its directions.
pub fn read(text: &Text) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut lines = text
        .content
        .lines()
        .skip_while(|line| !is_title(line))
        .filter(|line| cells(line).next().is_some())
        .peekable();
    let is_header = |line: &&str| cells(line).next().and_then(parse_number).is_none();
    let header: Vec<(&str, &str)> = std::iter::from_fn(|| lines.next_if(is_header))
        .take(MAX_HEADER)
        .filter_map(|line| line.split_once('='))
        .map(|(name, value)| {
            (name.trim_matches([' ', '\t', '"']), value.trim_matches([' ', '\t', '"', ',', ';']))
        })
        .collect();
    let field = |name: &str| {
        let found = header.iter().find(|field| field.0.starts_with(name)).map(|field| field.1);
        found.ok_or_else(|| text.whole().error(format!("the TRIAXYS header has no line `{name} =`")))
    };
    let number = |name: &str| {
        let value = field(name)?;
        parse_number(value)
            .filter(|value| (0.0..1e6).contains(value))
            .ok_or_else(|| text.place_of(value).error("expected a number"))
    };
    let kind = field("TYPE")?;
    let is_directional = kind.starts_with("DIRECTIONAL SPECTRUM");
    let columns: Vec<&str> =
        header.iter().filter(|field| field.0.starts_with("COLUMN ")).map(|field| field.1).collect();
    let column = |name: &str, unit: &str| {
        let index = columns.iter().position(|column| column.contains(name)).ok_or_else(|| {
            text.place_of(kind)
                .error("this TRIAXYS report holds no wave spectrum")
                .hint("use the NONDIRSPEC or DIRSPEC file")
        })?;
        let stated = columns[index].find('(').map_or(unit, |at| &columns[index][at..]);
        let size = Unit::size_among(stated, &[unit])
            .ok_or_else(|| text.place_of(columns[index]).error(format!("expected this in {unit}")))?;
        Ok((index, size))
    };
    let (width, places) = if is_directional {
        (number("NUMBER OF DIRECTIONS")? as usize, None)
    } else {
        (columns.len(), Some([column("FREQUENCY", "Hz")?, column("DENSITY", "m^2/Hz")?]))
    };
    let (mut frequencies, mut densities) = (Vec::new(), Vec::new());
    for line in lines {
        if is_title(line) {
            return Err(text
                .place_of(line)
                .error("a second report starts here")
                .hint("give a file with one spectrum"));
        }
        let value = |cell| {
            parse_number(cell).ok_or_else(|| text.place_of(cell).error(format!("`{cell}` is not a number")))
        };
        let row = cells(line).take(width + 1).map(value).collect::<Result<Vec<f64>>>()?;
        if row.len() != width {
            return Err(text
                .place_of(line)
                .error(format!("this row does not have the {width} values that the header gives")));
        }
        let [frequency, density] = match places {
            Some(places) => places.map(|(index, size)| row[index] * size),
            None => {
                // Densities are per degree, and the column at 360 repeats the one at 0.
                let spacing = number("DIRECTION SPACING")?;
                let circle = row
                    .get(..(360.0 / spacing).round() as usize)
                    .ok_or_else(|| text.place_of(line).error("the directions do not go round the circle"))?;
                [
                    number("INITIAL FREQUENCY")? + number("FREQUENCY SPACING")? * frequencies.len() as f64,
                    spacing * circle.iter().sum::<f64>(),
                ]
            }
        };
        if !(0.0..1e3).contains(&frequency)
            || !(0.0..1e6).contains(&density)
            || frequencies.last().is_some_and(|&last| frequency <= last)
        {
            return Err(text
                .place_of(line)
                .error("the frequency must rise from row to row, and the density be zero or more"));
        }
        frequencies.push(frequency);
        densities.push(density);
    }
    if kind.contains("SPECTRUM") && (frequencies.len() as f64) < number("NUMBER OF FREQUENCIES")? {
        return Err(text.whole().error(format!(
            "the file is cut short: it has {} of its header's frequencies",
            frequencies.len()
        )));
    }
    Ok((frequencies, densities))
}
