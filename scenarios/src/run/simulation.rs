//! The loop: measure, control, actuate, step. It allocates nothing.

use super::bus::{Bus, Passage};
use super::instruments::Instruments;
use super::tank::Tank;
use super::{Case, Driver, Ending, Observer, Outcome, RunResult, Stability, Timeline, Watch, outcome};
use crate::scenario::Scenario;
use crate::score::{PtoStep, Score};
use crate::signals::Quantity;

/// A run in progress.
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    stability: Stability,
    tank: Tank,
    instruments: Instruments,
    timeline: Timeline,
    bus: Option<Bus>,
    /// Plant steps taken.
    step: u64,
    /// Over the score's own window first, and then over each of the requirements'.
    scores: Vec<Score>,
    /// The time and then each signal, if the run is traced.
    row: Option<Vec<f64>>,
    means: Vec<Mean>,
    sensed: Vec<Quantity>,
    sensors: Vec<f64>,
    /// The controller's latest commands and any estimates, the commands in force at the PTOs, and those last told to the observer.
    sent: Vec<f64>,
    in_force: Vec<f64>,
    recorded: Vec<f64>,
    forcing: Vec<f64>,
    demands: Vec<f64>,
}

/// What a run keeps when its scenario is changed under it.
pub struct Paused {
    tank: Tank,
    instruments: Instruments,
    sent: Vec<f64>,
}

/// A column of the trace that holds a force's mean over the period.
struct Mean {
    quantity: Quantity,
    column: usize,
    first: f64,
    /// Summed as departures from the first, so that a constant force is its own mean to the last bit.
    departures: f64,
}

impl<'a> Simulation<'a> {
    /// A case at its start. `traced` says whether an observer will want the rows of the trace.
    pub fn new(case: &Case<'a>, driver: &dyn Driver, traced: bool) -> Self {
        let stability = driver.hides_the_loop().map_or_else(|| case.stability(), Stability::NotAnalysed);
        Self::with_stability(case, driver, traced, stability)
    }

    /// The same, for a loop whose stability has been worked out already.
    pub fn with_stability(case: &Case<'a>, driver: &dyn Driver, traced: bool, stability: Stability) -> Self {
        let scenario = case.scenario;
        let (tank, timeline) = (Tank::new(case), Timeline::new(scenario, case.realisation));
        let held = scenario
            .signals
            .iter()
            .enumerate()
            .filter(|(_, signal)| traced && signal.quantity.is_held() && !signal.measured);
        let zeros = vec![0.0; case.rig.ptos.len()];
        Self {
            scenario,
            stability,
            instruments: Instruments::new(case, &tank, &timeline),
            bus: Bus::new(scenario, case.realisation).filter(|_| driver.is_behind_the_bus()),
            step: 0,
            scores: outcome::blank_scores(case, &timeline),
            row: traced.then(|| vec![0.0; 1 + scenario.signals.len()]),
            means: held
                .map(|(column, signal)| Mean {
                    quantity: signal.quantity,
                    column,
                    first: 0.0,
                    departures: 0.0,
                })
                .collect(),
            sensed: driver.sensors().iter().map(|&column| scenario.signals[column].quantity).collect(),
            sensors: vec![0.0; driver.sensors().len()],
            sent: vec![0.0; scenario.command_signals().len()],
            in_force: zeros.clone(),
            recorded: vec![0.0; scenario.command_signals().len()],
            forcing: zeros.clone(),
            demands: zeros,
            tank,
            timeline,
        }
    }

    /// A traced case from `step` on: as an earlier run of the same plant and rig was then, or else from rest.
    /// Its scores begin there.
    pub fn resume(case: &Case<'a>, driver: &dyn Driver, step: u64, earlier: Option<Paused>) -> Self {
        let mut run = Self { step, ..Self::new(case, driver, true) };
        let (tank, instruments) = earlier
            .map(|earlier| {
                for commands in [&mut run.in_force, &mut run.sent] {
                    commands.iter_mut().zip(&earlier.sent).for_each(|(own, sent)| *own = *sent);
                }
                (earlier.tank, earlier.instruments)
            })
            .unzip();
        run.tank = Tank::resume(case, step, tank);
        run.instruments = Instruments::new(case, &run.tank, &Timeline::default());
        run.instruments.resume(step, instruments);
        run.timeline.move_to(step);
        run
    }

    /// Stops between two periods, to be resumed.
    pub fn pause(self) -> Paused {
        Paused { tank: self.tank, instruments: self.instruments, sent: self.sent }
    }

    /// Plant steps taken.
    pub fn step(&self) -> u64 {
        self.step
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
        let faults = self.timeline.until(self.step);
        RunResult { faults, ..RunResult::new(self.scenario, ending, self.stability, self.step, &scores) }
    }

    /// Runs one controller period. The error says how the run ended, which may be `completed`.
    pub fn period(&mut self, driver: &mut dyn Driver, observer: &mut dyn Observer) -> Result<(), Ending> {
        let clock = self.scenario.clock;
        let (first_step, time) = (self.step, clock.time(self.step));
        driver.wait(self.step, &mut self.sent)?;
        self.measure(time);
        self.control(driver, time)?;
        self.actuate(observer)?;
        self.score_control(driver);
        for mean in &mut self.means {
            (mean.first, mean.departures) = (self.tank.value(mean.quantity), 0.0);
        }

        // The last sample is answered like any other, but no period follows it.
        let stepping = if self.step == clock.steps() {
            driver.confirm().and(Err(Outcome::Completed.into()))
        } else {
            self.take_steps(driver, observer)
        };
        if let Some(row) = &mut self.row {
            for mean in &self.means {
                row[1 + mean.column] = mean.first + mean.departures / (self.step - first_step).max(1) as f64;
            }
            observer.row(row);
        }
        stepping
    }

    fn measure(&mut self, time: f64) {
        self.instruments.estimate(&self.tank);
        for (sensor, &quantity) in self.sensors.iter_mut().zip(&self.sensed) {
            *sensor = self.instruments.reading(quantity, &self.tank);
        }
        if let Some(row) = &mut self.row {
            row[0] = time;
            for (value, signal) in row[1..].iter_mut().zip(&self.scenario.signals) {
                *value = if signal.measured {
                    self.instruments.reading(signal.quantity, &self.tank)
                } else {
                    self.tank.value(signal.quantity)
                };
            }
        }
    }

    fn control(&mut self, driver: &mut dyn Driver, time: f64) -> Result<(), Ending> {
        if !self.scenario.forcing.is_empty() {
            self.forcing.fill(0.0);
            for forcing in &self.scenario.forcing {
                self.forcing[forcing.pto] += forcing.at(time);
            }
        }
        if let Some(bus) = &mut self.bus {
            let arrives = match bus.begin_period(&self.timeline) {
                Passage::Delivered => true,
                Passage::Corrupted(random) => driver.corrupt_next_sample(random),
                Passage::Lost => false,
            };
            if !arrives {
                bus.lose_sample();
                return Ok(());
            }
        }
        driver.sample(self.step, time, &self.sensors, &mut self.sent)
    }

    /// Turns the controller's latest commands into the forces of the next step.
    fn actuate(&mut self, observer: &mut dyn Observer) -> Result<(), Ending> {
        if let Some(index) = self.sent.iter().position(|command| !command.is_finite()) {
            return Err(Ending::not_finite(self.scenario, index, self.sent[index]));
        }
        let (sent, estimates) = self.sent.split_at(self.in_force.len());
        let commands = match &mut self.bus {
            Some(bus) => {
                bus.carry(self.step, &self.timeline, sent, &mut self.in_force);
                &self.in_force
            }
            None => sent,
        };
        let mut changed = false;
        for (index, &command) in commands.iter().enumerate() {
            changed |= command != std::mem::replace(&mut self.recorded[index], command);
            self.demands[index] = command + self.forcing[index];
        }
        for (&estimate, recorded) in estimates.iter().zip(&mut self.recorded[commands.len()..]) {
            changed |= estimate != std::mem::replace(recorded, estimate);
        }
        if changed {
            observer.commands(self.step, &self.recorded);
        }
        self.tank.drive(&self.demands, &self.timeline);
        Ok(())
    }

    /// Takes in an outside estimator's answer, traces and scores the estimates, and notes the controller's report.
    #[inline]
    fn score_control(&mut self, driver: &dyn Driver) {
        if self.scenario.scoring.control.has_report() {
            self.scores[0].control.report = driver.report();
        }
        if self.scenario.estimator.is_none() {
            return;
        }
        let received = &self.sent[self.in_force.len()..];
        self.instruments.estimates[..received.len()].copy_from_slice(received);
        let estimate = |quantity| self.instruments.reading(quantity, &self.tank);
        for (value, signal) in self.row.iter_mut().flat_map(|row| &mut row[1..]).zip(&self.scenario.signals) {
            if signal.quantity.estimated().is_some() {
                *value = estimate(signal.quantity);
            }
        }
        for score in self.scores.iter_mut().filter(|score| score.window.contains(&self.step)) {
            for errors in &mut score.control.estimates {
                errors.add(self.tank.value(errors.truth), estimate(errors.quantity));
            }
        }
    }

    fn take_steps(&mut self, driver: &mut dyn Driver, observer: &mut dyn Observer) -> Result<(), Ending> {
        for within in 0..self.scenario.clock.steps_per_period {
            if within > 0 {
                driver.wait(self.step, &mut self.sent)?;
                self.actuate(observer)?;
                for mean in &mut self.means {
                    mean.departures += self.tank.value(mean.quantity) - mean.first;
                }
            }
            self.take_step();
            outcome::check_bounds(&self.scenario.device().coordinates, self.tank.stepped())?;
        }
        Ok(())
    }

    fn take_step(&mut self) {
        let stepped = self.tank.stepped();
        for score in self.scores.iter_mut().filter(|score| score.window.start == self.step) {
            score.open(|index| (stepped[index].position, stepped[index].velocity));
        }
        self.tank.advance();
        let tank = &self.tank;
        for score in self.scores.iter_mut().filter(|score| score.window.contains(&self.step)) {
            score.add(tank.value(Quantity::Elevation), tank.stepped());
            if let Some(rig) = &mut score.rig {
                rig.add(
                    tank.stepped(),
                    tank.drives().iter().map(|drive| PtoStep {
                        coordinate: drive.coordinate,
                        spec: &drive.spec,
                        command: drive.command,
                        motor_force: drive.motor_force,
                        is_saturated: drive.is_saturated(),
                    }),
                );
            }
        }
        self.step += 1;
        self.timeline.move_to(self.step);
        self.instruments.observe(self.step, &self.tank, &self.timeline);
    }
}

struct Unobserved;

impl Observer for Unobserved {
    fn row(&mut self, _row: &[f64]) {}
}
