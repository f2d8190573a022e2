//! The drive profile: from the controlword to requests, and from the drive to the statusword.

use super::dictionary::{Abort, Address, Dictionary};
use super::objects::{
    ABORT_OPTION, ACTUAL_TORQUE, CONTROLWORD, MAX_TORQUE, MODE, MODE_DISPLAY, QUICK_STOP_OPTION, STATUSWORD,
    TARGET_TORQUE, THERMAL_LOAD, TORQUE_DEMAND, TORQUE_OFFSET, TORQUE_SLOPE,
};
use crate::drive::{Drive, DriveState, Request, Trip};

const PROFILE_TORQUE: u32 = 4;
const CYCLIC_TORQUE: u32 = 10;

/// Bits of the controlword.
const SWITCH_ON: u32 = 1;
const ENABLE_VOLTAGE: u32 = 1 << 1;
const NO_QUICK_STOP: u32 = 1 << 2;
const ENABLE_OPERATION: u32 = 1 << 3;
const FAULT_RESET: u32 = 1 << 7;
const HALT: u32 = 1 << 8;

/// Above this share of the thermal limit the statusword has its warning bit.
const WARM: f64 = 0.8;

/// The three states of CiA 402 in which the drive is disabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Readiness {
    SwitchOnDisabled,
    Ready,
    SwitchedOn,
}

/// What the profile adds to a drive's state.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// The force of one count of torque.
    count: f64,
    disabled: Readiness,
    had_fault_reset: bool,
    /// Until the master writes it, 0x6072 shows the drive's own limit.
    has_max_torque: bool,
}

/// Refuses a value that an object of the profile cannot take.
pub fn check_write(address: Address, value: u32) -> Result<(), Abort> {
    let is_allowed = match address {
        MODE => matches!(value, 0 | PROFILE_TORQUE | CYCLIC_TORQUE),
        ABORT_OPTION => value <= 3,
        QUICK_STOP_OPTION => value <= 8,
        _ => true,
    };
    if is_allowed { Ok(()) } else { Err(Abort::InvalidValue) }
}

impl Axis {
    pub fn new(rated_force: f64) -> Self {
        Self {
            count: rated_force / 1e3,
            disabled: Readiness::SwitchOnDisabled,
            had_fault_reset: false,
            has_max_torque: false,
        }
    }

    /// Acts on a value that the master has written.
    pub fn on_write(&mut self, address: Address, objects: &Dictionary, drive: &mut Drive) {
        match address {
            CONTROLWORD => self.on_controlword(objects, drive),
            TARGET_TORQUE => drive.feed_watchdog(),
            MAX_TORQUE => self.has_max_torque = true,
            _ => {}
        }
    }

    fn on_controlword(&mut self, objects: &Dictionary, drive: &mut Drive) {
        let word = objects.get(CONTROLWORD);
        let has = |bit: u32| word & bit != 0;
        let is_reset = !std::mem::replace(&mut self.had_fault_reset, has(FAULT_RESET)) && has(FAULT_RESET);
        let (request, disabled) = match drive.state() {
            DriveState::Fault if is_reset => (Request::Clear, Readiness::SwitchOnDisabled),
            DriveState::Fault | DriveState::Booting => return,
            _ if !has(ENABLE_VOLTAGE) => (Request::Disable, Readiness::SwitchOnDisabled),
            _ if !has(NO_QUICK_STOP) => (quick_stop(objects), Readiness::SwitchOnDisabled),
            DriveState::QuickStop if has(SWITCH_ON) && has(ENABLE_OPERATION) => {
                (Request::Enable, Readiness::SwitchedOn)
            }
            DriveState::QuickStop => return,
            _ if !has(SWITCH_ON) => (Request::Disable, Readiness::Ready),
            DriveState::Disabled if self.disabled == Readiness::SwitchOnDisabled => return,
            _ if !has(ENABLE_OPERATION) => (Request::Disable, Readiness::SwitchedOn),
            _ => (Request::Enable, Readiness::SwitchedOn),
        };
        drive.request(request);
        self.disabled = disabled;
    }

    /// Does what 0x6007 says when an enabled drive loses its master.
    pub fn abort_connection(&mut self, objects: &Dictionary, drive: &mut Drive) {
        match objects.get(ABORT_OPTION) {
            option if option == 0 || drive.state() != DriveState::Enabled => return,
            1 => drive.trip(Trip::Communication),
            2 => drive.request(Request::Disable),
            _ => drive.request(quick_stop(objects)),
        }
        self.disabled = Readiness::SwitchOnDisabled;
    }

    /// The force that the master asks for, before any limit.
    pub fn setpoint(&self, objects: &Dictionary) -> f64 {
        let torque = |address| f64::from(objects.get(address) as i16) * self.count;
        match objects.get(MODE) {
            PROFILE_TORQUE if objects.get(CONTROLWORD) & HALT == 0 => torque(TARGET_TORQUE),
            CYCLIC_TORQUE => torque(TARGET_TORQUE) + torque(TORQUE_OFFSET),
            _ => 0.0,
        }
    }

    /// Gives the drive the master's limits, and the objects the drive's state.
    pub fn update(&mut self, objects: &mut Dictionary, drive: &mut Drive) {
        let (mode, slope) = (objects.get(MODE), f64::from(objects.get(TORQUE_SLOPE)) * self.count);
        drive.master_slope = if mode == PROFILE_TORQUE && slope > 0.0 { slope } else { f64::INFINITY };
        drive.master_limit = f64::INFINITY;
        if self.has_max_torque {
            drive.master_limit = f64::from(objects.get(MAX_TORQUE)) * self.count;
        } else {
            objects.set(MAX_TORQUE, self.in_counts(drive.spec.max_force));
        }
        objects.set(MODE_DISPLAY, mode);
        objects.set(TORQUE_DEMAND, self.in_counts(drive.force()));
        objects.set(ACTUAL_TORQUE, self.in_counts(drive.force()));
        objects.set(THERMAL_LOAD, ((drive.heat() * 1e3).round() as u16).into());

        let is_enabled = drive.state() == DriveState::Enabled;
        let state = match (drive.state(), self.disabled) {
            (DriveState::Booting, _) => 0x00,
            (DriveState::Disabled, Readiness::SwitchOnDisabled) => 0x40,
            (DriveState::Disabled, Readiness::Ready) => 0x21,
            (DriveState::Disabled, Readiness::SwitchedOn) => 0x23,
            (DriveState::Enabled, _) => 0x27,
            (DriveState::QuickStop, _) => 0x07,
            (DriveState::Fault, _) => 0x08,
        };
        let is_reached = (drive.force() - self.setpoint(objects)).abs() < self.count / 2.0;
        // Voltage enabled, warning, remote, target reached, internal limit, following the command.
        let flags = [
            (4, true),
            (7, drive.heat() > WARM),
            (9, true),
            (10, mode == PROFILE_TORQUE && is_enabled && is_reached),
            (11, is_enabled && drive.is_limited()),
            (12, mode == CYCLIC_TORQUE && is_enabled),
        ];
        objects.set(
            STATUSWORD,
            flags.iter().fold(state, |word, &(bit, is_set)| word | u32::from(is_set) << bit),
        );
    }

    pub fn in_counts(&self, force: f64) -> u32 {
        ((force / self.count).round() as i16) as u32
    }
}

/// The options below 5 go on to Switch On Disabled, which with no braking ramp is at once.
fn quick_stop(objects: &Dictionary) -> Request {
    if objects.get(QUICK_STOP_OPTION) < 5 { Request::Disable } else { Request::QuickStop }
}
