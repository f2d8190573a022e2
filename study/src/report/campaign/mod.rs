//! The report of a campaign.

mod envelope;
mod spread;
mod strips;

use strips::{Mark, Strip, Strips};
use wavetank_input::format::percent;
use wavetank_scenarios::scenario::Mishap;

use super::page::Page;
use crate::campaign::{Findings, Group, Plan, Share};

/// A chart or a table has no more lines than this; `cases.csv` and `summary.json` have them all.
const MOST_LINES: usize = 60;

/// The report as HTML.
pub fn campaign_report(findings: &Findings) -> String {
    let (plan, first) = (findings.plan, &findings.plan.variants[0].scenario);
    let mut page = Page::new(&format!("wavetank campaign: {}", findings.manifest.invocation.scenario));
    page.note(&first.description);
    if findings.passed() && findings.is_unjudged() {
        page.unjudged(&findings.verdict());
    } else {
        page.verdict(findings.passed(), &findings.verdict());
    }
    plan.warnings().iter().for_each(|warning| page.warning(warning));
    let mut panels = vec![
        ("Set-up".to_owned(), findings.setup().1),
        findings.results(MOST_LINES),
        findings.by_passivity(MOST_LINES),
        findings.requirements(MOST_LINES),
    ];
    panels.retain(|panel| !panel.1.is_empty());
    page.panels(&panels);

    let shown = &findings.groups[..findings.groups.len().min(MOST_LINES)];
    if shown.len() < findings.groups.len() {
        page.note(&format!(
            "Charts with a line for each group show the first {MOST_LINES}; cases.csv has them all."
        ));
    }
    if plan.plants * plan.realisations > 1 {
        page.heading("How often it goes wrong");
        page.note(
            "The share of each group's cases, with its exact binomial 95% interval. A plant counts once, however many \
             realisations it meets. A case that did not complete breaks every requirement.",
        );
        page.figures(&probabilities(findings, shown));
    }
    spread::add(&mut page, findings, shown);
    envelope::add(&mut page, plan);
    add_influences(&mut page, findings);
    add_worst_cases(&mut page, findings);

    page.heading("Scenario");
    page.note("The first group's, with every default written out. manifest.toml has every group's.");
    page.listing(&findings.manifest.first_scenario().to_string());
    page.html()
}

/// A group's line in a chart. Its colour is its controller's, or else its sea's.
fn strip(findings: &Findings, group: &Group, mark: Mark, remark: String) -> Strip {
    let plan = findings.plan;
    let axis = |name: &str| plan.axes.iter().position(|axis| axis.0 == name);
    let level = axis("controller").or(axis("sea")).map(|axis| plan.variants[group.variant].levels[axis]);
    Strip { label: findings.name(group), colour: level.unwrap_or(0), mark, remark }
}

/// A chart for each mishap, and for each requirement on a metric.
fn probabilities(findings: &Findings, groups: &[Group]) -> Vec<String> {
    let chart = |title: String, share: &dyn Fn(&Group) -> Option<Share>| {
        let line = |group: &Group| {
            let share = share(group)?;
            let (low, high) = share.interval();
            let mark = Mark::Estimate([low, share.value(), high].map(|share| 100.0 * share));
            Some(strip(findings, group, mark, format!("{} of {}", share.count, share.of)))
        };
        Strips { title, strips: groups.iter().filter_map(line).collect(), limits: Vec::new() }.svg()
    };
    let mut charts = Vec::new();
    for mishap in findings.mishaps() {
        let title = format!("{}, %", mishap.name().replace('_', " "));
        charts.push(chart(title, &|group| group.could_show(mishap).then(|| group.affected(mishap))));
    }
    let described = |group: &Group| {
        let (requirements, clock) = (&findings.scenario(group).requirements, &findings.scenario(group).clock);
        requirements.iter().map(|requirement| requirement.describe(*clock)).collect::<Vec<_>>()
    };
    for words in crate::distinct(groups.iter().flat_map(described).collect::<Vec<_>>().iter()) {
        let place = |group: &Group| described(group).iter().position(|text| *text == words);
        charts.push(chart(format!("breaks “{words}”, %"), &|group| {
            Some(group.share(group.broken[place(group)?]))
        }));
    }
    charts
}

fn add_influences(page: &mut Page, findings: &Findings) {
    let chart = |(result, title): (usize, &str)| {
        let line = |(index, name): (usize, &String)| {
            let each: Vec<_> =
                findings.groups.iter().filter_map(|group| group.influences[index][result]).collect();
            let count = (!each.is_empty()).then_some(each.len() as f64)?;
            let share = each.iter().map(|influence| influence.share).sum::<f64>() / count;
            // How much of that share a straight line has, and which way it slopes.
            let slope =
                each.iter().map(|influence| influence.correlation * influence.correlation.abs()).sum::<f64>()
                    / count;
            let (colour, way) = match slope / share {
                _ if share < 0.02 => (6, ""),
                0.5.. => (0, ", raises it"),
                ..-0.5 => (1, ", lowers it"),
                _ => (2, ", either way"),
            };
            let remark = percent((share * 1e3).round() / 1e3) + way;
            Some((share, Strip { label: name.clone(), colour, mark: Mark::Bar(100.0 * share), remark }))
        };
        let mut lines: Vec<_> = findings.plan.columns.traits.iter().enumerate().filter_map(line).collect();
        lines.sort_by(|a, b| b.0.total_cmp(&a.0));
        let strips: Vec<Strip> = lines.into_iter().map(|line| line.1).collect();
        (!strips.is_empty()).then(|| Strips { title: title.to_owned(), strips, limits: Vec::new() }.svg())
    };
    let titles = ["Mean power: % of its variance", "Failing or not: % of its variance"];
    let charts: Vec<String> = titles.into_iter().enumerate().filter_map(chart).collect();
    if charts.is_empty() {
        return;
    }
    page.heading("Which parameters matter most");
    page.note(
        "The share of the variance that each parameter explains by itself, through a parabola, averaged over the groups. \
         The rest comes from their interplay and from the realisations. A case fails if it does not complete, or breaks a \
         requirement.",
    );
    if findings.plan.columns.traits.iter().any(|name| name == "delta_real") {
        page.note("delta_real and delta_imaginary are Delta's response at the geometric middle of its band.");
    }
    page.figures(&charts);
}

fn add_worst_cases(page: &mut Page, findings: &Findings) {
    let plan: &Plan = findings.plan;
    let mut groups: Vec<&Group> = findings.groups.iter().collect();
    groups.sort_by_key(|group| {
        let broken = group.broken.iter().copied().max().unwrap_or(0);
        std::cmp::Reverse(broken.max(group.affected(Mishap::Incomplete).count))
    });
    let lines = |group: &&Group| {
        let line =
            |(case, why)| vec![findings.name(group), why, findings.manifest.invocation.replay(plan, case)];
        findings.worst_cases(group).into_iter().map(line).collect::<Vec<_>>()
    };
    let rows: Vec<_> = groups.iter().flat_map(lines).take(MOST_LINES).collect();
    if !rows.is_empty() {
        page.heading("Worst cases");
        page.note("Each command replays its case with a trace and a report. `wavetank worst` searches the family for worse.");
        page.commands(&rows);
    }
}
