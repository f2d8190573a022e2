//! How a device's coordinates move the modes of a file.

use nalgebra::{DMatrix, Vector3};
use wavetank_input::format::significant;
use wavetank_input::{InputError, Place, Result, choices_hint};
use wavetank_plant::device::Motion;

use super::expression::{self, Term};
use super::results::{Bem, RIGID_MODES, Twist, plain, shares};

/// One way in which the device moves.
#[derive(Clone, Debug)]
pub struct Coordinate {
    /// The first part of its signals' names.
    pub name: String,
    /// A rotation if it turns any body.
    pub motion: Motion,
    /// Whether a power take-off acts on it.
    pub has_pto: bool,
    /// How far each mode moves for one unit of it.
    pub(super) weights: Vec<f64>,
}

/// A device's coordinates.
#[derive(Clone, Debug)]
pub struct Coordinates {
    /// In the order of the matrices' rows.
    pub all: Vec<Coordinate>,
    /// As `--dofs` gave them, before any PTO took the place of one.
    pub(super) chosen: Vec<Coordinate>,
    /// From `all` to `chosen`.
    pub(super) change: DMatrix<f64>,
}

impl Coordinate {
    /// How one unit of it moves a body, leaving out any bending.
    pub fn twist(&self, bem: &Bem, body: usize) -> Twist {
        let of_body = shares(&self.weights).filter(|share| bem.modes[share.0].body == body);
        of_body.filter_map(|(mode, weight)| Some((bem.modes[mode].twist?, weight))).fold(
            Twist::default(),
            |sum, (twist, weight)| Twist {
                slide: sum.slide + twist.slide * weight,
                turn: sum.turn + twist.turn * weight,
            },
        )
    }

    /// What one unit of it does, as a sum of the file's modes.
    pub fn describe(&self, bem: &Bem) -> String {
        let term = |(mode, weight): (usize, f64)| {
            let size = significant(weight.abs(), 6);
            let factor = if size == 1.0 { String::new() } else { format!("{size}*") };
            format!(" {} {factor}{}", if weight < 0.0 { '-' } else { '+' }, bem.label(mode))
        };
        shares(&self.weights).map(term).collect::<String>().trim_start_matches([' ', '+']).to_owned()
    }
}

impl Coordinates {
    /// Each of `dofs` is a mode or `NAME=SUM` of modes. Each of `ptos` is a coordinate, or `NAME=SUM` of
    /// coordinates, which takes the place of the first in the sum. With no `ptos`, every coordinate has one.
    pub fn parse(bem: &Bem, dofs: &[String], ptos: &[String]) -> Result<Self> {
        let at = |option: &str, item: &str| Place::Named(format!("{option} {item}"));
        let chosen =
            dofs.iter().map(|item| coordinate(bem, item).map_err(|error| error.or_at(at("--dofs", item))));
        let chosen = chosen.collect::<Result<Vec<_>>>()?;
        let (n, modes) = (chosen.len(), bem.modes.len());
        let weights = DMatrix::from_fn(modes, n, |mode, index| chosen[index].weights[mode]);
        if let Some(index) =
            (0..n).find(|&last| last >= modes || weights.columns(0, last + 1).rank(1e-9) <= last)
        {
            return Err(at("--dofs", &dofs[index]).error("this adds no motion to the coordinates before it"));
        }

        let mut all = chosen.clone();
        all.iter_mut().for_each(|coordinate| coordinate.has_pto = ptos.is_empty());
        let mut measures = DMatrix::identity(n, n);
        for item in ptos {
            add_pto(bem, &chosen, item, &mut all, &mut measures)
                .map_err(|error| error.or_at(at("--pto", item)))?;
        }
        let change = measures
            .try_inverse()
            .ok_or_else(|| at("--pto", &ptos.join(",")).error("one of these PTOs only repeats the others"))?;
        for (coordinate, column) in all.iter_mut().zip((weights * &change).column_iter()) {
            coordinate.weights = column.iter().map(|&weight| without_noise(weight)).collect();
        }
        Ok(Self { all, chosen, change })
    }
}

fn without_noise(weight: f64) -> f64 {
    if weight.abs() < 1e-10 { 0.0 } else { weight }
}

fn coordinate(bem: &Bem, item: &str) -> Result<Coordinate> {
    let (name, sum) = item.split_once('=').map_or((None, item), |(name, sum)| (Some(name.trim()), sum));
    let terms = expression::parse(sum).map_err(InputError::new)?;
    let mut weights = vec![0.0; bem.modes.len()];
    for term in &terms {
        match term.pivot {
            Some(pivot) => add_hinge(bem, term, pivot.into(), &mut weights)?,
            None => weights[find_mode(bem, term.name)?] += term.weight,
        }
    }
    let name = match (name, &terms[..]) {
        (Some(name), _) => name.to_owned(),
        (None, [Term { weight: 1.0, name, .. }]) => {
            plain(&find_mode(bem, name).map_or((*name).to_owned(), |mode| bem.label(mode)))
        }
        (None, _) => {
            return Err(
                InputError::new("a combination of modes needs a name").hint(format!("write NAME={item}"))
            );
        }
    };
    let turns = shares(&weights).any(|(mode, _)| bem.modes[mode].twist.is_some_and(|twist| twist.turns()));
    Ok(Coordinate {
        name,
        motion: if turns { Motion::Rotation } else { Motion::Translation },
        has_pto: true,
        weights,
    })
}

/// Whether a name means this motion of this body: `float.heave`, `body1.heave`, `1.heave`, or alone `heave`.
fn means(bem: &Bem, name: &str, body: usize, motion: &str) -> bool {
    let name = plain(name);
    let owners =
        [format!("{}_", bem.bodies[body].name), format!("body{}_", body + 1), format!("{}_", body + 1)];
    name.strip_suffix(motion).is_some_and(|owner| {
        owners.iter().any(|prefix| prefix == owner) || owner.is_empty() && bem.bodies.len() == 1
    })
}

fn find_mode(bem: &Bem, name: &str) -> Result<usize> {
    bem.modes.iter().position(|mode| means(bem, name, mode.body, &mode.name)).ok_or_else(|| {
        let alike: Vec<String> = (0..bem.modes.len())
            .filter(|&mode| bem.modes[mode].name == plain(name))
            .map(|mode| bem.label(mode))
            .collect();
        if alike.is_empty() {
            InputError::new(format!("the file has no mode `{name}`")).hint(choices_hint(name, &bem.labels()))
        } else {
            InputError::new(format!("the file has several bodies, so `{name}` must say whose"))
                .hint(format!("choose from: {}", alike.join(", ")))
        }
    })
}

/// Adds the modes that together turn a body about a pivot.
fn add_hinge(bem: &Bem, term: &Term, pivot: Vector3<f64>, weights: &mut [f64]) -> Result<()> {
    let mut turns = (0..bem.bodies.len()).flat_map(|body| (3..6).map(move |axis| (body, axis)));
    let Some((body, axis)) = turns.find(|&(body, axis)| means(bem, term.name, body, RIGID_MODES[axis]))
    else {
        find_mode(bem, term.name)?;
        return Err(InputError::new("only roll, pitch and yaw can have a pivot"));
    };
    let origin = bem.bodies[body].origin.ok_or_else(|| {
        InputError::new("the file does not say what point the body's rotations are about")
            .hint("write the hinge as a sum: NAME=pitch+H*surge-L*heave, where that point is H above the pivot and L down-wave")
    })?;
    let turn = Twist::unit(axis).turn * term.weight;
    let modes = bem.modes_of(body);
    let twists: Vec<Twist> = modes.iter().map(|&mode| bem.modes[mode].twist.unwrap_or_default()).collect();
    let solution =
        Twist { slide: turn.cross(&(origin - pivot)), turn }.as_sum_of(&twists).ok_or_else(|| {
            InputError::new("the file's modes cannot make up this turn")
                .hint("solve for surge, heave and pitch, or for all six")
        })?;
    modes.iter().zip(&solution).for_each(|(&mode, &weight)| weights[mode] += without_noise(weight));
    Ok(())
}

/// Marks a PTO's coordinate, and sets its row of `measures`, which lead from `chosen` to `all`.
fn add_pto(
    bem: &Bem,
    chosen: &[Coordinate],
    item: &str,
    all: &mut [Coordinate],
    measures: &mut DMatrix<f64>,
) -> Result<()> {
    let find = |name: &str| {
        let label = find_mode(bem, name).map_or(name.to_owned(), |mode| bem.label(mode));
        let called = |name: &str| chosen.iter().position(|dof| plain(&dof.name) == plain(name));
        called(name).or_else(|| called(&label)).ok_or_else(|| {
            let names: Vec<&str> = chosen.iter().map(|dof| dof.name.as_str()).collect();
            InputError::new(format!("--dofs has no coordinate `{name}`")).hint(choices_hint(name, &names))
        })
    };
    let (name, sum) = item.split_once('=').map_or((None, item), |(name, sum)| (Some(name.trim()), sum));
    let terms = expression::parse(sum).map_err(InputError::new)?;
    if terms.iter().any(|term| term.pivot.is_some()) {
        return Err(InputError::new("a pivot belongs in --dofs"));
    } else if name.is_none() && !matches!(terms[..], [Term { weight: 1.0, .. }]) {
        return Err(
            InputError::new("a PTO between coordinates needs a name").hint(format!("write NAME={item}"))
        );
    }
    let parts = terms.iter().map(|term| Ok((find(term.name)?, term.weight))).collect::<Result<Vec<_>>>()?;
    let taken = parts.iter().map(|part| part.0).find(|&index| !all[index].has_pto);
    let taken =
        taken.ok_or_else(|| InputError::new("every coordinate in this has gone to an earlier PTO"))?;
    measures.row_mut(taken).fill(0.0);
    parts.iter().for_each(|&(index, weight)| measures[(taken, index)] += weight);
    all[taken].has_pto = true;
    if let Some(name) = name {
        all[taken].name = name.to_owned();
    }
    // A PTO between a translation and a rotation is a translation.
    if parts.iter().any(|part| chosen[part.0].motion == Motion::Translation) {
        all[taken].motion = Motion::Translation;
    }
    Ok(())
}
