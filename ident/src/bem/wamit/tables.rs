//! The numeric files `.1`, `.3` or `.2`, and `.hst`.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::path::Path;

use num_complex::Complex64;
use wavetank_input::{Result, Source, Text};
use wavetank_plant::GRAVITY;

use super::blocks::{Block, assemble};
use super::hams;
use super::header::{Header, mode_index};
use crate::bem::lines::{Line, ends_before, lines};
use crate::bem::{
    options::{FrequencyUnit, ReadOptions},
    results::Bem,
    siblings,
};

const HAMS_NAMES: [&str; 3] = ["AmssDamp.1", "ExcForce.3", "Hydrostat.hst"];

/// What a numeric file holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Table {
    Radiation,
    Excitation,
    Stiffness,
}

impl Table {
    pub fn of(text: &Text) -> Option<Self> {
        let is_mode = |number: &f64| number.fract() == 0.0 && *number >= 1.0;
        let first = lines(text).take(6).find(Line::is_data)?.numbers().ok()?;
        match &first[..] {
            [_, i, j, _] | [_, i, j, _, _] if is_mode(i) && is_mode(j) => Some(Self::Radiation),
            [_, _, mode, _, _, _, _] if is_mode(mode) => Some(Self::Excitation),
            [i, j, _] if is_mode(i) && is_mode(j) => Some(Self::Stiffness),
            _ => None,
        }
    }
}

fn rows(text: &Text) -> impl Iterator<Item = Line<'_>> {
    lines(text).skip_while(|line| !line.is_data())
}

/// Reads `text`, which is a `table`, with the other files of its run.
pub fn read_tables(path: &Path, table: Table, text: Text, options: &ReadOptions) -> Result<Bem> {
    let whole = text.whole();
    let hams = hams::control_file(path);
    // HAMS gives each table a name of its own.
    let beside = |extension: &str| match siblings::with_extension(path, extension)? {
        None if hams.is_some() || HAMS_NAMES.iter().any(|name| path.ends_with(name)) => {
            let only = siblings::only_with_extension(&siblings::parent(path), extension);
            only.map(|path| Source::File(path).text()).transpose()
        }
        found => Ok(found),
    };
    let mut given = Some(text);
    let mut file = |wanted: Table, extension: &str| {
        given.take_if(|_| table == wanted).map_or_else(|| beside(extension), |text| Ok(Some(text)))
    };
    let radiation = file(Table::Radiation, "1")?.ok_or_else(|| {
        whole.error(
            "this is one of WAMIT's tables, but its .1 file of added mass and damping is not beside it",
        )
    })?;
    let excitation = file(Table::Excitation, "3")?.map_or_else(|| beside("2"), |text| Ok(Some(text)))?;
    let stiffness = file(Table::Stiffness, "hst")?.as_ref().map(read_stiffness).transpose()?;

    let report = siblings::with_extension(path, "out")?.filter(super::report::is_report);
    let (code, mut header) = match (report, &hams) {
        (Some(report), _) => ("WAMIT", Header::parse(&report)?),
        (None, Some(control)) => ("HAMS", hams::header(control, stiffness.as_deref().unwrap_or_default())?),
        (None, None) => {
            let mut header = beside("mmx")?.as_ref().map(Header::parse).transpose()?.unwrap_or_default();
            beside("pot")?.map_or(Ok(()), |control| header.add_control(&control))?;
            ("WAMIT", header)
        }
    };
    header.add_inertia(path)?;
    header.stiffness = stiffness.unwrap_or(header.stiffness);
    let configured = beside("cfg")?.as_ref().map_or(Ok(None), configured_unit)?;
    let unit = options.frequency_unit.or(header.frequency_unit).or(configured);
    let (gravity, depth) = (header.gravity.unwrap_or(GRAVITY), header.depth.unwrap_or(f64::INFINITY));
    let length = header.length.or(options.length_scale).unwrap_or(1.0);
    let omega = |value: f64| unit.unwrap_or(FrequencyUnit::Period).omega(value, gravity, depth, length);

    let mut blocks = read_radiation(&radiation, &omega)?;
    if let Some(text) = &excitation {
        read_excitation(text, &omega, &mut blocks)?;
    }
    let bem = assemble(code, radiation.whole(), header, &blocks, options)?;
    Ok(Bem { unit_is_assumed: unit.is_none(), ..bem })
}

/// What the configuration says that the first column holds.
fn configured_unit(configuration: &Text) -> Result<Option<FrequencyUnit>> {
    use FrequencyUnit::{DeepWavenumber, Period, RadiansPerSecond, Wavenumber};
    let Some(setting) = lines(configuration).find_map(|line| line.after("iperout =")) else {
        return Ok(None);
    };
    let [number] = setting.before('(').first("a number")?;
    Ok(Some([Period, RadiansPerSecond, DeepWavenumber, Wavenumber][setting.count(number, "IPEROUT", 4)? - 1]))
}

fn read_radiation<'a>(text: &'a Text, to_omega: &dyn Fn(f64) -> f64) -> Result<Vec<Block<'a>>> {
    let mut blocks: Vec<Block> = Vec::new();
    for line in rows(text) {
        let (omega, [i, j, added_mass, damping]) = match line.numbers()?[..] {
            [limit @ ..=0.0, i, j, added_mass] | [limit @ ..=0.0, i, j, added_mass, _] => {
                (to_omega(limit), [i, j, added_mass, 0.0])
            }
            [first, i, j, added_mass, damping] => (to_omega(first), [i, j, added_mass, damping]),
            _ => return Err(line.error("expected five numbers: a period, two modes, added mass and damping")),
        };
        if blocks.last().is_none_or(|block| block.omega != omega) {
            blocks.push(Block::new(line, omega));
        }
        let last = blocks.len() - 1;
        blocks[last].radiation.push((mode_index(&line, i)?, mode_index(&line, j)?, added_mass, damping));
    }
    Ok(blocks)
}

fn read_excitation(text: &Text, to_omega: &dyn Fn(f64) -> f64, blocks: &mut [Block]) -> Result<()> {
    let rows_by_frequency: HashMap<u64, usize> =
        blocks.iter().enumerate().map(|(row, block)| (block.omega.to_bits(), row)).collect();
    for line in rows(text) {
        let [first, heading, mode, _, _, real, imaginary] =
            line.exactly("a period, a heading, a mode and four for its force")?;
        if first <= 0.0 {
            continue;
        }
        let omega = to_omega(first);
        let row = rows_by_frequency.get(&omega.to_bits()).ok_or_else(|| {
            line.error("the .1 file has no such period")
                .hint("it may have been cut short, or be of another run")
        })?;
        blocks[*row].excitation.push((heading, mode_index(&line, mode)?, Complex64::new(real, imaginary)));
    }
    match blocks.iter().find(|block| !block.is_limit() && block.excitation.is_empty()) {
        Some(block) => Err(ends_before(
            text,
            &format!("the period of {:.4} s, which the .1 file has", TAU / block.omega),
        )),
        None => Ok(()),
    }
}

fn read_stiffness(text: &Text) -> Result<Vec<(usize, usize, f64)>> {
    let entry = |line: Line| {
        let [i, j, stiffness] = line.exactly("two modes and their stiffness")?;
        Ok((mode_index(&line, i)?, mode_index(&line, j)?, stiffness))
    };
    let entries: Vec<_> = rows(text).map(entry).collect::<Result<_>>()?;
    match entries.iter().map(|&(i, j, _)| i.max(j)).max() {
        Some(last) if !entries.iter().any(|&(i, j, _)| (i, j) == (last, last)) => {
            Err(ends_before(text, &format!("the stiffness of mode {}", last + 1)))
        }
        _ => Ok(entries),
    }
}
