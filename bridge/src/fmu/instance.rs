//! The calls into one instance of an FMU, in the order that the standards allow.
#![allow(unsafe_code)]

use std::ffi::{CString, c_int, c_void};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::code::{Callbacks, Code, DISCARD, ERROR, FATAL, Functions, Handle, OK, PENDING, Status, WARNING};
use super::log::{Log, log_2, log_3};
use super::model::Model;
use super::value::{Buffer, Kind, Number};
use super::variable::Port;
use super::xml::Version;

const CO_SIMULATION: c_int = 1;
/// What `fmi2GetStatus` and `fmi2GetBooleanStatus` are asked.
const DO_STEP_STATUS: c_int = 0;
const TERMINATED: c_int = 3;

unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

/// One instance, from `Instantiate` to `FreeInstance`.
pub struct Instance {
    handle: Handle,
    /// It is initialised, and no call has returned Error.
    may_terminate: bool,
    buffer: Buffer,
    pub log: Arc<Log>,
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
    pub fn create(code: Arc<Code>, model: &Model, resources: &Path, log: Log) -> Result<Self, String> {
        if code.is_corrupt.load(Ordering::Relaxed) {
            return Err("an earlier instance of the FMU had a fatal error".to_owned());
        }
        let resources = match model.version {
            Version::Two => uri(resources, model.is_from_pythonfmu),
            Version::Three => format!("{}{}", resources.display(), std::path::MAIN_SEPARATOR),
        };
        let texts = ["wavetank", &model.token, &resources].map(|text| CString::new(text).unwrap_or_default());
        let [name, token, resources] = texts.each_ref().map(|text| text.as_ptr());
        let log = Arc::new(log);
        let (environment, none) = (Arc::as_ptr(&log).cast_mut().cast(), std::ptr::null());
        let callbacks =
            Box::new(Callbacks { logger: log_2, allocate: calloc, free, step_finished: none, environment });
        // With logging off, an FMU need not say why it failed.
        let (visible, logging, event_mode, early_return) = (false, true, false, false);
        // SAFETY: the texts, the callbacks and the log are on the heap, and last until after `FreeInstance`.
        let handle = unsafe {
            match code.functions {
                Functions::Two { instantiate, .. } => instantiate(
                    name,
                    CO_SIMULATION,
                    token,
                    resources,
                    &*callbacks,
                    visible.into(),
                    logging.into(),
                ),
                Functions::Three { instantiate, .. } => instantiate(
                    name,
                    token,
                    resources,
                    visible,
                    logging,
                    event_mode,
                    early_return,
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
            may_terminate: false,
            buffer: Buffer::default(),
            log,
            _given: (callbacks, texts),
            code,
        };
        instance.check("start", if handle.is_null() { ERROR } else { OK })?;
        instance.log_only(&model.log_categories).map(|()| instance)
    }

    /// Spares the FMU the work of logging every call.
    fn log_only(&mut self, categories: &[&str]) -> Result<(), String> {
        let texts: Vec<CString> = categories.iter().flat_map(|&name| CString::new(name)).collect();
        let names: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
        // SAFETY: the instance is live, and the names outlast the call.
        let status = unsafe {
            match self.code.functions {
                _ if names.is_empty() => OK,
                Functions::Two { logging: Some(call), .. } => {
                    call(self.handle, 1, names.len(), names.as_ptr())
                }
                Functions::Three { logging: Some(call), .. } => {
                    call(self.handle, true, names.len(), names.as_ptr())
                }
                _ => OK,
            }
        };
        self.check("set its log categories", status)
    }

    /// A run goes on after Warning. After Discard it could only by repeating the call in another way.
    #[inline]
    fn check(&mut self, action: &str, status: Status) -> Result<(), String> {
        if status == OK {
            return Ok(());
        }
        let said = self.log.take();
        let name = match status {
            WARNING => {
                if said.is_none() {
                    self.log
                        .warn(format!("the FMU returned Warning, with no message, when it was to {action}"));
                }
                return Ok(());
            }
            DISCARD => "Discard",
            ERROR => "Error",
            FATAL => "Fatal",
            _ => "a status that FMI does not have",
        };
        self.may_terminate &= status == DISCARD;
        self.code.is_corrupt.fetch_or(status == FATAL, Ordering::Relaxed);
        Err(format!(
            "the FMU failed to {action} ({name}){}",
            said.map_or(String::new(), |said| format!(": {said}"))
        ))
    }

    /// Enters or leaves Configuration Mode, in which structural parameters are set.
    pub fn configure(&mut self, enters: bool) -> Result<(), String> {
        let Functions::Three { enter_configuration: Some(enter), exit_configuration: Some(exit), .. } =
            self.code.functions
        else {
            return Err("its library exports no fmi3EnterConfigurationMode".to_owned());
        };
        // SAFETY: the instance is live.
        let status = unsafe { (if enters { enter } else { exit })(self.handle) };
        self.check("take its structural parameters", status)
    }

    /// Enters Initialization Mode at time zero, with no stop time.
    pub fn begin_initialisation(&mut self) -> Result<(), String> {
        // SAFETY: the instance is live, and each call is made only if the one before succeeded.
        unsafe {
            match self.code.functions {
                Functions::Two { setup, enter, .. } => {
                    self.check("initialise", setup(self.handle, 0, 0.0, 0.0, 0, 0.0))?;
                    self.check("initialise", enter(self.handle))
                }
                Functions::Three { enter, .. } => {
                    self.check("initialise", enter(self.handle, false, 0.0, 0.0, false, 0.0))
                }
            }
        }
    }

    pub fn end_initialisation(&mut self) -> Result<(), String> {
        // SAFETY: the instance is live.
        let status = unsafe { (self.code.exit)(self.handle) };
        self.check("initialise", status)?;
        self.may_terminate = true;
        Ok(())
    }

    pub fn step(&mut self, time: f64, length: f64) -> Result<(), String> {
        let (mut event, mut terminates, mut early, mut reached) = (false, false, false, time);
        // An earlier step's warning is not the cause of this one's failure.
        self.log.take();
        // SAFETY: the instance is live, the flags outlast the calls, and each status is asked when the standard allows.
        let status = unsafe {
            match self.code.functions {
                Functions::Two { step, status: get_status, boolean_status, .. } => {
                    let mut status = step(self.handle, time, length, 1);
                    while let (PENDING, Some(get_status)) = (status, get_status) {
                        std::thread::yield_now();
                        let asked = get_status(self.handle, DO_STEP_STATUS, &mut status);
                        status = if asked > WARNING { asked } else { status };
                    }
                    if let (DISCARD, Some(boolean_status)) = (status, boolean_status) {
                        let mut answer = 0;
                        let asked = boolean_status(self.handle, TERMINATED, &mut answer);
                        (terminates, status) = (asked <= WARNING && answer != 0, status.max(asked));
                    }
                    status
                }
                Functions::Three { step, .. } => step(
                    self.handle,
                    time,
                    length,
                    true,
                    &mut event,
                    &mut terminates,
                    &mut early,
                    &mut reached,
                ),
            }
        };
        if terminates && status <= DISCARD {
            let said = self.log.take().map_or(String::new(), |said| format!(": {said}"));
            return Err(format!("the FMU asked to terminate the run{said}"));
        }
        self.check("step", status)?;
        if early && reached < time + length * (1.0 - 1e-6) {
            return Err(format!(
                "the FMU returned early from a step, at {reached} s, which it was not allowed to"
            ));
        }
        Ok(())
    }

    /// Gets or sets a variable through the buffer.
    fn access(&mut self, port: &Port, sets: bool) -> Result<(), String> {
        let (kind, verb, values) = (port.kind as usize, usize::from(sets), self.buffer.0.as_mut_ptr().cast());
        assert_eq!(self.buffer.0.len(), port.length);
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
        let missing = || format!("the FMU exports no function to {} a {:?}", ["get", "set"][verb], port.kind);
        self.check(if sets { "take a value" } else { "give an output" }, status.ok_or_else(missing)?)
    }

    pub fn set(&mut self, port: &Port, values: &[Number]) -> Result<(), String> {
        assert!(port.kind != Kind::String);
        self.set_unchecked(port, values)
    }

    pub fn set_text(&mut self, port: &Port, texts: &[CString]) -> Result<(), String> {
        let addresses = texts.iter().map(|text| Number::Whole(text.as_ptr().expose_provenance() as i128));
        self.set_unchecked(port, &addresses.collect::<Vec<_>>())
    }

    /// The values of a string are the addresses of C strings.
    fn set_unchecked(&mut self, port: &Port, values: &[Number]) -> Result<(), String> {
        self.buffer.0.resize(port.length, 0);
        for (index, &value) in values[..port.length].iter().enumerate() {
            self.buffer.write(port.kind, index, value);
        }
        self.access(port, true)
    }

    pub fn get(&mut self, port: &Port, element: usize) -> Result<f64, String> {
        self.buffer.0.resize(port.length, 0);
        self.access(port, false).map(|()| self.buffer.read(port.kind, element))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let is_usable =
            |instance: &Self| !instance.handle.is_null() && !instance.code.is_corrupt.load(Ordering::Relaxed);
        if self.may_terminate && is_usable(self) {
            // SAFETY: the instance is live and initialised.
            let status = unsafe { (self.code.terminate)(self.handle) };
            if let Err(failure) = self.check("terminate", status) {
                self.log.warn(failure);
            }
        }
        if is_usable(self) {
            // SAFETY: the instance is live, and is not used again.
            unsafe { (self.code.free)(self.handle) };
        }
    }
}
