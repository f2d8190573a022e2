//! How the metrics are spread: box plots, and the mean power along each sweep.

use wavetank_engine::Outcome;

use super::strip;
use super::strips::{Mark, Strips};
use crate::campaign::{Findings, Group, Plan};
use crate::report::chart::{COLOURS, Chart, FULL_WIDTH, HALF_WIDTH, Series, Style};
use crate::report::page::Page;

pub fn add(page: &mut Page, findings: &Findings, groups: &[Group]) {
    let plan = findings.plan;
    let sweeps: Vec<String> = (0..plan.axes.len()).filter_map(|axis| sweep(findings, axis)).collect();
    if !sweeps.is_empty() {
        page.heading("Sweeps");
        page.note("The median over the cases that completed. A group in which none did has no point.");
        page.figures(&sweeps);
    }
    page.heading("Spread of the results");
    page.note(
        "Only cases that completed, counted at the right. Boxes run from quartile to quartile around the median, whiskers \
         from 5 to 95%, and dots mark the extremes. A broken line is a requirement.",
    );
    let scenario = &plan.variants[0].scenario;
    let mut names = vec!["mean_power".to_owned(), "mean_electrical_power".to_owned()];
    names.extend(scenario.requirements.iter().map(|requirement| requirement.metric.clone()));
    let peaks = |pto: &&str| [format!("{pto}.peak_position"), format!("{pto}.peak_pto")];
    names.extend(scenario.device().pto_names().iter().flat_map(peaks));
    let shown = |(_, (name, _)): &(usize, &(String, &str))| names.contains(name);

    // Controllers are compared within each sea.
    let mut groups: Vec<&Group> = groups.iter().collect();
    let sea = plan.axes.iter().position(|axis| axis.0 == "sea");
    groups.sort_by_key(|group| sea.map(|axis| plan.variants[group.variant].levels[axis]));
    let chart = |(index, (name, unit)): (usize, &(String, &str))| {
        let line = |group: &&Group| {
            let counted = format!("{} of {}", group.ended(Outcome::Completed), group.cases);
            strip(findings, group, group.metrics[index].map_or(Mark::Absent, Mark::Box), counted)
        };
        let required =
            scenario.requirements.iter().filter(|limit| limit.metric == *name && limit.window.is_none());
        Strips {
            title: if unit.is_empty() { name.clone() } else { format!("{name}, {unit}") },
            strips: groups.iter().map(line).collect(),
            limits: required.flat_map(|limit| [limit.min, limit.max]).flatten().collect(),
        }
        .svg()
    };
    page.figures(&plan.columns.metrics.iter().enumerate().filter(shown).map(chart).collect::<Vec<_>>());
}

/// A line for each setting of the other axes, if this one is of numbers and those are few.
fn sweep(findings: &Findings, axis: usize) -> Option<String> {
    let (plan, (name, labels)) = (findings.plan, &findings.plan.axes[axis]);
    let values: Vec<f64> = labels.iter().map(|label| label.parse().ok()).collect::<Option<_>>()?;
    if values.len() < 3 || plan.variants.len() / values.len() > COLOURS.len() {
        return None;
    }
    let mut series: Vec<Series> = Vec::new();
    for group in &findings.groups {
        let variant = &plan.variants[group.variant];
        let others = plan.labels(variant).enumerate().filter(|label| label.0 != axis).map(|label| label.1);
        let others = others.collect::<Vec<_>>().join(", ");
        let line = series.iter().position(|line| line.name == others).unwrap_or_else(|| {
            series.push(Series::new(&others, Style::Line, series.len(), []));
            series.len() - 1
        });
        let point = group.metrics[Plan::MEAN_POWER].map(|power| (values[variant.levels[axis]], power.median));
        series[line].points.extend(point);
    }
    series.iter_mut().for_each(|line| line.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    // The legend shares a line with the title.
    let width = if series.len() > 2 { FULL_WIDTH } else { HALF_WIDTH };
    Some(
        Chart { title: "mean_power, W".to_owned(), x_label: name.clone(), size: (width, 280.0), series }
            .svg(),
    )
}
