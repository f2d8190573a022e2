//! WEC-Sim's BEMIO files, which hold any code's results in WAMIT's time convention.

use hdf5_reader::{Datatype, Hdf5File, OpenOptions};
use nalgebra::Vector3;
use num_complex::Complex64;
use wavetank_input::{InputError, Place, Result, Source};

use super::options::{ReadOptions, choose_headings};
use super::results::{Bem, Body, MAX_COEFFICIENTS, MAX_MODES, Mode};

fn open(bytes: &[u8]) -> hdf5_reader::error::Result<Hdf5File> {
    let most = 8 * MAX_COEFFICIENTS;
    Hdf5File::from_bytes_with_options(
        bytes,
        OpenOptions { max_chunk_bytes: most, max_read_bytes: most, ..OpenOptions::default() },
    )
}

pub fn recognises(bytes: &[u8]) -> bool {
    open(bytes).is_ok_and(|file| file.group("simulation_parameters").is_ok())
}

struct File<'a> {
    source: &'a Source,
    inner: Hdf5File,
}

impl File<'_> {
    fn error(&self, path: &str, cause: impl Into<String>) -> InputError {
        Place::Named(format!("{}, dataset {path}", self.source)).error(cause)
    }

    fn has(&self, path: &str) -> bool {
        self.inner.dataset(path).is_ok()
    }

    /// A dataset's shape, and its numbers with the last index running fastest.
    fn array(&self, path: &str) -> Result<(Vec<usize>, Vec<f64>)> {
        let failed = |error: hdf5_reader::error::Error| {
            self.error(path, format!("this dataset is missing, cut short or damaged: {error}"))
        };
        let dataset = self.inner.dataset(path).map_err(failed)?;
        let array = match dataset.dtype() {
            Datatype::FloatingPoint { size: 4, .. } => {
                dataset.read_array::<f32>().map(|all| all.mapv(f64::from))
            }
            Datatype::FixedPoint { size: 8, .. } => {
                dataset.read_array::<i64>().map(|all| all.mapv(|n| n as f64))
            }
            Datatype::FixedPoint { .. } => dataset.read_array::<i32>().map(|all| all.mapv(f64::from)),
            _ => dataset.read_array::<f64>(),
        };
        let array = array.map_err(failed)?;
        Ok((array.shape().to_vec(), array.iter().copied().collect()))
    }

    /// The numbers of a dataset that must have this shape, apart from dimensions of one.
    fn shaped(&self, path: &str, expected: &[usize]) -> Result<Vec<f64>> {
        let (shape, values) = self.array(path)?;
        if shape.iter().filter(|&&size| size != 1).ne(expected.iter().filter(|&&size| size != 1)) {
            return Err(self.error(path, format!("expected the shape {expected:?}, not {shape:?}")));
        }
        Ok(values)
    }

    fn number(&self, path: &str) -> Result<f64> {
        Ok(self.shaped(path, &[1])?[0])
    }

    fn text(&self, path: &str) -> Option<String> {
        self.inner.dataset(path).ok()?.read_string().ok()
    }

    fn body(&self, group: &str) -> Result<Body> {
        let point =
            |name: &str| self.shaped(&format!("{group}/properties/{name}"), &[3]).map(Vector3::from_vec);
        Ok(Body {
            name: self.text(&format!("{group}/properties/name")).unwrap_or_default(),
            origin: Some(point("cg")?),
            centre_of_mass: Some(point("cg")?),
            centre_of_buoyancy: Some(point("cb")?),
            volume: Some(self.number(&format!("{group}/properties/disp_vol"))?),
            mass: None,
        })
    }
}

pub fn read(source: &Source, bytes: &[u8], options: &ReadOptions) -> Result<Bem> {
    let whole = Place::Named(source.to_string());
    let inner = open(bytes).map_err(|error| whole.clone().error(format!("the file is damaged: {error}")))?;
    let file = File { source, inner };
    let groups: Vec<String> = (1..=MAX_MODES)
        .map(|number| format!("body{number}"))
        .take_while(|group| file.inner.group(group).is_ok())
        .collect();
    let bodies = groups.iter().map(|group| file.body(group)).collect::<Result<Vec<_>>>()?;
    let mut modes = Vec::new();
    for (body, group) in groups.iter().enumerate() {
        let path = format!("{group}/properties/dof");
        let count = if file.has(&path) { file.number(&path)? as usize } else { 6 };
        if !(6..=MAX_MODES).contains(&count) {
            return Err(file.error(
                &path,
                format!("the body has {count} modes, and the file does not say which they are"),
            ));
        }
        modes.extend((0..count).map(|index| Mode::numbered(body, index)));
    }
    let omega = file.array("simulation_parameters/w")?.1;
    let (n, rows) = (modes.len(), omega.len());
    // A BEMIO file always has a limit, but one that BEMIO estimated is worse than a fitted one.
    let has_limit = file.text("bem_data/code").is_none_or(|code| code.to_lowercase().contains("wamit"));
    let omega = omega.into_iter().chain(has_limit.then_some(f64::INFINITY)).collect();
    let mut bem = Bem::blank("BEMIO", whole.clone(), bodies, modes, omega)?;

    bem.density = file.number("simulation_parameters/rho")?;
    bem.gravity = file.number("simulation_parameters/g")?;
    let depth = "simulation_parameters/water_depth";
    if !file.text(depth).is_some_and(|words| words.to_lowercase().starts_with("inf")) {
        bem.depth = file.number(depth)?;
    }
    let scaled = "simulation_parameters/scaled";
    let in_si = file.has(scaled) && file.number(scaled)? != 0.0;
    let (per_mass, per_force) = if in_si { (1.0, 1.0) } else { (bem.density, bem.density * bem.gravity) };

    let headings = file.array("simulation_parameters/wave_dir")?.1;
    let (forward, reverse) = choose_headings(&headings, options, &whole)?;
    let (mut real, mut imaginary) = (Vec::new(), Vec::new());
    for (body, group) in groups.iter().enumerate() {
        let modes = bem.modes_of(body);
        let read = |name: &str, shape: &[usize]| file.shaped(&format!("{group}/hydro_coeffs/{name}"), shape);
        let added_mass = read("added_mass/all", &[modes.len(), n, rows])?;
        let damping = read("radiation_damping/all", &[modes.len(), n, rows])?;
        for (index, (added_mass, damping)) in added_mass.iter().zip(&damping).enumerate() {
            let (row, entry) = (index % rows, (modes[index / rows / n], index / rows % n));
            bem.added_mass[row][entry] = added_mass * per_mass;
            bem.damping[row][entry] = damping * if in_si { 1.0 } else { per_mass * bem.omega[row] };
        }
        if has_limit {
            for (index, limit) in read("added_mass/inf_freq", &[modes.len(), n])?.iter().enumerate() {
                bem.added_mass[rows][(modes[index / n], index % n)] = limit * per_mass;
            }
        }
        for (index, stiffness) in read("linear_restoring_stiffness", &[modes.len(); 2])?.iter().enumerate() {
            bem.stiffness[(modes[index / modes.len()], modes[index % modes.len()])] = stiffness * per_force;
        }
        real.extend(read("excitation/re", &[modes.len(), headings.len(), rows])?);
        imaginary.extend(read("excitation/im", &[modes.len(), headings.len(), rows])?);
    }
    for heading in std::iter::once(forward).chain(reverse) {
        bem.add_excitation(|row, mode| {
            let index = (mode * headings.len() + heading) * rows + row;
            if row < rows {
                Complex64::new(real[index], imaginary[index]) * per_force
            } else {
                Complex64::ZERO
            }
        });
    }
    Ok(bem)
}
