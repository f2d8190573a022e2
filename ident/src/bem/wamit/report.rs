//! The `.out` file.

use std::f64::consts::TAU;
use std::path::Path;

use num_complex::Complex64;
use wavetank_input::{Result, Text};

use super::blocks::{Block, assemble};
use super::header::{Header, mode_index};
use crate::bem::lines::{Line, ends_before, lines};
use crate::bem::{options::ReadOptions, results::Bem};

pub fn is_report(text: &Text) -> bool {
    lines(text).take(40).any(|line| line.says("wamit version"))
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Radiation,
    /// With the heading of its latest table.
    Forces(Option<f64>),
    Other,
}

pub fn read_report(path: &Path, text: &Text, options: &ReadOptions) -> Result<Bem> {
    let mut header = Header::parse(text)?;
    if header.length.is_none() || header.bodies.is_empty() {
        return Err(ends_before(text, "it has given gravity, the length scale and a body"));
    }
    header.add_inertia(path)?;
    let words = || lines(text).filter(|line| !line.is_data());
    let forces = if words().any(|line| line.says("diffraction exciting")) {
        "diffraction exciting"
    } else {
        "haskind exciting"
    };

    let mut blocks: Vec<Block> = Vec::new();
    let mut section = Section::Other;
    for line in lines(text) {
        if line.is_data() {
            blocks.last_mut().map_or(Ok(()), |block| add_row(block, section, &line))?;
        } else if let Some(rest) = line.after("wave period") {
            blocks.push(Block::new(line, frequency(&rest)?));
            section = Section::Other;
        } else if line.says("added-mass") {
            section = Section::Radiation;
        } else if line.says(forces) {
            section = Section::Forces(None);
        } else if let (Section::Forces(_), Some(rest)) = (section, line.after("wave heading (deg) :")) {
            section = Section::Forces(Some(rest.first::<1>("a heading")?[0]));
        } else if !(line.says("a(i") || line.says("mod[x")) {
            section = Section::Other;
        }
    }
    let solved =
        lines(text).skip_while(|line| !line.says("period time")).skip(1).take_while(Line::is_data).count();
    if blocks.len() < solved {
        return Err(ends_before(text, &format!("period {} of the {solved} that it lists", blocks.len() + 1)));
    }
    assemble("WAMIT", text.whole(), header, &blocks, options)
}

/// From what follows `Wave period`.
fn frequency(rest: &Line) -> Result<f64> {
    if rest.says("= infinite wavenumber") {
        return Ok(0.0);
    } else if rest.says("= zero wavenumber") {
        return Ok(f64::INFINITY);
    }
    let period = rest.after("=").unwrap_or(*rest).first::<1>("a period")?[0];
    Ok(TAU / period)
}

fn add_row(block: &mut Block, section: Section, line: &Line) -> Result<()> {
    match section {
        Section::Radiation => {
            let [i, j, added_mass, damping] = if block.is_limit() {
                line.exactly("two modes and their added mass")
                    .map(|[i, j, added_mass]| [i, j, added_mass, 0.0])?
            } else {
                line.exactly("two modes, added mass and damping")?
            };
            block.radiation.push((mode_index(line, i)?, mode_index(line, j)?, added_mass, damping));
        }
        Section::Forces(heading) => {
            let heading = heading.ok_or_else(|| line.error("no wave heading stands above this row"))?;
            let [mode, size, phase] = line.exactly("a mode, its force and its phase")?;
            block.excitation.push((
                heading,
                mode_index(line, mode)?,
                Complex64::from_polar(size, phase.to_radians()),
            ));
        }
        Section::Other => {}
    }
    Ok(())
}
