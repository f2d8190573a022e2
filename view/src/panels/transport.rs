//! The bottom panel: play, step, speed, and the time line to scrub along.

use bevy_egui::egui::{self, Align, Layout, Ui};
use wavetank_view_model::Playback;

use super::Controls;
use super::settings::choose;
use crate::camera::Preset;

pub fn show(ui: &mut Ui, controls: &mut Controls) {
    ui.horizontal(|ui| {
        buttons(ui, controls);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.checkbox(&mut controls.look.arrows, "Forces");
            let has_room = ui.available_width() > 520.0;
            for (preset, name) in Preset::ALL.into_iter().rev().filter(|_| has_room) {
                if ui.selectable_label(controls.orbit.preset == Some(preset), name).clicked() {
                    controls.orbit.preset = Some(preset);
                }
            }
            ui.separator();
            time_line(ui, controls);
        });
    });
}

fn buttons(ui: &mut Ui, controls: &mut Controls) {
    let state = &mut *controls.state;
    let mut button = |label: &str, hint: &str| {
        ui.add_sized([52.0, 22.0], egui::Button::new(label)).on_hover_text(hint).clicked()
    };
    let holds = if state.keeps_time() { "Space. In real time only the picture pauses." } else { "Space" };
    if button(if state.playback.is_playing { "Pause" } else { "Play" }, holds) {
        state.playback.is_playing ^= true;
    }
    if button("Step", "Right arrow; the left one steps back") {
        state.step(true);
    }
    if button("Reset", "R") {
        state.reset();
    }
    let name = |speed: f64| if speed < 1.0 { format!("1/{}×", speed.recip()) } else { format!("{speed}×") };
    let (slowest, fastest) = Playback::SPEEDS;
    let speeds = || {
        std::iter::successors(Some(slowest), move |speed| Some(2.0 * speed).filter(|next| *next <= fastest))
    };
    if let Some(chosen) =
        choose(ui, "speed", &name(state.playback.speed), 60.0, || speeds().map(name).collect())
    {
        state.playback.speed = speeds().find(|speed| name(*speed) == chosen).unwrap_or(1.0);
    }
    ui.checkbox(&mut state.repeats, "Repeat");
}

fn time_line(ui: &mut Ui, controls: &mut Controls) {
    let Some(scene) = controls.state.scene() else { return };
    let (mut time, duration, latest) = (scene.time, scene.loaded.scenario.clock.duration(), scene.span().1);
    let is_behind =
        controls.state.keeps_time() && controls.state.is_running() && !controls.state.playback.is_live();
    if is_behind && ui.button("Live").on_hover_text("End").clicked() {
        controls.state.go_live();
    }
    ui.monospace(format!("{time:7.2} s"));
    ui.spacing_mut().slider_width = (ui.available_width() - 8.0).max(40.0);
    if ui.add(egui::Slider::new(&mut time, 0.0..=duration).show_value(false).smart_aim(false)).changed() {
        let furthest = if controls.state.keeps_time() { latest } else { duration };
        controls.state.seek(time.min(furthest));
    }
}
