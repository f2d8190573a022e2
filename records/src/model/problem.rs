//! The least-squares problem of one output. Given the poles it is linear in all else.
//!
//! The transform of a stretch of data is exactly `Y = (B U + T) / A`, where the polynomial `T` holds the
//! states at its two ends. By Parseval's theorem, fitting that is fitting the simulated output in time.

use nalgebra::DVector;
use num_complex::Complex64;
use wavetank_plant::least_squares::{Basis, parts};

use super::polynomial::{Transfer, value};

/// Data with frequency in units of the band's centre.
pub struct Stretch {
    pub omega: Vec<f64>,
    /// Each driven input's number, and what a transfer function to position turns into the output.
    pub drives: Vec<(usize, Vec<Complex64>)>,
    pub output: Vec<Complex64>,
    /// False for a frequency response, which has no ends.
    pub has_ends: bool,
}

impl Stretch {
    /// `s^k signal / denominator`, for `k` from `terms - 1` down to 0.
    fn filtered(
        &self,
        signal: impl Fn(usize) -> Complex64,
        denominator: &[f64],
        terms: usize,
    ) -> Vec<DVector<f64>> {
        let mut bins: Vec<Complex64> = self
            .omega
            .iter()
            .enumerate()
            .map(|(bin, &omega)| signal(bin) / value(denominator, omega))
            .collect();
        let mut columns = Vec::with_capacity(terms);
        for _ in 0..terms {
            columns.push(parts(bins.iter().copied()));
            bins.iter_mut()
                .zip(&self.omega)
                .for_each(|(bin, omega)| *bin = Complex64::new(-bin.im, bin.re) * omega);
        }
        columns.reverse();
        columns
    }

    /// All that the states at its ends could add to the output.
    fn transients(&self, denominators: &[Vec<f64>]) -> Basis {
        if !self.has_ends {
            return Basis::new([]);
        }
        // The constant stands for half a sample at each end, by which a sum differs from an integral.
        let mut columns = self.filtered(|_| Complex64::ONE, &[1.0], 1);
        for (input, _) in &self.drives {
            let denominator = &denominators[*input];
            columns.extend(self.filtered(|_| Complex64::ONE, denominator, denominator.len() - 1));
        }
        Basis::new(columns)
    }
}

/// Stretches to be fitted together.
pub struct Problem<'a> {
    pub stretches: Vec<&'a Stretch>,
    /// Poles less zeros.
    pub lag: usize,
}

impl Problem<'_> {
    /// The number of real equations.
    pub fn rows(&self) -> usize {
        self.stretches.iter().map(|stretch| 2 * stretch.omega.len()).sum()
    }

    fn numerator_terms(&self, denominator: &[f64]) -> usize {
        if denominator.len() == 1 { 0 } else { denominator.len().saturating_sub(self.lag).max(1) }
    }

    /// The output and some columns for each input, over all stretches and free of their transients.
    fn stack(
        &self,
        denominators: &[Vec<f64>],
        widths: &[usize],
        columns_of: impl Fn(&Stretch, usize, &[Complex64]) -> Vec<DVector<f64>>,
    ) -> (DVector<f64>, Vec<DVector<f64>>) {
        let mut output = DVector::zeros(self.rows());
        let mut columns = vec![output.clone(); widths.iter().sum()];
        let mut row = 0;
        for stretch in &self.stretches {
            let transients = stretch.transients(denominators);
            let place = |mut part: DVector<f64>, whole: &mut DVector<f64>| {
                transients.remove(&mut part);
                whole.as_mut_slice()[row..][..part.len()].copy_from_slice(part.as_slice());
            };
            place(parts(stretch.output.iter().copied()), &mut output);
            for (input, drive) in &stretch.drives {
                let wholes = &mut columns[widths[..*input].iter().sum()..];
                columns_of(stretch, *input, drive)
                    .into_iter()
                    .zip(wholes)
                    .for_each(|(part, whole)| place(part, whole));
            }
            row += 2 * stretch.omega.len();
        }
        (output, columns)
    }

    /// The best transfer function from each input over these denominators, and the residual.
    pub fn solve(&self, denominators: Vec<Vec<f64>>) -> (Vec<Transfer>, DVector<f64>) {
        let widths: Vec<usize> =
            denominators.iter().map(|denominator| self.numerator_terms(denominator)).collect();
        let (mut residual, columns) = self.stack(&denominators, &widths, |stretch, input, drive| {
            stretch.filtered(|bin| drive[bin], &denominators[input], widths[input])
        });
        let mut terms = Basis::new(columns).solve(&mut residual).into_iter();
        let transfer =
            |(denominator, width)| Transfer { numerator: terms.by_ref().take(width).collect(), denominator };
        (denominators.into_iter().zip(widths).map(transfer).collect(), residual)
    }

    /// How the output changes with each coefficient: for each input, the denominator's but its leading
    /// one, and then the numerator's.
    pub fn sensitivities(&self, transfers: &[Transfer]) -> Vec<DVector<f64>> {
        let denominators: Vec<Vec<f64>> =
            transfers.iter().map(|transfer| transfer.denominator.clone()).collect();
        let widths: Vec<usize> = transfers
            .iter()
            .map(|transfer| transfer.denominator.len() - 1 + transfer.numerator.len())
            .collect();
        let columns_of = |stretch: &Stretch, input: usize, drive: &[Complex64]| {
            let transfer @ Transfer { numerator, denominator } = &transfers[input];
            let response = |bin: usize| -drive[bin] * transfer.response(stretch.omega[bin]);
            let mut columns = stretch.filtered(response, denominator, denominator.len() - 1);
            columns.extend(stretch.filtered(|bin| drive[bin], denominator, numerator.len()));
            columns
        };
        self.stack(&denominators, &widths, columns_of).1
    }
}
