//! Pictures saved as files: one on request, or those that the command line asks for before it exits.

use std::path::{Path, PathBuf};

use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use wavetank_input::{InputError, Result};
use wavetank_study::output::folder::{already_exists, cannot_write};

use crate::BAD_INPUT;
use crate::app::AppState;
use crate::options::Options;

/// Frames to let pass before the first picture, while shaders load and the panels find their sizes.
const WARM_UP: u32 = 4;
const MOST_FRAMES: f64 = 1e5;

/// The pictures that are still to be taken.
#[derive(Resource)]
pub struct Capture {
    /// Each one's time and file, last first.
    pending: Vec<(f64, PathBuf)>,
    frames_to_wait: u32,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Last, take_next.run_if(resource_exists::<Capture>));
}

impl Capture {
    pub fn plan(options: &Options) -> Result<Option<Self>> {
        let mut pending: Vec<_> = options.screenshot.iter().map(|path| (options.at, path.clone())).collect();
        if let Some((folder, until)) = options.frames.as_ref().zip(options.until) {
            let count = ((until - options.at) * f64::from(options.fps) - 1e-6).ceil();
            if !(1.0..=MOST_FRAMES).contains(&count) {
                return Err(InputError::new(format!(
                    "--at and --until must span from 1 to {MOST_FRAMES} frames"
                )));
            }
            let time = |frame: u32| options.at + f64::from(frame) / f64::from(options.fps);
            let path = |frame: u32| folder.join(format!("frame-{frame:05}.png"));
            pending.extend((0..count as u32).rev().map(|frame| (time(frame), path(frame))));
        }
        for (_, path) in &pending {
            if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
                return Err(InputError::new(format!("{} must end in .png", path.display())));
            }
            if path.exists() && !options.force {
                return Err(already_exists(path));
            }
        }
        Ok((!pending.is_empty()).then_some(Self { pending, frames_to_wait: WARM_UP }))
    }
}

/// Saves the next frame, or reports the error in the window.
pub fn shoot(commands: &mut Commands, path: PathBuf) {
    let save = move |shot: On<ScreenshotCaptured>, mut state: ResMut<AppState>| {
        if let Err(error) = write(&shot.image, &path) {
            eprintln!("error: {error}");
            state.error = Some(error.to_string());
        }
    };
    commands.spawn(Screenshot::primary_window()).observe(save);
}

fn write(image: &Image, path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|error| cannot_write(path, &error))?;
    let picture = image.clone().try_into_dynamic().map_err(std::io::Error::other);
    let saved = picture.and_then(|picture| picture.to_rgb8().save(path).map_err(std::io::Error::other));
    saved.map_err(|error| cannot_write(path, &error))
}

fn take_next(
    mut commands: Commands,
    mut capture: ResMut<Capture>,
    mut state: ResMut<AppState>,
    under_way: Query<(), With<Screenshot>>,
    mut exit: MessageWriter<AppExit>,
) {
    let has_failed = state.error.is_some();
    state.playback.is_playing = false;
    let Some(&(time, _)) = capture.pending.last() else {
        if under_way.is_empty() {
            exit.write(if has_failed { AppExit::from_code(BAD_INPUT) } else { AppExit::Success });
        }
        return;
    };
    state.seek(time);
    // The frame that is about to be drawn was made before this seek.
    let is_shown = |scene: &wavetank_view_model::Scene| (scene.time - time.min(scene.span().1)).abs() < 1e-9;
    if !(has_failed || state.has_arrived() && state.scene().is_some_and(is_shown)) {
        return;
    }
    if capture.frames_to_wait > 0 {
        capture.frames_to_wait -= 1;
    } else if let Some((_, path)) = capture.pending.pop() {
        if let Some(scene) = state.scene().filter(|scene| scene.time < time - 1e-9) {
            eprintln!("warning: the run ends at {} s, so {} shows that", scene.time, path.display());
            capture.pending.clear();
        }
        shoot(&mut commands, path);
    }
    match capture.pending.last() {
        _ if has_failed && capture.pending.len() > 1 => {
            capture.pending = capture.pending.pop().into_iter().collect()
        }
        Some(&(next, _)) => state.seek(next),
        None => {}
    }
}
