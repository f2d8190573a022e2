//! A controller in a shared library, behind the same [`Link`] as one on a wire.
//!
//! Firmware keeps its state in globals, so no two runs share a loaded library: the first has the
//! user's file, which a debugger can follow, and each later one a copy that the loader takes for another.

mod instance;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use instance::{Code, Instance};
use tempfile::TempPath;

use crate::{Counts, Description, Error, Link, Pacer, Statistics, Stop};

/// A library that has the functions of `wavetank_plugin.h`.
pub struct Plugin {
    path: PathBuf,
    /// As it was when it was loaded, so that rebuilding it does not change a campaign half way.
    bytes: Vec<u8>,
    is_original_taken: AtomicBool,
    /// Keeps the libraries that it depends on loaded, so that a copy in another folder finds them.
    _original: Code,
}

impl std::fmt::Debug for Plugin {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(out)
    }
}

impl Plugin {
    /// Loads a library. The path is never searched for.
    pub fn load(path: &Path) -> Result<Arc<Self>, Error> {
        let failed = |cause: String| Error::Plugin { library: path.display().to_string(), cause };
        let bytes = std::fs::read(path).map_err(|cause| failed(cause.to_string()))?;
        let path = Path::new(".").join(path);
        let original = Code::load(&path).map_err(failed)?;
        Ok(Arc::new(Self { path, bytes, is_original_taken: AtomicBool::new(false), _original: original }))
    }

    /// A link to a new controller, which is given `options`.
    pub fn link(self: &Arc<Self>, description: &Description, options: &str) -> Result<Box<dyn Link>, Error> {
        Ok(Box::new(PluginLink {
            running: Ok(self.start(description, options)?),
            plugin: self.clone(),
            description: description.clone(),
            options: options.to_owned(),
            has_begun: false,
            commands: vec![0.0; description.commands.len()],
            samples: 0,
        }))
    }

    fn start(&self, description: &Description, options: &str) -> Result<Running, Error> {
        let failed = |cause: String| Error::Plugin { library: self.path.display().to_string(), cause };
        let copy = self.is_original_taken.swap(true, Ordering::Relaxed).then(|| self.copy()).transpose();
        let no_copy =
            |cause| failed(format!("a copy of it cannot be used: {cause}; set TMPDIR to another folder"));
        let copy = copy.map_err(|cause| no_copy(cause.to_string()))?;
        let code = Code::load(copy.as_deref().unwrap_or(&self.path)).map_err(no_copy)?;
        // Unix lets a loaded file be removed, and then not even `kill -9` leaves it behind.
        let copy = copy.filter(|_| !cfg!(unix));
        Ok(Running { instance: Instance::create(code, description, options).map_err(failed)?, _copy: copy })
    }

    fn copy(&self) -> std::io::Result<TempPath> {
        let mut file = tempfile::Builder::new()
            .prefix("wavetank-plugin-")
            .rand_bytes(16)
            .suffix(std::env::consts::DLL_SUFFIX)
            .tempfile()?;
        file.write_all(&self.bytes)?;
        Ok(file.into_temp_path())
    }
}

struct Running {
    instance: Instance,
    _copy: Option<TempPath>,
}

struct PluginLink {
    /// The controller, or why this run cannot go on.
    running: Result<Running, Stop>,
    plugin: Arc<Plugin>,
    description: Description,
    options: String,
    has_begun: bool,
    commands: Vec<f64>,
    samples: u64,
}

impl PluginLink {
    #[inline]
    fn give(&self, commands: &mut [f64]) -> Result<(), Stop> {
        self.running.as_ref().map_err(Stop::clone)?;
        commands.iter_mut().zip(&self.commands).for_each(|(command, own)| *command = *own);
        Ok(())
    }
}

impl Link for PluginLink {
    fn connect(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    fn begin_run(&mut self) {
        if std::mem::replace(&mut self.has_begun, true) {
            // The old controller goes before the new one comes.
            self.running = Err(Stop::Interrupted);
            self.running = self
                .plugin
                .start(&self.description, &self.options)
                .map_err(|error| Stop::Lost(error.to_string()));
            self.commands.fill(0.0);
        }
    }

    fn exchange(&mut self, step: u32, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop> {
        self.publish(step, time, sensors);
        self.give(commands)
    }

    #[inline]
    fn publish(&mut self, _step: u32, time: f64, sensors: &[f64]) {
        let Ok(running) = &mut self.running else { return };
        self.samples += 1;
        let status = running.instance.step(time, sensors, &mut self.commands);
        if status != 0 {
            self.running = Err(Stop::Lost(format!("wavetank_plugin_step returned {status}")));
        }
    }

    fn wait(&mut self, pacer: &mut Pacer, commands: &mut [f64]) -> Result<(), Stop> {
        pacer.wait();
        self.give(commands)
    }

    fn finish(&mut self, _summary: &str) {
        self.running = Err(Stop::Interrupted);
    }

    fn statistics(&self) -> Statistics {
        let counts = Counts { samples: self.samples, commands: self.samples, ..Counts::default() };
        Statistics { counts, ..Statistics::default() }
    }
}
