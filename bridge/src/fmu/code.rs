//! An FMU's library and its functions, as the FMI standards declare them.
//!
//! A user who names an FMU vouches that it keeps to its standard. Nothing here can check it.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};
use std::path::Path;
use std::sync::atomic::AtomicBool;

use libloading::Library;

use super::value::Kind;
use super::xml::Version;

pub type Handle = *mut c_void;
pub type Text = *const c_char;
pub type Status = c_int;

pub const OK: Status = 0;
pub const WARNING: Status = 1;
pub const DISCARD: Status = 2;
pub const ERROR: Status = 3;
pub const FATAL: Status = 4;
/// Only in FMI 2.0: the step goes on in the background.
pub const PENDING: Status = 5;

type Plain = unsafe extern "C" fn(Handle) -> Status;
type Free = unsafe extern "C" fn(Handle);
type Instantiate2 = unsafe extern "C" fn(Text, c_int, Text, Text, *const Callbacks, c_int, c_int) -> Handle;
type Setup2 = unsafe extern "C" fn(Handle, c_int, f64, f64, c_int, f64) -> Status;
type Step2 = unsafe extern "C" fn(Handle, f64, f64, c_int) -> Status;
type Status2 = unsafe extern "C" fn(Handle, c_int, *mut c_int) -> Status;
type Logging2 = unsafe extern "C" fn(Handle, c_int, usize, *const Text) -> Status;
type Logging3 = unsafe extern "C" fn(Handle, bool, usize, *const Text) -> Status;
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
    /// Variadic in C: the values for the message's `%` fields follow it.
    pub logger: unsafe extern "C" fn(Handle, Text, Status, Text, Text),
    pub allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    pub free: Free,
    pub step_finished: *const c_void,
    pub environment: Handle,
}

/// For each [`Kind`], the function that gets it and the one that sets it.
type Accessors<F> = [[Option<F>; 2]; Kind::ALL.len()];

pub enum Functions {
    Two {
        instantiate: Instantiate2,
        setup: Setup2,
        enter: Plain,
        step: Step2,
        access: Accessors<Access2>,
        logging: Option<Logging2>,
        status: Option<Status2>,
        boolean_status: Option<Status2>,
    },
    Three {
        instantiate: Instantiate3,
        enter: Enter3,
        step: Step3,
        access: Accessors<Access3>,
        logging: Option<Logging3>,
        enter_configuration: Option<Plain>,
        exit_configuration: Option<Plain>,
    },
}

/// A loaded library and its functions.
pub struct Code {
    pub functions: Functions,
    pub exit: Plain,
    pub terminate: Plain,
    pub free: Free,
    /// An instance has returned Fatal, after which no function may be called for any instance.
    pub is_corrupt: AtomicBool,
    _library: Library,
}

fn function<F: Copy>(library: &Library, name: &str) -> Result<F, String> {
    // SAFETY: each is asked for with its type in the standard, and is kept no longer than the library.
    let symbol = unsafe { library.get::<F>(name.as_bytes()) };
    symbol.map(|symbol| *symbol).map_err(|_| format!("its library exports no {name}"))
}

fn accessors<F: Copy>(library: &Library, prefix: &str, types: [&str; Kind::ALL.len()]) -> Accessors<F> {
    types.map(|name| ["Get", "Set"].map(|verb| function(library, &format!("{prefix}{verb}{name}")).ok()))
}

impl Code {
    pub fn load(path: &Path, version: Version) -> Result<Self, String> {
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
                    access: accessors(&library, "fmi2", Kind::ALL.map(|kind| kind.2)),
                    logging: function(&library, "fmi2SetDebugLogging").ok(),
                    status: function(&library, "fmi2GetStatus").ok(),
                    boolean_status: function(&library, "fmi2GetBooleanStatus").ok(),
                },
            ),
            Version::Three => (
                "fmi3",
                Functions::Three {
                    instantiate: function(&library, "fmi3InstantiateCoSimulation")?,
                    enter: function(&library, "fmi3EnterInitializationMode")?,
                    step: function(&library, "fmi3DoStep")?,
                    access: accessors(&library, "fmi3", Kind::ALL.map(|kind| kind.1)),
                    logging: function(&library, "fmi3SetDebugLogging").ok(),
                    enter_configuration: function(&library, "fmi3EnterConfigurationMode").ok(),
                    exit_configuration: function(&library, "fmi3ExitConfigurationMode").ok(),
                },
            ),
        };
        Ok(Self {
            functions,
            exit: function(&library, &format!("{prefix}ExitInitializationMode"))?,
            terminate: function(&library, &format!("{prefix}Terminate"))?,
            free: function(&library, &format!("{prefix}FreeInstance"))?,
            is_corrupt: AtomicBool::new(false),
            _library: library,
        })
    }
}
