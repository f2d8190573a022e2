//! How far a radiation model takes the body's response from the table's.

use std::fmt;

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_input::format::{number, percent};
use wavetank_plant::linalg::complex;
use wavetank_plant::state_space::StateSpace;

use super::reference::Reference;
use crate::frequency_response::FrequencyResponse;

/// Rows are judged up to this multiple of the damping's central frequency. Shorter waves hardly move a body.
pub const WAVE_BAND: f64 = 3.0;

/// An error, and where it occurs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Peak {
    /// Relative.
    pub error: f64,
    /// In rad/s.
    pub omega: f64,
}

impl fmt::Display for Peak {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} at {} rad/s", percent(self.error), number(self.omega))
    }
}

/// Relative errors of the body's admittance, at its resonances and at the table's rows in the wave band.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ResponseError {
    /// From the nearest passive and reciprocal table: the model's fault.
    pub rms: f64,
    /// The largest of that, where the table itself is passive.
    pub largest: Peak,
    /// That at each resonance.
    pub resonances: Vec<Peak>,
    /// From the table as it is, rms.
    pub total: f64,
    /// Of the nearest passive and reciprocal table from the table as it is, rms: the table's fault.
    pub of_table: f64,
    /// The highest frequency of the wave band, in rad/s.
    pub band: f64,
    /// At every row that was fitted, from the table made reciprocal.
    pub(crate) rows: Vec<Peak>,
}

impl ResponseError {
    pub(super) fn new(reference: &Reference, system: &StateSpace, added_mass: &DMatrix<f64>) -> Self {
        let Reference { unit, shapes, points, .. } = reference;
        let (b, c) = (&system.b * shapes / *unit, shapes.tr_mul(&system.c));
        let memory = FrequencyResponse::new(&StateSpace { a: system.a.clone(), b, c });
        let added_mass = complex(&(shapes.tr_mul(added_mass) * shapes));
        let band = WAVE_BAND.min(points[points.len() - 1].omega);
        let (mut all, mut count) = (Self { band: band * unit, ..Self::default() }, 0.0);
        for point in points {
            let omega = point.omega * unit;
            let memory = memory.at(omega).unwrap_or_else(|| added_mass.map(|_| f64::NAN.into()));
            let model = point.admittance_with(&(memory + &added_mass * Complex64::new(0.0, point.omega)));
            let peak = Peak { error: reference.distance(&model, &point.admittance), omega };
            if point.is_resonance {
                all.resonances.push(peak);
            } else {
                let reciprocal = point.admittance_with(&point.impedance.symmetric_part());
                all.rows.push(Peak { error: reference.distance(&model, &reciprocal), omega });
            }
            if point.is_passive()
                && (point.is_resonance || point.omega <= band)
                && peak.error > all.largest.error
            {
                all.largest = peak;
            }
            if !point.is_resonance && point.omega <= band {
                let exact = point.admittance_with(&point.impedance);
                all.rms += peak.error.powi(2);
                all.total += reference.distance(&model, &exact).powi(2);
                all.of_table += reference.distance(&point.admittance, &exact).powi(2);
                count += 1.0;
            }
        }
        for sum in [&mut all.rms, &mut all.total, &mut all.of_table] {
            *sum = (*sum / count).sqrt();
        }
        all
    }

    /// The resonance that is matched worst.
    pub fn worst_resonance(&self) -> Option<Peak> {
        self.resonances.iter().copied().max_by(|left, right| left.error.total_cmp(&right.error))
    }
}

impl fmt::Display for ResponseError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "response {} rms from the table", percent(self.total))?;
        if self.of_table > 1e-3 {
            write!(out, " ({} is the table's fault)", percent(self.of_table))?;
        }
        write!(out, ", at most {} where it is passive", percent(self.largest.error))
    }
}
