//! The Hankel part of the Newton matrix, by FFT.

use std::sync::Arc;

use nalgebra::DMatrix;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

/// FFT plans and buffers for the convolutions of square matrices of one size.
pub struct Convolution {
    size: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    /// Two matrices that are transformed along their columns only.
    halves: [Vec<Complex64>; 2],
    lines: [Vec<Complex64>; 2],
    scratch: Vec<Complex64>,
}

impl Convolution {
    pub fn new(size: usize) -> Self {
        let quick = [1, 3, 9, 27].map(|odd: usize| odd * (2 * size).div_ceil(odd).next_power_of_two());
        let length = quick.into_iter().fold(usize::MAX, usize::min);
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        let zeros = |count| vec![Complex64::ZERO; count];
        Self {
            size,
            halves: [zeros(size * length), zeros(size * length)],
            lines: [zeros(length), zeros(length)],
            scratch: zeros(forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())),
            forward,
            inverse,
        }
    }

    /// The leading rows and columns of `left[0] * right[0] + left[1] * right[1]`, where `*` convolves.
    ///
    /// With `E(k)` the matrix that has ones on antidiagonal k, entry (k, l) of `X * Z` is the trace of
    /// `E(k) X E(l) Z`. The sum is the real part of one complex convolution.
    pub fn sum(&mut self, left: [&DMatrix<f64>; 2], right: [&DMatrix<f64>; 2]) -> DMatrix<f64> {
        let (size, length) = (self.size, self.forward.len());
        for (half, ([real, imaginary], sign)) in self.halves.iter_mut().zip([(left, 1.0), (right, -1.0)]) {
            let columns = real.as_slice().chunks_exact(size).zip(imaginary.as_slice().chunks_exact(size));
            for (padded, (real, imaginary)) in half.chunks_exact_mut(length).zip(columns) {
                for (entry, (&re, &im)) in padded.iter_mut().zip(real.iter().zip(imaginary)) {
                    *entry = Complex64::new(re, sign * im);
                }
                padded[size..].fill(Complex64::ZERO);
            }
            self.forward.process_with_scratch(half, &mut self.scratch);
        }
        for row in 0..length {
            for (line, half) in self.lines.iter_mut().zip(&self.halves) {
                line.iter_mut()
                    .zip(half.chunks_exact(length))
                    .for_each(|(entry, column)| *entry = column[row]);
                line[size..].fill(Complex64::ZERO);
                self.forward.process_with_scratch(line, &mut self.scratch);
            }
            let [product, other] = &mut self.lines;
            product.iter_mut().zip(other).for_each(|(entry, other)| *entry *= *other);
            self.inverse.process_with_scratch(product, &mut self.scratch);
            self.halves[0]
                .chunks_exact_mut(length)
                .zip(product)
                .for_each(|(column, entry)| column[row] = *entry);
        }
        self.inverse.process_with_scratch(&mut self.halves[0], &mut self.scratch);
        let scale = 1.0 / (length * length) as f64;
        DMatrix::from_fn(size, size, |row, column| scale * self.halves[0][column * length + row].re)
    }
}
