//! The sea's signals for a scenario, in this order: the elevation, each coordinate's excitation,
//! each gauge, each pressure tap, and the pressure field around a wetted hull.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use wavetank_plant::random::Stream;
use wavetank_plant::sea::{BLOCK, Realisation, WaveSignals};

use super::Case;
use crate::device::DeviceFile;
use crate::scenario::Scenario;
use crate::signals::Quantity;

pub const ELEVATION: usize = 0;
pub const FIRST_EXCITATION: usize = 1;

type Transfer<'a> = Box<dyn FnMut(f64) -> Complex64 + 'a>;

/// Where the later signals begin.
#[derive(Clone, Copy)]
pub struct Layout {
    pub first_gauge: usize,
    pub first_tap: usize,
    pub first_field: usize,
}

impl Layout {
    pub fn of(scenario: &Scenario) -> Self {
        let first_gauge = FIRST_EXCITATION + scenario.device().coordinates.len();
        let first_tap = first_gauge + scenario.gauges.len();
        let uses_taps =
            scenario.signals.iter().any(|signal| matches!(signal.quantity, Quantity::Pressure(_)));
        let taps = scenario.device_file.hardware.taps.as_ref().filter(|_| uses_taps);
        Self { first_gauge, first_tap, first_field: first_tap + taps.map_or(0, |taps| taps.taps.len()) }
    }
}

/// The waves that the wavemaker makes in one realisation.
pub fn realise(scenario: &Scenario, realisation: u64) -> Realisation {
    let mut sea = scenario.sea.realise(scenario.seed, realisation);
    let errors = Stream::new(scenario.seed, &format!("wavemaker {}", scenario.tank_run()), realisation);
    scenario.rig.basin.make(&mut sea, errors);
    sea
}

/// The signals of one realisation.
pub fn synthesise(scenario: &Scenario, realisation: u64) -> WaveSignals {
    signals_of(scenario, &scenario.device_file, &realise(scenario, realisation))
}

/// The signals of a sea, with the forces on the true device `file`.
pub fn signals_of(scenario: &Scenario, file: &DeviceFile, sea: &Realisation) -> WaveSignals {
    let (basin, depth, layout) = (&scenario.rig.basin, sea.depth, Layout::of(scenario));
    let gauge = |x: f64| -> Transfer { Box::new(move |omega| basin.elevation(omega, depth, x)) };
    let excitation = |coordinate| -> Transfer {
        let reverse = file.hardware.reverse_excitation.as_ref().filter(|_| basin.reflection > 0.0);
        match (
            file.device.excitation.as_ref().map(|own| own.on(coordinate)),
            reverse.map(|own| own.on(coordinate)),
        ) {
            (Some(mut outward), Some(mut back)) => {
                Box::new(move |omega| outward(omega) + back(omega) * basin.returning(omega, depth))
            }
            (Some(outward), None) => outward,
            (None, _) => Box::new(|_| Complex64::ZERO),
        }
    };
    let taps = scenario.device_file.hardware.taps.iter().flat_map(|taps| {
        (0..layout.first_field - layout.first_tap)
            .map(move |tap| Box::new(move |omega| taps.departure(tap, basin, omega, depth)) as Transfer)
    });
    let field = scenario.rig.hull.iter().map(|hull| hull.field()).flat_map(|field| {
        (0..field.count())
            .map(move |signal| Box::new(move |omega| field.transfer(signal, basin, omega)) as Transfer)
    });
    let transfers = std::iter::once(gauge(0.0))
        .chain((0..file.device.coordinates.len()).map(excitation))
        .chain(scenario.gauges.iter().map(|own| gauge(own.x)))
        .chain(taps)
        .chain(field);
    sea.signals(scenario.clock.step, transfers)
}

/// Reads signals at one step after another.
pub struct Cursor {
    signals: Arc<WaveSignals>,
    first_signal: usize,
    blocks: Vec<[f64; BLOCK]>,
    /// The signals that are forces, and what the true device multiplies them by.
    excitation: (Range<usize>, f64),
    step: u64,
    /// Each signal at the step before.
    pub before: Vec<f64>,
    /// Each signal at the present step.
    pub now: Vec<f64>,
}

impl Cursor {
    /// Every signal, from `step` on.
    pub fn at(case: &Case, step: u64) -> Self {
        Self::over(case, 0..case.waves.count(), step)
    }

    fn over(case: &Case, signals: Range<usize>, step: u64) -> Self {
        let file = &case.device_file;
        let mut cursor = Self {
            signals: case.waves.clone(),
            first_signal: signals.start,
            blocks: vec![[0.0; BLOCK]; signals.len()],
            excitation: (FIRST_EXCITATION..FIRST_EXCITATION + file.model.coordinates(), file.excitation_gain),
            step: step - step % BLOCK as u64,
            before: vec![0.0; signals.len()],
            now: vec![0.0; signals.len()],
        };
        cursor.read();
        (cursor.step..step).for_each(|_| cursor.advance());
        cursor
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        std::mem::swap(&mut self.before, &mut self.now);
        self.step += 1;
        self.read();
    }

    #[inline(always)]
    fn read(&mut self) {
        let index = self.step as usize % BLOCK;
        if index == 0 {
            self.fill();
        }
        self.now.iter_mut().zip(&self.blocks).for_each(|(now, block)| *now = block[index]);
    }

    fn fill(&mut self) {
        let (forces, gain) = &self.excitation;
        for (signal, block) in (self.first_signal..).zip(&mut self.blocks) {
            self.signals.fill(signal, self.step / BLOCK as u64, block);
            if forces.contains(&signal) && *gain != 1.0 {
                block.iter_mut().for_each(|force| *force *= gain);
            }
        }
    }
}

/// One signal from the next step up to a horizon.
pub struct Lookahead {
    cursor: Cursor,
    coming: VecDeque<f64>,
}

impl Lookahead {
    /// For the elevation, or an excitation.
    pub fn new(case: &Case, quantity: Quantity, horizon: u64, step: u64) -> Self {
        let signal =
            if let Quantity::Excitation(index) = quantity { FIRST_EXCITATION + index } else { ELEVATION };
        let mut lookahead = Self {
            cursor: Cursor::over(case, signal..signal + 1, step),
            coming: vec![0.0; horizon as usize].into(),
        };
        (0..horizon).for_each(|_| lookahead.advance());
        lookahead
    }

    pub fn advance(&mut self) {
        self.cursor.advance();
        self.coming.pop_front();
        self.coming.push_back(self.cursor.now[0]);
    }

    /// The signal this many steps from now, which is at least one.
    pub fn after(&self, steps: u64) -> f64 {
        self.coming[steps as usize - 1]
    }
}
