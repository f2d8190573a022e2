//! The `[forcing]` tables.

use wavetank_engine::{Clock, Forcing};
use wavetank_input::{Result, Section, Value};
use wavetank_plant::device::Device;
use wavetank_plant::forcing::Waveform;
use wavetank_plant::random::Stream;

use super::read_band;
use super::series_file::{self, FORCE};

const MAX_SINES: i64 = 10_000;
const MAX_LEVELS: f64 = 1e7;

pub(super) fn read(
    root: &Section,
    device: &Device,
    clock: Clock,
    seed: u64,
    warnings: &mut Vec<String>,
) -> Result<Vec<Forcing>> {
    let mut index = 0;
    let read_next = |table: &Value| {
        index += 1;
        table.table(|section| {
            read_one(section, device, clock, Stream::new(seed, "forcing", index - 1), warnings)
        })
    };
    Ok(root.optional("forcing", |tables| tables.one_or_each(read_next))?.unwrap_or_default())
}

fn read_one(
    section: &Section,
    device: &Device,
    clock: Clock,
    random: Stream,
    warnings: &mut Vec<String>,
) -> Result<Forcing> {
    const KINDS: [&str; 4] = ["chirp", "multisine", "random-steps", "file"];
    let kind = KINDS[section.need("kind", "chirp, multisine, random-steps or file")?.one_of(&KINDS)?];
    let pto = read_pto(section, device)?;
    let from = section.or("from", 0.0, |value| clock.read_start(value))?;
    let to = section.or("to", clock.duration(), |value| value.number_that("after `from`", |to| to > from))?;
    let amplitude = || section.need("amplitude", "the force's amplitude in N or N m")?.number();
    let band = || {
        let band = read_band(section)?;
        let nyquist = std::f64::consts::PI / clock.period();
        if band.1 >= nyquist {
            return Err(section
                .place("omega_max")
                .error(format!(
                    "a force sampled every {} s holds nothing from {nyquist:.1} rad/s up",
                    clock.period()
                ))
                .hint("shorten [controller] period"));
        }
        Ok(band)
    };
    let waveform = match kind {
        "chirp" => Waveform::chirp(amplitude()?, band()?, to - from),
        "multisine" => {
            let (low, high) = band()?;
            let count = section.need("count", "the number of sines")?.whole(2, MAX_SINES)?;
            let omegas: Vec<f64> =
                (0..count).map(|index| low + (high - low) * index as f64 / (count - 1) as f64).collect();
            Waveform::multisine(amplitude()?, &omegas)
        }
        "random-steps" => {
            let length = to.min(clock.duration()) - from;
            let least = clock.period().max(length / MAX_LEVELS);
            let shortest = section
                .need("hold_min", "the shortest time at one level")?
                .number_that(&format!("at least {least} s"), |hold| hold >= least)?;
            let longest = section
                .need("hold_max", "the longest time at one level")?
                .number_that("at least `hold_min`", |hold| hold >= shortest)?;
            Waveform::random_steps(amplitude()?, (shortest, longest), length, random)
        }
        _ => {
            let (time, force) = series_file::read(section, FORCE, warnings)?;
            let (first, last, length) = (time[0], time[time.len() - 1], to.min(clock.duration()) - from);
            if first >= length || last <= 0.0 {
                let cause =
                    format!("its times are {first} to {last} s, and only 0 to {length} s would be played");
                return Err(section
                    .place("file")
                    .error(cause)
                    .hint("the file's time counts from the key `from`"));
            }
            Waveform::samples(time, force)
        }
    };
    Ok(Forcing { pto, waveform, active: from..to })
}

/// The index among the PTOs of the one in the key `pto`, which a device with a single PTO need not give.
pub(super) fn read_pto(section: &Section, device: &Device) -> Result<usize> {
    let names = device.pto_names();
    match names[..] {
        [] => Err(section.error(format!("{} has no PTO", device.name))),
        [only] => section.or("pto", only, |value| value.one_of(&names).map(|_| only)).map(|_| 0),
        _ => section.need("pto", &format!("one of {}", names.join(", ")))?.one_of(&names),
    }
}
