//! Continuous-time models by the three strategies of Jaramillo-Lopez et al. (2020).

mod combine;
mod polynomial;
mod problem;
mod search;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_plant::least_squares::Basis;
use wavetank_plant::state_space::StateSpace;

pub use polynomial::Transfer;

use crate::Measured;
use crate::empirical::{Empirical, average};
use crate::record::Record;
use crate::sampled::{Hold, Sampled};
use crate::spectra::{Band, Experiment};
use combine::{Single, combine};
use problem::{Problem, Stretch};

/// How several records make one model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strategy {
    /// Fit the mean of their empirical transfer functions.
    Averaged,
    /// Fit each, and take the mean of the estimates, weighted by their inverse covariances.
    Combined,
    /// Fit all their samples at once.
    Merged,
}

/// Records, and the form of model that is wanted of them.
pub struct Task<'a> {
    /// The records' spectra. Some record drives each input.
    pub experiments: &'a [Experiment],
    /// Their empirical transfer functions, on the band's grid.
    pub empirical: &'a [Empirical],
    /// The band of both.
    pub band: Band,
    /// The number of outputs and of inputs.
    pub shape: (usize, usize),
    /// What the outputs are.
    pub measured: Measured,
    /// Of each transfer function.
    pub poles: usize,
    /// Of each, from force to position. Fewer than the poles.
    pub zeros: usize,
}

impl Task<'_> {
    /// The stable model that a strategy gives, or `None` if the data is too little for so many poles.
    pub fn fit(&self, strategy: Strategy) -> Option<Model> {
        let row = |output: usize| {
            let records: Vec<Vec<Stretch>> = match strategy {
                Strategy::Averaged => {
                    vec![(0..self.shape.1).map(|input| self.averaged(output, input)).collect()]
                }
                _ => self.experiments.iter().map(|experiment| self.stretches(experiment, output)).collect(),
            };
            let transfers = match strategy {
                Strategy::Combined => {
                    combine(&records.iter().map(|record| self.single(record)).collect::<Option<Vec<_>>>()?)
                }
                _ => self.together(&records.iter().flatten().collect::<Vec<_>>())?,
            };
            Some(transfers.iter().map(|transfer| transfer.unscaled(self.band.centre())).collect())
        };
        Some(Model { transfers: (0..self.shape.0).map(row).collect::<Option<_>>()? })
    }

    fn stretches(&self, experiment: &Experiment, output: usize) -> Vec<Stretch> {
        let stretch = |piece: &crate::spectra::Spectrum| {
            let drive = |&input: &usize| {
                let bins = piece.inputs[input].iter().zip(&piece.omega);
                (input, bins.map(|(bin, &omega)| bin * self.measured.per_position(omega)).collect())
            };
            Stretch {
                omega: piece.omega.iter().map(|omega| omega / self.band.centre()).collect(),
                drives: experiment.driven.iter().map(drive).collect(),
                output: piece.outputs[output].clone(),
                has_ends: true,
            }
        };
        // A stretch needs more equations than the states at its ends have unknowns.
        let usable = experiment
            .pieces
            .iter()
            .filter(|piece| 2 * piece.omega.len() > self.poles * experiment.driven.len() + 1);
        usable.map(stretch).collect()
    }

    fn averaged(&self, output: usize, input: usize) -> Stretch {
        let point = |(point, omega)| Some((omega, average(self.empirical, point, output, input)?));
        let (omega, output): (Vec<f64>, _) =
            self.band.grid().into_iter().enumerate().filter_map(point).unzip();
        Stretch {
            drives: vec![(input, omega.iter().map(|&omega| self.measured.per_position(omega)).collect())],
            omega: omega.iter().map(|omega| omega / self.band.centre()).collect(),
            output,
            has_ends: false,
        }
    }

    fn search<'a>(&self, stretches: Vec<&'a Stretch>, fitted: &[usize]) -> Option<Single<'a>> {
        let ends = stretches
            .iter()
            .filter(|stretch| stretch.has_ends)
            .map(|stretch| self.poles * stretch.drives.len() + 1);
        let unknowns = fitted.len() * (self.poles + self.zeros + 1) + ends.sum::<usize>();
        let problem = Problem { stretches, lag: self.poles - self.zeros };
        if problem.rows() <= unknowns {
            return None;
        }
        let band =
            Band { low: self.band.low / self.band.centre(), high: self.band.high / self.band.centre() };
        let (transfers, misfit) = search::fit(&problem, self.shape.1, fitted, self.poles, band);
        Some(Single { problem, transfers, misfit })
    }

    fn single<'a>(&self, stretches: &'a [Stretch]) -> Option<Single<'a>> {
        let driven: Vec<usize> = stretches.first()?.drives.iter().map(|drive| drive.0).collect();
        self.search(stretches.iter().collect(), &driven)
    }

    /// Inputs that are never driven together are fitted apart, which is the same problem and quicker.
    fn together(&self, stretches: &[&Stretch]) -> Option<Vec<Transfer>> {
        let inputs: Vec<usize> = (0..self.shape.1).collect();
        if stretches.iter().any(|stretch| stretch.drives.len() > 1) {
            return Some(self.search(stretches.to_vec(), &inputs)?.transfers);
        }
        let apart = |&input: &usize| {
            let driven = stretches
                .iter()
                .copied()
                .filter(|stretch| stretch.drives.iter().any(|drive| drive.0 == input));
            Some(self.search(driven.collect(), &[input])?.transfers.swap_remove(input))
        };
        inputs.iter().map(apart).collect()
    }
}

impl Measured {
    /// The output for a unit of position at `omega` rad/s.
    pub fn per_position(self, omega: f64) -> Complex64 {
        if self == Self::Position { Complex64::ONE } else { Complex64::new(0.0, omega) }
    }
}

/// A matrix of transfer functions from force to position.
#[derive(Clone, Debug)]
pub struct Model {
    /// For each output, one for each input.
    pub transfers: Vec<Vec<Transfer>>,
}

impl Model {
    /// The entries of a system from force to position, whose poles lie around `band`.
    pub fn of_system(system: &StateSpace, band: Band) -> Self {
        let row = |output| {
            (0..system.b.ncols())
                .map(|input| Transfer::of_system(system, output, input, band.centre()))
                .collect()
        };
        Self { transfers: (0..system.c.nrows()).map(row).collect() }
    }

    /// Outputs x inputs at `omega` rad/s.
    pub fn response(&self, omega: f64, measured: Measured) -> DMatrix<Complex64> {
        DMatrix::from_fn(self.transfers.len(), self.transfers[0].len(), |output, input| {
            self.transfers[output][input].response(omega) * measured.per_position(omega)
        })
    }

    /// One output under a record's inputs, with the best initial state and offset for each of its pieces,
    /// and NaN between them. `None` if the model overflows at the record's rate.
    pub fn simulate(
        &self,
        record: &Record,
        driven: &[usize],
        output: usize,
        measured: Measured,
    ) -> Option<Vec<f64>> {
        let sample = |&input: &usize| {
            let transfer = &self.transfers[output][input];
            let transfer =
                if measured == Measured::Position { transfer.clone() } else { transfer.differentiated() };
            Sampled::new(&transfer.filter()?, record.step, Hold::First)
        };
        let parts: Vec<Sampled> = driven.iter().map(sample).collect::<Option<_>>()?;
        let mut simulated = vec![f64::NAN; record.outputs[output].len()];
        for piece in &record.pieces {
            let recorded = DVector::from_column_slice(&record.outputs[output][piece.clone()]);
            let mut error = recorded.clone();
            for (part, &input) in parts.iter().zip(driven) {
                error -= part.respond(&record.inputs[input][piece.clone()]);
            }
            let free = parts.iter().flat_map(|part| part.free_responses(piece.len()));
            Basis::new(free.chain([DVector::repeat(piece.len(), 1.0)])).remove(&mut error);
            simulated[piece.clone()].copy_from_slice((recorded - error).as_slice());
        }
        Some(simulated)
    }
}

/// `100 (1 - NRMSE)` over the samples that were simulated: 100 is perfect, and 0 no better than the mean.
pub fn fit_percent(recorded: &[f64], simulated: &[f64]) -> f64 {
    let pairs = || recorded.iter().zip(simulated).filter(|pair| !pair.1.is_nan());
    let mean = pairs().map(|pair| pair.0).sum::<f64>() / pairs().count() as f64;
    let (error, size) = pairs().fold((0.0, 0.0), |(error, size), (recorded, simulated)| {
        (error + (recorded - simulated).powi(2), size + (recorded - mean).powi(2))
    });
    100.0 * (1.0 - f64::sqrt(error / size))
}
