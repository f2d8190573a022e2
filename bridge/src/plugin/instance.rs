//! The calls into a plugin, as `clients/plugin/wavetank_plugin.h` declares them.
//!
//! A user who names a library vouches that it keeps to that header. Nothing here can check it.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::path::Path;

use libloading::Library;

use crate::Description;

const VERSION: u32 = 1;

#[repr(C)]
struct Setup {
    version: u32,
    sensor_count: u32,
    command_count: u32,
    period: f64,
    sensor_names: *const *const c_char,
    command_names: *const *const c_char,
    options: *const c_char,
}

type Create = unsafe extern "C" fn(*const Setup) -> *mut c_void;
type Step = unsafe extern "C" fn(*mut c_void, f64, *const f64, *mut f64) -> c_int;
type Destroy = unsafe extern "C" fn(*mut c_void);

/// A loaded library and its three functions.
pub struct Code {
    create: Create,
    step: Step,
    destroy: Destroy,
    _library: Library,
}

impl Code {
    pub fn load(path: &Path) -> Result<Self, String> {
        // SAFETY: loading runs the library's initialisers, which the user has asked for.
        let library = unsafe { Library::new(path) }.map_err(|error| error.to_string())?;
        Ok(Self {
            create: function(&library, "wavetank_plugin_create")?,
            step: function(&library, "wavetank_plugin_step")?,
            destroy: function(&library, "wavetank_plugin_destroy")?,
            _library: library,
        })
    }
}

fn function<F: Copy>(library: &Library, name: &str) -> Result<F, String> {
    // SAFETY: each is asked for with its type in the header, and is kept no longer than the library.
    let symbol = unsafe { library.get::<F>(name.as_bytes()) };
    symbol.map(|symbol| *symbol).map_err(|_| format!("it exports no {name}; see wavetank_plugin.h"))
}

/// One controller, from `create` to `destroy`.
pub struct Instance {
    controller: *mut c_void,
    setup: Box<Setup>,
    /// What the setup points into.
    _texts: (Vec<CString>, Vec<*const c_char>),
    code: Code,
}

// SAFETY: its pointers are to what it owns, and `&mut self` keeps calls from overlapping.
unsafe impl Send for Instance {}

impl Instance {
    pub fn create(code: Code, description: &Description, options: &str) -> Result<Self, String> {
        let names =
            description.sensors.iter().chain(&description.commands).map(|signal| signal.name.as_str());
        let texts: Result<Vec<CString>, _> = names.chain([options]).map(CString::new).collect();
        let texts = texts.map_err(|error| error.to_string())?;
        let pointers: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
        let setup = Box::new(Setup {
            version: VERSION,
            sensor_count: description.sensors.len() as u32,
            command_count: description.commands.len() as u32,
            period: description.period,
            sensor_names: pointers.as_ptr(),
            command_names: pointers[description.sensors.len()..].as_ptr(),
            options: pointers[pointers.len() - 1],
        });
        let mut instance = Self { controller: std::ptr::null_mut(), setup, _texts: (texts, pointers), code };
        // SAFETY: the setup and all that it points to are on the heap, and last until after `destroy`.
        instance.controller = unsafe { (instance.code.create)(&*instance.setup) };
        if instance.controller.is_null() {
            return Err("wavetank_plugin_create refused this scenario, or its options".to_owned());
        }
        Ok(instance)
    }

    /// The plugin's status, which is 0 if all is well.
    #[inline]
    pub fn step(&mut self, time: f64, sensors: &[f64], commands: &mut [f64]) -> c_int {
        assert!(
            sensors.len() == self.setup.sensor_count as usize
                && commands.len() == self.setup.command_count as usize
        );
        // SAFETY: the controller is live, and the slices are as long as its setup says.
        unsafe { (self.code.step)(self.controller, time, sensors.as_ptr(), commands.as_mut_ptr()) }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if !self.controller.is_null() {
            // SAFETY: the controller is live, and its library is unloaded only after this.
            unsafe { (self.code.destroy)(self.controller) };
        }
    }
}
