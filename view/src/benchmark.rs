//! The whole view without a window or a GPU: every system runs, and the panels are laid out, but nothing is drawn.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::settings::WgpuSettings;
use bevy::window::WindowResolution;
use bevy::winit::WinitPlugin;

use crate::app::AppState;
use crate::options::Options;

const FRAME: Duration = Duration::from_micros(16_667);

/// An app that has shown the time that the options name.
pub fn undrawn(state: AppState, options: &Options) -> App {
    let window = Window { resolution: WindowResolution::new(options.size.0, options.size.1), ..default() };
    let engine = DefaultPlugins
        .set(WindowPlugin { primary_window: Some(window), ..default() })
        .set(RenderPlugin {
            render_creation: WgpuSettings { backends: None, ..default() }.into(),
            ..default()
        })
        .disable::<WinitPlugin>()
        .disable::<LogPlugin>();
    let mut app = App::new();
    app.add_plugins(engine);
    crate::add_view(&mut app, state, options);
    app.finish();
    app.cleanup();
    catch_up(&mut app);
    app
}

/// Runs frames until the picture is of the time asked for.
pub fn catch_up(app: &mut App) {
    loop {
        app.update();
        let state = app.world().resource::<AppState>();
        if state.has_arrived() || state.error.is_some() {
            return;
        }
        std::thread::sleep(FRAME);
    }
}

/// Plays frames at 60 a second, and prints how long each took as a JSON list of seconds.
pub fn run(state: AppState, options: &Options, frames: u32) -> ExitCode {
    let mut app = undrawn(state, options);
    let time = |_| {
        let start = Instant::now();
        app.update();
        let took = start.elapsed();
        std::thread::sleep(FRAME.saturating_sub(took));
        took.as_secs_f64()
    };
    println!("{:?}", (0..frames).map(time).collect::<Vec<_>>());
    if app.world().resource::<AppState>().error.is_some() {
        crate::BAD_INPUT.into()
    } else {
        ExitCode::SUCCESS
    }
}
