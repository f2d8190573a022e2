//! A servo drive: the state machine behind every protocol. There is no I/O here, and its time is
//! the plant's.

/// A thermal trip can be cleared once the heat has fallen to this share of its limit.
const COOLED: f64 = 0.9;

/// A drive's limits. Forces are in the unit of its commands. The default has none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DriveSpec {
    /// The torque limit.
    pub max_force: f64,
    /// It trips when its coordinate moves faster than this.
    pub max_speed: f64,
    /// It trips when its coordinate is outside these positions.
    pub travel: (f64, f64),
    /// The force that it can give for ever without a thermal trip.
    pub continuous_force: f64,
    /// The time constant of its heating, in seconds.
    pub thermal_time: f64,
    /// It trips after this many seconds without a command.
    pub watchdog: f64,
    /// How many seconds a reboot takes.
    pub boot_time: f64,
}

impl Default for DriveSpec {
    fn default() -> Self {
        Self {
            max_force: f64::INFINITY,
            max_speed: f64::INFINITY,
            travel: (f64::NEG_INFINITY, f64::INFINITY),
            continuous_force: f64::INFINITY,
            thermal_time: 10.0,
            watchdog: f64::INFINITY,
            boot_time: 0.5,
        }
    }
}

/// A drive's state. Its number is the value in the trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DriveState {
    /// Waiting to be enabled.
    Disabled = 0,
    /// The only state in which it gives force.
    Enabled = 1,
    /// Stopped on request, without a fault.
    QuickStop = 2,
    /// Tripped, until that is cleared.
    Fault = 3,
    /// Without power, or starting. It is silent on the bus.
    Booting = 4,
}

impl DriveState {
    /// Every state with its name in scenarios, in the order of their numbers.
    pub const ALL: [(&str, Self); 5] = [
        ("disabled", Self::Disabled),
        ("enabled", Self::Enabled),
        ("quick_stop", Self::QuickStop),
        ("fault", Self::Fault),
        ("booting", Self::Booting),
    ];
}

/// Why a drive tripped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trip {
    /// A fault of the power stage, such as overcurrent.
    Hardware,
    /// No command came in time.
    Watchdog,
    /// Beyond [`DriveSpec::max_speed`].
    Overspeed,
    /// Beyond [`DriveSpec::travel`].
    Overtravel,
    /// The I²t limit.
    Thermal,
    /// It lost its master or its bus.
    Communication,
    /// Its master asked for an emergency stop.
    EmergencyStop,
}

impl Trip {
    /// Every cause with its name in scenarios, in the order of their numbers.
    pub const ALL: [(&str, Self); 7] = [
        ("hardware", Self::Hardware),
        ("watchdog", Self::Watchdog),
        ("overspeed", Self::Overspeed),
        ("overtravel", Self::Overtravel),
        ("thermal", Self::Thermal),
        ("communication", Self::Communication),
        ("emergency_stop", Self::EmergencyStop),
    ];
}

/// What a master can ask of a drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// Give force. A tripped drive ignores it.
    Enable,
    /// Give none.
    Disable,
    /// Give none, and go to [`DriveState::QuickStop`].
    QuickStop,
    /// Trip.
    EmergencyStop,
    /// Leave a fault whose cause has gone.
    Clear,
    /// Start again, as after a loss of power.
    Reboot,
}

impl Request {
    /// Every request with its name in scenarios.
    pub const ALL: [(&str, Self); 6] = [
        ("enable", Self::Enable),
        ("disable", Self::Disable),
        ("quick_stop", Self::QuickStop),
        ("emergency_stop", Self::EmergencyStop),
        ("clear", Self::Clear),
        ("reboot", Self::Reboot),
    ];
}

/// One PTO's drive in a run.
#[derive(Clone, Debug)]
pub struct Drive {
    /// Its limits.
    pub spec: DriveSpec,
    /// Its protocol has no way to enable it, so it is enabled whenever it can be.
    enables_itself: bool,
    state: DriveState,
    /// The cause of the latest trip.
    cause: Trip,
    was_enabled: bool,
    trips: u64,
    boots: u64,
    /// The cause of an injected trip, for as long as that lasts.
    injected: Option<Trip>,
    boot_left: f64,
    since_command: f64,
    /// The low-passed square of the force over the continuous one. It trips at 1.
    heat: f64,
    /// Its coordinate's latest position and velocity.
    motion: (f64, f64),
    force: f64,
    is_limited: bool,
    /// A further torque limit, and a limit on the force's rate, that the master has set.
    pub(crate) master_limit: f64,
    pub(crate) master_slope: f64,
}

impl Drive {
    /// A drive that has just booted.
    pub fn new(spec: DriveSpec, enables_itself: bool) -> Self {
        Self {
            spec,
            enables_itself,
            state: if enables_itself { DriveState::Enabled } else { DriveState::Disabled },
            cause: Trip::Hardware,
            was_enabled: enables_itself,
            trips: 0,
            boots: 0,
            injected: None,
            boot_left: 0.0,
            since_command: 0.0,
            heat: 0.0,
            motion: (0.0, 0.0),
            force: 0.0,
            is_limited: false,
            master_limit: f64::INFINITY,
            master_slope: f64::INFINITY,
        }
    }

    /// Its state.
    pub fn state(&self) -> DriveState {
        self.state
    }

    /// Why it is in [`DriveState::Fault`], if it is.
    pub fn fault(&self) -> Option<Trip> {
        (self.state == DriveState::Fault).then_some(self.cause)
    }

    /// Whether it has been enabled at any time in this run.
    pub fn was_enabled(&self) -> bool {
        self.was_enabled
    }

    /// How often it has tripped in this run.
    pub fn trips(&self) -> u64 {
        self.trips
    }

    /// The cause of its latest trip, even if that has been cleared.
    pub fn latest_trip(&self) -> Option<Trip> {
        (self.trips > 0).then_some(self.cause)
    }

    /// Whether a torque limit cut the latest step's command.
    pub fn is_limited(&self) -> bool {
        self.is_limited
    }

    pub(crate) fn boots(&self) -> u64 {
        self.boots
    }

    /// The force of the latest step, or none if it has been switched off since.
    pub(crate) fn force(&self) -> f64 {
        if self.state == DriveState::Enabled { self.force } else { 0.0 }
    }

    pub(crate) fn heat(&self) -> f64 {
        self.heat
    }

    /// Back to the start of a run.
    pub(crate) fn reset(&mut self) {
        *self = Self::new(self.spec, self.enables_itself);
    }

    /// Acts on a master's request, if its state allows.
    pub fn request(&mut self, request: Request) {
        use DriveState::{Booting, Disabled, Enabled, Fault, QuickStop};
        match (request, self.state) {
            (_, Booting) => {}
            (Request::Enable, Disabled | QuickStop) => self.enable(),
            (Request::Disable, Enabled | QuickStop) => self.state = Disabled,
            (Request::QuickStop, Enabled) => self.state = QuickStop,
            (Request::EmergencyStop, _) => self.trip(Trip::EmergencyStop),
            (Request::Clear, Fault) if !self.cause_remains() => self.become_ready(),
            (Request::Clear, QuickStop) if self.enables_itself => self.enable(),
            (Request::Reboot, _) => (self.state, self.boot_left) = (Booting, self.spec.boot_time),
            _ => {}
        }
    }

    /// Tells the watchdog that a command has come.
    pub fn feed_watchdog(&mut self) {
        self.since_command = 0.0;
    }

    /// Sets the faults that a scenario injects at this step: a trip, and a loss of power.
    pub fn inject(&mut self, trip: Option<Trip>, is_unpowered: bool) {
        if is_unpowered {
            (self.state, self.boot_left) = (DriveState::Booting, self.spec.boot_time);
        }
        self.injected = trip;
    }

    /// The force for the next `step` seconds, given the command and the motion at their start.
    pub fn step(&mut self, step: f64, command: f64, position: f64, velocity: f64) -> f64 {
        self.motion = (position, velocity);
        // Sums of steps are compared with half a step to spare, against rounding.
        if self.state == DriveState::Booting {
            if self.boot_left < step / 2.0 {
                self.boots += 1;
                self.become_ready();
            }
            self.boot_left -= step;
        }
        let is_starved = self.since_command > self.spec.watchdog + step / 2.0;
        let exceeded = self.exceeded(1.0).or(is_starved.then_some(Trip::Watchdog));
        if let Some(cause) = self.injected.or(exceeded.filter(|_| self.state == DriveState::Enabled)) {
            self.trip(cause);
        }
        self.since_command += step;

        (self.force, self.is_limited) = if self.state == DriveState::Enabled {
            let (limit, reach) = (self.spec.max_force.min(self.master_limit), self.master_slope * step);
            let ramped = command.clamp(self.force - reach, self.force + reach);
            (ramped.clamp(-limit, limit), ramped.abs() > limit)
        } else {
            (0.0, false)
        };
        let load = (self.force / self.spec.continuous_force).powi(2).min(f64::MAX);
        self.heat += (load - self.heat) * -(-step / self.spec.thermal_time).exp_m1();
        self.force
    }

    pub(crate) fn trip(&mut self, cause: Trip) {
        if !matches!(self.state, DriveState::Fault | DriveState::Booting) {
            (self.state, self.cause) = (DriveState::Fault, cause);
            self.trips += 1;
        }
    }

    fn enable(&mut self) {
        (self.state, self.since_command, self.force) = (DriveState::Enabled, 0.0, 0.0);
        self.was_enabled = true;
    }

    fn become_ready(&mut self) {
        self.state = DriveState::Disabled;
        if self.enables_itself {
            self.enable();
        }
    }

    fn cause_remains(&self) -> bool {
        self.injected.is_some() || self.exceeded(COOLED).is_some()
    }

    /// The first limit that is exceeded now.
    fn exceeded(&self, most_heat: f64) -> Option<Trip> {
        let ((position, velocity), (lowest, highest)) = (self.motion, self.spec.travel);
        let limits = [
            (position < lowest || position > highest, Trip::Overtravel),
            (velocity.abs() > self.spec.max_speed, Trip::Overspeed),
            (self.heat > most_heat, Trip::Thermal),
        ];
        limits.into_iter().find_map(|(is_exceeded, cause)| is_exceeded.then_some(cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEP: f64 = 0.001;

    fn enabled(spec: DriveSpec) -> Drive {
        let mut drive = Drive::new(spec, false);
        drive.request(Request::Enable);
        drive
    }

    fn seconds_of_force(drive: &mut Drive, command: f64) -> f64 {
        (0..100_000).take_while(|_| drive.step(STEP, command, 0.0, 0.0) != 0.0).count() as f64 * STEP
    }

    #[test]
    fn after_any_requests_it_gives_force_only_when_enabled_and_a_fault_needs_clearing() {
        for code in 0..6_usize.pow(5) {
            let mut drive = Drive::new(DriveSpec { boot_time: STEP, ..DriveSpec::default() }, false);
            for place in 0..5 {
                let (request, before) = (Request::ALL[code / 6_usize.pow(place) % 6].1, drive.state());
                drive.request(request);
                let (force, after) = (drive.step(STEP, 3.0, 0.0, 0.0), drive.state());
                assert_eq!(force, if after == DriveState::Enabled { 3.0 } else { 0.0 });
                if after == DriveState::Enabled && before != after {
                    assert!(request == Request::Enable && before != DriveState::Fault);
                }
                if before == DriveState::Fault && before != after {
                    assert!(matches!(request, Request::Clear | Request::Reboot));
                }
            }
        }
    }

    #[test]
    fn the_thermal_trip_comes_when_the_closed_form_says_and_clears_only_when_cooled() {
        let spec = DriveSpec { continuous_force: 5.0, thermal_time: 2.0, ..DriveSpec::default() };
        assert_eq!(seconds_of_force(&mut enabled(spec), 4.99), 100.0);
        let mut drive = enabled(spec);
        let expected = 2.0 * (4.0_f64 / 3.0).ln();
        assert!((seconds_of_force(&mut drive, -10.0) - expected).abs() <= STEP);
        assert_eq!(drive.fault(), Some(Trip::Thermal));
        let cooling = (0..).take_while(|_| {
            drive.request(Request::Clear);
            drive.step(STEP, 0.0, 0.0, 0.0);
            drive.fault().is_some()
        });
        assert!((cooling.count() as f64 * STEP + 2.0 * COOLED.ln()).abs() < 4.0 * STEP);
    }

    #[test]
    fn the_watchdog_counts_from_the_latest_command_and_only_while_enabled() {
        let mut drive = Drive::new(DriveSpec { watchdog: 0.05, ..DriveSpec::default() }, false);
        (0..100).for_each(|_| _ = drive.step(STEP, 1.0, 0.0, 0.0));
        drive.request(Request::Enable);
        for step in 0..500 {
            if step % 50 == 0 {
                drive.feed_watchdog();
            }
            assert_eq!(drive.step(STEP, 1.0, 0.0, 0.0), 1.0);
        }
        drive.feed_watchdog();
        assert!((seconds_of_force(&mut drive, 1.0) - 0.051).abs() < 1e-9);
        assert_eq!((drive.fault(), drive.trips()), (Some(Trip::Watchdog), 1));
    }

    #[test]
    fn speed_and_travel_trip_it_and_hold_the_fault_while_they_last() {
        let spec = DriveSpec { max_force: 2.0, max_speed: 1.0, travel: (-0.1, 0.2), ..DriveSpec::default() };
        for (position, velocity, cause) in
            [(0.0, -1.1, Trip::Overspeed), (-0.11, 0.0, Trip::Overtravel), (0.21, 0.0, Trip::Overtravel)]
        {
            let mut drive = enabled(spec);
            assert_eq!((drive.step(STEP, -3.0, 0.2, 1.0), drive.is_limited()), (-2.0, true));
            assert_eq!(drive.step(STEP, 1.0, position, velocity), 0.0);
            drive.request(Request::Clear);
            assert_eq!(drive.fault(), Some(cause));
            drive.step(STEP, 1.0, 0.0, 0.0);
            drive.request(Request::Clear);
            assert_eq!(drive.state(), DriveState::Disabled);
        }
    }

    #[test]
    fn a_loss_of_power_lasts_the_boot_time_and_forgets_a_fault() {
        for (enables_itself, after) in [(false, DriveState::Disabled), (true, DriveState::Enabled)] {
            let mut drive = Drive::new(DriveSpec::default(), enables_itself);
            drive.request(Request::EmergencyStop);
            drive.inject(None, true);
            let booting = (0..).take_while(|_| {
                drive.step(STEP, 1.0, 0.0, 0.0);
                drive.state() == DriveState::Booting
            });
            assert_eq!((booting.count(), drive.state()), (500, after));
        }
    }
}
