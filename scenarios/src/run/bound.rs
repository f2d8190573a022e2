//! The complex-conjugate bound of a case.

use num_complex::Complex64;
use wavetank_control::conjugate_bound;
use wavetank_plant::excitation::Excitation;

use super::Case;

/// The most that any controller could absorb from the true plant, over the long run of the scenario's sea.
pub fn of(case: &Case) -> f64 {
    let (scenario, file, basin) = (case.scenario, &case.device_file, &case.rig.basin);
    let lines = &scenario.scoring.control.lines;
    if lines.is_empty() {
        return f64::NAN;
    }
    let n = file.model.coordinates();
    let mut outward = on_each(file.device.excitation.as_ref(), n);
    let mut back = on_each(file.hardware.reverse_excitation.as_ref().filter(|_| basin.reflection > 0.0), n);
    conjugate_bound(&file.model, &scenario.device().ptos(), lines, |coordinate, omega| {
        let [outward, back] = [&mut outward, &mut back]
            .map(|own| own.get_mut(coordinate).map_or(Complex64::ZERO, |force| force(omega)));
        (outward + back * basin.returning(omega, scenario.sea.depth)) * file.excitation_gain
    })
}

fn on_each(
    excitation: Option<&Excitation>,
    coordinates: usize,
) -> Vec<Box<dyn FnMut(f64) -> Complex64 + '_>> {
    excitation.iter().flat_map(|&own| (0..coordinates).map(move |coordinate| own.on(coordinate))).collect()
}
