//! An FMU's messages: formatted, with its variables named, and shown to the user.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::code::{DISCARD, Handle, Status, Text, WARNING};
use super::model::Model;
use super::value::Kind;

/// After this many messages from one command, the rest are not shown.
const MOST_SHOWN: u64 = 20;
const LONGEST_MESSAGE: usize = 2000;

/// Shows warnings on standard error. The processes of a campaign share its counts: of warnings, and of calls to `warn_once`.
pub struct Console {
    #[cfg(unix)]
    counts: crate::os::SharedWords,
    #[cfg(not(unix))]
    counts: [AtomicU64; 2],
}

impl Console {
    pub fn new() -> std::io::Result<Self> {
        #[cfg(unix)]
        return Ok(Self { counts: crate::os::SharedWords::new(2)? });
        #[cfg(not(unix))]
        Ok(Self { counts: Default::default() })
    }

    /// Shows warnings that would be the same for every case, unless some were shown before.
    pub fn warn_once(&self, warnings: &[String]) {
        if !warnings.is_empty() && self.counts[1].fetch_add(1, Ordering::Relaxed) == 0 {
            warnings.iter().for_each(|warning| self.warn(warning));
        }
    }

    pub fn warn(&self, warning: &str) {
        let warning = match AtomicU64::fetch_add(&self.counts[0], 1, Ordering::Relaxed) {
            ..MOST_SHOWN => warning,
            MOST_SHOWN => "further warnings of the FMU are not shown",
            _ => return,
        };
        crate::os::write_error_line(&format!("warning: {}", warning.replace(char::is_control, " ")));
    }
}

/// The messages of one instance.
pub struct Log {
    model: Arc<Model>,
    console: Arc<Console>,
    messages: Mutex<Messages>,
}

#[derive(Default)]
struct Messages {
    /// What was shown last, so that a warning in every step is shown once.
    shown: String,
    /// The gravest of the call under way, and its status.
    gravest: Option<(Status, String)>,
}

impl Log {
    pub fn new(model: Arc<Model>, console: Arc<Console>) -> Self {
        Self { model, console, messages: Mutex::default() }
    }

    pub fn warn(&self, warning: String) {
        if let Ok(mut messages) = self.messages.lock()
            && messages.shown != warning
        {
            self.console.warn(&warning);
            messages.shown = warning;
        }
    }

    /// The gravest message since this was last asked.
    pub fn take(&self) -> Option<String> {
        Some(self.messages.lock().ok()?.gravest.take()?.1)
    }

    /// It is shown at once, since the FMU may crash next.
    fn add(&self, status: Status, message: &str) {
        let message: String = self.with_names(message.trim()).chars().take(LONGEST_MESSAGE).collect();
        let message = message.replace(char::is_control, " ");
        self.warn(format!(
            "the FMU {}: {message}",
            if status < DISCARD { "warns" } else { "reports an error" }
        ));
        if let Ok(mut messages) = self.messages.lock()
            && messages.gravest.as_ref().is_none_or(|earlier| earlier.0 <= status)
        {
            messages.gravest = Some((status, message));
        }
    }

    /// `#r12#` in FMI 2.0 and `#12#` in FMI 3.0 stand for a variable's name, and `##` for `#`.
    fn with_names(&self, mut rest: &str) -> String {
        let mut text = String::new();
        while let Some((before, after)) = rest.split_once('#') {
            let named =
                after.split_once('#').and_then(|(reference, after)| Some((self.name_of(reference)?, after)));
            let (name, after) = named.unwrap_or(("#", after));
            text.extend([before, name]);
            rest = after;
        }
        text + rest
    }

    fn name_of(&self, reference: &str) -> Option<&str> {
        let kind = match reference.chars().next() {
            None => return Some("#"),
            Some('r') => Some(Kind::Float64),
            Some('i') => Some(Kind::Int32),
            Some('b') => Some(Kind::IntBoolean),
            Some('s') => Some(Kind::String),
            _ => None,
        };
        let number: u32 = reference[usize::from(kind.is_some())..].parse().ok()?;
        let mut candidates = self.model.variables.iter().filter(|variable| variable.port.reference == number);
        Some(candidates.find(|variable| kind.is_none_or(|kind| kind == variable.port.kind))?.name())
    }
}

/// The instance's log and the text of a message, unless the message is only information.
///
/// # Safety
/// `log` is null or the instance's environment, and `message` is null or a C string.
unsafe fn problem<'a>(log: Handle, status: Status, message: Text) -> Option<(&'a Log, &'a CStr)> {
    // SAFETY: by the caller's promise; the log outlives its instance.
    (status >= WARNING && !log.is_null() && !message.is_null())
        .then(|| unsafe { (&*log.cast(), CStr::from_ptr(message)) })
}

pub unsafe extern "C" fn log_3(log: Handle, status: Status, _category: Text, message: Text) {
    // SAFETY: these are what the standard has the FMU pass.
    if let Some((log, message)) = unsafe { problem(log, status, message) } {
        log.add(status, &message.to_string_lossy());
    }
}

#[cfg(all(unix, target_arch = "x86_64"))]
pub use variadic::log_2;

/// On other systems the values are out of reach, so the `%` fields stay as they are.
#[cfg(not(all(unix, target_arch = "x86_64")))]
pub unsafe extern "C" fn log_2(log: Handle, _instance: Text, status: Status, category: Text, message: Text) {
    // SAFETY: the two standards pass the same things.
    unsafe { log_3(log, status, category, message) }
}

#[cfg(all(unix, target_arch = "x86_64"))]
mod variadic {
    use std::ffi::{CStr, c_char, c_int, c_void};

    use super::{Handle, LONGEST_MESSAGE, Status, Text, problem};

    unsafe extern "C" {
        fn vsnprintf(text: *mut c_char, room: usize, format: Text, values: *mut c_void) -> c_int;
    }

    /// Stable Rust cannot define a variadic function, so this does what `va_start` does in the System V ABI
    /// (section 3.5.7), and passes the list on as a sixth argument.
    #[unsafe(naked)]
    pub unsafe extern "C" fn log_2(
        log: Handle,
        instance: Text,
        status: Status,
        category: Text,
        format: Text,
    ) {
        std::arch::naked_asm!(
            // The list is at rsp, and the saved registers at rsp + 32. Of the integer ones, only r9 holds a value.
            "sub rsp, 216",
            "mov [rsp + 72], r9",
            ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
            "movups [rsp + 80 + 16 * \\n], xmm\\n",
            ".endr",
            // Its fields: where the next integer and the next double are, the values on the stack, and the registers.
            "mov dword ptr [rsp], 40",
            "mov dword ptr [rsp + 4], 48",
            "lea rax, [rsp + 224]",
            "mov [rsp + 8], rax",
            "lea rax, [rsp + 32]",
            "mov [rsp + 16], rax",
            "mov r9, rsp",
            "call {}",
            "add rsp, 216",
            "ret",
            sym log_list,
        )
    }

    unsafe extern "C" fn log_list(
        log: Handle,
        _: Text,
        status: Status,
        _: Text,
        format: Text,
        values: *mut c_void,
    ) {
        // SAFETY: these are what the standard has the FMU pass.
        let Some((log, mut message)) = (unsafe { problem(log, status, format) }) else { return };
        let mut text = [0; 4 * LONGEST_MESSAGE];
        // SAFETY: the standard has the FMU pass a value for each field, and the text is cut to fit and ended.
        unsafe {
            if !log.model.is_from_pythonfmu
                && is_format(&message.to_string_lossy())
                && vsnprintf(text.as_mut_ptr(), text.len(), format, values) >= 0
            {
                message = CStr::from_ptr(text.as_ptr());
            }
        }
        log.add(status, &message.to_string_lossy());
    }

    /// Some FMUs pass finished text, and `printf` would take the `% s` of "100% saturated" for a pointer.
    fn is_format(text: &str) -> bool {
        text.replace("%%", "").split('%').skip(1).all(|field| {
            let conversion =
                field.trim_start_matches(|c: char| c.is_ascii_digit() || "-+#.*hlLjzt".contains(c));
            conversion.starts_with(|c| "diouxXeEfFgGaAcsp".contains(c))
        })
    }
}
