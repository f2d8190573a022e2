//! When each fault acts in one run.

use std::ops::Range;

use wavetank_plant::random::Stream;

use crate::scenario::{Effect, Fault, Scenario};

/// The faults of a run, and which of them are acting.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    tracks: Vec<Track>,
}

#[derive(Clone, Debug)]
struct Track {
    name: String,
    effect: Effect,
    occurrences: Vec<Range<u64>>,
    /// The first occurrence that is not over.
    current: usize,
    is_active: bool,
}

/// One spell of one fault.
#[derive(Clone, Debug, PartialEq)]
pub struct Occurrence {
    /// The fault's name.
    pub name: String,
    /// The plant steps during which it acted.
    pub steps: Range<u64>,
}

impl Timeline {
    /// Draws the times that the scenario leaves to chance.
    pub fn new(scenario: &Scenario, realisation: u64) -> Self {
        let mut timeline = Self::default();
        for (index, fault) in scenario.faults.iter().enumerate() {
            // Named so that adding another fault does not move this one.
            let twins_before =
                scenario.faults[..index].iter().filter(|other| other.name == fault.name).count();
            let random =
                Stream::new(scenario.seed, &format!("fault {} {twins_before}", fault.name), realisation);
            timeline.add(fault, fault.occurrences(scenario.clock, random));
        }
        timeline.move_to(0);
        timeline
    }

    /// Adds a fault that acts during the given steps.
    pub fn add(&mut self, fault: &Fault, occurrences: Vec<Range<u64>>) {
        self.tracks.push(Track {
            name: fault.name.clone(),
            effect: fault.effect,
            occurrences,
            current: 0,
            is_active: false,
        });
    }

    /// Goes on to a later step.
    #[inline]
    pub fn move_to(&mut self, step: u64) {
        for track in &mut self.tracks {
            while track.occurrences.get(track.current).is_some_and(|spell| spell.end <= step) {
                track.current += 1;
            }
            track.is_active = track.occurrences.get(track.current).is_some_and(|spell| spell.start <= step);
        }
    }

    /// What the faults do at the present step.
    #[inline]
    pub fn active(&self) -> impl Iterator<Item = Effect> + Clone {
        self.tracks.iter().filter(|track| track.is_active).map(|track| track.effect)
    }

    /// The step at which a fault of the scenario first acts, if it ever does.
    pub fn onset(&self, fault: usize) -> Option<u64> {
        Some(self.tracks.get(fault)?.occurrences.first()?.start)
    }

    /// Every spell that began before `end`, in order.
    pub fn until(&self, end: u64) -> Vec<Occurrence> {
        let spells = |track: &Track| {
            let begun = track.occurrences.iter().filter(|spell| spell.start < end);
            begun
                .map(|spell| Occurrence { name: track.name.clone(), steps: spell.start..spell.end.min(end) })
                .collect::<Vec<_>>()
        };
        let mut all: Vec<Occurrence> = self.tracks.iter().flat_map(spells).collect();
        all.sort_by_key(|occurrence| occurrence.steps.start);
        all
    }
}
