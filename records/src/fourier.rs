//! The discrete Fourier transform of a real signal.

/// Its bins, from zero frequency to Nyquist's.
pub fn transform(mut signal: Vec<f64>) -> Vec<num_complex::Complex64> {
    let plan = realfft::RealFftPlanner::new().plan_fft_forward(signal.len());
    let mut bins = plan.make_output_vec();
    plan.process(&mut signal, &mut bins).expect("the lengths are the plan's");
    bins
}
