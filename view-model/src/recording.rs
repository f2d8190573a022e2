//! A finished run, read back from its folder.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::sync::Arc;

use wavetank_engine::Observer;
use wavetank_input::{InputError, Result, Source};
use wavetank_scenarios::scenario::Scenario;
use wavetank_study::output::folder::{SUMMARY, TRACE};

use crate::decimator::{Decimator, INTERVAL};
use crate::scene::SCORED_ROWS;
use crate::{LoadedScenario, PlantStatus, Scene};

/// The whole of the run that `folder` holds, of which `loaded` is the scenario.
pub fn read(folder: &Path, loaded: Arc<LoadedScenario>) -> Result<Scene> {
    let rows = read_trace(&folder.join(TRACE), &loaded.scenario)?;
    let text = Source::File(folder.join(SUMMARY)).text()?;
    let summary: serde_json::Value = serde_json::from_str(&text.content)
        .map_err(|error| text.whole().error(format!("this is not a run's summary: {error}")))?;
    let mut scene = Scene::new(loaded);
    scene.add(vec![(rows, Some(PlantStatus::from_json(&summary)))]);
    let mark = if summary["passed"] == true { "PASSED" } else { "FAILED" };
    scene.verdict = Some(format!("{mark}: {}", summary["outcome"].as_str().unwrap_or("unknown")));
    Ok(scene)
}

/// A trace can be larger than memory, so it is thinned as it is read.
fn read_trace(path: &Path, scenario: &Scenario) -> Result<Vec<f64>> {
    let unreadable = |error| InputError::new(format!("cannot read {}: {error}", path.display()));
    let refuse = |line: usize, cause: String| InputError::new(format!("{}:{line}: {cause}", path.display()));
    let mut lines = BufReader::new(File::open(path).map_err(unreadable)?).lines();
    let header = lines.next().transpose().map_err(unreadable)?.unwrap_or_default();
    let names: Vec<&str> = header.trim_start_matches('\u{feff}').split(',').collect();
    let column = |name: &str| {
        names.iter().position(|heading| *heading == name).ok_or_else(|| {
            refuse(1, format!("there is no column `{name}`"))
                .hint("open the trace as `wavetank run` wrote it")
        })
    };
    let wanted = std::iter::once("time").chain(scenario.signals.iter().map(|signal| signal.name.as_str()));
    let columns: Vec<usize> = wanted.map(column).collect::<Result<_>>()?;

    let interval = INTERVAL.max(2.0 * scenario.clock.duration() / SCORED_ROWS as f64);
    let (mut decimator, mut latest) = (Decimator::new(scenario, interval), f64::NEG_INFINITY);
    for (number, line) in (2..).zip(lines) {
        let line = line.map_err(unreadable)?;
        let parse =
            |cell: &str| cell.parse().map_err(|_| refuse(number, format!("`{cell}` is not a number")));
        let cells: Vec<f64> = line.split(',').map(parse).collect::<Result<_>>()?;
        if cells.len() != names.len() {
            return Err(refuse(number, format!("this row has {} values, not {}", cells.len(), names.len())));
        }
        let row: Vec<f64> = columns.iter().map(|&column| cells[column]).collect();
        if !row[0].is_finite() || row[0] <= std::mem::replace(&mut latest, row[0]) {
            return Err(refuse(number, "the time must rise from row to row".to_owned()));
        }
        decimator.row(&row);
    }
    decimator.keep_last();
    Ok(decimator.take())
}
