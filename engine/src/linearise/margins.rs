//! The margins of the loop with the built-in controller.

use wavetank_control::analysis::{Margin, Margins, boundary_near, sweep};

use super::{NO_ROOTS, closed_loop, is_unstable};
use crate::model::Model;

/// The margins of the loop's linear form, or why it has none.
///
/// The frequency response only approximates a delay within a period, and leaves out what sensors with rates of their
/// own alias. So the gain and the delay that it gives are then moved to where the eigenvalues cross.
pub fn margins(model: &Model) -> Result<Margins, &'static str> {
    if is_unstable(model)? {
        return Ok(Margins::NONE);
    }
    let closed = closed_loop(model)?;
    let mut response = closed.response().ok_or(NO_ROOTS)?;
    let mut margins =
        Margins::of(&sweep(closed.period(), &response.resonances(), |omega| response.at(omega)));
    let refine = |margin: &mut Margin, breaks: &dyn Fn(f64) -> bool| {
        if margin.value.is_finite() {
            margin.value = boundary_near(margin.value, breaks).unwrap_or(margin.value);
        }
    };
    let breaks = |gain: f64| closed.with_gain(gain).is_unstable() != Some(false);
    refine(&mut margins.gain, &|factor| factor > 1.0 && breaks(factor));
    refine(&mut margins.gain_down, &|divisor| divisor > 1.0 && breaks(divisor.recip()));
    refine(&mut margins.delay, &|delay| {
        let mut delayed = model.clone();
        delayed.rig.ptos.iter_mut().for_each(|pto| pto.delay += delay);
        is_unstable(&delayed) != Ok(false)
    });
    Ok(margins)
}
