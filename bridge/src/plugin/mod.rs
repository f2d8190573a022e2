//! A controller in a shared library, behind the same [`Link`] as one on a wire.
//!
//! Firmware keeps its state in globals, so no two runs share a loaded library: the first has the
//! user's file, which a debugger can follow, and each later one a copy, which gets its own globals.

mod instance;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use instance::{Code, Instance};
use tempfile::TempPath;

use crate::hosted::{self, Hosted};
use crate::{Description, Error, Link};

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
        let (plugin, signals, options) = (self.clone(), description.clone(), options.to_owned());
        hosted::link(description, move || plugin.start(&signals, &options))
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

impl Hosted for Running {
    #[inline]
    fn step(&mut self, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), String> {
        match self.instance.step(time, sensors, commands) {
            0 => Ok(()),
            status => Err(format!("wavetank_plugin_step returned {status}")),
        }
    }
}
