//! Metrics, summed at every plant step.
//!
//! The sums are generic over the lane type, so that one case and several side by side share their arithmetic.

mod control;
mod rig;
mod wecccomp;

use std::ops::Range;

use pulp::Simd;
use wavetank_input::{Result, Section, Value};
use wavetank_plant::device::Device;
use wavetank_plant::energy::Balance;

pub use control::ControlScore;
pub use rig::{PtoStep, RigScore};

use crate::scenario::{Clock, Rig};

/// The `[score]` table.
#[derive(Clone, Debug)]
pub struct Scoring {
    /// Metrics leave out the steps before this.
    pub first_step: u64,
    /// Whether to account for where the energy went.
    pub energy_balance: bool,
    /// Full size over the tank's size.
    pub scale: f64,
    /// The empty sums of the rig, unless it adds no metric.
    pub rig: Option<RigScore>,
    /// The empty sums of control and estimation.
    pub control: ControlScore,
}

impl Scoring {
    pub(crate) fn read(
        section: &Section,
        device: &Device,
        rig: &Rig,
        has_faults: bool,
        clock: Clock,
        scale: f64,
    ) -> Result<Self> {
        let from = section.or("from", 0.0, |value| clock.read_start(value))?;
        let energy_balance = section.or("energy_balance", false, Value::flag)?;
        if energy_balance && device.cummins().is_none() {
            return Err(section
                .place("energy_balance")
                .error("a transfer function does not say where its energy goes"));
        }
        let wecccomp = section.or("wecccomp", false, Value::flag)?;
        if wecccomp && !matches!(rig.ptos[..], [pto] if pto.motor.is_some()) {
            return Err(section
                .place("wecccomp")
                .error("the competition's score is of one PTO's motor force and stroke")
                .hint("on the Wavestar, set `linkage = true` in [rig.pto.arm]"));
        }
        let rig = (has_faults || !rig.is_ideal()).then(|| RigScore::new(rig, wecccomp, clock.step));
        Ok(Self {
            first_step: clock.step_at(from),
            energy_balance,
            scale,
            rig,
            control: ControlScore::default(),
        })
    }
}

/// One figure of a run. It is NaN if the run ended before it could be measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Metric {
    /// Such as `heave.peak_position`.
    pub name: String,
    /// Its SI unit.
    pub unit: &'static str,
    /// Its value.
    pub value: f64,
    /// Whether it covers the whole run, whatever the window.
    pub whole_run: bool,
}

/// The peak and the sum of squares of one signal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent<T> {
    /// The largest magnitude.
    pub peak: T,
    /// The sum of squares.
    pub squares: T,
}

impl<T: Copy> Extent<T> {
    #[inline(always)]
    fn reach<S: Simd<f64s = T>>(&mut self, simd: S, value: T) {
        self.peak = simd.max_f64s(simd.abs_f64s(value), self.peak);
    }

    #[inline(always)]
    fn add<S: Simd<f64s = T>>(&mut self, simd: S, value: T) {
        self.reach(simd, value);
        self.squares = simd.add_f64s(self.squares, simd.mul_f64s(value, value));
    }

    fn map<U>(self, pick: impl Fn(T) -> U) -> Extent<U> {
        Extent { peak: pick(self.peak), squares: pick(self.squares) }
    }
}

/// The sums of one coordinate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally<T> {
    /// Of its position.
    pub position: Extent<T>,
    velocity: Extent<T>,
    excitation: Extent<T>,
    pto: Extent<T>,
    absorbed: T,
}

/// What one step did to one coordinate: its values at the end, and the force held through it.
#[derive(Clone, Copy, Debug, Default)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Stepped<T> {
    pub position: T,
    pub velocity: T,
    pub excitation: T,
    pub pto: T,
    pub displacement: T,
}

impl<T: Copy> Tally<T> {
    /// Sums that begin at this position and velocity.
    #[inline(always)]
    pub fn open<S: Simd<f64s = T>>(simd: S, position: T, velocity: T) -> Self {
        let zero = simd.splat_f64s(0.0);
        let at = |value| Extent { peak: value, squares: zero };
        Self {
            position: at(simd.abs_f64s(position)),
            velocity: at(simd.abs_f64s(velocity)),
            excitation: at(zero),
            pto: at(zero),
            absorbed: zero,
        }
    }

    /// Adds a step, and returns the work that the PTO did on the body in it.
    #[inline(always)]
    pub fn add<S: Simd<f64s = T>>(&mut self, simd: S, step: Stepped<T>) -> T {
        self.position.add(simd, step.position);
        self.velocity.add(simd, step.velocity);
        self.excitation.add(simd, step.excitation);
        self.pto.add(simd, step.pto);
        let work = simd.mul_f64s(step.pto, step.displacement);
        self.absorbed = simd.sub_f64s(self.absorbed, work);
        work
    }

    /// Puts each of another's sums into its own, as `put` says: the reverse of [`Self::map`].
    #[inline(always)]
    pub fn store<U>(&mut self, other: Tally<U>, put: impl Fn(&mut T, U)) {
        let extent = |own: &mut Extent<T>, other: Extent<U>| {
            put(&mut own.peak, other.peak);
            put(&mut own.squares, other.squares);
        };
        extent(&mut self.position, other.position);
        extent(&mut self.velocity, other.velocity);
        extent(&mut self.excitation, other.excitation);
        extent(&mut self.pto, other.pto);
        put(&mut self.absorbed, other.absorbed);
    }

    /// The same sums in another type: one lane of them, say.
    pub fn map<U>(self, pick: impl Fn(T) -> U + Copy) -> Tally<U> {
        Tally {
            position: self.position.map(pick),
            velocity: self.velocity.map(pick),
            excitation: self.excitation.map(pick),
            pto: self.pto.map(pick),
            absorbed: pick(self.absorbed),
        }
    }
}

/// The sums that give the elevation's variance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surface {
    sum: f64,
    squares: f64,
}

impl Surface {
    /// Adds the elevation at the end of a step.
    #[inline(always)]
    pub fn add(&mut self, elevation: f64) {
        self.sum += elevation;
        self.squares += elevation * elevation;
    }
}

/// The sums of one case over a window of steps.
#[derive(Clone, Debug)]
pub struct Score {
    /// The steps that count.
    pub window: Range<u64>,
    /// How many of them have been added.
    pub steps: u64,
    /// One for each coordinate.
    pub tallies: Vec<Tally<f64>>,
    /// Of the elevation.
    pub surface: Surface,
    /// The most work that the PTOs did in one step, either way.
    pub peak_work: f64,
    /// Where the energy went, if that was asked for.
    pub balance: Option<Balance>,
    /// Of the rig.
    pub rig: Option<RigScore>,
    /// Of control and estimation.
    pub control: ControlScore,
}

impl Score {
    /// A score with nothing added yet.
    pub fn new(device: &Device, scoring: &Scoring, window: Range<u64>) -> Self {
        let tallies = vec![Tally::default(); device.coordinates.len()];
        Self {
            window,
            steps: 0,
            tallies,
            surface: Surface::default(),
            peak_work: 0.0,
            balance: None,
            rig: scoring.rig.clone(),
            control: scoring.control.clone(),
        }
    }

    /// Starts the peaks from each coordinate's position and velocity as the window opens.
    pub fn open(&mut self, motion: impl Fn(usize) -> (f64, f64)) {
        for (index, tally) in self.tallies.iter_mut().enumerate() {
            let (position, velocity) = motion(index);
            *tally = Tally::open(pulp::Scalar::new(), position, velocity);
        }
    }

    /// Adds a step of the window.
    #[inline(always)]
    pub fn add(&mut self, elevation: f64, stepped: &[Stepped<f64>]) {
        let work: f64 = self
            .tallies
            .iter_mut()
            .zip(stepped)
            .map(|(tally, step)| tally.add(pulp::Scalar::new(), *step))
            .sum();
        self.peak_work = self.peak_work.max(work.abs());
        self.surface.add(elevation);
        self.steps += 1;
    }

    /// Every metric, in the order of the results.
    pub fn metrics(&self, device: &Device, scoring: &Scoring, clock: Clock) -> Vec<Metric> {
        let (count, time) = (self.steps as f64, clock.time(self.steps));
        let mut metrics = Vec::new();
        let mut add = |name: &str, unit, value: f64| {
            let value = if self.steps == 0 { f64::NAN } else { value + 0.0 };
            metrics.push(Metric { name: name.to_owned(), unit, value, whole_run: false });
        };
        let absorbed: f64 = self.tallies.iter().map(|tally| tally.absorbed).sum();
        add("mean_power", "W", absorbed / time);
        if scoring.scale != 1.0 {
            add("full_scale_mean_power", "W", absorbed / time * scoring.scale.powf(3.5));
        }
        add("peak_power", "W", self.peak_work / clock.step);
        add("absorbed_energy", "J", absorbed);
        let variance = self.surface.squares / count - (self.surface.sum / count).powi(2);
        add("hm0", "m", 4.0 * variance.max(0.0).sqrt());

        for (coordinate, tally) in device.coordinates.iter().zip(&self.tallies) {
            let (name, units) = (&coordinate.name, coordinate.motion.units());
            let extents = [
                ("position", units.position, tally.position),
                ("velocity", units.velocity, tally.velocity),
                ("excitation", units.force, tally.excitation),
                ("pto", units.force, tally.pto),
            ];
            for (signal, unit, extent) in
                extents.into_iter().filter(|extent| extent.0 != "pto" || coordinate.has_pto)
            {
                add(&format!("{name}.peak_{signal}"), unit, extent.peak);
                add(&format!("{name}.rms_{signal}"), unit, (extent.squares / count).sqrt());
            }
            if coordinate.has_pto {
                add(&format!("{name}.mean_power"), "W", tally.absorbed / time);
            }
        }
        if let Some(rig) = &self.rig {
            rig.report(device, clock, self.steps, &mut add);
        }
        self.control.measure(device, absorbed / time, clock.period(), add);
        metrics.extend(self.control.reported());
        if scoring.energy_balance {
            metrics.extend(balance_metrics(self.balance.unwrap_or_default()));
        }
        metrics
    }
}

fn balance_metrics(balance: Balance) -> [Metric; 6] {
    [
        ("wave", "J", balance.wave),
        ("absorbed", "J", balance.absorbed),
        ("radiated", "J", balance.radiated),
        ("dissipated", "J", balance.dissipated),
        ("stored", "J", balance.stored),
        ("error", "", balance.error()),
    ]
    .map(|(part, unit, value)| Metric { name: format!("balance.{part}"), unit, value, whole_run: true })
}
