//! A controller in a co-simulation FMU of FMI 2.0 or 3.0, behind the same [`Link`] as one on a wire.

mod archive;
mod code;
mod instance;
mod model;
mod wiring;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::{TempDir, TempPath};

use crate::hosted::{self, Hosted};
use crate::{Description, Error, Link};
use code::Code;
use instance::Instance;
use model::Model;
use wiring::{Feed, Wiring};

/// How a user fits an FMU to a scenario.
#[derive(Clone, Debug, Default)]
pub struct FmuOptions {
    /// Variables, each with the signal that it stands for.
    pub map: Vec<(String, String)>,
    /// Parameters or inputs, each with its value.
    pub values: Vec<(String, String)>,
}

/// An FMU, unpacked.
pub struct Fmu {
    path: PathBuf,
    model: Model,
    library: PathBuf,
    /// Absent where the FMU keeps its state in globals, so that every instance needs a copy.
    shared: Option<Arc<Code>>,
    folder: TempDir,
}

impl std::fmt::Debug for Fmu {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(out)
    }
}

fn refused(path: &Path, cause: String) -> Error {
    Error::Fmu { file: path.display().to_string(), cause }
}

impl Fmu {
    /// Checks the archive, unpacks what this system needs of it, and loads its library.
    pub fn load(path: &Path) -> Result<Arc<Self>, Error> {
        let load = || {
            let mut archive = archive::Archive::open(path)?;
            let model = Model::parse(&archive.description()?)?;
            let (folder, library) = archive.unpack(&model)?;
            let shared =
                (!model.is_single).then(|| Code::load(&library, model.version)).transpose()?.map(Arc::new);
            // FMUs that embed an interpreter leave threads behind, which crash once their code is gone.
            std::mem::forget(shared.clone());
            Ok(Arc::new(Self { path: path.to_owned(), model, library, shared, folder }))
        };
        load().map_err(|cause| refused(path, cause))
    }

    /// A link that has a new instance for every run.
    pub fn link(
        self: &Arc<Self>,
        description: &Description,
        options: &FmuOptions,
    ) -> Result<Box<dyn Link>, Error> {
        let wiring =
            Wiring::new(&self.model, description, options).map_err(|cause| refused(&self.path, cause))?;
        let (fmu, period) = (self.clone(), description.period);
        hosted::link(description, move || {
            fmu.start(&wiring, period).map_err(|cause| refused(&fmu.path, cause))
        })
    }

    fn start(self: &Arc<Self>, wiring: &Wiring, period: f64) -> Result<Running, String> {
        let (code, copy) = match &self.shared {
            Some(code) => (code.clone(), None),
            None => {
                let copy = self.copy().map_err(|cause| format!("its library cannot be copied: {cause}"))?;
                (Arc::new(Code::load(&copy, self.model.version)?), Some(copy))
            }
        };
        let mut instance = Instance::create(code, &self.model, &self.folder.path().join("resources"))?;
        for (port, values) in &wiring.settings {
            instance.set(port, values)?;
        }
        instance.initialise()?;
        Ok(Running {
            instance,
            wiring: wiring.clone(),
            period,
            steps: 0,
            values: Vec::new(),
            _copy: copy,
            _fmu: self.clone(),
        })
    }

    /// A copy of the library beside it, which the loader takes for another.
    fn copy(&self) -> std::io::Result<TempPath> {
        let folder = self.library.parent().unwrap_or(self.folder.path());
        let mut file = tempfile::Builder::new()
            .rand_bytes(16)
            .suffix(std::env::consts::DLL_SUFFIX)
            .tempfile_in(folder)?;
        std::io::copy(&mut std::fs::File::open(&self.library)?, &mut file)?;
        Ok(file.into_temp_path())
    }
}

struct Running {
    instance: Instance,
    wiring: Wiring,
    period: f64,
    /// An FMU's clock must not jump, so a sample lost on the bus does not count.
    steps: u64,
    values: Vec<f64>,
    _copy: Option<TempPath>,
    _fmu: Arc<Fmu>,
}

impl Hosted for Running {
    fn step(&mut self, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), String> {
        for (port, feeds) in &self.wiring.inputs {
            self.values.clear();
            self.values.extend(feeds.iter().map(|feed| match *feed {
                Feed::Sensor(index) => sensors[index],
                Feed::Time => time,
            }));
            self.instance.set(port, &self.values)?;
        }
        self.instance.step(self.steps as f64 * self.period, self.period)?;
        self.steps += 1;
        for (command, (port, element)) in commands.iter_mut().zip(&self.wiring.outputs) {
            self.values.resize(port.length, 0.0);
            self.instance.get(port, &mut self.values)?;
            *command = self.values[*element];
        }
        Ok(())
    }
}
