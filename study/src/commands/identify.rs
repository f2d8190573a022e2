//! `wavetank identify`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rayon::prelude::*;
use wavetank_input::{InputError, Result, Source, Text};
use wavetank_plant::device::{Coordinate, Motion};
use wavetank_plant::family::Form;
use wavetank_records::model::Strategy;
use wavetank_records::record::Mending;
use wavetank_records::spectra::Band;
use wavetank_scenarios::catalogue::{Catalogue, check_name};
use wavetank_scenarios::device::DeviceFile;

use super::{Reply, positive};
use crate::identify::{Identified, Request, Waves};
use crate::messages::warn;
use crate::output::folder::{check_free, check_free_beside, write_file};
use crate::output::provenance::is_companion;
use crate::records::{ColumnName, Files, RecordOptions};

const MAX_OUTPUTS: usize = 6;

#[derive(Args)]
pub struct Options {
    /// Text, MAT, Excel or TDMS files, or folders of runs. FORCES+MOTIONS is one record in two files
    #[arg(required = true, value_name = "RECORD")]
    records: Vec<String>,
    /// The forces' columns; -NAME or FACTOR*NAME scales one
    #[arg(
        long = "input",
        value_name = "COLUMN,...",
        required = true,
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    inputs: Vec<ColumnName>,
    /// The velocities' columns, in the order of the forces that push them
    #[arg(
        long = "output",
        value_name = "COLUMN,...",
        required = true,
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    outputs: Vec<ColumnName>,
    /// The poles of each transfer function
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(2..=10))]
    order: u8,
    /// Its zeros, from force to position [default: N - 2, as for any body with mass]
    #[arg(long, value_name = "M")]
    zeros: Option<u8>,
    /// The device to write. Its family and a report are written beside it
    #[arg(long, value_name = "DEVICE.toml")]
    out: PathBuf,
    /// How several records make one model
    #[arg(long, value_enum, default_value = "merged")]
    strategy: StrategyKind,
    /// Also show the fits of the other two strategies
    #[arg(long)]
    compare: bool,
    /// Make the model passive at every frequency
    #[arg(long)]
    passive: bool,
    /// Records that are not fitted, to try the model on
    #[arg(long, value_name = "RECORD", num_args = 1..)]
    validate: Vec<String>,
    /// The frequencies to fit, in rad/s [default: those that the forces excite and the motions follow]
    #[arg(long, value_name = "LOW,HIGH", value_parser = parse_band)]
    band: Option<Band>,
    /// The kind of family
    #[arg(long, value_enum, value_name = "KIND", default_value = "multiplicative")]
    bound: BoundKind,
    /// Measure the wave force too: the column of the wave at the device, beside the forces on the fixed body
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    elevation: Option<ColumnName>,
    /// Take the coordinates and the wave force from this device
    #[arg(long, value_name = "DEVICE", conflicts_with_all = ["elevation", "names", "rotation"])]
    like: Option<String>,
    /// The coordinates' names [default: from the outputs' names]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    names: Vec<String>,
    /// The coordinates that are angles, where no heading's unit says so
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    rotation: Vec<String>,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reading: RecordOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum StrategyKind {
    /// Fit all their samples at once
    Merged,
    /// Fit each, and take the mean of the estimates, weighted by their inverse covariances
    Combined,
    /// Fit the mean of their empirical transfer functions
    Averaged,
}

#[derive(Clone, Copy, ValueEnum)]
enum BoundKind {
    /// G (1 + W Delta)
    Multiplicative,
    /// G + W Delta
    Additive,
}

fn parse_band(text: &str) -> std::result::Result<Band, &'static str> {
    const EXPECTED: &str = "expected the lowest and the highest frequency, such as 0.5,8";
    let (low, high) = text.split_once(',').ok_or(EXPECTED)?;
    Some(Band { low: positive(low)?, high: positive(high)? })
        .filter(|band| band.low < band.high)
        .ok_or(EXPECTED)
}

impl Options {
    fn check(&self) -> Result<()> {
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        let needs_all = self.passive || self.like.is_some() || self.elevation.is_some();
        let repeats = |columns: &[ColumnName]| {
            (1..columns.len()).any(|at| columns[..at].iter().any(|other| other.name == columns[at].name))
        };
        let cause = if inputs > outputs || outputs > MAX_OUTPUTS {
            format!(
                "--input names {inputs} and --output {outputs}; each force needs the motion that it pushes, and there may be {MAX_OUTPUTS}"
            )
        } else if inputs < outputs && needs_all {
            "--passive, --like and --elevation need a force for every output".to_owned()
        } else if repeats(&self.inputs) || repeats(&self.outputs) {
            "--input or --output names a column twice".to_owned()
        } else if self.zeros.is_some_and(|zeros| zeros >= self.order) {
            "--zeros must be below --order, since a position cannot jump with the force".to_owned()
        } else if ![0, outputs].contains(&self.names.len()) {
            format!("--names needs a name for each of the {outputs} outputs")
        } else {
            return Ok(());
        };
        Err(InputError::new(cause))
    }

    /// The outputs, with the one that each input pushes in that input's place: by name if the names say.
    fn pairing(&self) -> Vec<usize> {
        let by = |key: fn(&ColumnName) -> Option<String>| {
            let pushed = |input| self.outputs.iter().position(|output| key(output) == key(input));
            let order: Vec<usize> = self.inputs.iter().map(pushed).collect::<Option<_>>()?;
            (1..order.len()).all(|at| !order[..at].contains(&order[at])).then_some(order)
        };
        let by_stem = by(|column| Some(column.stem().to_lowercase()));
        let order = by_stem.or_else(|| by(|column| column.words().into_iter().next())).unwrap_or_default();
        let others: Vec<usize> = (0..self.outputs.len()).filter(|output| !order.contains(output)).collect();
        [order, others].concat()
    }

    /// A coordinate for each output as listed, and the order in which the device gives them.
    fn coordinates(&self, files: &Files, like: Option<&DeviceFile>) -> Result<(Vec<Coordinate>, Vec<usize>)> {
        let mut listed: Vec<usize> = (0..self.outputs.len()).collect();
        if let Some(device) = like.map(|file| &file.device) {
            let names = device.coordinate_names();
            if names.len() != listed.len() {
                return Err(InputError::new(format!(
                    "--like {} needs an output for each of {}",
                    device.name,
                    names.join(", ")
                )));
            }
            let mentions =
                |index| self.outputs.iter().position(|output| output.coordinate_among(&names) == Some(index));
            let by_name = (0..names.len()).map(mentions);
            listed = by_name.collect::<Option<_>>().unwrap_or(listed);
            let mut coordinates = device.coordinates.clone();
            listed
                .iter()
                .zip(&device.coordinates)
                .for_each(|(&output, coordinate)| coordinates[output] = coordinate.clone());
            return Ok((coordinates, listed));
        }
        let mut names = if self.names.is_empty() {
            self.outputs.iter().map(name_from).collect()
        } else {
            self.names.clone()
        };
        let differ = |names: &[String]| {
            (1..names.len()).all(|at| !names[..at].iter().any(|other| other.eq_ignore_ascii_case(&names[at])))
        };
        if self.names.is_empty() && !(differ(&names) && names.iter().all(|name| check_name(name).is_ok())) {
            names = if names.len() == 1 {
                vec!["body".to_owned()]
            } else {
                (1..=names.len()).map(|number| format!("body{number}")).collect()
            };
        }
        names.iter().try_for_each(|name| check_name(name))?;
        if !differ(&names) {
            return Err(InputError::new("--names gives two coordinates the same name"));
        }
        if let Some(unknown) = self.rotation.iter().find(|name| !names.contains(name)) {
            return Err(InputError::new(format!(
                "--rotation names `{unknown}`, but the coordinates are {}",
                names.join(", ")
            )));
        }
        let coordinate = |(name, output): (String, &ColumnName)| {
            let turns = self.rotation.contains(&name) || files.is_angular(output);
            Coordinate {
                name,
                motion: if turns { Motion::Rotation } else { Motion::Translation },
                bound: f64::INFINITY,
                has_pto: true,
            }
        };
        Ok((names.into_iter().zip(&self.outputs).map(coordinate).collect(), listed))
    }

    fn request(&self, outputs: &[ColumnName], mut coordinates: Vec<Coordinate>) -> Request {
        let mut strategies = vec![Strategy::Merged, Strategy::Combined, Strategy::Averaged];
        strategies[..=self.strategy as usize].rotate_right(1);
        strategies.truncate(if self.compare { 3 } else { 1 });
        coordinates[self.inputs.len()..].iter_mut().for_each(|coordinate| coordinate.has_pto = false);
        let names = |columns: &[ColumnName]| columns.iter().map(|column| column.name.clone()).collect();
        Request {
            inputs: names(&self.inputs),
            outputs: names(outputs),
            coordinates,
            measured: self.reading.measured(),
            poles: self.order.into(),
            zeros: self.zeros.unwrap_or(self.order - 2).into(),
            strategies,
            passive: self.passive,
            form: if matches!(self.bound, BoundKind::Additive) {
                Form::Additive
            } else {
                Form::Multiplicative
            },
            band: self.band,
        }
    }
}

/// `fore` of `fore.velocity` or `Fore angle`.
fn name_from(output: &ColumnName) -> String {
    const QUANTITIES: [&str; 6] = ["velocity", "vel", "speed", "position", "pos", "angle"];
    let words = output.stem().split(|c: char| !c.is_ascii_alphanumeric()).map(str::to_lowercase);
    words
        .filter(|word| !word.is_empty() && !QUANTITIES.contains(&word.as_str()))
        .collect::<Vec<_>>()
        .join("_")
}

pub fn execute(options: &Options) -> Result<Reply> {
    options.check()?;
    let name = options.out.file_stem().unwrap_or_default().to_string_lossy();
    let family = format!("{name}-family.toml");
    let paths = [
        options.out.clone(),
        options.out.with_file_name(&family),
        options.out.with_file_name(format!("{name}-report.html")),
    ];
    let like =
        options.like.as_ref().map(|name| DeviceFile::load(&Catalogue::Devices.find(name)?)).transpose()?;

    let pairing = options.pairing();
    let outputs: Vec<ColumnName> = pairing.iter().map(|&output| options.outputs[output].clone()).collect();
    let read = |name: &String| {
        let files = Files::open(name, &options.reading)?;
        let wave = options.elevation.as_ref().filter(|_| options.records.contains(name));
        Ok((
            files.record(&options.inputs, &outputs, Mending::Fill)?,
            (
                wave.map(|wave| files.wave_record(wave, &options.inputs)).transpose()?,
                options.coordinates(&files, like.as_ref())?,
            ),
        ))
    };
    let all: Vec<Result<_>> = options.records.par_iter().chain(&options.validate).map(read).collect();
    let (records, (wave_records, mut layouts)): (Vec<_>, (Vec<_>, Vec<_>)) =
        all.into_iter().collect::<Result<_>>()?;
    check_free(&paths[0], options.force)?;
    paths[1..].iter().try_for_each(|path| check_free_beside(path, options.force, is_companion))?;
    let (coordinates, mut listed) = layouts.swap_remove(0);
    listed
        .iter_mut()
        .for_each(|output| *output = pairing.iter().position(|paired| paired == output).unwrap_or_default());
    let waves = match &options.elevation {
        Some(column) => {
            // The table's columns follow the inputs.
            listed.sort_unstable();
            Some(Waves::measured(&wave_records.into_iter().flatten().collect::<Vec<_>>(), &column.name)?)
        }
        None => like.as_ref().and_then(Waves::like),
    };
    let request =
        options.request(&outputs, pairing.iter().map(|&output| coordinates[output].clone()).collect());
    let identified = Identified::new(request, records, options.records.len())?;

    let device = identified.device(&name, &family, &listed, waves.as_ref());
    let written = DeviceFile::parse(Text::new(Source::File(options.out.clone()), device.as_str())).map_err(
        |error| {
            InputError::new(format!(
                "the model cannot be simulated: {}",
                error.to_string().lines().next().unwrap_or_default()
            ))
            .hint("check that each output moves by itself, or lower --order")
        },
    )?;
    for (path, content) in paths.iter().zip([device, identified.family(), identified.report(&name)]) {
        write_file(path, content.as_bytes(), options.force)?;
    }
    warn(&identified.warnings());
    let units =
        |coordinate: &Coordinate| format!("{} in {}", coordinate.name, coordinate.motion.units().position);
    let units: Vec<String> = written.device.coordinates.iter().map(units).collect();
    let waves = waves.map_or("for still water only (see --like and --elevation)".to_owned(), |waves| {
        format!("its wave force is {}", waves.origin)
    });
    let [device, family, report] = paths.each_ref().map(|path| path.display());
    let (text, units) = (identified.text(), units.join(", "));
    let text = format!("{text}Device: {device}, with {units}; {waves}\nFamily: {family}\nReport: {report}\n");
    Ok(Reply::new(text, identified.json()))
}
