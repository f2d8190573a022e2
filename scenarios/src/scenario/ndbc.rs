//! Spectral wave density files of the US National Data Buoy Center: a row for each hour, in Hz and m²/Hz.
//!
//! The archive's files have the frequencies as headings. The real-time ones give each in brackets after its density.

use wavetank_input::{Result, Section, Text, Value, parse_number};

const MISSING: f64 = 999.0;
/// The highest significant wave height that a buoy has measured is 19 m.
const HIGHEST_SEA: f64 = 25.0;
/// The station's other files: the letter in an archive's name, the first heading in real time, and what they hold.
const OTHER_FILES: [(&str, &str, &str); 6] = [
    ("d", "alpha1", "mean wave directions (alpha1) in degrees"),
    ("i", "alpha2", "principal wave directions (alpha2) in degrees"),
    ("j", "r1", "the directional coefficient r1"),
    ("k", "r2", "the directional coefficient r2"),
    ("h", "wd", "standard meteorological data"),
    ("", "wvht", "wave heights and periods"),
];
/// So many whole numbers in a row, with no decimal mark among them, are no densities.
const FEWEST_WHOLE_NUMBERS: usize = 10;

/// Year, month, day, hour and minute.
type Stamp = [u32; 5];

fn cells(line: &str) -> Vec<&str> {
    let decimal_commas = line.contains(';')
        || !line.contains(',')
        || line.split_whitespace().count() > 4 && !line.contains(", ");
    let parts = line.split(|c: char| c.is_whitespace() || c == ';' || (c == ',' && !decimal_commas));
    parts.map(|cell| cell.trim_matches('"')).filter(|cell| !cell.is_empty()).collect()
}

fn is_heading(line: &str) -> bool {
    let names: Vec<String> =
        cells(line.trim_start_matches('#')).iter().take(4).map(|name| name.to_lowercase()).collect();
    matches!(&names[..], [year, month, day, hour] if year.starts_with("yy") && month == "mm" && day == "dd" && hour == "hh")
}

pub fn recognises(text: &Text) -> bool {
    text.content.lines().take(20).any(is_heading)
}

/// The frequencies, and the densities at the time in the key `hour`.
pub fn read(text: &Text, section: &Section) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut lines = text.content.lines().skip_while(|line| !is_heading(line));
    let heading = lines.next().unwrap_or_default();
    let names = cells(heading.trim_start_matches('#'));
    // Files from before 2005 have no column of minutes.
    let stamp_width = if names.get(4).is_some_and(|name| name.eq_ignore_ascii_case("mm")) { 5 } else { 4 };
    let is_real_time = names.get(stamp_width).is_some_and(|name| name.eq_ignore_ascii_case("sep_freq"));

    let wrong_file = |what: &str| {
        text.whole().error(format!("this NDBC file holds {what}, and not a wave spectrum")).hint(
            "use the station's spectral wave density file: 46042w2018.txt in the archive, or 46042.data_spec",
        )
    };
    let first_row = lines.clone().map(cells).find(|row| row.len() > stamp_width && !row[0].starts_with('#'));
    if let Some(what) =
        other_file(text, names.get(stamp_width).unwrap_or(&""), &first_row.unwrap_or_default(), stamp_width)
    {
        return Err(wrong_file(what));
    }

    let mut rows: Vec<(Stamp, &str)> = Vec::new();
    for line in lines.filter(|line| !line.starts_with('#') && !cells(line).is_empty()) {
        let cells = cells(line);
        if is_real_time && (cells.len() < stamp_width + 3 || (cells.len() - stamp_width).is_multiple_of(2)) {
            return Err(text
                .place_of(line)
                .error("expected a date, one frequency, and pairs of density and (frequency)"));
        } else if !is_real_time && cells.len() != names.len() {
            return Err(text.place_of(line).error(format!(
                "this row has {} values, but the heading has {}",
                cells.len(),
                names.len()
            )));
        }
        let mut stamp = Stamp::default();
        for (part, cell) in stamp.iter_mut().zip(&cells[..stamp_width]) {
            *part = cell
                .parse()
                .map_err(|_| text.place_of(cell).error(format!("`{cell}` is not part of a date")))?;
        }
        // Files from before 1999 give the year in two digits.
        stamp[0] += if stamp[0] < 100 { 1900 } else { 0 };
        rows.push((stamp, line));
    }
    let (Some(first), Some(last)) = (rows.iter().min(), rows.iter().max()) else {
        return Err(text.whole().error("the file has a heading but no rows"));
    };
    let span = format!("the file runs from \"{}\" to \"{}\"", written(first.0), written(last.0));
    let line = choose(
        &rows,
        &section.need("hour", &format!("the date and hour of the spectrum to use; {span}"))?,
        &span,
    )?;

    let density = |cell: &&str| match parse_number(cell) {
        Some(density) if density >= 0.0 && density != MISSING && density < 1e6 => Ok(density),
        found if found == Some(MISSING) || cell.eq_ignore_ascii_case("mm") => {
            Err(text.place_of(cell).error("the buoy did not measure this hour").hint("choose another `hour`"))
        }
        _ => {
            Err(text.place_of(cell).error(format!("`{cell}` is not a density")).hint("choose another `hour`"))
        }
    };
    let values = &cells(line)[stamp_width..];
    let (densities, frequencies, place) = if is_real_time {
        let (densities, frequencies) =
            values[1..].chunks(2).map(|pair| (pair[0], pair[1].trim_matches(['(', ')']))).unzip();
        (densities, frequencies, line)
    } else {
        (values.to_vec(), names[stamp_width..].to_vec(), heading)
    };
    let frequency: Option<Vec<f64>> = frequencies.into_iter().map(parse_number).collect();
    let frequency =
        frequency.filter(|all| all.is_sorted_by(|a, b| 0.0 < *a && a < b && *b < 1e3)).ok_or_else(|| {
            text.place_of(place)
                .error("these are not rising frequencies")
                .hint("use the station's spectral wave density file")
        })?;
    let densities: Vec<f64> = densities.iter().map(density).collect::<Result<_>>()?;
    let strips = frequency.windows(2).zip(densities.windows(2));
    let height = 4.0 * strips.map(|(f, s)| 0.5 * (f[1] - f[0]) * (s[0] + s[1])).sum::<f64>().sqrt();
    if height > HIGHEST_SEA {
        return Err(wrong_file(&format!(
            "values that would make waves of {height:.0} m, most likely directions in degrees"
        )));
    }
    Ok((frequency, densities))
}

/// What the file holds, if its name, its first heading or its first row shows that it is no spectrum.
fn other_file(text: &Text, heading: &str, row: &[&str], stamp_width: usize) -> Option<&'static str> {
    let path = text.source.to_string().to_lowercase();
    let name = path.rsplit(['/', '\\']).next()?.split('.').next()?;
    // Such as 46042d2018: a station, a letter and a year.
    let is_archive = name.len() == 10
        && name.get(6..).is_some_and(|year| year.parse::<u16>().is_ok_and(|year| year >= 1970));
    let is_station =
        is_archive && name.get(..5).is_some_and(|station| station.contains(|c: char| c.is_ascii_digit()));
    let letter = name.get(5..6).filter(|_| is_station);
    let known =
        OTHER_FILES.iter().find(|file| letter == Some(file.0) || heading.to_lowercase().starts_with(file.1));
    let whole =
        row.get(stamp_width..)?.iter().map(|cell| cell.parse::<u32>().ok()).collect::<Option<Vec<_>>>();
    let measured: Vec<u32> =
        whole.unwrap_or_default().into_iter().filter(|&value| value != 0 && value != 999).collect();
    let by_values = (measured.len() >= FEWEST_WHOLE_NUMBERS).then(|| {
        if measured.iter().any(|&value| value > 100) {
            "wave directions in degrees"
        } else {
            "directional coefficients (r1 or r2) or directions"
        }
    });
    known.map(|file| file.2).or(by_values)
}

fn choose<'a>(rows: &[(Stamp, &'a str)], hour: &Value, span: &str) -> Result<&'a str> {
    let parts = hour.text()?.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty());
    let wanted: Vec<u32> = parts.take(5).map_while(|part| part.parse().ok()).collect();
    if wanted.len() < 4 || wanted[0] < 1900 {
        return Err(hour.expected("a year, month, day and hour, such as \"2018-01-17 06\""));
    }
    let within: Vec<_> = rows.iter().filter(|row| row.0[..4] == wanted[..4]).collect();
    match (within.iter().find(|row| row.0[..] == wanted[..]), &within[..]) {
        (Some(row), _) => Ok(row.1),
        (None, [row]) if wanted.get(4).is_none_or(|&minute| minute == 0) => Ok(row.1),
        (None, []) => Err(hour.error("the file has no spectrum for this hour").hint(span)),
        (None, _) => {
            let times: Vec<String> = within.iter().map(|row| format!("\"{}\"", written(row.0))).collect();
            Err(hour
                .error("this does not pick out one spectrum")
                .hint(format!("within that hour the file has {}", times.join(" and "))))
        }
    }
}

fn written([year, month, day, hour, minute]: Stamp) -> String {
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}")
}
