//! Times every step of a traced scenario whose period is one step, and prints the percentiles in seconds as JSON.
//!
//!     cargo bench --bench step -- SCENARIO [KEY=VALUE]...

use std::time::Instant;

use wavetank_engine::drivers::BuiltIn;
use wavetank_engine::{Observer, Simulation};
use wavetank_scenarios::Case;
use wavetank_scenarios::scenario::Scenario;

struct Sink;

impl Observer for Sink {
    fn row(&mut self, row: &[f64]) {
        std::hint::black_box(row);
    }
}

fn main() -> Result<(), String> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let (name, assignments) = arguments.split_first().ok_or("name a scenario")?;
    let scenario = Scenario::load(name, assignments).map_err(|error| error.to_string())?;
    let case = Case::nominal(&scenario).map_err(|error| error.to_string())?;
    let mut driver = BuiltIn::new(&case.model);
    let mut simulation = Simulation::new(&case.model, &driver, true);
    let mut times = Vec::with_capacity(scenario.clock.periods as usize);
    loop {
        let start = Instant::now();
        if simulation.period(&mut driver, &mut Sink).is_err() {
            break;
        }
        times.push(start.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    let at = |share: f64| times.get((share * times.len() as f64) as usize);
    println!(
        "{}",
        serde_json::json!({"steps": times.len(), "p50": at(0.5), "p99": at(0.99), "p999": at(0.999)})
    );
    Ok(())
}
