//! The mass and stiffness of a device, from the file, the user, and the displacement.

use std::f64::consts::PI;

use nalgebra::{DMatrix, Vector3};
use wavetank_input::{InputError, Result, format::significant};

use super::coordinates::{Coordinate, Coordinates};
use super::options::Settings;
use super::results::{Bem, Twist, project, shares};

/// The stiffness in heave may differ by this share from the longest wave's force without a warning.
const LONG_WAVE_TOLERANCE: f64 = 0.02;
/// And a floating body's mass by this share from its displacement.
const BALANCE_TOLERANCE: f64 = 0.05;

/// A body's mass.
struct BodyMass {
    used: f64,
    /// What the file's matrices were made with.
    in_file: f64,
    /// Buoyancy less weight, in newtons.
    net_buoyancy: f64,
    /// From the origin to the centre of mass.
    offset: Vector3<f64>,
}

/// The matrices in the device's coordinates.
pub struct Statics {
    pub mass: DMatrix<f64>,
    pub stiffness: DMatrix<f64>,
    pub masses: Vec<Option<f64>>,
    /// Where the mass of each body that moves came from.
    pub sources: Vec<String>,
    pub warnings: Vec<String>,
}

/// The heave excitation at zero frequency over the heave stiffness, which should be 1.
pub fn long_wave_ratio(bem: &Bem, body: usize) -> Option<f64> {
    let (heave, forces) = (bem.heave_of(body)?, bem.excitation.first()?);
    let rows = bem.omega.iter().zip(forces.column(heave)).map(|(omega, force)| (omega * omega, force.norm()));
    let mut rows: Vec<(f64, f64)> = rows.filter(|row| row.0 > 0.0 && (row.0 + row.1).is_finite()).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [first, second, ..] = rows[..] else { return None };
    let limit = first.1 + (first.1 - second.1) * first.0 / (second.0 - first.0);
    Some(limit / bem.stiffness[(heave, heave)])
        .filter(|ratio| ratio.is_finite() && (limit / first.1 - 1.0).abs() < 0.01)
}

/// A body's value of an option that takes one for each body that is `moving`, or for each of the file's.
fn of_body(values: &[f64], option: &str, bem: &Bem, moving: &[usize], body: usize) -> Result<Option<f64>> {
    if values.is_empty() || values.len() == bem.bodies.len() {
        return Ok(values.get(body).copied());
    }
    if values.len() == moving.len() {
        return Ok(moving.iter().position(|&other| other == body).map(|place| values[place]));
    }
    let names: Vec<&str> = moving.iter().map(|&body| bem.bodies[body].name.as_str()).collect();
    Err(InputError::new(format!("{option} takes a value for each body that moves: {}", names.join(", "))))
}

impl Statics {
    pub fn new(bem: &Bem, coordinates: &Coordinates, settings: &Settings) -> Result<Self> {
        let (chosen, n) = (&coordinates.chosen, coordinates.chosen.len());
        let mut statics = Self {
            mass: DMatrix::zeros(n, n),
            stiffness: DMatrix::zeros(n, n),
            masses: vec![None; bem.bodies.len()],
            sources: Vec::new(),
            warnings: Vec::new(),
        };
        let (mut mass, mut stiffness) = (bem.mass.clone(), bem.stiffness.clone());
        let moves = |&body: &usize| {
            chosen.iter().any(|dof| shares(&dof.weights).any(|share| bem.modes[share.0].body == body))
        };
        let moving: Vec<usize> = (0..bem.bodies.len()).filter(moves).collect();
        for &body in &moving {
            let twists: Vec<Twist> = chosen.iter().map(|dof| dof.twist(bem, body)).collect();
            let dry = statics.body_mass(bem, body, of_body(&settings.mass, "--mass", bem, &moving, body)?)?;
            let inertia = of_body(&settings.inertia, "--inertia", bem, &moving, body)?;
            statics.fill_mass(bem, body, &dry, inertia, &twists, &mut mass);
            fill_stiffness(bem, body, &dry, &mut stiffness);
            // Net buoyancy adds stiffness about a hinge. Each hinge is carried by those listed before it.
            statics.stiffness += DMatrix::from_fn(n, n, |i, j| {
                let (outer, inner) = (twists[i.min(j)], twists[i.max(j)]);
                if inner.turns() { dry.net_buoyancy * inner.slide.cross(&outer.turn).z } else { 0.0 }
            });
            statics.check(bem, body, &dry, &twists);
        }
        let reduce = |matrix: &DMatrix<f64>| {
            DMatrix::from_fn(n, n, |i, j| project(&chosen[i].weights, matrix, &chosen[j].weights))
        };
        statics.mass = reduce(&mass).symmetric_part();
        statics.stiffness += reduce(&stiffness);
        if settings.stiffness.len() == n {
            statics.stiffness = DMatrix::from_diagonal(&settings.stiffness.clone().into());
        } else if !settings.stiffness.is_empty() {
            let cause = format!("--stiffness takes a value for each of the {n} coordinates in --dofs");
            return Err(InputError::new(cause));
        }
        let unknown = |matrix: &DMatrix<f64>| -> Option<&Coordinate> {
            chosen.get((0..n).position(|index| !matrix.row(index).sum().is_finite())?)
        };
        if let Some(Coordinate { name, .. }) = unknown(&statics.mass) {
            return Err(
                bem.error(format!("the file gives no mass for `{name}`, and it is not a rigid motion"))
            );
        } else if let Some(Coordinate { name, .. }) = unknown(&statics.stiffness) {
            return Err(bem.error(format!("no file gives the hydrostatic stiffness of `{name}`")).hint(
                "give --stiffness, or put the code's file in its place: WAMIT's .hst, NEMOH's Mesh/KH.dat, or KH.dat beside Capytaine's file",
            ));
        }
        for matrix in [&mut statics.mass, &mut statics.stiffness] {
            *matrix = coordinates.change.transpose() * &*matrix * &coordinates.change;
        }
        Ok(statics)
    }

    fn body_mass(&mut self, bem: &Bem, index: usize, given: Option<f64>) -> Result<BodyMass> {
        let body = &bem.bodies[index];
        let slides = bem
            .modes_of(index)
            .into_iter()
            .filter(|&mode| bem.modes[mode].twist.is_some_and(|twist| !twist.turns()));
        let stated = slides.map(|mode| bem.mass[(mode, mode)]).find(|&mass| mass > 0.0).or(body.mass);
        let displaced = body.volume.map(|volume| volume * bem.density);
        let has_matrix = bem.modes_of(index).iter().all(|&mode| bem.mass[(mode, mode)].is_finite());
        let (used, source) = match (given, stated, displaced) {
            (Some(_), None, None) if has_matrix => {
                return Err(InputError::new(format!(
                    "--mass cannot scale the inertia of {}, whose mass the file does not state",
                    body.name
                )));
            }
            (Some(mass), ..) => (mass, "as given"),
            (None, Some(mass), _) => (mass, "from the file"),
            (None, None, Some(mass)) => (mass, "its displacement"),
            (None, None, None) if has_matrix => {
                self.sources.push(format!("{}: from the file", body.name));
                return Ok(BodyMass { used: 1.0, in_file: 1.0, net_buoyancy: 0.0, offset: Vector3::zeros() });
            }
            (None, None, None) => {
                let cause = format!("no file gives the mass or the displacement of {}", body.name);
                return Err(bem.error(cause).hint("give --mass"));
            }
        };
        self.masses[index] = Some(used);
        self.sources.push(format!("{}: {} kg, {source}", body.name, significant(used, 6)));
        let in_file = stated.or(displaced).unwrap_or(used);
        Ok(BodyMass {
            used,
            in_file,
            net_buoyancy: (displaced.unwrap_or(in_file) - used) * bem.gravity,
            offset: body
                .centre_of_mass
                .zip(body.origin)
                .map_or(Vector3::zeros(), |(centre, origin)| centre - origin),
        })
    }

    /// Scales what the file gives of a body's mass matrix, and works out the rest.
    fn fill_mass(
        &mut self,
        bem: &Bem,
        body: usize,
        dry: &BodyMass,
        inertia: Option<f64>,
        twists: &[Twist],
        mass: &mut DMatrix<f64>,
    ) {
        let volume = bem.bodies[body].volume.unwrap_or(dry.used / bem.density);
        let of_ball = 0.4 * dry.used * (0.75 * volume / PI).powf(2.0 / 3.0);
        let mut guessed = false;
        for (entry, pair) in bem.entries_of(body) {
            mass[entry] *= dry.used / dry.in_file;
            let Some((force, motion)) = pair else { continue };
            let both_turn = force.turns() && motion.turns();
            if mass[entry].is_nan() || both_turn && inertia.is_some() {
                guessed |= both_turn && inertia.is_none();
                mass[entry] = dry.used * force.at(&dry.offset).dot(&motion.at(&dry.offset))
                    + inertia.unwrap_or(of_ball) * force.turn.dot(&motion.turn);
            }
        }
        let name = &bem.bodies[body].name;
        match inertia {
            _ if !twists.iter().any(Twist::turns) => {}
            Some(inertia) => self.sources.push(format!(
                "{name}: {} kg m² about its centre of mass, as given",
                significant(inertia, 6)
            )),
            None if guessed => {
                self.sources.push(format!(
                    "{name}: {} kg m² about its centre of mass, ASSUMED as for a solid ball",
                    significant(of_ball, 6)
                ));
                self.warnings.push(format!(
                    "the file gives no moment of inertia for {name}, so that of a solid ball of its mass and volume stands in \
                     ({} kg m²); give the true one with --inertia",
                    significant(of_ball, 6)
                ));
            }
            None => {}
        }
    }

    fn check(&mut self, bem: &Bem, body: usize, dry: &BodyMass, twists: &[Twist]) {
        let name = &bem.bodies[body].name;
        let floats = twists.iter().any(|twist| !twist.turns() && twist.slide.z != 0.0);
        if floats && dry.net_buoyancy.abs() > BALANCE_TOLERANCE * dry.used * bem.gravity {
            self.warnings.push(format!(
                "{name} weighs {} kg but displaces {} kg, so something else must hold it at this waterline",
                significant(dry.used, 6),
                significant(dry.used + dry.net_buoyancy / bem.gravity, 6)
            ));
        }
        if let Some(ratio) =
            long_wave_ratio(bem, body).filter(|ratio| (ratio - 1.0).abs() > LONG_WAVE_TOLERANCE)
        {
            self.warnings.push(format!(
                "the longest wave lifts {name} with {:.0}% of the force that its stiffness in heave implies; the \
                 hydrostatics may be for another mesh or density",
                100.0 * ratio
            ));
        }
    }
}

fn fill_stiffness(bem: &Bem, body: usize, dry: &BodyMass, stiffness: &mut DMatrix<f64>) {
    for (entry, pair) in bem.entries_of(body) {
        let Some((force, motion)) = pair else { continue };
        let is_level = |twist: Twist| twist.slide.z == 0.0 && twist.turn.xy().norm() == 0.0;
        if stiffness[entry].is_nan() && (is_level(force) || is_level(motion)) {
            stiffness[entry] = 0.0;
        }
        let tilt = force.turn.xy().dot(&motion.turn.xy());
        stiffness[entry] -= (dry.used - dry.in_file) * bem.gravity * dry.offset.z * tilt;
    }
}
