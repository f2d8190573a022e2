use std::ops::Range;

use wavetank_plant::family::Form;
use wavetank_plant::random::Stream;

use crate::Measured;
use crate::empirical::Empirical;
use crate::model::{Strategy, Task, Transfer, fit_percent};
use crate::record::{Channel, Mending, Record};
use crate::spectra::{Band, Experiment};
use crate::weight::{bound, cover};

fn channel(step: f64, span: Range<f64>, mut signal: impl FnMut(f64) -> f64) -> Channel {
    let count = ((span.end - span.start) / step) as usize;
    let time: Vec<f64> = (0..count).map(|index| span.start + step * index as f64).collect();
    Channel {
        name: "x".into(),
        values: time.iter().map(|&time| signal(time)).collect(),
        time,
        is_held: false,
    }
}

/// Waves between 1 and 9 rad/s, in steady state through `gain`.
fn sea(seed: u64, gain: impl Fn(f64) -> num_complex::Complex64) -> impl Fn(f64) -> f64 {
    let mut random = Stream::new(seed, "test", 0);
    let waves: Vec<_> = (0..300)
        .map(|_| (random.between(1.0, 9.0), random.between(0.0, 6.3)))
        .map(|(omega, phase)| (omega, phase + gain(omega).arg(), gain(omega).norm() / 12.0))
        .collect();
    move |time| waves.iter().map(|(omega, phase, size)| size * (omega * time + phase).cos()).sum()
}

fn chirp(time: f64) -> f64 {
    (time + 0.03 * time * time).sin()
}

fn oscillator(stiffness: f64) -> Transfer {
    Transfer { numerator: vec![2.0], denominator: vec![1.0, 1.5, stiffness] }
}

fn largest_error(record: &Record, signal: &[f64], truth: impl Fn(f64) -> f64) -> f64 {
    let samples = record.pieces.iter().flat_map(Clone::clone);
    samples.map(|sample| (signal[sample] - truth(record.time(sample))).abs()).fold(0.0, f64::max)
}

#[test]
fn offsets_rates_and_every_sort_of_dropout_are_mended() {
    let mut force = channel(0.01, 0.0..100.0, |time| 3.0 + chirp(time));
    force.values[3000..3100].fill(0.0);
    let frozen = force.values[6000];
    force.values[6000..6050].fill(frozen);
    let mut motion = channel(0.04, -5.0..100.0, chirp);
    for list in [&mut motion.time, &mut motion.values] {
        list.drain(2000..2020);
        list.drain(1200..1400);
    }
    let record = Record::new(vec![force], vec![motion], Mending::Fill).unwrap();
    assert_eq!(record.pieces.len(), 2, "{:?}", record.notes);
    assert!(largest_error(&record, &record.inputs[0], chirp) < 0.03);
    assert!(largest_error(&record, &record.outputs[0], chirp) < 0.03);
    let notes = record.notes.join("\n");
    for part in [
        "offset of 3.0",
        "filled 2 dropouts",
        "filled a dropout of 0.8",
        "left out a dropout of 8.0",
        "25.0 to 100.0 Hz",
    ] {
        assert!(notes.contains(part), "no {part} in {notes}");
    }
}

#[test]
fn steps_rounding_saturation_and_a_motor_that_is_off_are_no_dropouts() {
    let signals: [fn(f64) -> f64; 3] = [
        |time| chirp((2.0 * time).floor()),
        |time| (chirp(time) * 100.0).round(),
        |time| chirp(time).clamp(-0.95, 0.95),
    ];
    for signal in signals {
        let [input, output] = [0, 1].map(|_| vec![channel(0.01, 0.0..100.0, signal)]);
        let notes = Record::new(input, output, Mending::Fill).unwrap().notes;
        assert!(notes.iter().all(|note| !note.contains("dropout")), "{notes:?}");
    }
    let half = channel(0.01, 0.0..100.0, |time| chirp(time) * f64::from(time < 50.0));
    let record = Record::new(vec![half], vec![channel(0.01, 0.0..100.0, chirp)], Mending::Fill).unwrap();
    assert_eq!((record.pieces.len(), record.pieces[0].len()), (1, 10_000));
}

#[test]
fn a_dropout_in_noise_is_left_out_and_not_guessed() {
    let mut random = Stream::new(0, "test", 0);
    let mut noise = channel(0.01, 0.0..60.0, |_| random.normal());
    noise.values[3000..3100].fill(0.0);
    let record = Record::new(vec![channel(0.01, 0.0..60.0, chirp)], vec![noise], Mending::Fill).unwrap();
    assert_eq!(record.pieces, [0..3000, 3100..6000]);
}

#[test]
fn runs_are_aligned_by_a_pulse_or_by_their_wave() {
    let pulse = channel(0.01, 0.0..10.0, |time| 5.0 * f64::from((2.504..3.0).contains(&time)));
    assert!((pulse.first_edge().unwrap() - 2.505).abs() < 1e-9);
    let wave = sea(0, |_| 1.0.into());
    for lag in [3.217, -11.5] {
        let late = channel(0.02, 0.0..80.0, |time| wave(time - lag));
        let (found, correlation) = late.lag_behind(&channel(0.01, 1.0..70.0, &wave)).unwrap();
        assert!((found - lag).abs() < 2e-3 && correlation > 0.99, "{found} {correlation}");
    }
}

/// Two inputs at once, in mid-motion, with noise of a twentieth of the output.
#[test]
fn every_strategy_tells_two_simultaneous_inputs_apart() {
    let truth = [oscillator(16.0), oscillator(36.0)];
    let record = |seed: u64| {
        let inputs = [0, 1].map(|input| channel(0.04, 0.0..150.0, sea(2 * seed + input, |_| 1.0.into())));
        let [first, second] = [0, 1].map(|input| {
            let transfer = truth[input as usize].differentiated();
            sea(2 * seed + input, move |omega| transfer.response(omega))
        });
        let mut random = Stream::new(seed, "noise", 0);
        let outputs = [1.0, -1.0].map(|sign| {
            channel(0.04, 0.0..150.0, |time| first(time) + sign * second(time) + 0.05 * random.normal())
        });
        Record::new(inputs.into(), outputs.into(), Mending::Fill).unwrap()
    };
    let records = [0, 1].map(record);
    let band = Band::of(&records.each_ref()).unwrap();
    assert!((0.5..1.1).contains(&band.low) && (8.9..10.0).contains(&band.high), "{band:?}");
    let experiments = Experiment::all(&records.each_ref(), band);
    let empirical: Vec<_> =
        experiments.iter().map(|experiment| Empirical::new(experiment, &band.grid())).collect();
    let (shape, measured) = ((2, 2), Measured::Velocity);
    let task =
        Task { experiments: &experiments, empirical: &empirical, band, shape, measured, poles: 2, zeros: 0 };
    for strategy in [Strategy::Averaged, Strategy::Combined, Strategy::Merged] {
        let model = task.fit(strategy).unwrap();
        for (input, omega) in [(0, 2.0), (0, 4.0), (1, 6.0), (1, 8.0)] {
            let error = model.transfers[0][input].response(omega) / truth[input].response(omega) - 1.0;
            assert!(error.norm() < 0.01, "{strategy:?}: {error}");
        }
        let simulated = model.simulate(&records[0], &[0, 1], 1, measured).unwrap();
        assert!((93.0..96.0).contains(&fit_percent(&records[0].outputs[1], &simulated)));
    }
}

#[test]
fn records_a_fifth_above_and_below_a_model_give_that_bound_and_a_weight_just_over_it() {
    let velocity = oscillator(25.0).differentiated();
    let records = [0.8, 1.2].map(|gain| {
        let output = channel(0.04, 0.0..200.0, sea(0, |omega| velocity.response(omega) * gain));
        Record::new(vec![channel(0.04, 0.0..200.0, sea(0, |_| 1.0.into()))], vec![output], Mending::Fill)
            .unwrap()
    });
    let band = Band { low: 1.5, high: 8.5 };
    let empirical: Vec<_> = Experiment::all(&records.each_ref(), band)
        .iter()
        .map(|experiment| Empirical::new(experiment, &band.grid()))
        .collect();
    let model = crate::model::Model { transfers: vec![vec![oscillator(25.0)]] };
    for form in [Form::Multiplicative, Form::Additive] {
        let bound = bound(&model, &empirical, &band.grid(), Measured::Velocity, form);
        let weight = cover(&bound, form);
        assert_eq!(bound.len(), 100);
        for (omega, size) in bound {
            let expected = 0.2 * if form == Form::Additive { velocity.response(omega).norm() } else { 1.0 };
            assert!((size / expected - 1.0).abs() < 0.06, "{size} for {expected} at {omega}");
            assert!((1.0..1.2).contains(&(weight.response(omega).norm() / size)), "{weight:?}");
        }
    }
}
