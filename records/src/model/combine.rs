//! One estimate from several: the mean of their coefficients, weighted by the inverse covariances.

use nalgebra::DVector;
use wavetank_plant::least_squares::Basis;

use super::polynomial::{Transfer, product};
use super::problem::Problem;

/// How far left a pole that lay on the imaginary axis is put, in units of the band's centre.
const LEAST_DECAY: f64 = 1e-3;

/// One record's own model of an output.
pub struct Single<'a> {
    pub problem: Problem<'a>,
    /// For each input; without poles where the record does not drive it.
    pub transfers: Vec<Transfer>,
    /// The norm of its residual.
    pub misfit: f64,
}

/// The weighted mean. Any pole that it puts on the right is mirrored, and the numerators are found again.
pub fn combine(singles: &[Single]) -> Vec<Transfer> {
    let first_of = |input: usize| {
        let mut all = singles.iter().map(|single| &single.transfers[input]);
        all.find(|transfer| transfer.denominator.len() > 1).expect("some record drives each input").clone()
    };
    let mut mean = nearest(singles, (0..singles[0].transfers.len()).map(first_of).collect(), true);
    if mean.iter().flat_map(Transfer::poles).all(|pole| pole.re < 0.0) {
        return mean;
    }
    for transfer in &mut mean {
        let factors = transfer.poles().into_iter().filter(|pole| pole.im >= 0.0).map(|pole| {
            let decay = pole.re.abs().max(LEAST_DECAY);
            if pole.im == 0.0 {
                vec![1.0, decay]
            } else {
                vec![1.0, 2.0 * decay, decay * decay + pole.im * pole.im]
            }
        });
        transfer.denominator = factors.fold(vec![1.0], |all, next| product(&all, &next));
    }
    nearest(singles, mean, false)
}

fn coefficients(transfer: &Transfer) -> impl Iterator<Item = &f64> {
    transfer.denominator[1..].iter().chain(&transfer.numerator)
}

/// Moves `start` to minimise the sum of `|J (mean - single)|² / noise²`, which never inverts a covariance.
fn nearest(singles: &[Single], mut start: Vec<Transfer>, moves_poles: bool) -> Vec<Transfer> {
    let mut target = DVector::zeros(singles.iter().map(|single| single.problem.rows()).sum());
    let mut columns: Vec<Vec<DVector<f64>>> =
        start.iter().map(|transfer| vec![target.clone(); coefficients(transfer).count()]).collect();
    let mut row = 0;
    for single in singles {
        let rows = single.problem.rows();
        let weight = (rows as f64).sqrt() / single.misfit.max(1e-100);
        let mut slopes = single.problem.sensitivities(&single.transfers).into_iter();
        for ((transfer, start), columns) in single.transfers.iter().zip(&start).zip(&mut columns) {
            for (index, (term, from)) in coefficients(transfer).zip(coefficients(start)).enumerate() {
                let slope = slopes.next().expect("each coefficient has a column") * weight;
                target.rows_mut(row, rows).axpy(term - from, &slope, 1.0);
                if moves_poles || index + 1 >= start.denominator.len() {
                    columns[index].rows_mut(row, rows).copy_from(&slope);
                }
            }
        }
        row += rows;
    }
    let changes = Basis::new(columns.into_iter().flatten()).solve(&mut target);
    let terms = start
        .iter_mut()
        .flat_map(|transfer| transfer.denominator[1..].iter_mut().chain(&mut transfer.numerator));
    terms.zip(changes).for_each(|(term, change)| *term += change);
    start
}
