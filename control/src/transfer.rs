//! A system's transfer matrix at many points.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::state_space::StateSpace;

/// A system in a basis where each point costs one sweep of elimination.
pub(crate) struct Transfer {
    /// `[-a | b]`, row after row, with `a` in Hessenberg form.
    pattern: Vec<Complex64>,
    outputs: DMatrix<f64>,
    inputs: usize,
    rows: Vec<Complex64>,
}

impl Transfer {
    pub fn new(system: &StateSpace) -> Self {
        let (states, inputs) = system.b.shape();
        let (basis, a) = match states {
            0 => (DMatrix::zeros(0, 0), DMatrix::zeros(0, 0)),
            _ => system.a.clone().hessenberg().unpack(),
        };
        let b = basis.tr_mul(&system.b);
        let pattern: Vec<Complex64> = (0..states)
            .flat_map(|row| (0..states + inputs).map(move |column| (row, column)))
            .map(|(row, column)| if column < states { -a[(row, column)] } else { b[(row, column - states)] })
            .map(Complex64::from)
            .collect();
        Self { rows: pattern.clone(), pattern, outputs: &system.c * basis, inputs }
    }

    /// `c (s - a)^-1 b`, which is not finite on a pole.
    pub fn at(&mut self, s: Complex64) -> DMatrix<Complex64> {
        let (outputs, states) = self.outputs.shape();
        let (width, rows) = (states + self.inputs, &mut self.rows);
        rows.copy_from_slice(&self.pattern);
        (0..states).for_each(|index| rows[index * width + index] += s);
        for pivot in 0..states.saturating_sub(1) {
            let (upper, lower) = rows[pivot * width..][..2 * width].split_at_mut(width);
            if lower[pivot].norm_sqr() > upper[pivot].norm_sqr() {
                upper.swap_with_slice(lower);
            }
            let factor = lower[pivot] / upper[pivot];
            lower[pivot..]
                .iter_mut()
                .zip(&upper[pivot..])
                .for_each(|(entry, above)| *entry -= factor * above);
        }
        for index in (0..states).rev() {
            let (row, solved) = rows[index * width..].split_at_mut(width);
            for input in states..width {
                let below = solved.chunks_exact(width).zip(&row[index + 1..states]);
                let known: Complex64 = below.map(|(solved, gain)| solved[input] * gain).sum();
                row[input] = (row[input] - known) / row[index];
            }
        }
        DMatrix::from_fn(outputs, self.inputs, |output, input| {
            let states = rows.chunks_exact(width).map(|row| row[states + input]);
            states.zip(self.outputs.row(output)).map(|(x, gain)| x * gain).sum()
        })
    }
}
