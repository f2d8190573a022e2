//! The keys of `lite-con`.

use std::f64::consts::PI;
use std::sync::Arc;

use wavetank_control::{LiteCon, Rule};
use wavetank_engine::Closure;
use wavetank_input::format::number;
use wavetank_input::{Result, Section};

use super::{Context, Designs, Method, pto, robust_default};
use crate::scenario::design::{count, refused, rounded};

/// By default the band leaves out this share of the sea's variance at each end.
const TAIL: f64 = 0.005;
const MAX_STATES: usize = 400;

pub(super) fn read(section: &Section, context: &Context) -> Result<Method> {
    let nominal = &context.nominal;
    let inputs =
        if context.estimator.is_some() { ["estimate", "excitation"] } else { ["excitation", "estimate"] };
    let is_estimated = section.choice("input", &inputs)? == "estimate";
    if is_estimated && context.estimator.is_none() {
        return Err(section
            .place("input")
            .error("there is no estimate to read")
            .hint("add [estimator] kind = \"kalman\""));
    }
    // Widened a little, so that a regular wave lies inside.
    let (usual, nyquist) = (nominal.band(TAIL), PI / nominal.period);
    let low = section.or("omega_min", rounded(0.99 * usual.0), |value| value.within(1e-4, nyquist))?;
    let high =
        section.or("omega_max", rounded(1.01 * usual.1).min(nyquist), |value| value.within(low, nyquist))?;
    let order = section.or("order", 8, |value| {
        let order = count(2, (MAX_STATES / nominal.model.coordinates()).min(40))(value)?;
        value.number_that("even", |_| order % 2 == 0).map(|_| order as u32)
    })?;
    let mut settings = LiteCon {
        band: (low, high),
        order: order as usize,
        blend: section.or("blend", 1.0, |value| value.within(0.0, 1.0))?,
        // An estimate holds some of the PTO's own force wherever the model is wrong, so a high gain would feed back.
        input_noise: section
            .or("input_noise", if is_estimated { 0.3 } else { 0.03 }, |value| value.within(1e-6, 1e3))?,
        force_weight: 0.0,
        efficiency: pto::read_efficiency(section, context)?,
    };
    let mut robustness = String::new();
    let kalman = context.estimator.and_then(|estimator| estimator.kalman.as_ref()).filter(|_| is_estimated);
    // Either key is the user's own choice between power and robustness.
    if let Some(kalman) = kalman.filter(|_| !section.has("force_weight") && !section.has("input_noise")) {
        (settings.force_weight, robustness) = robust_default::force_weight(context, 0.0, |plants| {
            settings.robust_force_weight(nominal, kalman, plants)
        })?;
    }
    settings.force_weight = pto::read_weight(section, "force_weight", settings.force_weight)?;
    let (closure, signal, words) = match is_estimated {
        true => (Closure::Linear, "excitation_estimate", "estimated"),
        false => (Closure::Open, "excitation", "true"),
    };
    Ok(Method {
        closure,
        sensors: nominal
            .device
            .coordinates
            .iter()
            .map(|coordinate| format!("{}.{signal}", coordinate.name))
            .collect(),
        details: format!(
            " on the {words} wave force, order {order} over {} to {} rad/s{robustness}",
            number(low),
            number(high)
        ),
        designs: Designs::One(Rule::Filter(Arc::new(settings.design(nominal).map_err(refused(section))?))),
    })
}
