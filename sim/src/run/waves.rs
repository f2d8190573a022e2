//! The sea's signals for a scenario: the elevation, each coordinate's excitation, and then each gauge.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use wavetank_plant::sea::{BLOCK, Realisation, WaveSignals, travel};

use super::Case;
use crate::scenario::Scenario;

pub const ELEVATION: usize = 0;
pub const FIRST_EXCITATION: usize = 1;

type Transfer<'a> = Box<dyn FnMut(f64) -> Complex64 + 'a>;

pub fn synthesise(scenario: &Scenario, sea: &Realisation) -> WaveSignals {
    let device = scenario.device();
    let gauge = |x: f64| -> Transfer { Box::new(move |omega| travel(omega, sea.depth, x)) };
    let excitation = |coordinate| match &device.excitation {
        Some(excitation) => excitation.on(coordinate),
        None => Box::new(|_| Complex64::ZERO),
    };
    let transfers = std::iter::once(Box::new(|_| Complex64::ONE) as Transfer)
        .chain((0..device.coordinates.len()).map(excitation))
        .chain(scenario.gauges.iter().map(|own| gauge(own.x)));
    sea.signals(scenario.clock.step, transfers)
}

/// Reads every signal at one step after another.
pub struct Cursor {
    signals: Arc<WaveSignals>,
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
    pub fn new(case: &Case) -> Self {
        let (signals, file) = (case.waves.clone(), &case.device_file);
        let forces = FIRST_EXCITATION..FIRST_EXCITATION + file.model.coordinates();
        let count = signals.count();
        let mut cursor = Self {
            signals,
            blocks: vec![[0.0; BLOCK]; count],
            excitation: (forces, file.excitation_gain),
            step: 0,
            before: vec![0.0; count],
            now: vec![0.0; count],
        };
        cursor.read();
        cursor
    }

    #[inline]
    pub fn advance(&mut self) {
        std::mem::swap(&mut self.before, &mut self.now);
        self.step += 1;
        self.read();
    }

    #[inline]
    fn read(&mut self) {
        let index = self.step as usize % BLOCK;
        for (signal, (block, now)) in self.blocks.iter_mut().zip(&mut self.now).enumerate() {
            if index == 0 {
                self.signals.fill(signal, self.step / BLOCK as u64, block);
                let (forces, gain) = &self.excitation;
                if forces.contains(&signal) {
                    block.iter_mut().for_each(|force| *force *= gain);
                }
            }
            *now = block[index];
        }
    }
}
