//! Invalidation of several models and weights over the sliding windows of several records.

mod conclusion;
mod report;
mod summary;
mod weight;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use nalgebra::DMatrix;
use rayon::prelude::*;
use wavetank_input::{InputError, Place, Result};
use wavetank_plant::family::Filter;
use wavetank_plant::state_space::StateSpace;
use wavetank_records::Measured;
use wavetank_records::decimate::{REACH, decimate};
use wavetank_records::invalidation::{Goal, Hypothesis, Solver};
use wavetank_records::sampled::{Hold, Sampled};

pub use weight::Weight;

use crate::records::Named;
use wavetank_input::format::{number, quantity};
use wavetank_scenarios::device::DeviceFile;

/// A record whose rate is within this share of the windows' is used as it is.
const SAME_RATE: f64 = 1e-3;

/// How records are cut, and what is asked of each window.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// In Hz.
    pub rate: f64,
    /// In a window.
    pub samples: usize,
    /// From one window to the next, in samples.
    pub stride: usize,
    /// How the model and the weight are sampled.
    pub hold: Hold,
    /// What the output is.
    pub measured: Measured,
    /// The cost of delta against the noise, while both are free.
    pub delta_cost: f64,
    /// The bound on the perturbation, if it is fixed.
    pub delta: Option<f64>,
    /// The bound on the noise, if it is fixed.
    pub d_max: Option<f64>,
}

impl Settings {
    fn goal(&self) -> Goal {
        match (self.delta, self.d_max) {
            (Some(delta), _) => Goal::Noise { delta },
            (None, Some(d_max)) => Goal::Delta { d_max },
            (None, None) => Goal::Both { delta_cost: self.delta_cost },
        }
    }

    /// The objective above which a window invalidates, if the bounds allow a verdict.
    fn limit(&self, weight: &Weight) -> Option<f64> {
        self.d_max.and_then(|d_max| if self.delta.is_some() { Some(d_max) } else { weight.bound })
    }

    /// Whether a record of this step needs no decimation.
    pub fn is_at_rate(&self, step: f64) -> bool {
        (step * self.rate - 1.0).abs() <= SAME_RATE
    }
}

/// A device, between the coordinates that the records measure.
pub struct Subject {
    /// As typed.
    pub name: String,
    /// The device.
    pub file: DeviceFile,
    /// As it is shown: with its output, if there are several.
    pub label: String,
    /// The coordinate that each input pushes.
    pub from: Vec<usize>,
    /// Which of the records' outputs is tested.
    pub output: usize,
    /// The coordinate that the output measures.
    pub to: usize,
}

impl Subject {
    fn hypothesis(&self, weight: &Weight, settings: &Settings) -> Result<Hypothesis> {
        if settings.d_max.is_some() && settings.limit(weight).is_none() {
            let cause = format!("{} draws its bound, so no window can rule it out", weight.name);
            return Err(InputError::new(cause).hint("fix one with --delta"));
        }
        let model = &self.file.model;
        let is_velocity = settings.measured == Measured::Velocity;
        let state = self.to + if is_velocity { model.coordinates() } else { 0 };
        let filter = |from: usize| Filter {
            system: StateSpace {
                a: model.a.clone(),
                b: model.b.columns(from, 1).into_owned(),
                c: DMatrix::from_fn(1, model.states(), |_, column| f64::from(column == state)),
            },
            direct: DMatrix::from_element(1, 1, if is_velocity { model.b[(self.to, from)] } else { 0.0 }),
        };
        let sampled = |filter: &Filter| Sampled::new(filter, settings.rate.recip(), settings.hold);
        let parts: Option<Vec<Sampled>> = self.from.iter().map(|&from| sampled(&filter(from))).collect();
        let both = parts.zip(sampled(&weight.transfer.filter));
        let hypothesis = both.and_then(|(model, weight)| Hypothesis::new(model, weight, settings.samples));
        let hypothesis = hypothesis.ok_or_else(|| {
            InputError::new(format!(
                "{} with the weight {} overflows within a window",
                self.name, weight.name
            ))
        })?;
        if hypothesis.states() >= settings.samples {
            return Err(InputError::new(format!(
                "the initial state of {} can explain any {} samples, so such a window tests nothing",
                self.name, settings.samples
            ))
            .hint("lengthen --window"));
        }
        Ok(hypothesis)
    }
}

/// An unbroken stretch of a record, at the windows' rate.
struct Stretch {
    start: f64,
    step: f64,
    inputs: Vec<Vec<f64>>,
    outputs: Vec<Vec<f64>>,
}

fn stretches(named: &Named, settings: &Settings) -> Result<Vec<Stretch>> {
    let (record, place) = (&named.record, Place::Named(named.name.clone()));
    let (is_as_is, ratio) = (settings.is_at_rate(record.step), (record.step * settings.rate).recip());
    if !is_as_is && ratio < 1.0 {
        let rate = quantity(record.step.recip(), "Hz");
        return Err(place.error(format!("the record's rate of {rate} is below --rate {}", settings.rate)));
    }
    let (step, lost) = if is_as_is { (record.step, 0) } else { (settings.rate.recip(), REACH) };
    let stretch = |piece: &Range<usize>| {
        let at_rate = |signal: &Vec<f64>| {
            if is_as_is { signal[piece.clone()].to_vec() } else { decimate(&signal[piece.clone()], ratio) }
        };
        let [inputs, outputs] =
            [&record.inputs, &record.outputs].map(|signals| signals.iter().map(at_rate).collect());
        Stretch { start: record.time(piece.start) + step * lost as f64, step, inputs, outputs }
    };
    let stretches: Vec<Stretch> = record.pieces.iter().map(stretch).collect();
    let longest = stretches.iter().map(|stretch| stretch.inputs[0].len()).max().unwrap_or(0);
    if longest < settings.samples {
        let ends = if is_as_is {
            String::new()
        } else {
            format!(", after the anti-aliasing filter has taken {lost} from each end")
        };
        let cause = format!(
            "a window is {} samples, but the longest unbroken stretch has {longest}{ends}",
            settings.samples
        );
        return Err(place.error(cause).hint("shorten --window"));
    }
    Ok(stretches)
}

/// A signal's norm, and the frequency of the sine that has as large a slope for its size.
fn size_and_frequency(signal: &[f64], step: f64) -> (f64, f64) {
    let size = signal.iter().map(|value| value * value).sum::<f64>().sqrt();
    let change = signal.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>().sqrt();
    (size, 2.0 * (0.5 * change / size.max(f64::MIN_POSITIVE)).min(1.0).asin() / step)
}

/// The answer for one window.
#[derive(Clone, Copy, Debug)]
pub struct Solved {
    start: f64,
    delta: f64,
    d_max: f64,
    objective: f64,
    gap: f64,
    converged: bool,
    /// The norm of the window's output, and the frequency in rad/s at which it mostly moves.
    size: f64,
    omega: f64,
}

/// One record against one device and one weight.
pub struct Trial<'a> {
    record: &'a Named,
    subject: &'a Subject,
    weight: &'a Weight,
    windows: Vec<Solved>,
}

/// Every trial, checked and not yet solved.
pub struct Study<'a> {
    settings: Settings,
    records: &'a [Named],
    stretches: Vec<Vec<Stretch>>,
    hypotheses: Vec<(&'a Subject, &'a Weight, Hypothesis)>,
}

/// Every trial, solved. The weight varies fastest, then the device.
pub struct Findings<'a> {
    settings: Settings,
    records: &'a [Named],
    trials: Vec<Trial<'a>>,
}

impl<'a> Study<'a> {
    /// Each record against each device and weight.
    pub fn new(
        records: &'a [Named],
        subjects: &'a [Subject],
        weights: &'a [Weight],
        settings: Settings,
    ) -> Result<Self> {
        let pairs = subjects.iter().flat_map(|subject| weights.iter().map(move |weight| (subject, weight)));
        Ok(Self {
            settings,
            records,
            stretches: records.iter().map(|record| stretches(record, &settings)).collect::<Result<_>>()?,
            hypotheses: pairs
                .map(|(subject, weight)| Ok((subject, weight, subject.hypothesis(weight, &settings)?)))
                .collect::<Result<_>>()?,
        })
    }

    fn windows<'s>(&self, stretches: &'s [Stretch]) -> Vec<(&'s Stretch, usize)> {
        let Settings { samples, stride, .. } = self.settings;
        let within = |stretch: &'s Stretch| {
            (0..(stretch.inputs[0].len() + 1).saturating_sub(samples))
                .step_by(stride)
                .map(move |first| (stretch, first))
        };
        stretches.iter().flat_map(within).collect()
    }

    /// The number of windows to solve.
    pub fn size(&self) -> u64 {
        (self.stretches.iter().map(|record| self.windows(record).len()).sum::<usize>()
            * self.hypotheses.len()) as u64
    }

    /// Solves them on the current pool's threads, and counts them in `done`.
    pub fn solve(&self, done: &AtomicU64) -> Findings<'a> {
        let (samples, goal) = (self.settings.samples, self.settings.goal());
        let trial = |job: usize| {
            let (record, (subject, weight, hypothesis)) =
                (job / self.hypotheses.len(), &self.hypotheses[job % self.hypotheses.len()]);
            let solve = |solver: &mut Solver, (stretch, first): (&Stretch, usize)| {
                let inputs: Vec<&[f64]> =
                    stretch.inputs.iter().map(|input| &input[first..][..samples]).collect();
                let output = &stretch.outputs[subject.output][first..][..samples];
                let answer = hypothesis.explain(&inputs, output, goal, solver);
                let (size, omega) = size_and_frequency(output, stretch.step);
                done.fetch_add(1, Ordering::Relaxed);
                Solved {
                    start: ((stretch.start + stretch.step * first as f64) * 1e6).round() / 1e6 + 0.0,
                    delta: answer.delta,
                    d_max: answer.d_max,
                    objective: answer.objective,
                    gap: answer.gap,
                    converged: answer.converged,
                    size,
                    omega,
                }
            };
            let windows = self
                .windows(&self.stretches[record])
                .into_par_iter()
                .map_init(|| Solver::new(samples), solve);
            Trial { record: &self.records[record], subject, weight, windows: windows.collect() }
        };
        let trials = (0..self.records.len() * self.hypotheses.len()).into_par_iter().map(trial).collect();
        Findings { settings: self.settings, records: self.records, trials }
    }
}

impl Trial<'_> {
    /// How many windows are proved, by their dual bound, to need more than is allowed, if there is a verdict.
    fn refuting(&self, settings: &Settings) -> Option<usize> {
        let limit = settings.limit(self.weight)?;
        Some(self.windows.iter().filter(|window| window.objective - window.gap > limit).count())
    }
}

impl Findings<'_> {
    /// Whether any trial is invalidated, if the bounds allow a verdict.
    pub fn invalidated(&self) -> Option<bool> {
        self.settings.d_max.map(|_| self.trials.iter().any(|trial| trial.refuting(&self.settings) > Some(0)))
    }

    /// What the user should know of the answers' quality.
    pub fn warnings(&self) -> Vec<String> {
        let loose = self.trials.iter().flat_map(|trial| &trial.windows).filter(|window| !window.converged);
        let gaps: Vec<f64> = loose.map(|window| window.gap).collect();
        let warning = |widest| {
            format!(
                "{} windows were solved less exactly than usual, with duality gaps up to {}; if their d_max is \
                 near zero, raise --delta-cost or --d-max",
                gaps.len(),
                number(widest)
            )
        };
        gaps.iter().copied().reduce(f64::max).map(warning).into_iter().collect()
    }
}
