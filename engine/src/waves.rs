//! Reading the sea's signals step by step. Cases in lanes share them.
//!
//! They come in this order: the elevation, each coordinate's excitation, each gauge, each pressure tap, and
//! those that the rig's forces ask for.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use wavetank_plant::sea::{BLOCK, WaveSignals};

pub(crate) const ELEVATION: usize = 0;
pub(crate) const FIRST_EXCITATION: usize = 1;

/// A signal per metre of wave, as a function of frequency.
pub type Transfer<'a> = Box<dyn FnMut(f64) -> Complex64 + 'a>;

/// Where the later signals begin.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Layout {
    pub first_gauge: usize,
    pub first_tap: usize,
    pub first_of_forces: usize,
}

impl Layout {
    /// For so many of each.
    pub fn new(coordinates: usize, gauges: usize, taps: usize) -> Self {
        let first_gauge = FIRST_EXCITATION + coordinates;
        Self { first_gauge, first_tap: first_gauge + gauges, first_of_forces: first_gauge + gauges + taps }
    }
}

/// Some signals at one step after another.
pub(crate) struct Cursor {
    pub signals: Arc<WaveSignals>,
    pub step: u64,
    first_signal: usize,
    blocks: Vec<[f64; BLOCK]>,
}

impl Cursor {
    pub fn new(signals: &Arc<WaveSignals>, wanted: Range<usize>, step: u64) -> Self {
        let blocks = vec![[0.0; BLOCK]; wanted.len()];
        let mut cursor = Self { signals: signals.clone(), step, first_signal: wanted.start, blocks };
        cursor.fill();
        cursor
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        self.step += 1;
        if self.step.is_multiple_of(BLOCK as u64) {
            self.fill();
        }
    }

    /// One of its signals, counted from its first.
    #[inline(always)]
    pub fn now(&self, signal: usize) -> f64 {
        self.blocks[signal][self.step as usize % BLOCK]
    }

    #[inline(never)]
    fn fill(&mut self) {
        for (signal, block) in (self.first_signal..).zip(&mut self.blocks) {
            self.signals.fill(signal, self.step - self.step % BLOCK as u64, block);
        }
    }
}

/// One signal from the next step up to a horizon.
pub(crate) struct Lookahead {
    cursor: Cursor,
    coming: VecDeque<f64>,
}

impl Lookahead {
    pub fn new(signals: &Arc<WaveSignals>, signal: usize, horizon: u64, step: u64) -> Self {
        let cursor = Cursor::new(signals, signal..signal + 1, step);
        let mut lookahead = Self { cursor, coming: vec![0.0; horizon as usize].into() };
        (0..horizon).for_each(|_| lookahead.advance());
        lookahead
    }

    pub fn signal(&self) -> usize {
        self.cursor.first_signal
    }

    pub fn advance(&mut self) {
        self.cursor.advance();
        self.coming.pop_front();
        self.coming.push_back(self.cursor.now(0));
    }

    /// The signal this many steps from now, which is at least one.
    pub fn after(&self, steps: u64) -> f64 {
        self.coming[steps as usize - 1]
    }
}
