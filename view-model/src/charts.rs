//! What the scrolling plots hold at the time of the picture.

use std::collections::{HashMap, VecDeque};
use std::sync::PoisonError;

use crate::decimator::{ENERGY, POWER};
use crate::scene::Envelopes;
use crate::{Scene, ShownPlant, Track};

/// About as many points as a plot is pixels wide.
const POINTS: usize = 300;
const BAND_POINTS: usize = 120;

/// What a line is, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The waves, and their force.
    Wave,
    /// The device's motion.
    Motion,
    /// The PTO's force.
    Pto,
    /// What it absorbs.
    Power,
    /// What a sensor, an estimator or the controller makes of one of those.
    Belief,
}

/// One signal over the window.
pub struct Line {
    /// For the legend.
    pub name: &'static str,
    /// What it is.
    pub role: Role,
    /// Times and values.
    pub points: Vec<[f64; 2]>,
}

/// One plot.
pub struct Chart {
    /// What it shows.
    pub title: &'static str,
    /// The unit of every line.
    pub unit: &'static str,
    /// The first is the true signal.
    pub lines: Vec<Line>,
    /// The time, and the least and the most of that signal among the plants that have not diverged.
    pub envelope: Vec<[f64; 3]>,
}

/// The first and last time of every plot.
pub fn window(scene: &Scene) -> (f64, f64) {
    let end = scene.time.max(scene.window);
    (end - scene.window, end)
}

/// The plots of the followed plant and one of its coordinates.
pub fn charts(scene: &Scene, coordinate: usize) -> Vec<Chart> {
    let coordinate = &scene.loaded.scenario.device().coordinates[coordinate];
    let (units, named) = (coordinate.motion.units(), |part: &str| format!("{}.{part}", coordinate.name));
    let measured = |name: String| ("measured", name + "_measured");
    let table = [
        ("Elevation", "m", Role::Wave, "elevation".to_owned(), Some(measured("elevation".to_owned()))),
        ("Position", units.position, Role::Motion, named("position"), Some(measured(named("position")))),
        (
            "Wave force",
            units.force,
            Role::Wave,
            named("excitation"),
            Some(("estimate", named("excitation_estimate"))),
        ),
        ("PTO force", units.force, Role::Pto, named("pto"), None),
        ("Drive", "0 off, 1 on, 2 stop, 3 fault, 4 boot", Role::Pto, named("drive_state"), None),
        ("Absorbed power", "W", Role::Power, POWER.to_owned(), None),
        ("Absorbed energy", "J", Role::Power, ENERGY.to_owned(), None),
    ];
    let (track, from) = (&scene.followed_plant().track, window(scene).0);
    let chart = |(title, unit, role, signal, belief): (_, _, _, String, Option<(_, String)>)| {
        let mut lines = vec![line(track, "true", role, &signal, from, scene.time)?];
        lines.extend(
            belief.and_then(|(name, signal)| line(track, name, Role::Belief, &signal, from, scene.time)),
        );
        let envelope = if role == Role::Wave { Vec::new() } else { envelope(scene, &signal, from) };
        Some(Chart { title, unit, lines, envelope })
    };
    table.into_iter().filter_map(chart).collect()
}

/// Keeps the least and the greatest of each stretch, so that no spike is lost.
fn line(track: &Track, name: &'static str, role: Role, signal: &str, from: f64, to: f64) -> Option<Line> {
    track.column(signal)?;
    let all: Vec<[f64; 2]> = track.between(signal, from, to).filter(|point| point[1].is_finite()).collect();
    let mut points = Vec::new();
    let stretch = 2.0 * (to - from) / POINTS as f64;
    // Stretches are fixed in time, so a line does not shimmer as it scrolls.
    for rows in all.chunk_by(|one, next| (one[0] / stretch) as u64 == (next[0] / stretch) as u64) {
        let by_value = |one: &&[f64; 2], other: &&[f64; 2]| one[1].total_cmp(&other[1]);
        let (least, most) = (*rows.iter().min_by(by_value)?, *rows.iter().max_by(by_value)?);
        points.extend(if least[0] < most[0] { [least, most] } else { [most, least] });
    }
    points.dedup();
    Some(Line { name, role, points })
}

fn envelope(scene: &Scene, signal: &str, from: f64) -> Vec<[f64; 3]> {
    let is_sound = |plant: &ShownPlant| plant.status.failure.is_none() && !plant.status.is_unstable;
    let sound = scene.plants.iter().filter(|plant| is_sound(plant));
    let tracks: Vec<(&Track, &VecDeque<f64>)> =
        sound.filter_map(|plant| Some((&plant.track, plant.track.column(signal)?))).collect();
    if tracks.len() < 2 {
        return Vec::new();
    }
    let extremes = |time: f64| {
        let values = tracks.iter().filter_map(|(track, values)| track.moment(time)?.of(values));
        values.fold([time, f64::MAX, f64::MIN], |[time, low, high], value| {
            [time, low.min(value), high.max(value)]
        })
    };
    let mut known = scene.envelopes.lock().unwrap_or_else(PoisonError::into_inner);
    let members: Vec<bool> = scene.plants.iter().map(is_sound).collect();
    if known.members != members {
        *known = Envelopes { members, rows: HashMap::new() };
    }
    let interval = scene.window / BAND_POINTS as f64;
    let in_view = (from / interval).ceil() as u64..(scene.time / interval).ceil() as u64;
    let rows = known.rows.entry(signal.to_owned()).or_default();
    rows.retain(|index, _| in_view.contains(index));
    let all = in_view.map(|index| *rows.entry(index).or_insert_with(|| extremes(index as f64 * interval)));
    all.chain([extremes(scene.time)]).filter(|[_, low, high]| low <= high).collect()
}
