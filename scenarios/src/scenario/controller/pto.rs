//! The keys that tell a controller of its PTOs. By default they are the rig's.

use wavetank_control::{Efficiency, Limits};
use wavetank_engine::elements::PtoSpec;
use wavetank_input::format::number;
use wavetank_input::{Result, Section, Value};

use super::Context;
use crate::scenario::design::rounded;

/// The share of the way to an end stop that a controller uses by default.
const TRAVEL: f64 = 0.9;

pub(super) fn read_limits(section: &Section, context: &Context) -> Result<Limits> {
    let travel = |coordinate: usize| {
        let stop = context.rig.forces.end_stops.0.iter().find(|stop| stop.0 == coordinate);
        stop.map_or(f64::INFINITY, |(_, stop)| TRAVEL * stop.travel.1.min(-stop.travel.0))
    };
    let force = |pto: &PtoSpec| {
        pto.max_force
            .min(pto.max_motor_force * pto.motor.map_or(1.0, |motor| motor.stroke_and_lever(0.0).1.abs()))
    };
    Ok(Limits {
        position: read_limit(
            section,
            "max_position",
            context.nominal.device.ptos().into_iter().map(travel).collect(),
        )?,
        force: read_limit(section, "max_force", context.rig.ptos.iter().map(force).collect())?,
    })
}

/// One limit for every PTO or one for each, where `false` is none.
fn read_limit(section: &Section, key: &str, usual: Vec<f64>) -> Result<Vec<f64>> {
    let Some(value) = section.get(key) else {
        let usual: Vec<f64> = usual
            .into_iter()
            .map(|limit| if limit.is_normal() { rounded(limit) } else { f64::INFINITY })
            .collect();
        let spelled = |&limit: &f64| if limit.is_finite() { toml::Value::from(limit) } else { false.into() };
        section.default(key, usual.iter().map(spelled).collect::<Vec<_>>());
        return Ok(usual);
    };
    match value
        .one_or_each(|limit| if limit.is_false() { Ok(f64::INFINITY) } else { limit.within(1e-9, 1e15) })?
    {
        one if one.len() == 1 => Ok(vec![one[0]; usual.len()]),
        each if each.len() == usual.len() => Ok(each),
        _ => Err(value.error(format!("give one limit, or one for each PTO: there are {}", usual.len()))),
    }
}

pub(super) fn limits_in_words(limits: &Limits) -> String {
    let words = |(name, each): (&str, &Vec<f64>)| {
        let each_in_words = || each.iter().map(|&limit| number(limit)).collect::<Vec<_>>().join(" and ");
        each.iter().any(|limit| limit.is_finite()).then(|| format!(", {name} within {}", each_in_words()))
    };
    [("position", &limits.position), ("force", &limits.force)].into_iter().filter_map(words).collect()
}

pub(super) fn read_efficiency(section: &Section, context: &Context) -> Result<Vec<Efficiency>> {
    let given = section.optional("efficiency", |value| value.within(0.01, 1.0))?;
    let of = |pto: &PtoSpec| Efficiency {
        generating: given.unwrap_or(pto.efficiency),
        motoring: given.unwrap_or(pto.motoring_efficiency),
    };
    Ok(context.rig.ptos.iter().map(of).collect())
}

pub(super) fn read_weight(section: &Section, key: &str, usual: f64) -> Result<f64> {
    section.or(key, usual, |value: &Value| value.within(0.0, 1e15))
}
