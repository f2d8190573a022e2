//! Colours and spacing.

use bevy::color::{Color, ColorToPacked};
use bevy_egui::egui::{self, Color32, Frame, RichText, Ui};

pub const TEXT: Color32 = Color32::from_rgb(222, 229, 238);
pub const FAINT: Color32 = Color32::from_rgb(140, 154, 173);
pub const YELLOW: Color32 = Color32::from_rgb(255, 196, 50);
pub const GREEN: Color32 = Color32::from_rgb(95, 217, 140);
pub const RED: Color32 = Color32::from_rgb(255, 105, 95);
const PANEL: Color32 = Color32::from_rgb(17, 23, 33);

pub fn from_scene(colour: Color) -> Color32 {
    let [red, green, blue] = colour.to_srgba().to_u8_array_no_alpha();
    Color32::from_rgb(red, green, blue)
}

pub fn apply(context: &egui::Context) {
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        style.spacing.item_spacing = egui::vec2(6.0, 5.0);
        style.spacing.button_padding = egui::vec2(7.0, 3.0);
        style.interaction.selectable_labels = false;
        style.animation_time = 0.0;
        let visuals = &mut style.visuals;
        (visuals.window_fill, visuals.extreme_bg_color) = (PANEL, Color32::from_rgb(11, 15, 23));
        (visuals.selection.bg_fill, visuals.slider_trailing_fill) = (Color32::from_rgb(24, 112, 150), true);
        visuals.selection.stroke.color = Color32::WHITE;
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.fg_stroke.color = TEXT;
        widgets.noninteractive.bg_stroke.color = Color32::from_rgb(42, 53, 70);
        for (widget, shade) in
            [(&mut widgets.inactive, 0), (&mut widgets.hovered, 18), (&mut widgets.open, 18)]
        {
            let fill = Color32::from_rgb(39 + shade, 50 + shade, 68 + shade);
            (widget.bg_fill, widget.weak_bg_fill, widget.fg_stroke.color) = (fill, fill, TEXT);
        }
    });
}

pub fn panel() -> Frame {
    Frame::new().fill(PANEL).inner_margin(10)
}

/// For what floats over the scene.
pub fn card() -> Frame {
    Frame::new().fill(PANEL.gamma_multiply(0.88)).inner_margin(10).corner_radius(6)
}

pub fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(7.0);
    ui.label(RichText::new(text.to_uppercase()).size(10.5).extra_letter_spacing(1.0).color(FAINT));
}

pub fn faint(ui: &mut Ui, text: impl Into<String>) -> egui::Response {
    ui.label(RichText::new(text).color(FAINT))
}
