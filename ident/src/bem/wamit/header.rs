//! The water and the bodies, as the head of an `.out` file or an `.mmx` file describes them.

use std::path::Path;

use nalgebra::{DMatrix, Matrix3, Rotation3, Vector3};
use wavetank_input::{Result, Text};

use crate::bem::lines::{Line, ends_before, lines, square_matrix};
use crate::bem::options::FrequencyUnit;
use crate::bem::results::{Body, MAX_MODES};
use crate::bem::siblings;

#[derive(Default)]
pub struct Header {
    pub gravity: Option<f64>,
    pub length: Option<f64>,
    pub depth: Option<f64>,
    pub density: Option<f64>,
    pub frequency_unit: Option<FrequencyUnit>,
    pub warnings: Vec<String>,
    pub bodies: Vec<BodyHeader>,
    /// The force, the motion and their coefficient.
    pub stiffness: Vec<(usize, usize, f64)>,
}

/// Points are in the body's own axes.
#[derive(Default)]
pub struct BodyHeader {
    pub name: String,
    pub origin: Option<Vector3<f64>>,
    /// Of its x axis, in radians.
    pub heading: f64,
    pub volume: Option<f64>,
    pub buoyancy: Option<Vector3<f64>>,
    pub gravity: Option<Vector3<f64>>,
    pub inertia: Option<Inertia>,
}

pub enum Inertia {
    /// Radii of gyration about the origin, of a body that weighs what it displaces.
    Radii(Matrix3<f64>),
    Matrix(DMatrix<f64>),
    OverDensity(DMatrix<f64>),
}

impl BodyHeader {
    pub fn body(&self) -> Body {
        let axes = Rotation3::from_axis_angle(&Vector3::z_axis(), self.heading);
        let global = |local: Option<Vector3<f64>>| Some(self.origin? + axes * local?);
        Body {
            name: self.name.clone(),
            origin: self.origin,
            centre_of_mass: global(self.gravity),
            centre_of_buoyancy: global(self.buoyancy),
            volume: self.volume,
            mass: None,
        }
    }

    /// None where the run was given no inertia, as it need not be for the coefficients alone.
    pub fn mass_matrix(&self, density: f64) -> Option<DMatrix<f64>> {
        let mut matrix = match self.inertia.as_ref()? {
            Inertia::Matrix(matrix) => matrix.clone(),
            Inertia::OverDensity(matrix) => matrix * density,
            Inertia::Radii(radii) => {
                let (mut matrix, arm) = (DMatrix::identity(6, 6), self.gravity?.cross_matrix());
                matrix.view_mut((3, 0), (3, 3)).copy_from(&arm);
                matrix.view_mut((0, 3), (3, 3)).copy_from(&-arm);
                matrix.view_mut((3, 3), (3, 3)).copy_from(&radii.map(|radius| radius * radius.abs()));
                matrix * density * self.volume?
            }
        };
        if (3..6).all(|index| matrix[(index, index)] == 0.0) {
            if !matches!(self.inertia, Some(Inertia::Matrix(_))) {
                return None;
            }
            matrix.view_mut((3, 3), (3, 3)).fill(f64::NAN);
        }
        (matrix[(2, 2)] > 0.0).then_some(matrix)
    }
}

impl Header {
    pub fn parse(text: &Text) -> Result<Self> {
        let mut header = Self::default();
        let (mut names, mut placed) = (Vec::new(), None);
        let mut rows = lines(text).take_while(|line| line.is_data() || !line.says("wave period")).peekable();
        while let Some(line) = rows.next() {
            let number = |words: &str| {
                line.after(words).map(|rest| rest.first::<1>("a number").map(|first| first[0])).transpose()
            };
            let mut next = |what: &str| rows.next().ok_or_else(|| ends_before(text, what));
            if line.says("length scale:") {
                (header.gravity, header.length) = (number("gravity:")?, number("length scale:")?);
            } else if let Some(rest) = line.after("water depth:") {
                let depth = if rest.says("infinite") { None } else { number("water depth:")? };
                header.depth = depth.filter(|&depth| depth > 0.0).or(Some(f64::INFINITY));
                header.density = number("density:")?;
            } else if let Some(name) = mesh_name(&line) {
                names.push(name);
            } else if line.says("xbody") {
                let [x, y, z, heading] = line.assigned()?[..] else {
                    return Err(line.error("expected XBODY, YBODY, ZBODY and PHIBODY"));
                };
                placed = Some((Vector3::new(x, y, z), heading.to_radians()));
            } else if let Some(rest) = line.after("volumes") {
                let mut volumes = after_colon(&rest).first::<3>("three volumes")?;
                volumes.sort_by(f64::total_cmp);
                let (origin, heading) = placed.take().unzip();
                let (heading, volume) = (heading.unwrap_or(0.0), Some(volumes[1]));
                header.add_body(&line, BodyHeader { origin, heading, volume, ..Default::default() })?;
            } else if let Some(index) = header.bodies.len().checked_sub(1) {
                let body = &mut header.bodies[index];
                if line.says("center of buoyancy") {
                    body.buoyancy = Some(after_label(&line).point()?);
                } else if line.says("center of gravity") {
                    body.gravity = Some(after_label(&line).point()?);
                } else if line.says("restoring coefficients") {
                    let rows =
                        [next("C(3,3)")?, next("C(4,4)")?, next("C(5,5)")?].map(|row| after_colon(&row));
                    header.add_stiffness(6 * index, &rows)?;
                } else if let Some(rest) = line.after("radii of gyration:") {
                    let rows = [rest, next("the radii of gyration")?, next("the radii of gyration")?];
                    body.inertia = Some(Inertia::Radii(Matrix3::from_columns(&[
                        rows[0].point()?,
                        rows[1].point()?,
                        rows[2].point()?,
                    ])));
                } else if line.says("external mass matrix")
                    && !rows.peek().is_some_and(|next| next.says("mass(i,j)"))
                {
                    body.inertia =
                        Some(Inertia::Matrix(square_matrix(text, rows.by_ref(), 6, "mass matrix")?));
                } else if line.says("mass(i,j)") {
                    let mut matrix = DMatrix::zeros(6, 6);
                    while let Some(row) = rows.next_if(Line::is_data) {
                        let [i, j, mass] = row.first("two modes and their mass")?;
                        let (i, j) = (mode_index(&row, i)?, mode_index(&row, j)?);
                        if index > 0 || i.max(j) < 6 {
                            matrix[(i % 6, j % 6)] = mass;
                        }
                    }
                    let in_kg = !line.says("/rho");
                    body.inertia =
                        Some(if in_kg { Inertia::Matrix(matrix) } else { Inertia::OverDensity(matrix) });
                }
            }
        }
        header.bodies.iter_mut().zip(names).for_each(|(body, name)| body.name = name);
        Ok(header)
    }

    fn add_body(&mut self, line: &Line, body: BodyHeader) -> Result<()> {
        line.count(self.bodies.len() as f64 + 1.0, "the number of bodies", MAX_MODES / 6)?;
        self.bodies.push(body);
        Ok(())
    }

    /// The three rows of a body's stiffness, of which only the terms in yaw are not symmetric.
    fn add_stiffness(&mut self, first: usize, rows: &[Line; 3]) -> Result<()> {
        let [c33, c34, c35] = rows[0].first("C(3,3), C(3,4) and C(3,5)")?;
        let [c44, c45, c46] = rows[1].first("C(4,4), C(4,5) and C(4,6)")?;
        let [c55, c56] = rows[2].first("C(5,5) and C(5,6)")?;
        let mut matrix = DMatrix::zeros(6, 6);
        let block = [c33, c34, c35, 0.0, c34, c44, c45, c46, c35, c45, c55, c56];
        matrix.view_mut((2, 2), (3, 4)).copy_from(&DMatrix::from_row_slice(3, 4, &block));
        self.stiffness.extend((0..36).map(|k| (first + k % 6, first + k / 6, matrix[k])));
        Ok(())
    }

    /// Adds the inertia that the `.mmx` or `.frc` file beside `path` has and this header lacks.
    pub fn add_inertia(&mut self, path: &Path) -> Result<()> {
        let lacks = |body: &BodyHeader| body.mass_matrix(1.0).is_none_or(|matrix| matrix.sum().is_nan());
        if self.bodies.iter().any(lacks)
            && let Some(text) = siblings::with_extension(path, "mmx")?
        {
            for (body, other) in self.bodies.iter_mut().zip(Self::parse(&text)?.bodies) {
                if lacks(body) && !lacks(&other) {
                    body.inertia = other.inertia;
                }
            }
        }
        if self.bodies.len() <= 1
            && let Some(text) = siblings::with_extension(path, "frc")?
        {
            // After its title and options, the second form has the density, the centre of gravity, and a flag.
            let rows: Vec<Line> = lines(&text).skip(2).take(9).collect();
            let numbers: Vec<Vec<f64>> = rows.iter().map(Line::leading).collect();
            if let [density, centre, flag, first, ..] = &numbers[..]
                && let (&[density @ 500.0..2000.0], &[x, y, z], [1.0], 6) =
                    (&density[..], &centre[..], &flag[..], first.len())
            {
                self.density.get_or_insert(density);
                self.bodies.resize_with(1, Default::default);
                if lacks(&self.bodies[0]) {
                    let matrix = square_matrix(&text, rows[3..].iter().copied(), 6, "mass matrix")?;
                    self.bodies[0].inertia = Some(Inertia::Matrix(matrix));
                    self.bodies[0].gravity = Some(Vector3::new(x, y, z));
                }
            }
        }
        Ok(())
    }

    /// Adds the depth and the bodies' places from a `.pot` file.
    pub fn add_control(&mut self, text: &Text) -> Result<()> {
        let mut rows = lines(text).skip(1);
        let [depth] = rows.next().ok_or_else(|| ends_before(text, "the depth"))?.first("the depth")?;
        self.depth = Some(if depth > 0.0 { depth } else { f64::INFINITY });
        let mut index = 0;
        while let Some(line) = rows.next() {
            let Some(name) = mesh_name(&line) else { continue };
            let place = rows.next().ok_or_else(|| ends_before(text, "XBODY"))?;
            let [x, y, z, heading] = place.first("the four numbers of XBODY")?;
            if index == self.bodies.len() {
                self.add_body(&line, BodyHeader::default())?;
            }
            let body = &mut self.bodies[index];
            (body.name, body.origin, body.heading) =
                (name, Some(Vector3::new(x, y, z)), heading.to_radians());
            index += 1;
        }
        Ok(())
    }
}

pub fn mode_index(line: &Line, number: f64) -> Result<usize> {
    Ok(line.count(number, "a mode's number", MAX_MODES)? - 1)
}

fn after_colon<'a>(line: &Line<'a>) -> Line<'a> {
    line.part(line.content.rsplit(':').next().unwrap_or_default())
}

/// What follows `Center of Gravity (Xg,Yg,Zg):`, wherever the colon stands.
fn after_label<'a>(line: &Line<'a>) -> Line<'a> {
    line.part(line.content.rsplit([':', ')']).next().unwrap_or_default())
}

/// The stem of the mesh file that ends a line. Titles that mention one do not count.
fn mesh_name(line: &Line) -> Option<String> {
    let words: Vec<&str> = line.content.split_whitespace().collect();
    let stem = words.last()?.to_lowercase().strip_suffix(".gdf")?.to_owned();
    let is_listed = words.len() == 1 || line.says("data file") || words[0].to_lowercase().starts_with("n=");
    is_listed.then(|| stem.rsplit(['/', '\\']).next().unwrap_or_default().to_owned())
}
