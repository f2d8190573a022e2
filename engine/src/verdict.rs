//! What is known of a loop's stability, and how that was found.

use wavetank_input::format::{number, quantity};
use wavetank_plant::stability::Mode;

/// Whether a loop comes to rest in calm water after a disturbance of the size that its sea gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Verdict {
    Stable,
    Unstable,
    /// This never counts as stable.
    Unknown,
}

impl Verdict {
    /// Every verdict.
    pub const ALL: [Self; 3] = [Self::Stable, Self::Unstable, Self::Unknown];

    /// As results spell it.
    pub fn name(self) -> &'static str {
        ["stable", "unstable", "unknown"][self as usize]
    }
}

/// How an unstable loop moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instability {
    /// The motion grows.
    Growth(Mode),
    /// It keeps oscillating.
    LimitCycle {
        /// Half the swing of the PTO coordinate that moves most.
        amplitude: f64,
        /// The unit of that.
        unit: &'static str,
        /// In rad/s.
        omega: f64,
    },
}

impl Instability {
    /// Every kind, as results spell it.
    pub const NAMES: [&str; 2] = ["growth", "limit-cycle"];

    /// Its kind.
    pub fn name(self) -> &'static str {
        Self::NAMES[usize::from(matches!(self, Self::LimitCycle { .. }))]
    }

    /// In words.
    pub fn describe(self) -> String {
        match self {
            Self::Growth(Mode { growth_rate, omega }) if growth_rate > 0.0 => {
                let doubling = number(std::f64::consts::LN_2 / growth_rate);
                format!("a mode at {} rad/s doubles every {doubling} s", number(omega))
            }
            Self::Growth(_) => "the motion grows".to_owned(),
            Self::LimitCycle { amplitude, unit, omega } => {
                format!("a limit cycle of {} at {} rad/s", quantity(amplitude, unit), number(omega))
            }
        }
    }
}

/// A verdict and its evidence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stability {
    /// The answer.
    pub verdict: Verdict,
    /// The dominant mode of the loop's linear form at rest, if it has one.
    pub mode: Option<Mode>,
    /// Whether a ring-down test was run.
    pub is_tested: bool,
    /// How the loop moves, if it is unstable.
    pub instability: Option<Instability>,
    /// Why the verdict is unknown, or what else a reader should know of it.
    pub remark: Option<&'static str>,
}

impl Stability {
    /// The remark on a test that was interrupted.
    pub const INTERRUPTED: &str = "the ring-down test was interrupted";
    /// The remark on a test in which the controller fell silent, or sent what is no number.
    pub const CONTROLLER_FAILED: &str = "the controller failed in the ring-down test";

    /// Nothing is known, for this reason.
    pub fn unknown(reason: &'static str) -> Self {
        Self {
            verdict: Verdict::Unknown,
            mode: None,
            is_tested: false,
            instability: None,
            remark: Some(reason),
        }
    }

    /// Whether the loop is known to be unstable.
    pub fn is_unstable(self) -> bool {
        self.verdict == Verdict::Unstable
    }

    /// The mode to report: that of the linear form, or else the growth that the test measured.
    pub fn reported_mode(self) -> Option<Mode> {
        match (self.mode, self.instability) {
            (None, Some(Instability::Growth(measured))) => Some(measured),
            (mode, _) => mode,
        }
    }

    /// How the verdict was found.
    pub fn method(self) -> &'static str {
        match (self.mode.is_some(), self.is_tested) {
            (true, true) => "eigenvalues and ring-down test",
            (true, false) => "eigenvalues",
            (false, true) => "ring-down test",
            (false, false) => "none",
        }
    }

    /// The verdict in words.
    pub fn describe(self) -> String {
        let remark = self.remark.map_or(String::new(), |remark| format!("; {remark}"));
        match (self.verdict, self.instability) {
            (Verdict::Unknown, _) => format!("unknown: {}", self.remark.unwrap_or_default()),
            (_, Some(instability)) => {
                format!("unstable, by {}: {}{remark}", self.method(), instability.describe())
            }
            (verdict, None) => format!("{}, by {}{remark}", verdict.name(), self.method()),
        }
    }
}
