//! Charts as SVG that also stands alone.

use super::axis::Axis;
use super::escape;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444"];
/// The width of a chart that fills a report's row, and of one that shares it with another.
pub const FULL_WIDTH: f64 = 1132.0;
/// See [`FULL_WIDTH`].
pub const HALF_WIDTH: f64 = 560.0;

const LEFT: f64 = 62.0;
const RIGHT: f64 = 16.0;
pub(super) const CHARACTER_WIDTH: f64 = 6.8;
pub(super) const TOP: f64 = 30.0;
const BOTTOM: f64 = 40.0;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// A line through the points.
    Line,
    /// A broken line, for a target or a limit.
    Dashed,
    /// A thin, pale line, for one of many.
    Faint,
    /// The area inside the points.
    Area,
}

/// Points under a name.
pub struct Series {
    /// For the legend; series without one are left out of it.
    pub name: String,
    /// How it is drawn.
    pub style: Style,
    /// An index into [`COLOURS`], which wraps.
    pub colour: usize,
    /// x and y.
    pub points: Vec<(f64, f64)>,
}

impl Series {
    /// A series through points.
    pub fn new(
        name: &str,
        style: Style,
        colour: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { name: name.to_owned(), style, colour, points: points.into_iter().collect() }
    }

    /// The area between a low and a high value at each x.
    pub fn band(name: &str, colour: usize, spans: &[(f64, f64, f64)]) -> Self {
        let lows = spans.iter().rev().map(|&(x, low, _)| (x, low));
        let outline = spans.iter().map(|&(x, _, high)| (x, high)).chain(lows);
        Self::new(name, Style::Area, colour, outline)
    }

    fn paint(&self) -> String {
        let colour = COLOURS[self.colour % COLOURS.len()];
        match self.style {
            Style::Line => format!(r#"fill="none" stroke="{colour}" stroke-width="1.4""#),
            Style::Faint => {
                format!(r#"fill="none" stroke="{colour}" stroke-opacity="0.5" stroke-width="0.8""#)
            }
            Style::Dashed => {
                format!(r#"fill="none" stroke="{colour}" stroke-width="1.4" stroke-dasharray="5 4""#)
            }
            Style::Area => format!(
                r#"fill="{colour}" fill-opacity="0.5" stroke="{colour}" stroke-opacity="0.6" stroke-width="0.6""#
            ),
        }
    }
}

/// Series on a pair of linear axes.
pub struct Chart {
    /// What y is, with its unit.
    pub title: String,
    /// What x is, with its unit.
    pub x_label: String,
    /// Width and height in pixels.
    pub size: (f64, f64),
    /// Drawn in order.
    pub series: Vec<Series>,
}

impl Chart {
    /// The chart as an `<svg>` element.
    pub fn svg(&self) -> String {
        self.draw(false)
    }

    /// The same with a logarithmic x, as for a Bode plot.
    pub fn svg_over_decades(&self) -> String {
        self.draw(true)
    }

    fn draw(&self, over_decades: bool) -> String {
        let (width, height) = self.size;
        let (right, bottom) = (width - RIGHT, height - BOTTOM);
        let points = || self.series.iter().flat_map(|series| &series.points);
        let (xs, across) = (points().map(|point| point.0), (LEFT, right));
        let x = if over_decades {
            Axis::logarithmic(xs, across)
        } else {
            Axis::new(xs, across, width / 90.0, false)
        };
        let y = Axis::new(points().map(|point| point.1), (bottom, TOP), (height / 50.0).max(4.0), true);
        let mut svg = frame(self.size, &self.title, LEFT, &x, bottom);
        for (value, label) in y.ticks() {
            let (at, stroke) = (y.pixel(value), grid_colour(value));
            svg += &format!(
                r#"<path d="M{LEFT} {at:.1}H{right}" stroke="{stroke}"/><text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
                LEFT - 6.0,
                at + 4.0
            );
        }
        for series in &self.series {
            let drawable = series.points.iter().filter(|point| !point.0.is_nan() && !point.1.is_nan());
            let path: String =
                drawable.map(|point| format!("{:.1},{:.1} ", x.pixel(point.0), y.pixel(point.1))).collect();
            let shape = if series.style == Style::Area { "polygon" } else { "polyline" };
            svg += &format!(r#"<{shape} points="{path}" {}/>"#, series.paint());
        }
        let (middle, baseline, label) = (0.5 * (LEFT + right), height - 8.0, escape(&self.x_label));
        svg += &format!(r#"<text x="{middle}" y="{baseline}" text-anchor="middle">{label}</text>"#);
        svg + &self.legend(right) + "</svg>\n"
    }

    fn legend(&self, right: f64) -> String {
        let mut edge = right;
        let entry = |series: &Series| {
            let text = edge - CHARACTER_WIDTH * series.name.chars().count() as f64;
            edge = text - 32.0;
            let outline = if series.style == Style::Area { "v-4h16v8h-16z" } else { "h16" };
            format!(
                r#"<path d="M{:.1} 15{outline}" {}/><text x="{text:.1}" y="19">{}</text>"#,
                text - 21.0,
                series.paint(),
                escape(&series.name)
            )
        };
        self.series.iter().rev().filter(|series| !series.name.is_empty()).map(entry).collect()
    }
}

/// The start of an `<svg>`: its background, its title from `title_x`, and the grid and labels of its x axis.
pub(super) fn frame(size: (f64, f64), title: &str, title_x: f64, x: &Axis, bottom: f64) -> String {
    let ((width, height), title) = (size, escape(title));
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" role="img" aria-label="{title}" font-family="system-ui, sans-serif" font-size="12" fill="#5b6b7b" stroke-linejoin="round"><rect width="{width}" height="{height}" fill="#fff"/><text x="{title_x}" y="19" font-size="13" font-weight="600" fill="#1c2733">{title}</text>"##
    );
    for (value, label) in x.ticks() {
        let (at, stroke, baseline) = (x.pixel(value), grid_colour(value), bottom + 16.0);
        svg += &format!(r#"<path d="M{at:.1} {TOP}V{bottom}" stroke="{stroke}"/>"#);
        svg += &format!(r#"<text x="{at:.1}" y="{baseline}" text-anchor="middle">{label}</text>"#);
    }
    svg
}

fn grid_colour(value: f64) -> &'static str {
    if value == 0.0 { "#aab4be" } else { "#e9edf1" }
}
