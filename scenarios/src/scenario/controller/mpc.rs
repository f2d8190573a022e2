//! The keys of `mpc`.

use std::f64::consts::TAU;
use std::sync::Arc;

use wavetank_control::mpc::{Mpc, Outlook};
use wavetank_control::{Admittance, Rule};
use wavetank_engine::{Clock, Closure, Quantity};
use wavetank_input::format::{interval, number};
use wavetank_input::{Result, Section};

use super::{Context, Designs, Method, pto, robust_default};
use crate::scenario::design::{refused, rounded, usual_kalman};

/// By default a mean wave period has about this many steps, and the horizon this many such periods.
const STEPS_PER_WAVE: f64 = 25.0;
const WAVES_AHEAD: f64 = 1.6;
/// On a real rig, the price of force by default, as a share of the admittance at resonance.
const CAUTION: f64 = 0.03;
/// Forces in one plan.
const MAX_UNKNOWNS: usize = 400;
const MAX_PERIODS: u64 = 10_000;

pub(super) fn read(section: &Section, context: &Context) -> Result<Method> {
    let (nominal, clock) = (&context.nominal, context.setting.clock);
    let (outlook, (periods, steps)) =
        if section.choice("forecast", &["autoregressive", "preview"])? == "preview" {
            (Outlook::Preview, from_preview(section, context)?)
        } else {
            // The estimate also holds whatever the model leaves out, and a forecast that trusts it feeds that back.
            let usual = if context.rig.is_ideal() { 0.2 } else { 0.5 };
            let noise = section.or("forecast_noise", usual, |value| value.within(1e-5, 1e3))?;
            (
                Outlook::Forecast { noise, reads_estimate: context.estimator.is_some() },
                read_horizon(section, context)?,
            )
        };
    let step = clock.time(periods * clock.steps_per_period);
    let most = MAX_UNKNOWNS / context.rig.ptos.len();
    if !(2..=most).contains(&steps) {
        let cause = format!("the horizon has {steps} steps of {} s, and may have 2 to {most}", number(step));
        return Err(section.place(if section.has("horizon") { "horizon" } else { "kind" }).error(cause));
    }
    let kalman = context.estimator.and_then(|estimator| estimator.kalman.clone());
    let mut settings = Mpc {
        periods: periods as usize,
        steps,
        limits: pto::read_limits(section, context)?,
        efficiency: pto::read_efficiency(section, context)?,
        force_weight: usual_force_weight(context),
        position_weight: pto::read_weight(section, "position_weight", 0.0)?,
        smoothing: section.or("smoothing", if context.rig.is_ideal() { 1e-4 } else { 0.01 }, |value| {
            value.within(0.0, 1e3)
        })?,
        kalman: kalman.unwrap_or_else(|| usual_kalman(nominal, context.rig)),
        outlook,
        max_iterations: section.or("max_iterations", 50, |value| Ok(value.whole(1, 1000)? as u32))?,
        time_limit: section.or("time_limit", 0.5 * step, |value| value.within(1e-9, 1e6))?,
    };
    let mut robustness = String::new();
    // A preview shows the most that planning can do, so it pays nothing for robustness.
    if outlook != Outlook::Preview && !section.has("force_weight") {
        (settings.force_weight, robustness) =
            robust_default::force_weight(context, settings.force_weight, |plants| {
                settings.robust_force_weight(nominal, plants)
            })?;
    }
    settings.force_weight = pto::read_weight(section, "force_weight", settings.force_weight)?;
    let (design, sensors) = settings.design(nominal).map_err(refused(section))?;
    let waves = if outlook == Outlook::Preview { "previewed" } else { "forecast" };
    let details = format!(
        ", {steps} {waves} steps of {}{}{robustness}",
        interval(step),
        pto::limits_in_words(&settings.limits)
    );
    Ok(Method {
        closure: Closure::Nonlinear,
        sensors,
        details,
        designs: Designs::One(Rule::PerCase(Arc::new(design))),
    })
}

/// On a real rig the model is not exact, and the last of the power that it promises takes force for nothing.
fn usual_force_weight(context: &Context) -> f64 {
    let file = context.setting.file;
    let mut admittance = Admittance::new(&file.model);
    let peak = |pto| admittance.at(file.resonance(pto))[(pto, pto)].norm();
    let least = file.device.ptos().into_iter().map(peak).fold(f64::MAX, f64::min);
    if context.rig.is_ideal() { 0.0 } else { rounded(CAUTION * least) }
}

/// Controller periods in a step, and steps in the horizon.
fn read_horizon(section: &Section, context: &Context) -> Result<(u64, usize)> {
    let (clock, wave) = (context.setting.clock, TAU / context.nominal.frequency().0);
    let periods = match section.get("interval") {
        Some(value) => {
            let periods = in_periods(Clock::whole_steps(&value, clock.step)?, context);
            periods.ok_or_else(|| {
                value.expected(&format!("1 to {MAX_PERIODS} whole periods of {} s", clock.period()))
            })?
        }
        None => ((wave / STEPS_PER_WAVE / clock.period()).round() as u64).clamp(1, MAX_PERIODS),
    };
    let time = |steps: u64| clock.time(steps * periods * clock.steps_per_period);
    section.default("interval", time(1));
    let usual = time(((WAVES_AHEAD * wave / time(1)).round() as u64).max(2));
    let horizon = section.or("horizon", usual, |value| value.within(0.0, 1e6))?;
    Ok((periods, (horizon / time(1)).round() as usize))
}

fn from_preview(section: &Section, context: &Context) -> Result<(u64, usize)> {
    let (preview, device) = (context.preview, context.nominal.device);
    let has = |index| preview.quantities.contains(&Quantity::Excitation(index));
    let periods = in_periods(preview.interval, context).filter(|_| (0..device.coordinates.len()).all(has));
    let periods = periods.ok_or_else(|| {
        let signals: Vec<_> =
            device.coordinates.iter().map(|coordinate| format!("{}.excitation", coordinate.name)).collect();
        let cause =
            "the horizon is that of [preview], which needs every wave force, whole controller periods apart";
        let hint = format!("for example: [preview] signals = {signals:?}, interval = 0.05, count = 60");
        section.place("forecast").error(cause).hint(hint)
    })?;
    Ok((periods, preview.count as usize))
}

fn in_periods(steps: u64, context: &Context) -> Option<u64> {
    let period = context.setting.clock.steps_per_period;
    Some(steps / period).filter(|periods| steps.is_multiple_of(period) && (1..=MAX_PERIODS).contains(periods))
}
