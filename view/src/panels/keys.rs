//! Keyboard shortcuts.

use bevy_egui::egui::{Context, Key};
use wavetank_view_model::{Playback, Stage};

use super::Desk;
use super::dialogs::Dialog;
use crate::camera::Preset;

/// What the help lists.
pub const HELP: [(&str, &str); 17] = [
    ("Drag", "Orbit"),
    ("Right-drag, Shift-drag", "Pan"),
    ("Wheel", "Zoom"),
    ("Click a ghost", "Follow it"),
    ("Space", "Play or pause"),
    ("Left, Right", "Step back or on"),
    ("Down, Up", "Slower or faster"),
    ("R", "Reset"),
    ("End", "Go to the latest time"),
    ("1 to 5", "Preset views"),
    ("F", "Forces"),
    ("G", "Ghosts"),
    ("N, 0", "Follow the next ghost, or the scored plant"),
    ("B", "Hide or show the panels"),
    ("P", "Save a screenshot"),
    ("O, S", "Open, or save the settings"),
    ("H", "This help"),
];

pub fn obey(context: &Context, desk: &mut Desk) {
    let is_typing = matches!(desk.memory.dialog, Some(Dialog::Open { .. } | Dialog::Save { .. }));
    if is_typing || context.egui_wants_keyboard_input() {
        return;
    }
    let pressed = context.input(|input| {
        let key = |event: &bevy_egui::egui::Event| match event {
            bevy_egui::egui::Event::Key { key, pressed: true, .. } => Some(*key),
            _ => None,
        };
        input.events.iter().filter_map(key).collect::<Vec<_>>()
    });
    pressed.into_iter().for_each(|key| press(key, desk));
}

fn press(key: Key, desk: &mut Desk) {
    let theatre = &mut *desk.theatre;
    let (speed, (slowest, fastest)) = (theatre.playback.speed, Playback::SPEEDS);
    let views = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5];
    match key {
        Key::Space => theatre.playback.is_playing ^= true,
        Key::ArrowLeft | Key::ArrowRight => theatre.step(key == Key::ArrowRight),
        Key::ArrowDown => theatre.playback.speed = (0.5 * speed).max(slowest),
        Key::ArrowUp => theatre.playback.speed = (2.0 * speed).min(fastest),
        Key::R => theatre.reset(),
        Key::End => theatre.go_live(),
        Key::F => desk.look.arrows ^= true,
        Key::B => desk.look.panels ^= true,
        Key::G => {
            let count = if theatre.ghosts() == 0 { Stage::USUAL_GHOSTS } else { 0 };
            theatre.set_ghosts(count);
        }
        Key::N | Key::Num0 => {
            if let Some(show) = &mut theatre.show {
                show.followed = if key == Key::N { (show.followed + 1) % show.actors.len() } else { 0 };
            }
        }
        Key::P => desk.memory.wants_screenshot = true,
        Key::O => desk.memory.dialog = Some(Dialog::open()),
        Key::S => desk.memory.dialog = Some(Dialog::save()),
        Key::H | Key::F1 | Key::Questionmark => {
            desk.memory.dialog = desk.memory.dialog.is_none().then_some(Dialog::Help);
        }
        _ => {
            if let Some(index) = views.iter().position(|own| *own == key) {
                desk.orbit.preset = Some(Preset::ALL[index].0);
            }
        }
    }
}
