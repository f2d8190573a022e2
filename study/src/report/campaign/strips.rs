//! Charts with a labelled line for each thing that is compared: box plots, estimates and bars.

use crate::campaign::Distribution;
use crate::report::axis::Axis;
use crate::report::chart::{CHARACTER_WIDTH, COLOURS, FULL_WIDTH, HALF_WIDTH, TOP, frame};
use crate::report::escape;

const BOTTOM: f64 = 30.0;
const LINE: f64 = 24.0;
/// With a longer label than this, a chart takes a whole row of the page.
const LONG_LABEL: usize = 28;

/// What is drawn on a line.
pub enum Mark {
    /// A box from quartile to quartile, whiskers to 5 and 95%, and a dot at each extreme.
    Box(Distribution),
    /// A value between the ends of its interval.
    Estimate([f64; 3]),
    /// A bar from zero.
    Bar(f64),
    /// Nothing.
    Absent,
}

impl Mark {
    /// What the axis must hold.
    fn reach(&self) -> [f64; 2] {
        match *self {
            Self::Box(spread) => [spread.min, spread.max],
            Self::Estimate([_, _, high]) | Self::Bar(high) => [0.0, high],
            Self::Absent => [f64::NAN; 2],
        }
    }

    fn svg(&self, axis: &Axis, y: f64) -> String {
        let line =
            |from: f64, to: f64| format!(r#"<path d="M{:.1} {y}H{:.1}"/>"#, axis.pixel(from), axis.pixel(to));
        let tick = |at: f64, half: f64, width: f64| {
            let (x, top) = (axis.pixel(at), y - half);
            format!(r#"<path d="M{x:.1} {top}v{}" stroke-width="{width}"/>"#, 2.0 * half)
        };
        let dot =
            |at: f64, radius: f64| format!(r#"<circle cx="{:.1}" cy="{y}" r="{radius}"/>"#, axis.pixel(at));
        let block = |from: f64, to: f64, opacity: f64| {
            let (left, right) = (axis.pixel(from), axis.pixel(to));
            format!(r#"<path d="M{left:.1} {}H{right:.1}v14H{left:.1}z" fill-opacity="{opacity}"/>"#, y - 7.0)
        };
        match *self {
            Self::Box(Distribution { min, p5, p25, median, p75, p95, max, .. }) => {
                let whiskers = line(p5, p25) + &line(p75, p95) + &tick(p5, 4.0, 1.2) + &tick(p95, 4.0, 1.2);
                whiskers + &block(p25, p75, 0.25) + &tick(median, 7.0, 2.6) + &dot(min, 1.5) + &dot(max, 1.5)
            }
            Self::Estimate([low, value, high]) => {
                [line(low, high), tick(low, 4.0, 1.2), tick(high, 4.0, 1.2), dot(value, 3.5)].concat()
            }
            Self::Bar(value) => block(0.0, value, 0.6),
            Self::Absent => String::new(),
        }
    }
}

/// One line of a chart.
pub struct Strip {
    pub label: String,
    /// An index into [`COLOURS`], which wraps.
    pub colour: usize,
    pub mark: Mark,
    /// Stands at its right.
    pub remark: String,
}

/// Lines over one axis.
pub struct Strips {
    /// What the axis is, with its unit.
    pub title: String,
    pub strips: Vec<Strip>,
    /// Values that a broken line marks, if they are near enough to be seen.
    pub limits: Vec<f64>,
}

impl Strips {
    /// The chart as an `<svg>` element.
    pub fn svg(&self) -> String {
        let longest = |text: fn(&Strip) -> &String| {
            self.strips.iter().map(|strip| text(strip).chars().count()).max().unwrap_or(0)
        };
        let width = if longest(|strip| &strip.label) > LONG_LABEL { FULL_WIDTH } else { HALF_WIDTH };
        let letters = longest(|strip| &strip.label).min((0.45 * width / CHARACTER_WIDTH) as usize);
        let left = (letters as f64 * CHARACTER_WIDTH + 24.0).max(62.0);
        let right = width - (longest(|strip| &strip.remark) as f64 * CHARACTER_WIDTH + 22.0);
        let bottom = TOP + LINE * self.strips.len() as f64;
        let height = bottom + BOTTOM;

        let values = || self.strips.iter().flat_map(|strip| strip.mark.reach());
        let (low, high) =
            values().fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let near = 2.0 * low - high..=2.0 * high - low;
        let limits = || self.limits.iter().copied().filter(|limit| near.contains(limit));
        let axis = Axis::new(values().chain(limits()), (left, right), ((right - left) / 70.0).max(2.0), true);

        let mut svg = frame((width, height), &self.title, 8.0, &axis, bottom);
        for limit in limits() {
            let x = axis.pixel(limit);
            svg +=
                &format!(r##"<path d="M{x:.1} {TOP}V{bottom}" stroke="#b3261e" stroke-dasharray="5 4"/>"##);
        }
        for (index, strip) in self.strips.iter().enumerate() {
            let (y, colour) = (TOP + LINE * (index as f64 + 0.5), COLOURS[strip.colour % COLOURS.len()]);
            svg += &format!(
                r#"<text x="{:.1}" y="{baseline}" text-anchor="end"><title>{}</title>{}</text><g stroke="{colour}" fill="{colour}" stroke-width="1.2">{}</g><text x="{:.1}" y="{baseline}">{}</text>"#,
                left - 10.0,
                escape(&strip.label),
                escape(&shortened(&strip.label, letters)),
                strip.mark.svg(&axis, y),
                right + 12.0,
                escape(&strip.remark),
                baseline = y + 4.0,
            );
        }
        svg + "</svg>\n"
    }
}

/// The end of a label is what sets it apart from its neighbours.
fn shortened(label: &str, letters: usize) -> String {
    match label.chars().count().saturating_sub(letters) {
        0 => label.to_owned(),
        over => format!("…{}", label.chars().skip(over + 1).collect::<String>()),
    }
}
