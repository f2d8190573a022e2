//! The most that any controller can absorb from a linear device.

use nalgebra::DVector;
use num_complex::Complex64;
use wavetank_plant::model::LinearModel;

use crate::admittance::{Admittance, conductance};

/// Frequencies at which the model is not passive are passed over, up to this share of its free motion.
const NEGLIGIBLE: f64 = 1e-3;

/// The mean power under complex-conjugate control of the coordinates `ptos`, with the others free.
///
/// `lines` are frequencies with their variance of elevation, and `force` gives the force on a coordinate per metre of wave.
/// It is NaN for a model that gives out energy where the waves are, since nothing bounds that.
pub fn conjugate_bound(
    model: &LinearModel,
    ptos: &[usize],
    lines: &[(f64, f64)],
    mut force: impl FnMut(usize, f64) -> Complex64,
) -> f64 {
    let mut admittance = Admittance::new(model);
    let mut forces = DVector::zeros(model.coordinates());
    let (mut power, mut motion, mut unbounded) = (0.0, 0.0, 0.0);
    for &(omega, variance) in lines {
        forces.iter_mut().enumerate().for_each(|(coordinate, entry)| *entry = force(coordinate, omega));
        let all = admittance.at(omega);
        let (speed_squared, best) = if let ([_], 1) = (ptos, forces.len()) {
            // A campaign comes here for every plant, so the usual case does without matrices.
            let speed_squared = (all[0] * forces[0]).norm_sqr();
            (speed_squared, (all[0].re > 0.0).then(|| speed_squared / all[0].re))
        } else {
            let rows = all.select_rows(ptos);
            let free = &rows * &forces;
            let modes = conductance(&rows.select_columns(ptos)).symmetric_eigen();
            let shares = modes.eigenvectors.ad_mul(&free);
            let best =
                shares.iter().zip(&modes.eigenvalues).map(|(share, gain)| share.norm_sqr() / gain).sum();
            (free.norm_squared(), (modes.eigenvalues.min() > 0.0).then_some(best))
        };
        motion += variance * speed_squared;
        match best {
            Some(best) => power += 0.25 * variance * best,
            None => unbounded += variance * speed_squared,
        }
    }
    if unbounded <= NEGLIGIBLE * motion { power } else { f64::NAN }
}
