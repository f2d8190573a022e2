//! The stage as a resource, moved on once a frame before anything is placed.

use bevy::prelude::*;
use wavetank_view_model::{Linking, Request, Show, Stage};

use crate::options::Options;

const DEMONSTRATION: &str = "demonstration";

#[derive(Resource, Deref, DerefMut)]
pub struct Theatre {
    #[deref]
    stage: Stage,
    prints_summary: bool,
    /// Whether a run starts again when it ends, as for an audience.
    pub repeats: bool,
}

/// What is drawn besides the tank.
#[derive(Resource)]
pub struct Look {
    pub arrows: bool,
    pub panels: bool,
    /// From 0, with the ghosts on top of one another, to 1, with them all across the basin.
    pub spread: f32,
}

/// Marks what belongs to one show, and goes when another begins.
#[derive(Component)]
pub struct Scenery;

/// The order of a frame's systems.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub enum Act {
    /// Runs only for a show that has not been seen before.
    Build,
    Move,
}

pub fn plugin(app: &mut App) {
    app.configure_sets(Update, (Act::Build.run_if(is_new_show), Act::Move).chain());
    app.add_systems(PreUpdate, advance);
    app.add_systems(Update, clear.run_if(is_new_show).before(Act::Build));
}

impl Theatre {
    /// A stage with what the command line names on it, or with the reason why not.
    pub fn open(options: &Options) -> Self {
        let stage = Stage::new(Linking { arguments: options.link.clone(), realtime: options.realtime });
        let mut theatre = Self { stage, prints_summary: options.json, repeats: options.scenario.is_none() };
        let request = Request {
            name: options.scenario.clone().unwrap_or_else(|| DEMONSTRATION.to_owned()),
            assignments: options.assignments.clone(),
            case: options.case,
            ghosts: options.ghosts.map(usize::from),
        };
        theatre.playback.is_playing = !options.paused;
        theatre.attempt(|stage| stage.open(&request));
        let warnings = theatre.production().into_iter().flat_map(|own| &own.scenario.warnings);
        warnings.for_each(|warning| eprintln!("warning: {warning}"));
        match &theatre.error {
            Some(error) => eprintln!("error: {error}"),
            None if options.at > 0.0 => theatre.seek(options.at),
            None => {}
        }
        theatre
    }

    /// Does something that may be refused, in which case the window says why.
    pub fn attempt(&mut self, action: impl FnOnce(&mut Stage) -> wavetank_input::Result<()>) {
        if let Err(error) = action(&mut self.stage) {
            self.error = Some(error.to_string());
        }
    }

    pub fn show(&self) -> Option<&Show> {
        self.show.as_ref()
    }
}

fn advance(mut theatre: ResMut<Theatre>, time: Res<Time<Real>>) {
    let had_error = theatre.error.is_some();
    theatre.advance(time.delta_secs_f64());
    if let Some(error) = theatre.error.as_ref().filter(|_| !had_error) {
        eprintln!("error: {error}");
    }
    if let Some(summary) = theatre.summary.take().filter(|_| theatre.prints_summary) {
        theatre.attempt(|_| wavetank_study::console::print(&format!("{summary}\n")));
    }
    let is_over = |show: &Show| show.time >= show.production.scenario.clock.duration();
    if theatre.repeats
        && theatre.playback.is_playing
        && !theatre.is_running()
        && theatre.show().is_some_and(is_over)
    {
        theatre.reset();
    }
}

fn is_new_show(theatre: Res<Theatre>, mut seen: Local<u64>) -> bool {
    std::mem::replace(&mut *seen, theatre.generation) != theatre.generation
}

fn clear(mut commands: Commands, scenery: Query<Entity, With<Scenery>>) {
    scenery.iter().for_each(|entity| commands.entity(entity).despawn());
}
