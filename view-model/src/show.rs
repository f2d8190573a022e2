//! One run as far as it has got, and the picture of it at one time.

use std::sync::{Arc, Mutex};

use nalgebra::{Point2, Vector2};
use wavetank_plant::geometry::Pose;

use crate::charts::Envelopes;
use crate::rigging::Rigging;
use crate::tap::{INTERVAL, TROUBLE, Tap};
use crate::{Basin, Production, Standing, Track, Water};

/// An hour of the scored plant can be scrubbed through, and a minute of each ghost.
pub const LEAD_ROWS: usize = (3600.0 / INTERVAL) as usize;
const GHOST_ROWS: usize = (60.0 / INTERVAL) as usize;
/// A hit on an end stop shows for this many seconds.
const AFTERGLOW: f64 = 0.35;
/// Plots and arrows take in this many wave periods.
const PERIODS_IN_VIEW: f64 = 8.0;

/// A plant in the picture.
pub struct Actor {
    /// Its signals.
    pub track: Track,
    /// Its score up to the latest step, which may be later than the picture.
    pub standing: Standing,
    /// Each coordinate's position in the picture; empty if its track does not reach back so far.
    pub positions: Vec<f64>,
    /// Each piece's pose; empty likewise.
    pub poses: Vec<Pose>,
    /// Whether at that time it had diverged or broke a requirement.
    pub is_in_trouble: bool,
}

impl Actor {
    fn new(rows: usize, production: &Production) -> Self {
        let mut track = Track::new(rows);
        track.set_columns(&Tap::names(&production.scenario));
        let (positions, poses) = (Vec::new(), Vec::new());
        Self { track, standing: Standing::default(), positions, poses, is_in_trouble: false }
    }
}

/// The forces on a coordinate that has a PTO, as shares of the largest lately.
#[derive(Clone, Copy, Debug)]
pub struct Forces {
    /// The piece that they are drawn on.
    pub piece: usize,
    /// The middle of that piece.
    pub at: Point2<f64>,
    /// The way that a positive force pushes it.
    pub direction: Vector2<f64>,
    /// The waves' force, from -1 to 1.
    pub wave: f64,
    /// The PTO's, on the same scale.
    pub pto: f64,
}

/// A run, and the picture of it at [`Self::time`].
pub struct Show {
    /// What is being run, since the latest change.
    pub production: Arc<Production>,
    /// The device's pieces.
    pub rigging: Rigging,
    /// The basin around it.
    pub basin: Basin,
    /// The water in that.
    pub water: Water,
    /// The scored plant, and then the ghosts in the order of their plants' numbers.
    pub actors: Vec<Actor>,
    /// The actor that is drawn solid and plotted.
    pub followed: usize,
    /// The time of the picture.
    pub time: f64,
    /// How many seconds the plots cover.
    pub window: f64,
    /// When scoring last began afresh, at a change.
    pub changed_at: Option<f64>,
    /// Pass or fail in words, once the run has ended.
    pub verdict: Option<String>,
    position_names: Vec<String>,
    pub(crate) envelopes: Mutex<Envelopes>,
}

impl Show {
    pub(crate) fn new(production: Arc<Production>) -> Self {
        let rigging = Rigging::of(&production.scenario.device_file);
        let basin = Basin::around(&rigging, &production);
        let names = production.scenario.device().coordinate_names();
        Self {
            water: Water::new(&basin, &production),
            actors: vec![Actor::new(LEAD_ROWS, &production)],
            followed: 0,
            time: 0.0,
            window: PERIODS_IN_VIEW * production.typical_period(),
            changed_at: None,
            verdict: None,
            envelopes: Mutex::default(),
            position_names: names.iter().map(|name| format!("{name}.position")).collect(),
            production,
            rigging,
            basin,
        }
    }

    pub(crate) fn change(&mut self, production: Arc<Production>, time: f64) {
        let names = Tap::names(&production.scenario);
        for actor in &mut self.actors {
            actor.track.set_columns(&names);
            actor.standing = Standing::default();
        }
        self.water.change(&production, time);
        (self.production, self.changed_at) = (production, Some(time));
    }

    pub(crate) fn add(&mut self, progress: Vec<(Vec<f64>, Option<Standing>)>) {
        self.actors.resize_with(progress.len(), || Actor::new(GHOST_ROWS, &self.production));
        if self.followed >= self.actors.len() {
            self.followed = 0;
        }
        for (actor, (rows, standing)) in self.actors.iter_mut().zip(progress) {
            actor.track.extend(&rows);
            if let Some(standing) = standing {
                actor.standing = standing;
            }
        }
    }

    /// The first and last times that can be shown.
    pub fn span(&self) -> (f64, f64) {
        self.actors[0].track.span().unwrap_or_default()
    }

    /// The actor that is drawn solid and plotted.
    pub fn star(&self) -> &Actor {
        &self.actors[self.followed]
    }

    /// Makes the picture of a time, or of the nearest that there is.
    pub(crate) fn move_to(&mut self, time: f64) {
        let (first, last) = self.span();
        self.time = time.clamp(first, last);
        self.water.move_to(self.time);
        for (index, actor) in self.actors.iter_mut().enumerate() {
            let moment = actor.track.moment(self.time);
            let value = |name: &str| moment?.of(actor.track.column(name)?);
            let positions: Option<Vec<f64>> = self.position_names.iter().map(|name| value(name)).collect();
            let at_release = || (index == 0).then(|| self.production.scenario.initial.clone());
            actor.is_in_trouble = value(TROUBLE).is_some_and(|trouble| trouble > 0.5);
            actor.positions = positions.or_else(at_release).unwrap_or_default();
            actor.poses =
                if actor.positions.is_empty() { Vec::new() } else { self.rigging.poses(&actor.positions) };
        }
    }

    /// How far the wavemaker has moved down-wave, within the room that it has.
    pub fn piston(&self) -> f64 {
        let room = 0.4 * (self.basin.wavemaker - self.basin.start);
        self.water.piston.clamp(-room, room)
    }

    /// The names of the faults that act at this time.
    pub fn faults(&self) -> Vec<&str> {
        let step = self.production.scenario.clock.step_at(self.time);
        let acting = self.production.faults.iter().filter(|fault| fault.steps.contains(&step));
        acting.map(|fault| fault.name.as_str()).collect()
    }

    /// The forces on the followed plant, for each PTO.
    pub fn forces(&self) -> Vec<Forces> {
        let (star, device) = (self.star(), self.production.scenario.device());
        let forces = |coordinate: usize| {
            let names =
                ["excitation", "pto"].map(|part| format!("{}.{part}", device.coordinates[coordinate].name));
            let lately =
                names.iter().flat_map(|name| star.track.between(name, self.time - self.window, self.time));
            let peak = lately.fold(f64::MIN_POSITIVE, |peak, [_, force]| peak.max(force.abs()));
            let share = |name: &String| Some((star.track.value(name, self.time)? / peak).clamp(-1.0, 1.0));
            let (wave, pto) = (share(&names[0])?, share(&names[1])?);
            let (at, direction) = self.rigging.handle(coordinate, &star.positions)?;
            Some(Forces { piece: self.rigging.piece_of(coordinate)?, at, direction, wave, pto })
        };
        device.ptos().into_iter().filter_map(forces).collect()
    }

    /// Each piece of the followed plant that has just hit an end stop, and how fresh the hit is, from 1 down to 0.
    pub fn hits(&self) -> Vec<(usize, f64)> {
        let hit = |(coordinate, losses): (usize, &wavetank_plant::rig::Losses)| {
            let (stop, name) = (losses.end_stop?, &self.position_names[coordinate]);
            let lately = self.star().track.between(name, self.time - AFTERGLOW, self.time);
            let [time, _] = lately.filter(|[_, position]| stop.penetration(*position) != 0.0).last()?;
            Some((self.rigging.piece_of(coordinate)?, (1.0 - (self.time - time) / AFTERGLOW).max(0.0)))
        };
        self.production.scenario.rig.losses.iter().enumerate().filter_map(hit).collect()
    }

    /// Where an actor stands across the basin, as a share of its half-width. The sea is the same all across it.
    pub fn lane(&self, actor: usize) -> f64 {
        let hull = self.rigging.moving.size().y / self.basin.width;
        let (nearest, furthest) = (2.3 * hull, (1.0 - 1.1 * hull).max(2.3 * hull));
        // The followed plant takes the middle, and the scored one its place.
        let place = match actor {
            _ if actor == self.followed => return 0.0,
            0 => self.followed - 1,
            _ => actor - 1,
        };
        let on_each_side = (self.actors.len() - 1).div_ceil(2);
        let out = nearest + (furthest - nearest) * (place / 2) as f64 / (on_each_side - 1).max(1) as f64;
        if place % 2 == 0 { out } else { -out }
    }
}
