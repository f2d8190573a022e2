//! Linear systems whose output may follow their input at once.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::linalg::complex;
use crate::state_space::StateSpace;

/// The proper system `y = system(u) + direct u`.
#[derive(Clone, Debug)]
pub struct Filter {
    /// The part that has states.
    pub system: StateSpace,
    /// Outputs x inputs.
    pub direct: DMatrix<f64>,
}

impl Filter {
    /// A constant gain.
    pub fn gain(direct: DMatrix<f64>) -> Self {
        Self { system: StateSpace::zero(direct.nrows(), direct.ncols()), direct }
    }

    /// From polynomials in s, highest power first. `None` if the numerator has the higher degree.
    pub fn from_polynomials(numerator: &[f64], denominator: &[f64]) -> Option<Self> {
        let [numerator, denominator] = [numerator, denominator]
            .map(|terms| &terms[terms.iter().take_while(|&&term| term == 0.0).count()..]);
        let mut rest = numerator.to_vec();
        let mut direct = 0.0;
        if numerator.len() == denominator.len() {
            direct = numerator.first()? / denominator[0];
            rest = (1..rest.len()).map(|term| numerator[term] - direct * denominator[term]).collect();
        }
        Some(Self {
            system: StateSpace::from_polynomials(&rest, denominator)?,
            direct: DMatrix::from_element(1, 1, direct),
        })
    }

    /// Adds `part` in parallel, its first input and output at the given ones of this filter.
    pub fn add(&mut self, part: &Self, output: usize, input: usize) {
        self.system.add(&part.system, output, input);
        let mut direct = self.direct.view_mut((output, input), part.direct.shape());
        direct += &part.direct;
    }

    /// This filter, and `next` on its output.
    pub fn then(&self, next: &Self) -> Self {
        let (first, second) = (&self.system, &next.system);
        let mut system = StateSpace { c: &next.direct * &first.c, ..first.clone() };
        let after = StateSpace { b: &second.b * &self.direct, ..second.clone() };
        system.add(&after, 0, 0);
        system
            .a
            .view_mut((first.order(), 0), (second.order(), first.order()))
            .copy_from(&(&second.b * &first.c));
        Self { system, direct: &next.direct * &self.direct }
    }

    /// Outputs x inputs at `omega` rad/s, or `None` on a pole.
    pub fn response(&self, omega: f64) -> Option<DMatrix<Complex64>> {
        Some(self.system.response(omega)? + complex(&self.direct))
    }
}
