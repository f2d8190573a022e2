//! `wavetank invalidate`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::{Args, ValueEnum};
use wavetank_input::format::number;
use wavetank_input::{InputError, Result, choices_hint};
use wavetank_records::record::Mending;
use wavetank_records::sampled::Hold;
use wavetank_scenarios::catalogue::Catalogue;
use wavetank_scenarios::device::DeviceFile;

use super::{Reply, positive};
use crate::invalidate::{Settings, Study, Subject, Weight};
use crate::messages::{warn, with_progress};
use crate::output::folder::{self, Folder, WINDOWS, check_free, write_file};
use crate::records::{ColumnName, Files, RecordOptions};

/// The work grows with the cube of a window's samples.
const SAMPLES: std::ops::RangeInclusive<f64> = 2.0..=1000.0;
const MAX_TAPS: f64 = 2000.0;

#[derive(Args)]
pub struct Options {
    /// Text, MAT, Excel or TDMS files, or folders of runs. FORCES+MOTIONS is one record in two files
    #[arg(required = true, value_name = "RECORD")]
    records: Vec<String>,
    /// A built-in device's name or a TOML file; repeat it to compare several
    #[arg(long = "device", value_name = "DEVICE", required = true)]
    devices: Vec<String>,
    /// The forces' columns; -NAME or FACTOR*NAME scales one
    #[arg(
        long = "input",
        value_name = "COLUMN,...",
        required = true,
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    inputs: Vec<ColumnName>,
    /// The velocities' columns. Each is tested against all the forces
    #[arg(
        long = "output",
        value_name = "COLUMN,...",
        required = true,
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    outputs: Vec<ColumnName>,
    /// W of G (1 + W Delta), as in 1,1/1,5 for (s + 1)/(s + 5), or a family's file; repeat it to compare several
    #[arg(long = "weight", value_name = "NUM/DEN", required = true, allow_hyphen_values = true)]
    weights: Vec<String>,
    /// The windows' sample rate; a quicker record is filtered and decimated
    #[arg(long, value_name = "HZ", value_parser = positive)]
    rate: f64,
    /// The length of a window
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    window: f64,
    /// The time from one window to the next [default: one sample]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    stride: Option<f64>,
    /// What the force does between the windows' samples
    #[arg(long, value_enum, default_value = "first")]
    hold: HoldKind,
    /// The coordinate of each force and then of each motion, if the columns' names do not hold them
    #[arg(long = "coordinate", value_name = "FROM,...[,TO,...]", value_delimiter = ',')]
    coordinates: Vec<String>,
    /// Fix the bound on Delta, and find the least noise
    #[arg(long, value_name = "BOUND", value_parser = not_negative)]
    delta: Option<f64>,
    /// Fix the noise's norm over a window, and give a verdict: exit status 1 if invalidated
    #[arg(long, value_name = "BOUND", value_parser = positive)]
    d_max: Option<f64>,
    /// While both bounds are free, the noise that a unit of delta is worth
    #[arg(long, value_name = "COST", default_value = "0.1", value_parser = positive, conflicts_with_all = ["delta", "d_max"])]
    delta_cost: f64,
    /// Save a family whose bound is a percentile of delta over all windows
    #[arg(long, value_name = "FILE", conflicts_with = "delta")]
    family: Option<PathBuf>,
    /// That percentile
    #[arg(long, value_name = "P", default_value = "90", requires = "family", value_parser = percentile)]
    percentile: f64,
    /// Write the report, the summary and every window's answer to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results
    #[arg(long)]
    force: bool,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    reading: RecordOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum HoldKind {
    /// It goes straight from each to the next
    First,
    /// It stays, which on a smooth force adds half a sample of lag
    Zero,
}

type Parsed = std::result::Result<f64, &'static str>;

fn not_negative(text: &str) -> Parsed {
    if text.parse() == Ok(0.0) {
        Ok(0.0)
    } else {
        positive(text).or(Err("expected 0, or a number from 1e-12 to 1e12"))
    }
}

fn percentile(text: &str) -> Parsed {
    positive(text).ok().filter(|&value| value <= 100.0).ok_or("expected a number above 0 and up to 100")
}

impl Options {
    fn settings(&self) -> Result<Settings> {
        let whole = |flag: &str, seconds: f64| {
            let samples = seconds * self.rate;
            if (samples / samples.round() - 1.0).abs() < 1e-3 {
                return Ok(samples.round());
            }
            Err(InputError::new(format!(
                "{flag} {seconds} is {} samples at {} Hz, and no whole number",
                number(samples),
                self.rate
            )))
        };
        let samples = whole("--window", self.window)?;
        if !SAMPLES.contains(&samples) {
            let cause =
                format!("a window has {} to {} samples, not {samples}", SAMPLES.start(), SAMPLES.end());
            return Err(InputError::new(cause).hint("about 10 samples a wave and 100 in all work well"));
        }
        if samples * self.inputs.len() as f64 > MAX_TAPS {
            return Err(InputError::new(format!(
                "a window's samples times the inputs must be at most {MAX_TAPS}"
            ))
            .hint("shorten --window"));
        }
        Ok(Settings {
            rate: self.rate,
            samples: samples as usize,
            stride: self.stride.map_or(Ok(1.0), |stride| whole("--stride", stride))? as usize,
            hold: if matches!(self.hold, HoldKind::First) { Hold::First } else { Hold::Zero },
            measured: self.reading.measured(),
            delta_cost: self.delta_cost,
            delta: self.delta,
            d_max: self.d_max,
        })
    }

    /// The device once for each output.
    fn subjects(&self, name: &str) -> Result<Vec<Subject>> {
        let file = DeviceFile::load(&Catalogue::Devices.find(name)?)?;
        warn(&file.warnings);
        let names = file.device.coordinate_names();
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        let wanted: Vec<&str> = match self.coordinates.len() {
            0 if names.len() == 1 => vec![names[0]; inputs + outputs],
            0 => (self.inputs.iter().chain(&self.outputs))
                .map(|column| column.coordinate_among(&names).map_or(column.stem(), |at| names[at]))
                .collect(),
            given if given == inputs + outputs || (given, given) == (inputs, outputs) => {
                self.coordinates.iter().map(String::as_str).cycle().take(inputs + outputs).collect()
            }
            _ => {
                return Err(InputError::new(
                    "--coordinate needs a name for each input, and then for each output",
                ));
            }
        };
        let find = |wanted: &str| {
            names.iter().position(|known| *known == wanted).ok_or_else(|| {
                InputError::new(format!("{name} has no coordinate `{wanted}`"))
                    .hint(format!("name it with --coordinate; {}", choices_hint(wanted, &names)))
            })
        };
        let found = wanted.into_iter().map(find).collect::<Result<Vec<_>>>()?;
        let (from, to) = found.split_at(inputs);
        if let Some(twice) = (1..inputs).find(|&at| from[..at].contains(&from[at])) {
            return Err(InputError::new(format!("two inputs push `{}` of {name}", names[from[twice]]))
                .hint("give one force for each coordinate"));
        }
        let subject = |(output, &to): (usize, &usize)| Subject {
            name: name.to_owned(),
            label: if outputs == 1 {
                name.to_owned()
            } else {
                format!("{name} ({})", self.outputs[output].name)
            },
            file: file.clone(),
            from: from.to_vec(),
            output,
            to,
        };
        Ok(to.iter().enumerate().map(subject).collect())
    }
}

pub fn execute(options: &Options) -> Result<Reply> {
    let settings = options.settings()?;
    if options.family.is_some() && options.devices.len() * options.weights.len() > 1 {
        return Err(InputError::new("a family is of one device and one weight")
            .hint("compare them without --family, and then run again with the pair that you choose"));
    }
    let weights = options.weights.iter().map(|name| Weight::named(name)).collect::<Result<Vec<_>>>()?;
    let subjects = options.devices.iter().map(|name| options.subjects(name)).collect::<Result<Vec<_>>>()?;
    let subjects: Vec<Subject> = subjects.into_iter().flatten().collect();
    let read = |name: &String| {
        let files = Files::open(name, &options.reading)?;
        let record = |mending| files.record(&options.inputs, &options.outputs, mending);
        let as_it_is = record(Mending::None)?;
        if settings.is_at_rate(as_it_is.record.step) { Ok(as_it_is) } else { record(Mending::Clean) }
    };
    let records = options.records.iter().map(read).collect::<Result<Vec<_>>>()?;
    let names = [folder::SUMMARY, folder::REPORT, WINDOWS];
    let folder = options.out.as_ref().map(|path| Folder::reserve(path, options.force, &names)).transpose()?;
    options.family.iter().try_for_each(|path| check_free(path, options.force))?;
    let study = Study::new(&records, &subjects, &weights, settings)?;

    let threads = options.threads.map_or(0, NonZeroUsize::get);
    let pool = (rayon::ThreadPoolBuilder::new().num_threads(threads).build())
        .map_err(|error| InputError::new(format!("cannot start the threads: {error}")))?;
    let done = AtomicU64::new(0);
    let solve = || pool.install(|| study.solve(&done));
    let findings = with_progress(study.size(), "windows", || done.load(Ordering::Relaxed), solve);
    warn(&findings.warnings());

    let mut text = findings.text();
    let mut save = || {
        if let Some(folder) = &folder {
            folder.prepare()?;
            folder.write(folder::SUMMARY, &format!("{}\n", findings.json()))?;
            folder.write(folder::REPORT, &findings.report())?;
            write_file(&folder.path(WINDOWS), &findings.csv(), options.force)?;
            text += &folder.report_line();
        }
        if let Some(path) = &options.family {
            let (family, bound) = findings.family(options.percentile);
            write_file(path, family.as_bytes(), options.force)?;
            text += &format!("Family: {}, with the bound {bound}\n", path.display());
        }
        Ok(())
    };
    Ok(Reply { saved: save(), text, json: findings.json(), passed: findings.invalidated() != Some(true) })
}
