//! The weighted least-squares fit of a symmetric impedance whose poles are given.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::poles::{PolePair, basis};
use crate::blocks::triangle;

/// Keeps nearly equal poles from taking huge residues that cancel.
const RIDGE: f64 = 1e-10;
/// Reweighting raises no frequency's weight by more than this factor.
const MOST_EMPHASIS: f64 = 6.0;

/// The impedance of modes that act on one another. Entries are those of its lower triangle.
pub struct Target {
    /// Rising. The first `rows` are the table's, and the others hold the model near the added mass's limit.
    pub omega: Vec<f64>,
    pub rows: usize,
    /// Frequencies x entries.
    pub values: DMatrix<Complex64>,
    /// Frequencies x modes: the error in response for a unit error in the mode's impedance.
    pub sensitivity: DMatrix<f64>,
    /// How much each frequency counts. Only resonances are above 1.
    pub importance: Vec<f64>,
}

impl Target {
    pub fn modes(&self) -> usize {
        self.sensitivity.ncols()
    }

    /// Frequencies x entries.
    pub fn weights(&self, emphasis: &[f64]) -> DMatrix<f64> {
        let entries: Vec<(usize, usize)> = triangle(self.modes()).collect();
        DMatrix::from_fn(self.omega.len(), entries.len(), |row, entry| {
            let (i, j) = entries[entry];
            (self.sensitivity[(row, i)] * self.sensitivity[(row, j)]).sqrt()
                * self.importance[row]
                * emphasis[row]
        })
    }

    /// The weighted error in response at each of the table's frequencies, to first order, for the worst mode.
    pub fn errors(&self, poles: &[PolePair], residues: &DMatrix<f64>) -> Vec<f64> {
        let [real, imaginary] = parts(&functions(poles, &self.omega)).map(|part| part.tr_mul(residues));
        let error = |row: usize| {
            let mut squares = DVector::<f64>::zeros(self.modes());
            for (entry, (i, j)) in triangle(self.modes()).enumerate() {
                let misfit =
                    Complex64::new(real[(row, entry)], imaginary[(row, entry)]) - self.values[(row, entry)];
                let square = misfit.norm_sqr() * self.sensitivity[(row, i)] * self.sensitivity[(row, j)];
                squares[i] += square;
                squares[j] += if i == j { 0.0 } else { square };
            }
            if squares.sum().is_finite() {
                squares.max().sqrt() * self.importance[row].min(1.0)
            } else {
                f64::MAX
            }
        };
        (0..self.rows).map(error).collect()
    }

    /// Raises the weight of the frequencies that are matched worst (Lawson's iteration).
    pub fn reweight(&self, poles: &[PolePair], residues: &DMatrix<f64>, emphasis: &mut [f64]) {
        let errors = self.errors(poles, residues);
        let typical = rms(&errors).max(0.005);
        for (emphasis, error) in emphasis.iter_mut().zip(errors) {
            *emphasis = (*emphasis * (error / typical).max(1.0).sqrt()).min(MOST_EMPHASIS);
        }
    }
}

pub fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

/// Basis functions x frequencies.
pub fn functions(poles: &[PolePair], omega: &[f64]) -> DMatrix<Complex64> {
    let values = omega.iter().flat_map(|&omega| basis(poles, omega));
    DMatrix::from_iterator((2 * poles.len()).max(1), omega.len(), values)
}

fn parts(matrix: &DMatrix<Complex64>) -> [DMatrix<f64>; 2] {
    [matrix.map(|value| value.re), matrix.map(|value| value.im)]
}

/// For each entry, as a column, the Gram matrix of the functions under that entry's squared weights.
pub fn gram_matrices(functions: &DMatrix<Complex64>, squared_weights: &DMatrix<f64>) -> DMatrix<f64> {
    let size = functions.nrows();
    let products = DMatrix::from_fn(size * size, functions.ncols(), |pair, column| {
        (functions[(pair % size, column)].conj() * functions[(pair / size, column)]).re
    });
    products * squared_weights
}

/// Each entry has equations of its own, since the weights do not mix entries.
pub struct NormalEquations {
    pub gram: DMatrix<f64>,
    /// Basis functions x entries, as the residues are.
    pub right: DMatrix<f64>,
}

impl NormalEquations {
    pub fn new(target: &Target, poles: &[PolePair], emphasis: &[f64]) -> Self {
        let (functions, squares) = (functions(poles, &target.omega), target.weights(emphasis).map(|w| w * w));
        let ([real, imaginary], [re, im]) = (parts(&functions), parts(&target.values));
        let right = real * re.component_mul(&squares) + imaginary * im.component_mul(&squares);
        Self { gram: gram_matrices(&functions, &squares), right }
    }

    pub fn solve(&self) -> Option<DMatrix<f64>> {
        Some(Factors::new(&self.gram)?.solve(self.right.clone()))
    }
}

/// The Cholesky factor of each entry's Gram matrix.
pub struct Factors(Vec<nalgebra::Cholesky<f64, nalgebra::Dyn>>);

impl Factors {
    pub fn new(gram: &DMatrix<f64>) -> Option<Self> {
        let size = gram.nrows().isqrt();
        let factor = |column: &[f64]| {
            let mut matrix = DMatrix::from_column_slice(size, size, column);
            matrix.set_diagonal(&(matrix.diagonal() * (1.0 + RIDGE)));
            matrix.cholesky()
        };
        gram.as_slice().chunks(size * size).map(factor).collect::<Option<_>>().map(Self)
    }

    pub fn solve(&self, mut right: DMatrix<f64>) -> DMatrix<f64> {
        right.column_iter_mut().zip(&self.0).for_each(|(mut column, factor)| factor.solve_mut(&mut column));
        right
    }
}
