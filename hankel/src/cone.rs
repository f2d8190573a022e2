//! A second-order cone, `s[0] >= |s[1..]|` for `s = offset + map y`, with Nesterov and Todd's scaling.

use nalgebra::{DMatrix, DVector};

/// The constraint and its dual variable.
pub struct Cone {
    pub map: DMatrix<f64>,
    pub offset: DVector<f64>,
    /// `-map' J map`, where `J` negates all but the first entry.
    gram: DMatrix<f64>,
    pub dual: DVector<f64>,
}

impl Cone {
    /// The cone, with the dual on its axis at `price`.
    pub fn new(map: DMatrix<f64>, offset: DVector<f64>, price: f64) -> Self {
        let mut reflected = map.clone();
        reflected.row_mut(0).neg_mut();
        let mut dual = DVector::zeros(offset.len());
        dual[0] = price;
        Self { gram: map.transpose() * reflected, map, offset, dual }
    }

    pub fn slack(&self, unknowns: &DVector<f64>) -> DVector<f64> {
        &self.offset + &self.map * unknowns
    }

    /// The cone at an iterate, or `None` if rounding has put that on its boundary.
    pub fn scaled(&self, unknowns: &DVector<f64>) -> Option<Scaled<'_>> {
        let slack = self.slack(unknowns);
        let (primal, dual) = (determinant(&slack).sqrt(), determinant(&self.dual).sqrt());
        if !(primal > 0.0 && dual > 0.0) {
            return None;
        }
        let (unit_slack, unit_dual) = (&slack / primal, &self.dual / dual);
        let axis = (reflect(&unit_slack) + &unit_dual) / (2.0 + 2.0 * unit_slack.dot(&unit_dual)).sqrt();
        Some(Scaled { cone: self, slack, axis, gain: (dual / primal).sqrt() })
    }
}

/// A cone at one iterate. The scaling takes the slack, and its inverse the dual, to the same point.
pub struct Scaled<'a> {
    pub cone: &'a Cone,
    slack: DVector<f64>,
    axis: DVector<f64>,
    gain: f64,
}

/// A change of a cone.
pub struct ConeStep {
    slack: DVector<f64>,
    pub dual: DVector<f64>,
}

impl Scaled<'_> {
    fn scale(&self, vector: &DVector<f64>) -> DVector<f64> {
        boost(&self.axis, vector) * self.gain
    }

    /// Adds the cone's share to the Newton matrix.
    pub fn add_curvature(&self, newton: &mut DMatrix<f64>) {
        let (along, square) = (self.cone.map.tr_mul(&self.axis), self.gain * self.gain);
        let size = along.len();
        let columns =
            newton.as_mut_slice().chunks_exact_mut(size).zip(self.cone.gram.as_slice().chunks_exact(size));
        for ((column, gram), weight) in columns.zip(along.as_slice()) {
            for ((entry, gram), other) in column.iter_mut().zip(gram).zip(along.as_slice()) {
                *entry += square * (gram + 2.0 * weight * other);
            }
        }
    }

    /// The step that goes with a change of the unknowns, and leads the dual towards `target`, or else zero.
    pub fn step(&self, change: &DVector<f64>, target: Option<&DVector<f64>>) -> ConeStep {
        let slack = &self.cone.map * change;
        let dual = -self.scale(&self.scale(&slack)) - &self.cone.dual;
        ConeStep { slack, dual: target.map_or_else(|| dual.clone(), |target| target + &dual) }
    }

    /// The corrector's target, for the point `mu` of the central path.
    pub fn target(&self, mu: f64, predictor: &ConeStep) -> DVector<f64> {
        let (slack, dual) =
            (self.scale(&predictor.slack), boost(&reflect(&self.axis), &predictor.dual) / self.gain);
        let mut wanted = -(&slack * dual[0] + &dual * slack[0]);
        wanted[0] = mu - slack.dot(&dual);
        // Divides by the scaled point, in the cone's Jordan algebra.
        let point = self.scale(&self.slack);
        let first = reflect(&point).dot(&wanted) / determinant(&point);
        let mut quotient = (wanted - &point * first) / point[0];
        quotient[0] = first;
        self.scale(&quotient)
    }

    /// How far the slack and the dual can go.
    pub fn reach(&self, step: &ConeStep) -> [f64; 2] {
        [(&self.slack, &step.slack), (&self.cone.dual, &step.dual)].map(|(point, change)| {
            let size = determinant(point).sqrt();
            let seen_from_axis = boost(&(reflect(point) / size), change) / size;
            (tail(&seen_from_axis) - seen_from_axis[0]).max(0.5).recip()
        })
    }

    /// The cone's share of the gap after steps of these lengths.
    pub fn gap_after(&self, step: &ConeStep, [primal, dual]: [f64; 2]) -> f64 {
        (&self.slack + &step.slack * primal).dot(&(&self.cone.dual + &step.dual * dual))
    }
}

/// The length of all but the first entry.
pub fn tail(vector: &DVector<f64>) -> f64 {
    vector.rows_range(1..).norm()
}

fn determinant(vector: &DVector<f64>) -> f64 {
    let tail = tail(vector);
    (vector[0] - tail) * (vector[0] + tail)
}

fn reflect(vector: &DVector<f64>) -> DVector<f64> {
    let mut reflected = -vector;
    reflected[0] = vector[0];
    reflected
}

/// The hyperbolic rotation that takes the cone's axis to `to`, whose determinant is one.
fn boost(to: &DVector<f64>, vector: &DVector<f64>) -> DVector<f64> {
    let first = to.dot(vector);
    let mut boosted = vector + to * ((first + vector[0]) / (1.0 + to[0]));
    boosted[0] = first;
    boosted
}
