//! A controller in a shared library, behind the same [`Link`] as one on a wire.
//!
//! Firmware keeps its state in globals, so no two runs share a loaded library: the first in a process has the
//! user's file, which a debugger can follow, and each later one a copy, which gets its own globals.

mod instance;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use instance::{Code, Instance};
use tempfile::TempPath;

use crate::hosted::{self, Hosted};
use crate::{Description, Error, Link, Settings, Stop};

/// A library that has the functions of `wavetank_plugin.h`.
pub struct Plugin {
    path: PathBuf,
    /// As it was when it was read, so that rebuilding it does not change a campaign half way.
    bytes: Vec<u8>,
    /// Keeps the libraries that it depends on loaded, so that a copy in another folder finds them.
    original: OnceLock<Result<Code, String>>,
}

impl std::fmt::Debug for Plugin {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(out)
    }
}

fn refused(path: &Path, cause: String) -> Error {
    Error::Plugin { library: path.display().to_string(), cause }
}

impl Plugin {
    /// Reads a library, but runs none of its code. The path is never searched for.
    pub fn read(path: &Path) -> Result<Arc<Self>, Error> {
        let bytes = std::fs::read(path).map_err(|cause| refused(path, cause.to_string()))?;
        Ok(Arc::new(Self { path: path.to_owned(), bytes, original: OnceLock::new() }))
    }

    /// A link to a new controller, which is given `options`. Without `supervision` it runs in this process.
    pub fn link(
        self: &Arc<Self>,
        description: &Description,
        options: &str,
        supervision: Option<&Settings>,
    ) -> Result<Box<dyn Link>, Error> {
        let (plugin, signals, options) = (self.clone(), description.clone(), options.to_owned());
        hosted::link(description, supervision, move || plugin.start(&signals, &options))
            .map_err(|cause| refused(&self.path, cause))
    }

    fn start(&self, description: &Description, options: &str) -> Result<Running, String> {
        let path = Path::new(".").join(&self.path);
        let load_original =
            || self.original.get_or_init(|| Code::load(&path)).as_ref().map_err(String::clone);
        let is_first = self.original.get().is_none();
        let (code, copy) = if is_first && std::fs::read(&path).is_ok_and(|bytes| bytes == self.bytes) {
            (load_original().and_then(|_| Code::load(&path))?, None)
        } else {
            let no_copy =
                |cause| format!("a copy of it cannot be used: {cause}; set TMPDIR to another folder");
            let copy = self.copy().map_err(|cause| no_copy(cause.to_string()))?;
            let code = Code::load(&copy)
                .or_else(|_| load_original().and_then(|_| Code::load(&copy).map_err(no_copy)))?;
            // Unix lets a loaded file be removed, and then not even `kill -9` leaves it behind.
            (code, Some(copy).filter(|_| !cfg!(unix)))
        };
        Ok(Running { instance: Instance::create(code, description, options)?, _copy: copy })
    }

    fn copy(&self) -> std::io::Result<TempPath> {
        // Children forked from one thread draw the same random names.
        let mut file = tempfile::Builder::new()
            .prefix(&format!("wavetank-plugin-{}-", std::process::id()))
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

impl Hosted for Running {
    #[inline]
    fn step(&mut self, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop> {
        match self.instance.step(time, sensors, commands) {
            0 => Ok(()),
            status => Err(Stop::Lost(format!("wavetank_plugin_step returned {status}"))),
        }
    }
}
