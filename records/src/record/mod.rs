//! From channels as a lab logged them to a record on one even clock, with notes of what was mended.

mod align;
mod channel;
mod fill;

use std::f64::consts::{PI, TAU};
use std::ops::Range;

pub use channel::Channel;

use crate::fourier::transform;

const MIN_SAMPLES: usize = 8;
const MAX_SAMPLES: usize = 20_000_000;
/// A straight line may bridge this share of a wave.
const BRIDGE: f64 = 0.1;
/// A filled dropout may be off by this share of the signal's rms.
const FILL_ERROR: f64 = 0.3;
/// Below this share of their largest rms, signals are at rest.
const QUIET: f64 = 0.1;

/// How much may be done to the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mending {
    /// Nothing but to leave out stretches that are missing.
    None,
    /// Also remove offsets, lead-in and frozen stretches.
    Clean,
    /// Also fill dropouts where that can be done well.
    Fill,
}

/// Signals on one even clock.
#[derive(Clone, Debug)]
pub struct Record {
    /// The time of the first sample.
    pub start: f64,
    /// The time between samples.
    pub step: f64,
    /// The samples of each input.
    pub inputs: Vec<Vec<f64>>,
    /// The samples of each output.
    pub outputs: Vec<Vec<f64>>,
    /// The stretches that can be used. Between them are dropouts.
    pub pieces: Vec<Range<usize>>,
    /// What was mended, in words.
    pub notes: Vec<String>,
}

impl Record {
    /// The record of the time that all channels share, or why there is none.
    pub fn new(inputs: Vec<Channel>, outputs: Vec<Channel>, mending: Mending) -> Result<Self, String> {
        let input_count = inputs.len();
        let mut channels: Vec<Channel> = inputs.into_iter().chain(outputs).collect();
        let mut notes = Vec::new();
        let periods: Vec<f64> = channels
            .iter_mut()
            .enumerate()
            .map(|(index, channel)| tidy(channel, index < input_count, mending, &mut notes))
            .collect::<Result<_, _>>()?;
        let (start, step, count) = common_clock(&channels, &periods, &mut notes)?;
        let gaps: Vec<_> =
            channels.iter().zip(&periods).map(|(channel, &period)| channel.gaps(period)).collect();
        let mut signals: Vec<Vec<f64>> = channels
            .iter()
            .zip(&gaps)
            .map(|(channel, gaps)| channel.resample(start, step, count, gaps))
            .collect();
        // Roughly at first, since the lines across dropouts count too.
        let centre_all = |signals: &mut [Vec<f64>], pieces: &[Range<usize>]| -> Vec<f64> {
            let offset =
                |signal: &mut Vec<f64>| if mending == Mending::None { 0.0 } else { centre(signal, pieces) };
            signals.iter_mut().map(offset).collect()
        };
        let rough = centre_all(&mut signals, std::slice::from_ref(&(0..count)));

        let strongest =
            (0..input_count).max_by(|&a, &b| rms(&signals[a]).total_cmp(&rms(&signals[b]))).unwrap_or(0);
        let (wave, drive) = (short_period(&signals[strongest]), rms(&signals[strongest]));
        let mut record =
            Self { start, step, inputs: Vec::new(), outputs: Vec::new(), pieces: Vec::new(), notes };
        let mut usable = vec![true; count];
        for (index, signal) in signals.iter_mut().enumerate() {
            // An idle motor's load cell reads only noise, which need not be predicted.
            let size = if index < input_count { drive } else { rms(signal) };
            let tolerance = (mending == Mending::Fill).then_some(FILL_ERROR * size);
            record.mend(&channels[index].name, signal, &gaps[index], wave, tolerance, &mut usable);
        }
        if mending != Mending::None {
            let watched = std::iter::once(&signals[strongest]).chain(&signals[input_count..]);
            record.trim(watched, wave.ceil() as usize, &mut usable);
        }
        let mut at = 0;
        for run in usable.chunk_by(|a, b| a == b) {
            if run[0] && run.len() >= MIN_SAMPLES {
                record.pieces.push(at..at + run.len());
            }
            at += run.len();
        }
        if record.pieces.is_empty() {
            return Err("its dropouts leave no stretch that can be used".to_owned());
        }
        for (index, rest) in centre_all(&mut signals, &record.pieces).into_iter().enumerate() {
            let offset = rough[index] + rest;
            if offset.abs() > 0.05 * rms(&signals[index]) {
                record.notes.push(format!("{}: removed an offset of {offset:.3e}", channels[index].name));
            }
        }
        record.outputs = signals.split_off(input_count);
        record.inputs = signals;
        Ok(record)
    }

    /// The time of a sample.
    pub fn time(&self, sample: usize) -> f64 {
        self.start + self.step * sample as f64
    }

    /// Bridges, fills or gives up each of a signal's gaps. `wave` is a short wave's period in samples.
    fn mend(
        &mut self,
        name: &str,
        signal: &mut [f64],
        gaps: &[Range<f64>],
        wave: f64,
        tolerance: Option<f64>,
        usable: &mut [bool],
    ) {
        let sample =
            |time: f64| (((time - self.start) / self.step).ceil().max(0.0) as usize).min(signal.len());
        let inside =
            |gap: &Range<f64>| sample(gap.start + 0.01 * self.step)..sample(gap.end - 0.01 * self.step);
        let (short, long): (Vec<_>, Vec<_>) = (gaps.iter().map(inside))
            .filter(|gap| !gap.is_empty())
            .partition(|gap| (gap.len() + 1) as f64 <= BRIDGE * wave);
        let mut missing = vec![false; signal.len()];
        long.iter().for_each(|gap| missing[gap.clone()].fill(true));
        let (filled, lost): (Vec<_>, Vec<_>) = long.into_iter().partition(|gap| {
            tolerance.is_some_and(|tolerance| fill::fill(signal, &missing, gap.clone(), wave, tolerance))
        });
        lost.iter().for_each(|gap| usable[gap.clone()].fill(false));
        for (gaps, verb) in [(short, "bridged"), (filled, "filled"), (lost, "left out")] {
            let Some(longest) = gaps.iter().max_by_key(|gap| gap.len()) else { continue };
            let (length, at) = (self.step * longest.len() as f64, self.time(longest.start));
            let what = match gaps.len() {
                1 => "a dropout".to_owned(),
                count => format!("{count} dropouts, the longest"),
            };
            self.notes.push(format!("{name}: {verb} {what} of {length:.3} s at {at:.2} s"));
        }
    }

    /// Leaves out the start and the end, where nothing moves.
    fn trim<'a>(&mut self, signals: impl Iterator<Item = &'a Vec<f64>>, block: usize, usable: &mut [bool]) {
        let mut is_moving = vec![false; usable.len().div_ceil(block)];
        for signal in signals {
            let sizes: Vec<f64> = signal.chunks(block).map(rms).collect();
            let largest = sizes.iter().copied().fold(0.0, f64::max);
            is_moving
                .iter_mut()
                .zip(sizes)
                .for_each(|(is_moving, size)| *is_moving |= size >= QUIET * largest);
        }
        let quiet = |blocks: Option<usize>| blocks.unwrap_or(0).saturating_sub(1) * block;
        let lead = quiet(is_moving.iter().position(|&is_moving| is_moving));
        let tail = quiet(is_moving.iter().rev().position(|&is_moving| is_moving));
        for (samples, what) in [(0..lead, "lead-in"), (usable.len() - tail..usable.len(), "rest at the end")]
        {
            if !samples.is_empty() {
                self.notes.push(format!("left out {:.1} s of {what}", self.step * samples.len() as f64));
                usable[samples].fill(false);
            }
        }
    }
}

/// Makes a channel fit to be interpolated, and gives its period.
fn tidy(
    channel: &mut Channel,
    is_force: bool,
    mending: Mending,
    notes: &mut Vec<String>,
) -> Result<f64, String> {
    let (name, period) = (channel.name.clone(), channel.period());
    if period > 0.0 {
        if !channel.is_even(period) {
            notes.push(format!("{name}: evened out samples that are unevenly spaced"));
        }
        match channel.drop_crowded(period) {
            0 => {}
            count => {
                notes.push(format!("{name}: dropped {count} of its samples, which repeat a time or nearly"))
            }
        }
    }
    if period == 0.0 || channel.time.len() < MIN_SAMPLES {
        return Err(format!("`{name}` has fewer than {MIN_SAMPLES} samples at different times"));
    }
    if mending != Mending::None {
        channel.drop_frozen(is_force);
        if channel.is_held {
            channel.time.iter_mut().for_each(|time| *time += 0.5 * period);
            notes.push(format!("{name}: taken as held from each sample to the next"));
        }
    }
    Ok(period)
}

/// The first time, the step and the number of samples.
fn common_clock(
    channels: &[Channel],
    periods: &[f64],
    notes: &mut Vec<String>,
) -> Result<(f64, f64, usize), String> {
    let (step, longest_period) = channel::extremes(periods);
    let ends = |end: fn(Range<f64>) -> f64| {
        channel::extremes(&channels.iter().map(|channel| end(channel.span())).collect::<Vec<_>>())
    };
    let ((earliest, start), (end, latest)) = (ends(|span| span.start), ends(|span| span.end));
    // On the times of the last output, which is then not interpolated if it is even and the quickest.
    let origin = channels[channels.len() - 1].time[0];
    let start = origin + step * ((start - origin) / step - 1e-3).ceil();
    let count = ((end - start) / step + 1e-3).floor() + 1.0;
    if !(MIN_SAMPLES as f64..=MAX_SAMPLES as f64).contains(&count) {
        let describe = |channel: &Channel| {
            format!("`{}` runs from {:.3} to {:.3} s", channel.name, channel.span().start, channel.span().end)
        };
        let spans: Vec<String> = channels.iter().map(describe).collect();
        let fault = if count > MAX_SAMPLES as f64 { "over 20 million samples" } else { "too little time" };
        return Err(format!("its signals share {fault}: {}", spans.join(", ")));
    }
    if longest_period > 1.01 * step {
        let rates = [longest_period, step].map(f64::recip);
        notes.push(format!("brought rates from {:.1} to {:.1} Hz to the highest", rates[0], rates[1]));
    }
    if (start - earliest).max(latest - end) > 5.0 * longest_period {
        notes.push(format!("kept {start:.2} to {end:.2} s, where every signal has data"));
    }
    Ok((start, step, count as usize))
}

/// Removes and gives the offset. The mean is tapered, so that a part of a wave at either end does not count.
fn centre(signal: &mut [f64], pieces: &[Range<usize>]) -> f64 {
    let first = signal[pieces[0].start];
    let (mut sum, mut weights) = (0.0, 0.0);
    for piece in pieces {
        for (index, value) in signal[piece.clone()].iter().enumerate() {
            let weight = (PI * (index as f64 + 0.5) / piece.len() as f64).sin().powi(2);
            (sum, weights) = (sum + weight * (value - first), weights + weight);
        }
    }
    let offset = first + sum / weights;
    signal.iter_mut().for_each(|value| *value -= offset);
    offset
}

fn rms(signal: &[f64]) -> f64 {
    (signal.iter().map(|value| value * value).sum::<f64>() / signal.len() as f64).sqrt()
}

/// The period in samples of a short wave of the signal: twice its median frequency, which noise hardly moves.
fn short_period(signal: &[f64]) -> f64 {
    let powers: Vec<f64> = transform(signal.to_vec()).iter().skip(1).map(|bin| bin.norm_sqr()).collect();
    let mut left = 0.5 * powers.iter().sum::<f64>();
    let median = powers.iter().position(|power| {
        left -= power;
        left <= 0.0
    });
    let omega = TAU * (median.unwrap_or(0) + 1) as f64 / signal.len() as f64;
    PI / omega
}
