//! A model's admittance at many frequencies.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::model::LinearModel;

/// A model in a basis where each frequency costs one sweep of elimination.
pub struct Admittance {
    /// `[-a | b]`, row after row, with `a` in Hessenberg form.
    pattern: Vec<Complex64>,
    positions: DMatrix<f64>,
    rows: Vec<Complex64>,
}

impl Admittance {
    /// Prepares `model`.
    pub fn new(model: &LinearModel) -> Self {
        let (states, n) = model.b.shape();
        let (basis, a) = model.a.clone().hessenberg().unpack();
        let b = basis.tr_mul(&model.b);
        let pattern: Vec<Complex64> = (0..states)
            .flat_map(|row| (0..states + n).map(move |column| (row, column)))
            .map(|(row, column)| if column < states { -a[(row, column)] } else { b[(row, column - states)] })
            .map(Complex64::from)
            .collect();
        Self { rows: pattern.clone(), pattern, positions: basis.rows(0, n).into_owned() }
    }

    /// Velocity per unit force at `omega` rad/s. It is not finite on an undamped resonance.
    pub fn at(&mut self, omega: f64) -> DMatrix<Complex64> {
        let (n, states) = self.positions.shape();
        let (width, rows) = (states + n, &mut self.rows);
        rows.copy_from_slice(&self.pattern);
        (0..states).for_each(|index| rows[index * width + index].im = omega);
        for pivot in 0..states - 1 {
            let (upper, lower) = rows[pivot * width..][..2 * width].split_at_mut(width);
            if lower[pivot].norm_sqr() > upper[pivot].norm_sqr() {
                upper.swap_with_slice(lower);
            }
            let factor = lower[pivot] / upper[pivot];
            lower[pivot..].iter_mut().zip(&upper[pivot..]).for_each(|(own, above)| *own -= factor * above);
        }
        for index in (0..states).rev() {
            let (row, solved) = rows[index * width..].split_at_mut(width);
            for input in states..width {
                let below = solved.chunks_exact(width).zip(&row[index + 1..states]);
                let known: Complex64 = below.map(|(solved, gain)| solved[input] * gain).sum();
                row[input] = (row[input] - known) / row[index];
            }
        }
        DMatrix::from_fn(n, n, |output, input| {
            let states = rows.chunks_exact(width).map(|row| row[states + input]);
            let position: Complex64 = states.zip(self.positions.row(output)).map(|(x, gain)| x * gain).sum();
            position * Complex64::new(0.0, omega)
        })
    }
}

/// The part of an admittance that takes power: `(y + y^H) / 2`.
pub(crate) fn conductance(admittance: &DMatrix<Complex64>) -> DMatrix<Complex64> {
    (admittance + admittance.adjoint()).scale(0.5)
}
