//! Faults between the tank and its controller, played out in simulated time so that they repeat exactly.

use std::collections::VecDeque;

use wavetank_plant::lanes::Lanes;

use crate::fault::Effect;
use crate::model::Setup;
use crate::timeline::Timeline;

/// What becomes of a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Passage {
    Delivered,
    /// With a random number to say how.
    Corrupted(u64),
    Lost,
}

/// Carries commands from the controller to the PTOs.
pub struct Bus<L> {
    stale_steps: u64,
    /// Whether the answer to this period's sample will get through.
    is_open: bool,
    /// The step at which each command under way is due, and then their values one after another.
    due: VecDeque<u64>,
    values: VecDeque<L>,
    /// Since when the PTOs have been owed a command.
    owed_since: Option<u64>,
}

impl<L: Lanes> Bus<L> {
    /// A bus for a run, if the scenario has any fault on it.
    pub fn new(setup: &Setup) -> Option<Self> {
        let effects = setup.faults.iter().map(|fault| fault.effect);
        let longest = effects.filter(|effect| effect.is_on_the_bus()).map(delay_of).reduce(|a, b| a + b)?;
        let room = longest as usize + 2;
        Some(Self {
            stale_steps: setup.stale_steps,
            is_open: true,
            due: VecDeque::with_capacity(room),
            values: VecDeque::with_capacity(room * setup.rig.ptos.len()),
            owed_since: None,
        })
    }

    /// Decides the fate of a period's sample, and of the command that would answer it.
    pub fn begin_period(&mut self, timeline: &mut Timeline) -> Passage {
        let (mut passage, mut answer_arrives) = (Passage::Delivered, true);
        for (effect, random) in timeline.active_with_streams() {
            match effect {
                Effect::Silent => passage = Passage::Lost,
                Effect::Lost(probability) => {
                    passage = if random.uniform() < probability { Passage::Lost } else { passage };
                    answer_arrives &= random.uniform() >= probability;
                }
                Effect::Corrupted(probability) => {
                    let (chance, how) = (random.uniform(), random.uniform() * (1_u64 << 52) as f64);
                    if chance < probability && passage == Passage::Delivered {
                        passage = Passage::Corrupted(how as u64);
                    }
                }
                _ => {}
            }
        }
        self.is_open = answer_arrives;
        passage
    }

    /// Notes that this period's sample never reached the controller.
    pub fn lose_sample(&mut self) {
        self.is_open = false;
    }

    /// Takes the controller's latest commands at a plant step, and updates those in force at the PTOs.
    pub fn carry(&mut self, step: u64, timeline: &Timeline, sent: &[L], in_force: &mut [L]) {
        if self.is_open {
            // Frames keep their order, so one that is not delayed still waits for those before it.
            let due = step + timeline.active().map(delay_of).sum::<u64>();
            self.due.push_back(due.max(self.due.back().copied().unwrap_or(0)));
            self.values.extend(sent);
        }
        let since = *self.owed_since.get_or_insert(step);
        if step - since >= self.stale_steps {
            in_force.fill(L::zero());
        }
        while self.due.pop_front_if(|due| *due <= step).is_some() {
            in_force
                .iter_mut()
                .zip(self.values.drain(..sent.len()))
                .for_each(|(command, value)| *command = value);
            self.owed_since = None;
        }
    }
}

fn delay_of(effect: Effect) -> u64 {
    if let Effect::Delayed(steps) = effect { steps } else { 0 }
}
