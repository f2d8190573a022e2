//! An FMU's library and its functions, as the FMI standards declare them.
//!
//! A user who names an FMU vouches that it keeps to its standard. Nothing here can check it.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};
use std::path::Path;

use libloading::Library;

use super::model::Version;

pub type Handle = *mut c_void;
pub type Text = *const c_char;
pub type Status = c_int;

type Plain = unsafe extern "C" fn(Handle) -> Status;
type Free = unsafe extern "C" fn(Handle);
type Instantiate2 = unsafe extern "C" fn(Text, c_int, Text, Text, *const Callbacks, c_int, c_int) -> Handle;
type Setup2 = unsafe extern "C" fn(Handle, c_int, f64, f64, c_int, f64) -> Status;
type Step2 = unsafe extern "C" fn(Handle, f64, f64, c_int) -> Status;
type Access2 = unsafe extern "C" fn(Handle, *const u32, usize, *mut c_void) -> Status;
type Log3 = unsafe extern "C" fn(Handle, Status, Text, Text);
type Instantiate3 = unsafe extern "C" fn(
    Text,
    Text,
    Text,
    bool,
    bool,
    bool,
    bool,
    *const u32,
    usize,
    Handle,
    Log3,
    *const c_void,
) -> Handle;
type Enter3 = unsafe extern "C" fn(Handle, bool, f64, f64, bool, f64) -> Status;
type Step3 =
    unsafe extern "C" fn(Handle, f64, f64, bool, *mut bool, *mut bool, *mut bool, *mut f64) -> Status;
type Access3 = unsafe extern "C" fn(Handle, *const u32, usize, *mut c_void, usize) -> Status;

#[repr(C)]
pub struct Callbacks {
    /// Variadic in C. Rust cannot define such a function, so the message's `%` fields stay unfilled.
    pub logger: unsafe extern "C" fn(Handle, Text, Status, Text, Text),
    pub allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    pub free: Free,
    pub step_finished: *const c_void,
    pub environment: Handle,
}

/// For each [`Kind`](super::model::Kind), the function that gets it and the one that sets it.
type Accessors<F> = [[Option<F>; 2]; 4];

pub enum Functions {
    Two { instantiate: Instantiate2, setup: Setup2, enter: Plain, step: Step2, access: Accessors<Access2> },
    Three { instantiate: Instantiate3, enter: Enter3, step: Step3, access: Accessors<Access3> },
}

/// A loaded library and its functions.
pub struct Code {
    pub functions: Functions,
    pub exit: Plain,
    pub terminate: Plain,
    pub free: Free,
    _library: Library,
}

fn function<F: Copy>(library: &Library, name: &str) -> Result<F, String> {
    // SAFETY: each is asked for with its type in the standard, and is kept no longer than the library.
    let symbol = unsafe { library.get::<F>(name.as_bytes()) };
    symbol.map(|symbol| *symbol).map_err(|_| format!("its library exports no {name}"))
}

fn accessors<F: Copy>(library: &Library, prefix: &str, types: [&str; 4]) -> Accessors<F> {
    types.map(|name| ["Get", "Set"].map(|verb| function(library, &format!("{prefix}{verb}{name}")).ok()))
}

impl Code {
    pub fn load(path: &Path, version: Version) -> Result<Self, String> {
        crate::os::divert_output()?;
        // SAFETY: loading runs the library's initialisers, which the user has asked for.
        let library = unsafe { Library::new(path) }.map_err(|error| {
            let cause = error.to_string();
            let needs_python = cause.contains("symbol: Py") || cause.contains("symbol: _Py");
            let hint = if needs_python {
                "; it is written in Python, so set LD_PRELOAD to your Python's libpython3.so"
            } else {
                ""
            };
            format!("its library cannot be loaded: {cause}{hint}")
        })?;
        let (prefix, functions) = match version {
            Version::Two => (
                "fmi2",
                Functions::Two {
                    instantiate: function(&library, "fmi2Instantiate")?,
                    setup: function(&library, "fmi2SetupExperiment")?,
                    enter: function(&library, "fmi2EnterInitializationMode")?,
                    step: function(&library, "fmi2DoStep")?,
                    access: accessors(&library, "fmi2", ["Real", "Float32", "Integer", "Boolean"]),
                },
            ),
            Version::Three => (
                "fmi3",
                Functions::Three {
                    instantiate: function(&library, "fmi3InstantiateCoSimulation")?,
                    enter: function(&library, "fmi3EnterInitializationMode")?,
                    step: function(&library, "fmi3DoStep")?,
                    access: accessors(&library, "fmi3", ["Float64", "Float32", "Int32", "Boolean"]),
                },
            ),
        };
        Ok(Self {
            functions,
            exit: function(&library, &format!("{prefix}ExitInitializationMode"))?,
            terminate: function(&library, &format!("{prefix}Terminate"))?,
            free: function(&library, &format!("{prefix}FreeInstance"))?,
            _library: library,
        })
    }
}
