//! Poles that all entries of an impedance share, found by vector fitting (Gustavsen and Semlyen, 1999).

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_plant::linalg::eigenvalues;

/// Two stable poles: the roots of `q = s² + width s + omega²`.
#[derive(Clone, Copy, Debug)]
pub struct PolePair {
    pub width: f64,
    pub omega: f64,
}

impl PolePair {
    fn denominator(&self, s: Complex64) -> Complex64 {
        s * (s + self.width) + self.omega * self.omega
    }

    /// `width s / q`, which is passive and peaks at 1.
    pub fn band_pass(&self, omega: f64) -> Complex64 {
        let s = Complex64::new(0.0, omega);
        self.width * s / self.denominator(s)
    }

    /// From `j omega` to the nearer pole.
    pub fn distance(&self, omega: f64) -> f64 {
        let root = Complex64::from(0.25 * self.width * self.width - self.omega * self.omega).sqrt();
        (Complex64::new(0.5 * self.width, omega) - Complex64::new(root.re, root.im.abs())).norm()
    }

    /// The state matrix in which a force on the second state gives `omega / q` and `s / q`.
    pub fn state_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_row_slice(2, 2, &[0.0, self.omega, -self.omega, -self.width])
    }
}

/// The functions whose sums are the impedances with these poles that are zero at rest and have no direct term:
/// `s`, each pair's band pass, and `s² / q` of each pair but the first less that of the pair before.
pub fn basis(poles: &[PolePair], omega: f64) -> Vec<Complex64> {
    let s = Complex64::new(0.0, omega);
    // At high frequency the 1 in each `s² / q` would cancel, and take the real part's digits with it.
    let high_pass = |pair: &PolePair| {
        (if omega < 1.0 { s * s } else { -(s * pair.width + pair.omega * pair.omega) }) / pair.denominator(s)
    };
    let differences = poles.windows(2).map(|two| high_pass(&two[1]) - high_pass(&two[0]));
    [s].into_iter().chain(poles.iter().map(|pair| pair.band_pass(omega))).chain(differences).collect()
}

/// `count` pairs spread over the band of the damping, whose centre is at 1.
pub fn starting_poles(count: usize, highest: f64) -> Vec<PolePair> {
    let (low, high) = (highest.min(1.0) / 3.0, highest.min(4.0));
    let pair = |index: usize| {
        let omega = low * (high / low).powf((index as f64 + 0.5) / count as f64);
        PolePair { width: 0.5 * omega, omega }
    };
    (0..count).map(pair).collect()
}

/// One step of vector fitting. `values` and `weights` are frequencies x entries. `constrain` limits each new pair.
pub fn relocate(
    poles: &[PolePair],
    omega: &[f64],
    values: &DMatrix<Complex64>,
    weights: &DMatrix<f64>,
    constrain: impl Fn(PolePair) -> PolePair,
) -> Option<Vec<PolePair>> {
    let (order, rows) = (2 * poles.len(), omega.len());
    let fractions = DMatrix::from_fn(rows, order, |row, state| {
        let (pair, s) = (poles[state / 2], Complex64::new(0.0, omega[row]));
        pair.width * [pair.omega.into(), s][state % 2] / pair.denominator(s)
    });
    // Each entry's numerator is eliminated by QR, which leaves equations in the common denominator alone.
    let mut reduced = DMatrix::zeros(order * (values.ncols() + 1), order + 1);
    for (entry, (value, weight)) in values.column_iter().zip(weights.column_iter()).enumerate() {
        let equations = DMatrix::from_fn(2 * rows + 2 * order + 2, 2 * order + 2, |index, unknown| {
            let row = index / 2;
            let Some(s) = omega.get(row).map(|&omega| Complex64::new(0.0, omega)) else { return 0.0 };
            let term = match unknown {
                _ if unknown < order => s * fractions[(row, unknown)],
                _ if unknown == order => s,
                _ if unknown <= 2 * order => -value[row] * fractions[(row, unknown - order - 1)],
                _ => value[row],
            } * weight[row];
            [term.re, term.im][index % 2]
        });
        let triangle = equations.qr().unpack_r();
        reduced
            .rows_mut(order * entry, order)
            .copy_from(&triangle.view((order + 1, order + 1), (order, order + 1)));
    }
    let ridge = 1e-9 * reduced.norm();
    reduced.rows_mut(order * values.ncols(), order).fill_diagonal(ridge);
    let triangle = reduced.qr().unpack_r();
    let target: DVector<f64> = triangle.column(order).rows(0, order).into();
    let residues = triangle.view((0, 0), (order, order)).solve_upper_triangular(&target)?;

    let mut zeros = DMatrix::zeros(order, order);
    for (index, pair) in poles.iter().enumerate() {
        zeros.view_mut((2 * index, 2 * index), (2, 2)).copy_from(&pair.state_matrix());
        let mut row = zeros.row_mut(2 * index + 1);
        row -= residues.transpose() * pair.width;
    }
    let mut pairs: Vec<PolePair> = stable_pairs(&eigenvalues(&zeros)?).into_iter().map(constrain).collect();
    pairs.sort_by(|left, right| left.omega.total_cmp(&right.omega));
    (pairs.len() == poles.len()).then_some(pairs)
}

/// Mirrors unstable poles, and pairs each real pole with the next.
fn stable_pairs(poles: &[Complex64]) -> Vec<PolePair> {
    let mut real: Vec<f64> = poles.iter().filter(|pole| pole.im == 0.0).map(|pole| pole.re.abs()).collect();
    real.sort_by(f64::total_cmp);
    let overdamped = real.as_chunks().0.iter().map(|[a, b]| PolePair { width: a + b, omega: (a * b).sqrt() });
    let upper = poles.iter().filter(|pole| pole.im > 0.0);
    upper.map(|pole| PolePair { width: 2.0 * pole.re.abs(), omega: pole.norm() }).chain(overdamped).collect()
}
