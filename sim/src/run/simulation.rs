//! The loop: measure, control, actuate, step. It allocates nothing.

use super::tank::Tank;
use super::{Case, Driver, Ending, Observer, Outcome, RunResult, Stability, Watch, outcome};
use crate::scenario::Scenario;
use crate::score::Score;
use crate::signals::Quantity;

/// A run in progress.
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    stability: Stability,
    tank: Tank,
    /// Plant steps taken.
    step: u64,
    /// Over the score's own window first, and then over each of the requirements'.
    scores: Vec<Score>,
    /// The time and then each signal. Only the columns in `wanted` are kept up.
    row: Vec<f64>,
    wanted: Vec<usize>,
    sensor_columns: Vec<usize>,
    sensors: Vec<f64>,
    ptos: Vec<PtoColumn>,
    commands: Vec<f64>,
    last_commands: Vec<f64>,
    forcing: Vec<f64>,
    forces: Vec<f64>,
}

/// A PTO's entry in the trace: its mean force over a period.
struct PtoColumn {
    coordinate: usize,
    column: usize,
    first: f64,
    /// Summed as departures from the first, so that a constant force is its own mean to the last bit.
    departures: f64,
}

impl<'a> Simulation<'a> {
    /// A case at its start. `traced` says whether an observer will want every signal.
    pub fn new(case: &Case<'a>, driver: &dyn Driver, traced: bool) -> Self {
        let scenario = case.scenario;
        let sensor_columns = driver.sensors().to_vec();
        let pto = |coordinate| {
            let column = scenario.column(Quantity::Pto(coordinate))?;
            Some(PtoColumn { coordinate, column, first: 0.0, departures: 0.0 })
        };
        let ptos: Vec<_> = scenario.device().ptos().into_iter().filter_map(pto).collect();
        let zeros = vec![0.0; ptos.len()];
        Self {
            scenario,
            stability: driver.hides_the_loop().map_or_else(|| case.stability(), Stability::NotAnalysed),
            tank: Tank::new(case),
            step: 0,
            scores: outcome::blank_scores(scenario),
            row: vec![0.0; 1 + scenario.signals.len()],
            wanted: if traced { (0..scenario.signals.len()).collect() } else { sensor_columns.clone() },
            sensors: vec![0.0; sensor_columns.len()],
            sensor_columns,
            ptos,
            commands: zeros.clone(),
            last_commands: zeros.clone(),
            forcing: zeros.clone(),
            forces: zeros,
        }
    }

    /// Runs to the end.
    pub fn run(
        mut self,
        driver: &mut dyn Driver,
        mut observer: Option<&mut dyn Observer>,
        watch: &Watch,
    ) -> RunResult {
        let mut unobserved = Unobserved;
        let observer = observer.take().unwrap_or(&mut unobserved);
        let ending = driver.begin().err().unwrap_or_else(|| {
            loop {
                if !watch.allows(self.step) {
                    break Ending::from(Outcome::Interrupted);
                }
                if let Err(ending) = self.period(driver, observer) {
                    break ending;
                }
            }
        });
        driver.end();
        self.result(ending)
    }

    /// The result of a run that ends here.
    pub fn result(&self, ending: Ending) -> RunResult {
        let mut scores = self.scores.clone();
        scores[0].balance = self.tank.balance();
        RunResult::new(self.scenario, ending, self.stability, self.step, &scores)
    }

    /// Runs one controller period. The error says how the run ended, which may be `completed`.
    pub fn period(&mut self, driver: &mut dyn Driver, observer: &mut dyn Observer) -> Result<(), Ending> {
        let clock = self.scenario.clock;
        let time = clock.time(self.step);
        driver.wait(self.step, &mut self.commands)?;
        self.measure(time);
        driver.sample(self.step, time, &self.sensors, &mut self.commands)?;
        self.apply_forcing(time);
        self.actuate(observer)?;

        // The last sample is answered like any other, but no period follows it.
        let (first_step, is_last) = (self.step, self.step == clock.steps());
        let stepping =
            if is_last { Err(Outcome::Completed.into()) } else { self.take_steps(driver, observer) };
        for (pto, &force) in self.ptos.iter().zip(&self.forces) {
            let steps = (self.step - first_step) as f64;
            self.row[1 + pto.column] = if is_last { force } else { pto.first + pto.departures / steps };
        }
        observer.row(&self.row);
        stepping
    }

    fn measure(&mut self, time: f64) {
        self.row[0] = time;
        for &column in &self.wanted {
            self.row[1 + column] = self.tank.value(self.scenario.signals[column].quantity);
        }
        for (sensor, &column) in self.sensors.iter_mut().zip(&self.sensor_columns) {
            *sensor = self.row[1 + column];
        }
    }

    fn apply_forcing(&mut self, time: f64) {
        if !self.scenario.forcing.is_empty() {
            self.forcing.fill(0.0);
            for forcing in &self.scenario.forcing {
                self.forcing[forcing.pto] += forcing.at(time);
            }
        }
    }

    /// Turns the commands in force into the forces for the next step.
    fn actuate(&mut self, observer: &mut dyn Observer) -> Result<(), Ending> {
        let mut changed = false;
        for (index, &command) in self.commands.iter().enumerate() {
            if !command.is_finite() {
                let name = &self.scenario.signals[self.ptos[index].column].name;
                return Err(Ending::new(
                    Outcome::ControllerFault,
                    format!("the command for {name} was {command}"),
                ));
            }
            changed |= command != std::mem::replace(&mut self.last_commands[index], command);
            self.forces[index] = command + self.forcing[index];
        }
        if changed {
            observer.commands(self.step, &self.commands);
        }
        Ok(())
    }

    fn take_steps(&mut self, driver: &mut dyn Driver, observer: &mut dyn Observer) -> Result<(), Ending> {
        for within in 0..self.scenario.clock.steps_per_period {
            if within > 0 {
                driver.wait(self.step, &mut self.commands)?;
                self.actuate(observer)?;
            }
            self.take_step();
            for pto in &mut self.ptos {
                let force = self.tank.stepped()[pto.coordinate].pto;
                if within == 0 {
                    (pto.first, pto.departures) = (force, 0.0);
                }
                pto.departures += force - pto.first;
            }
            self.check_bounds()?;
        }
        Ok(())
    }

    fn take_step(&mut self) {
        let stepped = self.tank.stepped();
        for score in self.scores.iter_mut().filter(|score| score.window.start == self.step) {
            score.open(|index| (stepped[index].position, stepped[index].velocity));
        }
        self.tank.advance(&self.forces);
        for score in self.scores.iter_mut().filter(|score| score.window.contains(&self.step)) {
            score.add(self.tank.value(Quantity::Elevation), self.tank.stepped());
        }
        self.step += 1;
    }

    fn check_bounds(&self) -> Result<(), Ending> {
        let mut coordinates = self.scenario.device().coordinates.iter().zip(self.tank.stepped());
        match coordinates
            .find(|(coordinate, now)| now.position.abs() > coordinate.bound || now.position.is_nan())
        {
            Some((coordinate, _)) => Err(Ending::diverged(coordinate)),
            None => Ok(()),
        }
    }
}

struct Unobserved;

impl Observer for Unobserved {
    fn row(&mut self, _row: &[f64]) {}
}
