//! From tank records to a device and its family.

mod files;
mod report;
mod summary;
mod waves;

use rayon::prelude::*;
use wavetank_ident::{Violation, fit_passive, passivity_violation};
use wavetank_input::{InputError, Place, Result};
use wavetank_plant::device::Coordinate;
use wavetank_plant::family::{Filter, Form};
use wavetank_records::Measured;
use wavetank_records::empirical::{Empirical, excited_band};
use wavetank_records::model::{Model, Strategy, Task, Transfer, fit_percent};
use wavetank_records::record::Record;
use wavetank_records::spectra::{Band, Experiment};
use wavetank_records::weight::{bound, cover};

pub use waves::Waves;

use crate::records::Named;
use wavetank_input::format::number;

/// A passive model's entries share one denominator, whose coefficients lose too many digits beyond this.
const MOST_PASSIVE_MODES: usize = 6;
/// Below this fit, in percent, the user is warned.
const POOR_FIT: f64 = 50.0;

/// What the user asks for.
pub struct Request {
    /// The inputs' columns. Input k pushes the coordinate of output k.
    pub inputs: Vec<String>,
    /// The outputs' columns.
    pub outputs: Vec<String>,
    /// The coordinate of each output.
    pub coordinates: Vec<Coordinate>,
    /// What the outputs are.
    pub measured: Measured,
    /// Of each transfer function.
    pub poles: usize,
    /// Of each, from force to position.
    pub zeros: usize,
    /// The first gives the device. The others are for comparison.
    pub strategies: Vec<Strategy>,
    /// Whether the device must be passive.
    pub passive: bool,
    /// The kind of family.
    pub form: Form,
    /// The frequencies to fit, or `None` for those that the inputs excite.
    pub band: Option<Band>,
}

/// A model, and its fit in percent to each output of each record.
struct Candidate {
    name: &'static str,
    model: Model,
    fits: Vec<Vec<f64>>,
}

/// All that was found.
pub struct Identified {
    request: Request,
    /// Those that were fitted, and then those that were held out.
    records: Vec<Named>,
    fitted: usize,
    band: Band,
    empirical: Vec<Empirical>,
    /// The first is the device.
    candidates: Vec<Candidate>,
    bound: Vec<(f64, f64)>,
    weight: Transfer,
}

fn name_of(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::Averaged => "averaged",
        Strategy::Combined => "combined",
        Strategy::Merged => "merged",
    }
}

impl Identified {
    /// Fits the first `fitted` of `records`, and tries the result on all.
    pub fn new(request: Request, records: Vec<Named>, fitted: usize) -> Result<Self> {
        let all: Vec<&Record> = records.iter().map(|named| &named.record).collect();
        let band = request.band.or_else(|| excited_band(&all[..fitted])).ok_or_else(|| {
            InputError::new(format!(
                "no record's force swings: {} may be constant, or too short",
                request.inputs.join(", ")
            ))
        })?;
        let (experiments, grid) = (Experiment::all(&all, band), band.grid());
        let empirical: Vec<Empirical> =
            experiments.par_iter().map(|experiment| Empirical::where_excited(experiment, &grid)).collect();
        check_coverage(&request, &records, &empirical, fitted, band)?;

        let task = Task {
            experiments: &experiments[..fitted],
            empirical: &empirical[..fitted],
            band,
            shape: (request.outputs.len(), request.inputs.len()),
            measured: request.measured,
            poles: request.poles,
            zeros: request.zeros,
        };
        let fit = |&strategy: &Strategy| {
            let model = task.fit(strategy).ok_or_else(|| {
                InputError::new(format!(
                    "the records hold too little for {} poles by the strategy `{}`",
                    request.poles,
                    name_of(strategy)
                ))
                .hint("lower --order, or give longer records")
            })?;
            Ok((name_of(strategy), model))
        };
        let mut models = request
            .strategies
            .par_iter()
            .map(fit)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        if request.passive && violation(&models[0].1).is_some() {
            models.insert(0, ("passive", nearest_passive(&models[0].1, &task)));
        }
        let candidate = |(name, model): (&'static str, Model)| {
            let fits = all.iter().zip(&empirical).map(|(record, response)| {
                let fit = |(output, recorded): (usize, &Vec<f64>)| {
                    let simulated = model.simulate(record, &response.driven, output, request.measured);
                    simulated.map_or(f64::NAN, |simulated| fit_percent(recorded, &simulated))
                };
                record.outputs.iter().enumerate().map(fit).collect()
            });
            Candidate { name, fits: fits.collect(), model }
        };
        let candidates: Vec<Candidate> = models.into_par_iter().map(candidate).collect();

        let bound = bound(&candidates[0].model, &empirical[..fitted], &grid, request.measured, request.form);
        if bound.is_empty() {
            return Err(InputError::new(
                "the model has no inverse, so no multiplicative family holds the records",
            )
            .hint("use --bound additive"));
        }
        let weight = cover(&bound, request.form);
        Ok(Self { request, records, fitted, band, empirical, candidates, bound, weight })
    }

    fn model(&self) -> &Model {
        &self.candidates[0].model
    }

    /// What the user should know before trusting the device.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (output, name) in self.request.outputs.iter().enumerate() {
            let best =
                self.candidates[0].fits.iter().map(|fits| fits[output]).fold(f64::NEG_INFINITY, f64::max);
            if best < POOR_FIT {
                warnings.push(format!(
                    "the best fit to {name} is only {best:.0}%: check the columns, --output-is and --order"
                ));
            }
        }
        for (input, name) in self.request.inputs.iter().enumerate() {
            let admittances = self
                .bound
                .iter()
                .map(|point| self.model().response(point.0, Measured::Velocity)[(input, input)]);
            if admittances
                .max_by(|a, b| a.norm().total_cmp(&b.norm()))
                .is_some_and(|peak| peak.re < -0.5 * peak.norm())
            {
                warnings.push(format!(
                    "{name} seems to push {} the negative way, so that a damper would drive it: if so, name the column as -{name}",
                    self.request.outputs[input]
                ));
            }
        }
        if self.request.form == Form::Multiplicative && self.bound.iter().any(|point| point.1 >= 1.0) {
            warnings.push(
                "the bound passes 100%, so some plants of the family respond the wrong way: try a narrower --band, \
                 or --bound additive if the outputs move nearly as one"
                    .to_owned(),
            );
        }
        warnings
    }
}

/// Refuses a record without force, and an input whose response no record shows.
fn check_coverage(
    request: &Request,
    records: &[Named],
    empirical: &[Empirical],
    fitted: usize,
    band: Band,
) -> Result<()> {
    let within = format!("between {} and {} rad/s", number(band.low), number(band.high));
    if let Some(idle) = empirical.iter().position(|response| response.driven.is_empty()) {
        return Err(
            Place::Named(records[idle].name.clone()).error(format!("this record has no force {within}"))
        );
    }
    for (input, name) in request.inputs.iter().enumerate() {
        let mut driving = empirical[..fitted].iter().filter(|response| response.column(input).is_some());
        if !driving
            .any(|response| (0..response.estimates.len()).any(|point| response.reliable(point).is_some()))
        {
            return Err(InputError::new(format!("no record shows a response to {name} that stands clear of its noise {within}"))
                .hint("each force must be driven over a band of frequencies, apart from the others, for ten waves or more"));
        }
    }
    Ok(())
}

/// Where the model's forces and their own velocities are least passive.
fn violation(model: &Model) -> Option<Violation> {
    let ports = model.transfers[0].len();
    let mut admittance = Filter::gain(nalgebra::DMatrix::zeros(ports, ports));
    for (output, row) in model.transfers[..ports].iter().enumerate() {
        for (input, transfer) in row.iter().enumerate() {
            admittance.add(
                &transfer.differentiated().filter().expect("a position has fewer zeros than poles"),
                output,
                input,
            );
        }
    }
    passivity_violation(&admittance.system, Some(&admittance.direct))
}

/// The passive model whose outputs under the records' forces are nearest to those of `model`.
fn nearest_passive(model: &Model, task: &Task) -> Model {
    let (grid, ports) = (task.band.grid(), task.shape.1);
    let half_step = (grid[1] / grid[0]).sqrt();
    let sample = |&omega: &f64| {
        let near = Band { low: omega / half_step, high: omega * half_step };
        let energy: f64 = task
            .experiments
            .iter()
            .flat_map(|experiment| experiment.driven.iter().map(|&input| experiment.energy(input, near)))
            .sum();
        (
            omega,
            energy.sqrt() * task.measured.per_position(omega).norm() / omega,
            model.response(omega, Measured::Velocity),
        )
    };
    let modes = (ports * task.poles / 2).min(MOST_PASSIVE_MODES).max(ports);
    Model::of_system(&fit_passive(&grid.iter().map(sample).collect::<Vec<_>>(), modes), task.band)
}
