//! The robust margin for unmodelled dynamics. Delta is one full block, so the small-gain theorem is exact.

use nalgebra::DMatrix;
use wavetank_control::Admittance;
use wavetank_control::analysis::{Gain, LOWEST, largest_gain, worst_delta};
use wavetank_plant::family::{Bound, Filter, Form, Unmodelled};
use wavetank_plant::linalg::eigenvalues;

use super::robust::{Nominal, Robust};

/// A peak is sought at so many points between the frequencies either side of it.
const FINER: u32 = 40;
/// A loop whose gain round Delta is less than this has only rounding in it.
const NO_GAIN: f64 = 1e-6;

pub(super) fn margin(nominal: &Nominal, family: &Unmodelled) -> Result<Robust, &'static str> {
    let (case, chosen) = (nominal.case, &family.coordinates);
    let (mut response, mut device) =
        (nominal.controller.response(&case.model)?, Admittance::new(&case.device_file.model));
    let mut omegas: Vec<f64> = response.sweep().into_iter().map(|point| point.0).collect();
    let band = LOWEST..*omegas.last().ok_or("the loop has no frequency response")?;
    let poles = eigenvalues(&family.weight.system.a).unwrap_or_default();
    omegas.extend(poles.iter().map(|pole| pole.im).filter(|omega| band.contains(omega)));
    omegas.sort_by(f64::total_cmp);

    // From what Delta gives to the force that it takes.
    let mut around_delta = |omega: f64| {
        let stiffness = device.compliance(omega).try_inverse()?;
        let forces =
            &stiffness * response.compliance(omega) - Gain::identity(stiffness.nrows(), stiffness.nrows());
        let forces = if family.form == Form::Additive { forces * stiffness } else { forces };
        Some(forces.select_rows(chosen).select_columns(chosen) * family.weight.response(omega)?)
    };
    let mut highest = |omegas: &[f64]| {
        let gains =
            omegas.iter().enumerate().filter_map(|(index, &omega)| Some((index, around_delta(omega)?)));
        let sized = gains.map(|(index, gain)| (largest_gain(&gain), index, gain));
        sized.max_by(|a, b| a.0.total_cmp(&b.0)).ok_or("the device's response has no inverse")
    };
    let (_, index, _) = highest(&omegas)?;
    let (low, high) = (omegas[index.saturating_sub(1)], omegas[(index + 1).min(omegas.len() - 1)]);
    let between = (0..=FINER).map(|step| low + (high - low) * f64::from(step) / f64::from(FINER));
    let finer: Vec<f64> = between.chain([omegas[index]]).collect();
    let (peak, index, gain) = highest(&finer)?;
    // Where the response is flat down to zero, a constant Delta does as well as a very slow filter.
    let (peak, omega, gain) = match highest(&[LOWEST]) {
        Ok((at_rest, _, gain)) if at_rest > 0.9999 * peak => (peak, 0.0, gain),
        _ => (peak, finer[index], gain),
    };

    let (bound, note) = match family.bound {
        Bound::Fixed(bound) => (bound, None),
        Bound::LogLogistic { median, .. } => {
            (median, Some("as a factor on the median of the bound".to_owned()))
        }
    };
    if peak * bound < NO_GAIN {
        return Ok(Robust::UNLIMITED);
    }
    let (delta, size) = (worst_delta(&gain, omega), chosen.len());
    let plant_at = |factor: f64| {
        let scaled = delta.then(&Filter::gain(DMatrix::identity(size, size) * factor * bound));
        Ok(case.scenario.family.plant_with_delta(family, &scaled, factor * bound, bound))
    };
    let margin = (peak * bound).recip();
    Ok(Robust { note, ..nominal.confirm(margin, margin, omega, plant_at) })
}
