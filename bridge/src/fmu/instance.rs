//! The calls into one instance of an FMU.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int, c_void};
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::code::{Callbacks, Code, Functions, Handle, Status, Text};
use super::model::{Kind, Model, Port, Version};

const WARNING: Status = 1;
const FATAL: Status = 4;
const CO_SIMULATION: c_int = 1;

unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

/// The FMU's latest warning or error.
type Log = Mutex<String>;

unsafe extern "C" fn log_2(log: Handle, _instance: Text, status: Status, category: Text, message: Text) {
    // SAFETY: the two standards pass the same things.
    unsafe { log_3(log, status, category, message) }
}

unsafe extern "C" fn log_3(log: Handle, status: Status, _category: Text, message: Text) {
    if status >= WARNING && !log.is_null() && !message.is_null() {
        // SAFETY: the FMU hands back the instance's log, which outlives it, and a C string.
        let (log, message) = unsafe { (&*log.cast::<Log>(), CStr::from_ptr(message)) };
        if let Ok(mut log) = log.lock() {
            *log = message.to_string_lossy().trim().to_owned();
        }
    }
}

/// One instance, from `Instantiate` to `FreeInstance`.
pub struct Instance {
    handle: Handle,
    /// The worst that any call has returned, which limits the calls that may follow.
    worst: Status,
    is_initialised: bool,
    /// Values in the FMU's own type, aligned for any of them.
    buffer: Vec<u64>,
    log: Arc<Log>,
    /// An FMU may keep pointing at these.
    _given: (Box<Callbacks>, [CString; 3]),
    code: Arc<Code>,
}

// SAFETY: its pointers are to what it owns, `&mut self` keeps calls from overlapping, and FMI ties no instance to a thread.
unsafe impl Send for Instance {}

/// A folder as FMI 2.0 names it.
fn uri(folder: &Path, is_plain: bool) -> String {
    let path = folder.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    if is_plain {
        return format!("file:///{}", path.trim_start_matches('/'));
    }
    let escaped = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/-._~:".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    format!("file:///{}", path.trim_start_matches('/').bytes().map(escaped).collect::<String>())
}

impl Instance {
    pub fn create(code: Arc<Code>, model: &Model, resources: &Path) -> Result<Self, String> {
        let resources = match model.version {
            Version::Two => uri(resources, model.wants_plain_path),
            Version::Three => format!("{}{}", resources.display(), std::path::MAIN_SEPARATOR),
        };
        let texts = ["wavetank", &model.token, &resources].map(|text| CString::new(text).unwrap_or_default());
        let [name, token, resources] = texts.each_ref().map(|text| text.as_ptr());
        let log = Arc::<Log>::default();
        let (environment, none) = (Arc::as_ptr(&log).cast_mut().cast(), std::ptr::null());
        let callbacks =
            Box::new(Callbacks { logger: log_2, allocate: calloc, free, step_finished: none, environment });
        // SAFETY: the texts, the callbacks and the log are on the heap, and last until after `FreeInstance`.
        let handle = unsafe {
            match code.functions {
                Functions::Two { instantiate, .. } => {
                    instantiate(name, CO_SIMULATION, token, resources, &*callbacks, 0, 0)
                }
                Functions::Three { instantiate, .. } => instantiate(
                    name,
                    token,
                    resources,
                    false,
                    false,
                    false,
                    false,
                    none.cast(),
                    0,
                    environment,
                    log_3,
                    none,
                ),
            }
        };
        let mut instance = Self {
            handle,
            worst: 0,
            is_initialised: false,
            buffer: Vec::new(),
            log,
            _given: (callbacks, texts),
            code,
        };
        instance.check("start", if handle.is_null() { FATAL } else { 0 }).map(|()| instance)
    }

    fn check(&mut self, action: &str, status: Status) -> Result<(), String> {
        if (0..=WARNING).contains(&status) {
            return Ok(());
        }
        self.worst = self.worst.max(status.saturating_abs());
        let said = self.log.lock().map(|log| log.clone()).unwrap_or_default();
        Err(format!("the FMU failed to {action}{}{said}", if said.is_empty() { "" } else { ": " }))
    }

    /// Starts the instance at time zero, with no end in view.
    pub fn initialise(&mut self) -> Result<(), String> {
        let (handle, code) = (self.handle, self.code.clone());
        // SAFETY: the instance is live, and each call is made only if the one before succeeded.
        unsafe {
            match code.functions {
                Functions::Two { setup, enter, .. } => {
                    self.check("initialise", setup(handle, 0, 0.0, 0.0, 0, 0.0))?;
                    self.check("initialise", enter(handle))?;
                }
                Functions::Three { enter, .. } => {
                    self.check("initialise", enter(handle, false, 0.0, 0.0, false, 0.0))?
                }
            }
            self.check("initialise", (code.exit)(handle))?;
        }
        self.is_initialised = true;
        Ok(())
    }

    pub fn step(&mut self, time: f64, length: f64) -> Result<(), String> {
        let (mut event, mut quits, mut early, mut reached) = (false, false, false, time);
        // SAFETY: the instance is live, and the flags outlast the call.
        let status = unsafe {
            match self.code.functions {
                Functions::Two { step, .. } => step(self.handle, time, length, 1),
                Functions::Three { step, .. } => {
                    step(self.handle, time, length, true, &mut event, &mut quits, &mut early, &mut reached)
                }
            }
        };
        self.check("step", status)?;
        if quits { Err("the FMU asked to end the run".to_owned()) } else { Ok(()) }
    }

    /// Gets or sets a variable through the buffer.
    fn access(&mut self, port: &Port, sets: bool) -> Result<(), String> {
        let (kind, verb, values) = (port.kind as usize, usize::from(sets), self.buffer.as_mut_ptr().cast());
        assert_eq!(self.buffer.len(), port.length);
        // SAFETY: the instance is live, and the buffer has room for the variable's elements in any type.
        let status = unsafe {
            match &self.code.functions {
                Functions::Two { access, .. } => {
                    access[kind][verb].map(|call| call(self.handle, &port.reference, 1, values))
                }
                Functions::Three { access, .. } => {
                    access[kind][verb].map(|call| call(self.handle, &port.reference, 1, values, port.length))
                }
            }
        };
        self.check(if sets { "take a value" } else { "give an output" }, status.unwrap_or(FATAL - 1))
    }

    /// FMI 2.0 holds a boolean in an int.
    fn layout(&self, kind: Kind) -> Kind {
        if kind == Kind::Boolean && matches!(self.code.functions, Functions::Two { .. }) {
            Kind::Integer
        } else {
            kind
        }
    }

    pub fn set(&mut self, port: &Port, values: &[f64]) -> Result<(), String> {
        self.buffer.resize(port.length, 0);
        let (start, layout) = (self.buffer.as_mut_ptr(), self.layout(port.kind));
        for (index, &value) in values[..port.length].iter().enumerate() {
            // SAFETY: no type is wider than the buffer's own.
            unsafe {
                match layout {
                    Kind::Double => start.cast::<f64>().add(index).write(value),
                    Kind::Single => start.cast::<f32>().add(index).write(value as f32),
                    Kind::Integer => start.cast::<i32>().add(index).write(value.round() as i32),
                    Kind::Boolean => start.cast::<u8>().add(index).write(u8::from(value != 0.0)),
                }
            }
        }
        self.access(port, true)
    }

    pub fn get(&mut self, port: &Port, values: &mut [f64]) -> Result<(), String> {
        self.buffer.resize(port.length, 0);
        self.access(port, false)?;
        let (start, layout) = (self.buffer.as_ptr(), self.layout(port.kind));
        for (index, value) in values[..port.length].iter_mut().enumerate() {
            // SAFETY: no type is wider than the buffer's own, and any bits are a number.
            *value = unsafe {
                match layout {
                    Kind::Double => start.cast::<f64>().add(index).read(),
                    Kind::Single => start.cast::<f32>().add(index).read().into(),
                    Kind::Integer => start.cast::<i32>().add(index).read().into(),
                    Kind::Boolean => start.cast::<u8>().add(index).read().into(),
                }
            };
        }
        Ok(())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: these are the calls that the standards allow in each state, and the library is still loaded.
        unsafe {
            if self.is_initialised && self.worst == 0 {
                (self.code.terminate)(self.handle);
            }
            if self.worst < FATAL {
                (self.code.free)(self.handle);
            }
        }
    }
}
