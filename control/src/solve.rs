//! Convex problems, handed to Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use nalgebra::{DMatrix, DVector};

/// Why a solve gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Infeasible,
    OutOfTime,
    Stalled,
}

/// What a solve may spend.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub iterations: u32,
    pub seconds: f64,
}

impl Budget {
    pub const AMPLE: Self = Self { iterations: 200, seconds: f64::INFINITY };
}

/// A sum of variables times coefficients, and a constant.
pub(crate) type Affine = (Vec<(usize, f64)>, f64);

/// Minimises `x' P x / 2 + q' x` with affine terms held in cones.
pub(crate) struct Program {
    /// The upper triangle of P, as the rows and values in each column.
    quadratic: Vec<Vec<(usize, f64)>>,
    pub linear: Vec<f64>,
    constraints: Vec<Vec<(usize, f64)>>,
    constants: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program {
    pub fn new(variables: usize) -> Self {
        let blank = vec![Vec::new(); variables];
        let (constants, cones) = (Vec::new(), Vec::new());
        Self { quadratic: blank.clone(), linear: vec![0.0; variables], constraints: blank, constants, cones }
    }

    /// Sets an entry of P on or above the diagonal. Within a column, rows must come in order.
    pub fn curve(&mut self, row: usize, column: usize, value: f64) {
        self.quadratic[column].push((row, value));
    }

    pub fn keep_non_negative(&mut self, term: Affine) {
        self.add_row(term);
        match self.cones.last_mut() {
            Some(SupportedConeT::NonnegativeConeT(count)) => *count += 1,
            _ => self.cones.push(SupportedConeT::NonnegativeConeT(1)),
        }
    }

    /// Keeps the length of `terms` within `bound`.
    pub fn keep_norm_within(&mut self, bound: Affine, terms: Vec<Affine>) {
        self.cones.push(SupportedConeT::SecondOrderConeT(1 + terms.len()));
        std::iter::once(bound).chain(terms).for_each(|term| self.add_row(term));
    }

    fn add_row(&mut self, (terms, constant): Affine) {
        for (variable, coefficient) in terms {
            self.constraints[variable].push((self.constants.len(), -coefficient));
        }
        self.constants.push(constant);
    }

    pub fn solve(&self, budget: Budget) -> Result<Vec<f64>, Failure> {
        let settings = DefaultSettings {
            verbose: false,
            max_iter: budget.iterations,
            time_limit: budget.seconds,
            tol_gap_abs: 1e-7,
            tol_gap_rel: 1e-7,
            tol_feas: 1e-7,
            ..DefaultSettings::default()
        };
        let quadratic = sparse(&self.quadratic, self.linear.len());
        let constraints = sparse(&self.constraints, self.constants.len());
        let mut solver = DefaultSolver::new(
            &quadratic,
            &self.linear,
            &constraints,
            &self.constants,
            &self.cones,
            settings,
        )
        .map_err(|_| Failure::Stalled)?;
        solver.solve();
        match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(solver.solution.x),
            SolverStatus::MaxTime => Err(Failure::OutOfTime),
            SolverStatus::PrimalInfeasible
            | SolverStatus::DualInfeasible
            | SolverStatus::AlmostPrimalInfeasible
            | SolverStatus::AlmostDualInfeasible => Err(Failure::Infeasible),
            _ => Err(Failure::Stalled),
        }
    }
}

fn sparse(columns: &[Vec<(usize, f64)>], rows: usize) -> CscMatrix<f64> {
    let ends = columns.iter().scan(0, |end, column| {
        *end += column.len();
        Some(*end)
    });
    let (places, values) = columns.iter().flatten().copied().unzip();
    CscMatrix::new(rows, columns.len(), std::iter::once(0).chain(ends).collect(), places, values)
}

/// The shortest step that takes `excess[i]` away along each column `i` of `normals`, or more.
/// A column with `softness` may fall short, at the price of the shortfall squared over that.
///
/// It solves the dual, which has one unknown for each column: few constraints bind among many variables.
pub(crate) fn shortest_step(
    normals: &DMatrix<f64>,
    excess: &DVector<f64>,
    softness: impl Fn(usize) -> f64,
    budget: Budget,
) -> Result<DVector<f64>, Failure> {
    let mut gram = normals.transpose() * normals;
    (0..excess.len()).for_each(|index| gram[(index, index)] += softness(index));
    let lengths = gram.diagonal().map(f64::sqrt);
    let distances = excess.component_div(&lengths);
    let scale = distances.iter().copied().fold(0.0, f64::max);
    if !distances.iter().all(|distance| distance.is_finite()) {
        return Err(Failure::Stalled);
    }
    if scale == 0.0 {
        return Ok(DVector::zeros(normals.nrows()));
    }
    let mut dual = Program::new(excess.len());
    for column in 0..excess.len() {
        for row in 0..=column {
            dual.curve(row, column, gram[(row, column)] / (lengths[row] * lengths[column]));
        }
        dual.linear[column] = -distances[column] / scale;
        dual.keep_non_negative((vec![(column, 1.0)], 0.0));
    }
    Ok(normals * DVector::from_vec(dual.solve(budget)?).component_div(&lengths) * -scale)
}

#[cfg(test)]
mod tests {
    use nalgebra::{dmatrix, dvector};

    use super::*;

    #[test]
    fn a_step_reaches_the_corner_and_ignores_a_slack_wall() {
        let normals = dmatrix![2.0, 1.0, -1.0; 0.0, 1.0, 0.0];
        let step = shortest_step(&normals, &dvector![4.0, 3.0, -9.0], |_| 0.0, Budget::AMPLE).unwrap();
        assert!((step - dvector![-2.0, -1.0]).amax() < 1e-6);
    }

    #[test]
    fn opposed_walls_are_infeasible_unless_they_are_soft() {
        let step = |softness: f64| {
            shortest_step(&dmatrix![1.0, -1.0], &dvector![3.0, 1.0], |_| softness, Budget::AMPLE)
        };
        assert_eq!(step(0.0), Err(Failure::Infeasible));
        assert!((step(1e-3).unwrap()[0] + 1.0).abs() < 1e-3);
    }
}
