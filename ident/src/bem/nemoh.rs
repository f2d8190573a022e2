//! NEMOH 2 and 3: `Nemoh.cal`, and the Tecplot files in `Results`. Its time goes as `exp(-i w t)`.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use nalgebra::Vector3;
use num_complex::Complex64;
use wavetank_input::{InputError, Result, Source, Text};
use wavetank_plant::sea::travel;

use super::lines::{Line, ends_before, lines};
use super::options::{ReadOptions, choose_headings};
use super::results::{Bem, Body, MAX_COEFFICIENTS, MAX_MODES, Mode, RIGID_MODES, Twist};
use super::{hydrostatics, siblings};

const CONTROL: &str = "Nemoh.cal";
const RADIATION: &str = "Results/RadiationCoefficients.tec";
const EXCITATION: &str = "Results/ExcitationForce.tec";

pub fn control_file_in(folder: &Path) -> Result<PathBuf> {
    siblings::find(folder, CONTROL).or_else(|| siblings::find(&siblings::parent(folder), CONTROL)).ok_or_else(
        || {
            InputError::new(format!("there is no {CONTROL} in {} or the folder above", folder.display()))
                .hint("NEMOH's results need it for the water and the modes; for another code, name its file")
        },
    )
}

fn is_control(text: &Text) -> bool {
    lines(text).take(5).any(|line| line.says("--- environment"))
}

pub fn recognises(text: &Text) -> bool {
    is_control(text) || lines(text).take(5).any(|line| line.says("variables ="))
}

/// Reads the run that this control file or result file belongs to.
pub fn read(path: &Path, text: &Text, options: &ReadOptions) -> Result<Bem> {
    let (folder, control) = if is_control(text) {
        (siblings::parent(path), Control::parse(text)?)
    } else {
        let path = control_file_in(&siblings::parent(path))?;
        (siblings::parent(&path), Control::parse(&Source::File(path).text()?)?)
    };
    let Control { water: [density, gravity, depth], gauge, mut bodies, axes } = control;
    let mesh = siblings::find(&folder, "Mesh").unwrap_or(folder.clone());
    hydrostatics::read_bodies(&mesh, &mut bodies)?;
    let modes = modes_of(&mut bodies, &axes);
    let n = modes.len();

    let radiation = siblings::text(&folder, RADIATION)?
        .ok_or_else(|| text.whole().error(format!("there is no {RADIATION} in {}", folder.display())))?;
    let zones = Zone::all_in(&radiation, n)?;
    if zones.len() < n {
        return Err(ends_before(&radiation, &format!("the zone of mode {} of {n}", zones.len() + 1)));
    } else if let Some(extra) = zones.get(n) {
        return Err(extra
            .title
            .error(format!("{CONTROL} has {n} modes, but the file has more zones than that")));
    }
    let mut bem = Bem::blank("NEMOH", radiation.whole(), bodies, modes, zones[0].omega.clone())?;
    (bem.density, bem.gravity) = (density, gravity);
    bem.depth = if depth == 0.0 { f64::INFINITY } else { depth };
    for (motion, zone) in zones.iter().enumerate() {
        zone.check_frequencies(&bem.omega)?;
        for (index, &[added_mass, damping]) in zone.pairs.iter().enumerate() {
            bem.added_mass[index / n][(index % n, motion)] = added_mass;
            bem.damping[index / n][(index % n, motion)] = damping;
        }
    }
    for body in 0..bem.bodies.len() {
        if let Some(rigid) = hydrostatics::read_stiffness(&mesh, body, bem.bodies.len())? {
            bem.set_rigid_stiffness(body, &rigid);
        }
    }
    if let Some(text) = siblings::text(&folder, EXCITATION)? {
        read_excitation(&text, gauge, options, &mut bem)?;
    }
    Ok(bem)
}

fn read_excitation(text: &Text, gauge: [f64; 2], options: &ReadOptions, bem: &mut Bem) -> Result<()> {
    let (n, depth) = (bem.modes.len(), bem.depth);
    let zones = Zone::all_in(text, n)?;
    let heading = |zone: &Zone| {
        let stated =
            zone.title.after("beta =").ok_or_else(|| zone.title.error("the zone names no heading"))?;
        Ok(stated.first::<1>("a heading")?[0])
    };
    let headings = zones.iter().map(heading).collect::<Result<Vec<_>>>()?;
    let (forward, reverse) = choose_headings(&headings, options, &text.whole())?;
    for index in std::iter::once(forward).chain(reverse) {
        let zone = &zones[index];
        zone.check_frequencies(&bem.omega)?;
        // Phases refer to the elevation at the gauge.
        let (sine, cosine) = headings[index].to_radians().sin_cos();
        bem.add_excitation(|row, mode| {
            let [size, phase] = zone.pairs[row * n + mode];
            Complex64::from_polar(size, -phase)
                * travel(zone.omega[row], depth, gauge[0] * cosine + gauge[1] * sine)
        });
    }
    Ok(())
}

/// A mode as the control file has it.
#[derive(PartialEq)]
struct Axis {
    body: usize,
    direction: Vector3<f64>,
    /// The point that a rotation is about.
    about: Option<Vector3<f64>>,
}

struct Control {
    /// Density, gravity and depth.
    water: [f64; 3],
    gauge: [f64; 2],
    bodies: Vec<Body>,
    axes: Vec<Axis>,
}

impl Control {
    fn parse(text: &Text) -> Result<Self> {
        let rows = lines(text).skip_while(|line| !line.says("--- environment"));
        let mut rows = rows.filter(|line| !line.content.starts_with("--")).map(|line| line.before('!'));
        let mut next = |what: &str| rows.next().ok_or_else(|| ends_before(text, what));
        let mut number = |what: &str| Ok::<_, InputError>(next(what)?.first::<1>(what)?[0]);
        let water = [number("the density")?, number("gravity")?, number("the depth")?];
        let gauge = next("the wave's measurement point")?.first("the wave's measurement point")?;
        let count = |line: Line, what: &str| line.count(line.first::<1>(what)?[0], what, MAX_MODES);

        let (mut bodies, mut axes) = (Vec::new(), Vec::new());
        for body in 0..count(next("the number of bodies")?, "the number of bodies")? {
            let mesh = next("a body's mesh")?.content.rsplit(['/', '\\']).next().unwrap_or_default();
            bodies.push(Body {
                name: mesh.split('.').next().unwrap_or_default().to_owned(),
                ..Body::default()
            });
            next("the size of a mesh")?;
            let mut read_axes = |what: &str| {
                let line = next(what)?;
                let axes =
                    (0..count(line, what)?).map(|_| Axis::parse(next("the last of a body's modes")?, body));
                Ok::<_, InputError>((axes.collect::<Result<Vec<_>>>()?, line))
            };
            let (motions, _) = read_axes("the number of degrees of freedom")?;
            let (forces, line) = read_axes("the number of forces")?;
            if forces != motions {
                return Err(line
                    .error("a body's forces must be the same as its degrees of freedom, in the same order"));
            }
            axes.extend(motions);
            let [more] = next("the number of further lines")?.first("the number of further lines")?;
            (0..more as usize).try_for_each(|_| next("the last further line").map(drop))?;
        }
        Ok(Self { water, gauge, bodies, axes })
    }
}

impl Axis {
    fn parse(line: Line, body: usize) -> Result<Self> {
        let [kind, x, y, z, about @ ..] = line.first::<7>("a mode's kind, direction and centre")?;
        let turns = line.count(kind, "a mode's kind", 2)? == 2;
        Ok(Self { body, direction: Vector3::new(x, y, z), about: turns.then(|| about.into()) })
    }
}

/// The modes, as twists of each body's centre of mass, which is the point that `KH.dat` refers to.
fn modes_of(bodies: &mut [Body], axes: &[Axis]) -> Vec<Mode> {
    for (index, body) in bodies.iter_mut().enumerate() {
        body.origin =
            body.centre_of_mass.or(axes.iter().filter(|axis| axis.body == index).find_map(|axis| axis.about));
    }
    let mut modes: Vec<Mode> = Vec::new();
    for &Axis { body, direction, about } in axes {
        let twist = match about.zip(bodies[body].origin) {
            Some((about, origin)) => Twist { slide: direction.cross(&(origin - about)), turn: direction },
            None => Twist { slide: direction, ..Twist::default() },
        };
        let earlier: Vec<&str> =
            modes.iter().filter(|mode| mode.body == body).map(|mode| mode.name.as_str()).collect();
        let name = (0..3)
            .find(|&axis| direction == Twist::unit(axis).slide)
            .map(|axis| RIGID_MODES[axis + 3 * usize::from(about.is_some())])
            .filter(|name| !earlier.contains(name))
            .map_or(format!("mode{}", earlier.len() + 1), str::to_owned);
        modes.push(Mode { body, name, twist: Some(twist) });
    }
    modes
}

/// A table of two numbers for each mode at each frequency.
struct Zone<'a> {
    title: Line<'a>,
    omega: Vec<f64>,
    pairs: Vec<[f64; 2]>,
}

impl<'a> Zone<'a> {
    fn all_in(text: &'a Text, modes: usize) -> Result<Vec<Self>> {
        let heading = lines(text).find_map(|line| line.after("variables ="));
        let heading = heading.ok_or_else(|| text.whole().error("the file has no line of VARIABLES"))?;
        let to_omega: fn(f64) -> f64 = match () {
            () if heading.says("rad/s") => |omega| omega,
            () if heading.says("hz") => |hertz| TAU * hertz,
            () if heading.says("(s)") => |period| TAU / period,
            () => return Err(heading.error("the frequencies are in none of rad/s, Hz and s")),
        };
        let width = 1 + 2 * modes;
        let mut rows = lines(text).skip_while(|line| !line.says("zone")).peekable();
        let mut zones = Vec::new();
        while let Some(title) = rows.next() {
            let stated = title.after("zone").and_then(|rest| rest.after("i ="));
            let stated =
                stated.ok_or_else(|| title.error("expected the start of a zone, with its number of rows"))?;
            let count = stated.before(',').first::<1>("the number of rows")?[0];
            let count = title.count(count, "the number of rows", MAX_COEFFICIENTS)?;
            let mut zone = Self { title, omega: Vec::new(), pairs: Vec::new() };
            while zone.omega.len() < count {
                let what = || format!("row {} of this zone's {count}", zone.omega.len() + 1);
                let row = rows.next().ok_or_else(|| ends_before(text, &what()))?;
                let mut numbers = row.numbers()?;
                // Some compilers wrap long rows.
                while let Some(more) = rows.next_if(|next| numbers.len() < width && next.is_data()) {
                    numbers.extend(more.numbers()?);
                }
                if numbers.len() != width {
                    return Err(
                        row.error(format!("expected a frequency and two numbers for each of {modes} modes"))
                    );
                }
                zone.omega.push(to_omega(numbers[0]));
                zone.pairs.extend(numbers[1..].as_chunks::<2>().0);
            }
            zones.push(zone);
        }
        if zones.is_empty() { Err(ends_before(text, "its first zone")) } else { Ok(zones) }
    }

    fn check_frequencies(&self, omega: &[f64]) -> Result<()> {
        if self.omega.len() == omega.len()
            && self.omega.iter().zip(omega).all(|(a, b)| (a - b).abs() <= 1e-5 * b)
        {
            return Ok(());
        }
        Err(self.title.error("this zone's frequencies are not those of the first zone of radiation"))
    }
}
