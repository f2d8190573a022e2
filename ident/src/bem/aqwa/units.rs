//! AQWA's units and phases, which both of its files share.

use nalgebra::Vector3;
use num_complex::Complex64;
use wavetank_input::Result;
use wavetank_plant::sea::travel;

use crate::bem::lines::Line;
use crate::bem::options::{ReadOptions, TimeConvention};
use crate::bem::results::Bem;

/// Sets the depth, density and gravity, which must be in SI units. `line` is where the file gives them.
pub fn set_water(bem: &mut Bem, [depth, density, gravity]: [f64; 3], line: &Line) -> Result<()> {
    (bem.depth, bem.density, bem.gravity) = (depth, density, gravity);
    if !(9.0..11.0).contains(&gravity) {
        Err(line.error(format!("gravity is {gravity}, so the units are not metres and seconds")))
    } else if density < 500.0 {
        Err(line.error(format!("the density is {density}, so the units are not kg and metres")))
    } else {
        Ok(())
    }
}

/// A wave force on a body from its size and its lag in degrees, in waves of a heading in degrees.
pub fn force(
    bem: &Bem,
    options: &ReadOptions,
    (row, body): (usize, usize),
    heading: f64,
    polar: [f64; 2],
) -> Complex64 {
    let (sine, cosine) = heading.to_radians().sin_cos();
    let along = bem.bodies[body].origin.unwrap_or_default().dot(&Vector3::new(cosine, sine, 0.0));
    let written = Complex64::from_polar(polar[0], polar[1].to_radians());
    options.amplitude(written, TimeConvention::Minus) * travel(bem.omega[row], bem.depth, along)
}
