//! The bottom panel: play, step, speed, and the time line to scrub along.

use bevy_egui::egui::{self, Align, Layout, Ui};
use wavetank_view_model::Playback;

use super::Desk;
use super::settings::choose;
use crate::camera::Preset;

pub fn show(ui: &mut Ui, desk: &mut Desk) {
    ui.horizontal(|ui| {
        buttons(ui, desk);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.checkbox(&mut desk.look.arrows, "Forces");
            let has_room = ui.available_width() > 520.0;
            for (preset, name) in Preset::ALL.into_iter().rev().filter(|_| has_room) {
                if ui.selectable_label(desk.orbit.preset == Some(preset), name).clicked() {
                    desk.orbit.preset = Some(preset);
                }
            }
            ui.separator();
            time_line(ui, desk);
        });
    });
}

fn buttons(ui: &mut Ui, desk: &mut Desk) {
    let theatre = &mut *desk.theatre;
    let mut button = |label: &str, hint: &str| {
        ui.add_sized([52.0, 22.0], egui::Button::new(label)).on_hover_text(hint).clicked()
    };
    let holds = if theatre.keeps_time() { "Space. In real time only the picture pauses." } else { "Space" };
    if button(if theatre.playback.is_playing { "Pause" } else { "Play" }, holds) {
        theatre.playback.is_playing ^= true;
    }
    if button("Step", "Right arrow; the left one steps back") {
        theatre.step(true);
    }
    if button("Reset", "R") {
        theatre.reset();
    }
    let name = |speed: f64| if speed < 1.0 { format!("1/{}×", speed.recip()) } else { format!("{speed}×") };
    let (slowest, fastest) = Playback::SPEEDS;
    let speeds =
        || std::iter::successors(Some(slowest), move |speed| Some(2.0 * speed).filter(|own| *own <= fastest));
    if let Some(chosen) =
        choose(ui, "speed", &name(theatre.playback.speed), 60.0, || speeds().map(name).collect())
    {
        theatre.playback.speed = speeds().find(|speed| name(*speed) == chosen).unwrap_or(1.0);
    }
    ui.checkbox(&mut theatre.repeats, "Repeat");
}

fn time_line(ui: &mut Ui, desk: &mut Desk) {
    let Some(show) = desk.theatre.show() else { return };
    let (mut time, duration, latest) = (show.time, show.production.scenario.clock.duration(), show.span().1);
    let is_behind =
        desk.theatre.keeps_time() && desk.theatre.is_running() && !desk.theatre.playback.is_live();
    if is_behind && ui.button("Live").on_hover_text("End").clicked() {
        desk.theatre.go_live();
    }
    ui.monospace(format!("{time:7.2} s"));
    ui.spacing_mut().slider_width = (ui.available_width() - 8.0).max(40.0);
    if ui.add(egui::Slider::new(&mut time, 0.0..=duration).show_value(false).smart_aim(false)).changed() {
        let furthest = if desk.theatre.keeps_time() { latest } else { duration };
        desk.theatre.seek(time.min(furthest));
    }
}
