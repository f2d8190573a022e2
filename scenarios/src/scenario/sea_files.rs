//! Spectra and time series that a scenario names.

use std::f64::consts::TAU;

use num_complex::Complex64;
use wavetank_input::{Columns, InputError, MatFile, Result, Section, Unit, Value};
use wavetank_plant::sea::{Component, Spectrum};

use super::froude::Froude;
use super::ndbc;
use wavetank_input::format::number;

/// A gap this many times the usual interval is missing data, not uneven sampling.
const GAP: f64 = 5.0;
/// So is a shorter one that drops rows and this share of a wave.
const GAP_IN_WAVES: f64 = 0.125;
const FREQUENCY_UNITS: [&str; 2] = ["hz", "rad/s"];
/// The units of frequency and density that go with each of those.
const SPECTRUM_UNITS: [[&str; 4]; 2] =
    [["Hz", "1/s", "m^2/Hz", "m^2 s"], ["rad/s", "1/s", "m^2 s/rad", "m^2 s"]];

/// A spectrum as its file gives it, in rad/s at the tank's scale.
pub struct SpectrumFile {
    omega: Vec<f64>,
    density: Vec<f64>,
    phase: Option<Vec<f64>>,
}

impl SpectrumFile {
    /// Reads the file in the key `file`.
    pub fn read(section: &Section, froude: Froude) -> Result<Self> {
        let file =
            section.need("file", "a file of two columns, frequency and density, or an NDBC spectral file")?;
        let (table, to_radians) = file.load(|source| {
            let bytes = source.bytes()?;
            if MatFile::recognises(&bytes) {
                let mat = MatFile::parse(source, &bytes)?;
                let is_wec_sims = mat.arrays.iter().any(|array| array.name == "spectrumData");
                return read_columns(&Columns::of_mat(source, mat)?, section, is_wec_sims);
            }
            let text = source.text_of(bytes)?;
            if ndbc::recognises(&text) {
                let (omega, density) = ndbc::read(&text, section)?;
                return Ok((Self { omega, density, phase: None }, TAU));
            }
            read_columns(&Columns::parse(text)?, section, false)
        })?;
        if table.omega.len() < 2 || table.density.iter().all(|&value| value == 0.0) {
            return Err(file.error("the spectrum is empty: it needs two or more rows, and some energy"));
        }
        Ok(Self {
            omega: table.omega.iter().map(|frequency| froude.omega(frequency * to_radians)).collect(),
            density: table.density.iter().map(|density| froude.density(density / to_radians)).collect(),
            phase: table.phase,
        })
    }

    pub fn spectrum(self) -> Spectrum {
        Spectrum::table(self.omega, self.density)
    }

    /// A wave for each row that has energy, if the file gives phases.
    pub fn waves(&self) -> Option<Vec<Component>> {
        let (phase, last) = (self.phase.as_ref()?, self.omega.len() - 1);
        let wave = |row: usize| {
            let (below, above) = (row.saturating_sub(1), (row + 1).min(last));
            let width = (self.omega[above] - self.omega[below]) / (above - below) as f64;
            let amplitude = Complex64::from_polar((2.0 * self.density[row] * width).sqrt(), phase[row]);
            Component { omega: self.omega[row], amplitude }
        };
        Some((0..=last).map(wave).filter(|wave| wave.omega > 0.0 && wave.variance() > 0.0).collect())
    }
}

/// The spectrum in the file's own unit of frequency, and the rad/s in one of those.
fn read_columns(columns: &Columns, section: &Section, is_wec_sims: bool) -> Result<(SpectrumFile, f64)> {
    let headed = columns
        .headed(&["frequency", "freq", "f", "omega", "w"])
        .zip(columns.headed(&["density", "spectrum", "s"]));
    let phase = columns.headed(&["phase"]).or((is_wec_sims && columns.width() == 3).then_some(2));
    let is_plain = columns.width() == 2 + usize::from(phase == Some(2));
    let (frequency, density) = headed.or(is_plain.then_some((0, 1))).ok_or_else(|| {
        columns
            .row(0)
            .error(format!("a spectrum has two columns, frequency and density, not {}", columns.width()))
            .hint("with more, give them the headings `frequency`, `density` and, if there is one, `phase`")
    })?;
    if let Some(other) =
        columns.headed(&["period", "amplitude"]).filter(|column| [frequency, density].contains(column))
    {
        let cause =
            format!("a spectrum's columns are frequency and density, not `{}`", columns.names()[other]);
        return Err(columns
            .whole()
            .error(cause)
            .hint("give waves by height and period as `kind = \"sines\"`"));
    }
    let meaning = "\"Hz\" (density in m²/Hz) or \"rad/s\" (m² s/rad); Hm0 is the same either way, so a wrong guess would not show";
    let name = if is_wec_sims && section.get("unit").is_none() {
        "hz".to_owned()
    } else {
        let unit = section.need("unit", meaning)?;
        let name = unit.text()?.to_lowercase();
        if !FREQUENCY_UNITS.contains(&name.as_str()) {
            return Err(unit.expected("\"Hz\" or \"rad/s\""));
        }
        name
    };
    let stated = [columns.unit(frequency), columns.unit(density), is_wec_sims.then_some("hz")];
    for unit in stated.into_iter().flatten() {
        check_unit(unit, &name).map_err(|error| error.or_at(section.place("unit")))?;
    }
    let to_radians = if name == "hz" { TAU } else { 1.0 };
    let per_phase = phase.and_then(|phase| Unit::size_among(columns.unit(phase)?, &["rad"])).unwrap_or(1.0);
    let phase = phase.map(|phase| columns.finite(phase)).transpose()?;
    let phase = phase.map(|all| all.iter().map(|phase| phase * per_phase).collect());
    let (frequency, density) = (columns.rising(frequency, "frequency")?, columns.finite(density)?);
    match (0..density.len())
        .find(|&row| !(0.0..1e6).contains(&frequency[row]) || !(0.0..1e12).contains(&density[row]))
    {
        Some(row) => Err(columns
            .row(row)
            .error("frequency and density must be zero or more, and of a size that a sea can have")),
        None => {
            Ok((SpectrumFile { omega: frequency.to_vec(), density: density.to_vec(), phase }, to_radians))
        }
    }
}

/// Refuses a unit in a spectrum's heading that does not go with the unit of frequency `chosen`.
fn check_unit(stated: &str, chosen: &str) -> Result<()> {
    if stated.is_empty()
        || Unit::size_among(stated, &SPECTRUM_UNITS[usize::from(chosen != "hz")]) == Some(1.0)
    {
        return Ok(());
    }
    let cause =
        format!("the file's heading says that a column is in {stated}, which does not go with {chosen}");
    Err(InputError::new(cause).hint("a spectrum is in Hz and m²/Hz, or in rad/s and m² s/rad"))
}

/// Time and `what` from the key `file`, in SI units. `units` are the SI units that it may have.
pub fn read_series(section: &Section, what: &str, units: &[&str]) -> Result<(Vec<f64>, Vec<f64>)> {
    let file = section.need("file", &format!("a file with columns of time and {what}"))?;
    let columns = file.load(Columns::read)?;
    let clock = columns.headed(&["time", "t"]).unwrap_or(0);
    let headed = columns.headed(&[what]).or(columns.headed(&["eta"]).filter(|_| what == "elevation"));
    let column = match (section.get("column"), headed) {
        (Some(column), _) => choose_column(&column, &columns)?,
        (None, Some(column)) => column,
        _ if columns.width() == 2 => 1 - clock,
        _ => {
            let cause = format!("expected two columns, time and {what}, but there are {}", columns.width());
            return Err(columns
                .row(0)
                .error(cause)
                .hint("with more than two, name the one to use in `column`"));
        }
    };
    let in_si = |column: usize, values: &[f64], among: &[&str]| -> Result<Vec<f64>> {
        let unit = columns.unit(column).unwrap_or(among[0]);
        let factor = Unit::size_among(unit, among).ok_or_else(|| {
            let error = columns.whole().error(format!("column {} is in `{unit}`", column + 1));
            error.hint(format!("use one of: {}", Unit::choices(among)))
        })?;
        Ok(values.iter().map(|value| value * factor).collect())
    };
    let time = in_si(clock, columns.rising(clock, "time")?, &["s"])?;
    if time.len() < 2 {
        return Err(columns.row(0).error("a series needs two or more rows"));
    }
    let values = in_si(column, columns.finite(column)?, units)?;
    if what == "elevation" {
        refuse_gaps(&time, &values, &columns)?;
    }
    Ok((time, values))
}

fn choose_column(value: &Value, columns: &Columns) -> Result<usize> {
    if value.is_text() {
        columns.find(value.text()?)
    } else {
        Ok(value.whole(2, columns.width() as i64)? as usize - 1)
    }
}

fn refuse_gaps(time: &[f64], elevation: &[f64], columns: &Columns) -> Result<()> {
    let mut intervals: Vec<f64> = time.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let middle = (intervals.len() - 1) / 2;
    let usual = *intervals.select_nth_unstable_by(middle, f64::total_cmp).1;
    let mean = elevation.iter().sum::<f64>() / elevation.len() as f64;
    let waves = elevation.windows(2).filter(|pair| pair[0] < mean && pair[1] >= mean).count();
    let period = (time[time.len() - 1] - time[0]) / waves as f64;
    let longest = (GAP_IN_WAVES * period).clamp(1.75 * usual, GAP * usual);
    match time.windows(2).position(|pair| pair[1] - pair[0] > longest) {
        Some(row) => Err(columns
            .row(row + 1)
            .error(format!(
                "{} s are missing before this row, in a record sampled every {} s",
                number(time[row + 1] - time[row]),
                number(usual)
            ))
            .hint("fill the gap, or cut the record there")),
        None => Ok(()),
    }
}
