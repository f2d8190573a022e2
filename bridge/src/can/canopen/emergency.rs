//! EMCY frames, the error register and the history of errors.

use super::dictionary::Dictionary;
use super::objects::{ERROR_CODE, ERROR_HISTORY, ERROR_REGISTER, ERRORS_KEPT};
use crate::drive::Trip;

/// Error codes of CiA 301.
pub const COMMUNICATION: u16 = 0x8100;
pub const HEARTBEAT: u16 = 0x8130;
pub const BUS_OFF: u16 = 0x8140;
pub const PDO_TOO_SHORT: u16 = 0x8210;
pub const RPDO_TIMEOUT: u16 = 0x8250;

/// The most EMCY frames that wait for a bus that is silent.
const MOST_WAITING: usize = 16;

/// The error code of a trip, from CiA 301 and 402.
pub fn code_of(cause: Trip) -> u16 {
    match cause {
        Trip::Hardware => 0x2310,
        Trip::Watchdog => RPDO_TIMEOUT,
        Trip::Overspeed => 0x8400,
        Trip::Overtravel => 0x8612,
        Trip::Thermal => 0x2350,
        Trip::Communication => COMMUNICATION,
        Trip::EmergencyStop => 0x9000,
    }
}

/// The bits that an error sets in the error register.
fn register_bits(code: u16) -> u8 {
    match (code >> 8, code_of(Trip::Thermal) == code) {
        (_, true) => 0x0B,
        (0x20..=0x2F, _) => 0x03,
        (0x81 | 0x82, _) => 0x11,
        (0x84..=0x8F, _) => 0x21,
        _ => 0x01,
    }
}

/// A node's errors.
#[derive(Clone, Debug)]
pub struct Errors {
    /// The code of the drive's fault.
    fault: Option<u16>,
    /// The code of an error on the bus that did not trip the drive.
    communication: Option<u16>,
    /// The code and error register of each EMCY frame that has yet to be sent.
    pub waiting: Vec<(u16, u8)>,
}

impl Errors {
    pub fn new() -> Self {
        Self { fault: None, communication: None, waiting: Vec::with_capacity(MOST_WAITING) }
    }

    pub fn reset(&mut self) {
        (self.fault, self.communication) = (None, None);
        self.waiting.clear();
    }

    /// Sets or clears the drive's fault.
    pub fn set_fault(&mut self, code: Option<u16>, objects: &mut Dictionary) {
        if std::mem::replace(&mut self.fault, code) != code {
            self.announce(code, objects);
        }
    }

    pub fn raise(&mut self, code: u16, objects: &mut Dictionary) {
        if self.communication.replace(code) != Some(code) {
            self.announce(Some(code), objects);
        }
    }

    /// Clears this error on the bus, if it is present.
    pub fn resolve(&mut self, code: u16, objects: &mut Dictionary) {
        if self.communication.take_if(|present| *present == code).is_some() {
            self.announce(None, objects);
        }
    }

    /// Writes the error register and the error code.
    pub fn show(&self, objects: &mut Dictionary) -> u8 {
        let register =
            self.fault.iter().chain(&self.communication).fold(0, |bits, &code| bits | register_bits(code));
        objects.set(ERROR_REGISTER, register.into());
        objects.set(ERROR_CODE, self.fault.unwrap_or(0).into());
        register
    }

    /// Announces a new error, or that one has gone.
    fn announce(&mut self, code: Option<u16>, objects: &mut Dictionary) {
        let register = self.show(objects);
        if self.waiting.len() < MOST_WAITING {
            self.waiting.push((code.unwrap_or(0), register));
        }
        if let Some(code) = code {
            for sub in (1..ERRORS_KEPT).rev() {
                objects.set((ERROR_HISTORY, sub + 1), objects.get((ERROR_HISTORY, sub)));
            }
            objects.set((ERROR_HISTORY, 1), code.into());
            objects.set((ERROR_HISTORY, 0), (objects.get((ERROR_HISTORY, 0)) + 1).min(ERRORS_KEPT.into()));
        }
    }
}
