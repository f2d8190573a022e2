//! `wavetank identify`, on runs of the tank itself.

use wavetank_plant::random::Stream;

use crate::support::{Finished, Lab, assert_phasor, assert_says};

fn wavetank(lab: &Lab, line: &str) -> Finished {
    lab.wavetank(&line.split(' ').collect::<Vec<_>>())
}

#[test]
fn random_steps_give_the_point_absorber_back_from_velocity_or_position() {
    let lab = Lab::new();
    wavetank(&lab, "run forced-steps --out steps").succeeded();
    let omegas = [2.0, 4.0, 5.0, 6.0, 9.0];
    let truth = lab.response("point-absorber", &omegas);
    for output in ["heave.velocity", "heave.position --output-is position --bound additive --passive"] {
        let line =
            format!("identify steps --input heave.pto --order 4 --out found.toml --force --output {output}");
        assert_eq!(wavetank(&lab, &format!("{line} --like point-absorber")).succeeded().stderr, "");
        let found = lab.response("found.toml", &omegas);
        for row in 0..omegas.len() {
            assert_phasor(found.admittance(row, 0, 0), truth.admittance(row, 0, 0), 0.02);
            assert_phasor(found.excitation(row, 0), truth.excitation(row, 0), 1e-12);
        }
        let case = "run point-absorber --set device=found.toml --set campaign.plants=3 --case 2 --json";
        assert_eq!(wavetank(&lab, case).json()["outcome"], "completed");
    }
}

#[test]
fn a_loggers_headings_give_the_model_of_the_plain_ones() {
    let lab = Lab::new();
    let trace = lab.run_named("forced-steps", &[]).trace;
    let identify = |headings: &str, row: &dyn Fn(usize, [f64; 3]) -> String| {
        let values = |index: usize| ["time", "heave.pto", "heave.velocity"].map(|name| trace[name][index]);
        let rows: String = (0..trace.rows()).map(|index| row(index, values(index)) + "\n").collect();
        lab.write("log.csv", format!("{headings}\n{rows}"));
        let output = headings.lines().next().unwrap().rsplit(',').next().unwrap();
        wavetank(
            &lab,
            &format!(
                "identify log.csv --input heave.pto --output {output} --order 4 --force --out new/found.toml"
            ),
        )
        .succeeded();
        lab.response("new/found.toml", &[5.0]).admittance(0, 0, 0)
    };
    let plain = identify("time,heave.pto,v", &|_, [time, force, v]| format!("{time},{force},{v}"));
    let logged =
        identify("Date,Sample,Zeit [ms],T [Nm],HEAVE.PTO,v_mm_s\n# run 3", &|index, [time, force, v]| {
            format!("2024-05-01,{index},{},0,{force},{}", 1e3 * time, 1e3 * v)
        });
    assert_phasor(logged, plain, 1e-4);
}

#[test]
fn a_fixed_and_a_late_free_body_give_the_dynamics_and_the_wave_force() {
    let lab = Lab::new();
    wavetank(&lab, "run fixed-body --set duration=200 --out fixed").succeeded();
    wavetank(&lab, "run free-body --set duration=200 --set rig.tank.trigger_offset=0.374 --out free")
        .succeeded();
    let line = "identify fixed+free --input arm.excitation --output arm.velocity --order 4 --out found.toml";
    let done = wavetank(&lab, &format!("{line} --align far.elevation --elevation elevation --rotation arm"))
        .succeeded();
    assert_says(&done.stdout, &["the second file is 0.37", "arm in rad"]);
    let omegas = [3.0, 4.0, 6.0, 8.0];
    let [found, truth] = ["found.toml", "wavestar"].map(|device| lab.response(device, &omegas));
    for row in 0..omegas.len() {
        assert_phasor(found.admittance(row, 0, 0), truth.admittance(row, 0, 0), 0.02);
        assert_phasor(found.excitation(row, 0), truth.excitation(row, 0), 0.02);
    }
    assert_says(&wavetank(&lab, line).refusal(), &["found.toml already exists"]);
}

#[test]
fn two_loggers_share_the_clock_of_their_stamps_and_units_are_asked_for() {
    let lab = Lab::new();
    let trace = lab.run_named("forced-steps", &[]).trace;
    let stamp = |row: usize| {
        format!("2024-03-05 12:{:02}:{:06.3}", (trace["time"][row] / 60.0).floor(), trace["time"][row] % 60.0)
    };
    let file = |head: &str, first: usize, line: &dyn Fn(usize) -> String| {
        head.to_owned() + &(first..trace.rows()).map(line).collect::<String>()
    };
    lab.write(
        "forces",
        file("at,heave.pto [V]\n", 0, &|row| format!("{},{}\n", stamp(row), trace["heave.pto"][row] / 4.0)),
    );
    lab.write(
        "motions",
        file("Measured in mm/s\nat,v\n", 137, &|row| {
            format!("{},{}\n", stamp(row), 1e3 * trace["heave.velocity"][row])
        }),
    );
    lab.write(
        "bare",
        file("heave.pto,v\n", 0, &|row| {
            format!("{},{}\n", trace["heave.pto"][row], trace["heave.velocity"][row])
        }),
    );
    let identify =
        |more: &str| wavetank(&lab, &format!("identify --order 4 --force --out found.toml {more}"));
    assert_says(
        &identify("forces+motions --input heave.pto --output v[mm/s]").refusal(),
        &["is in `V`", "FACTOR*NAME"],
    );
    assert_says(
        &identify("forces+motions --input 4*heave.pto --output v").refusal(),
        &["Measured in mm/s", "NAME[UNIT]"],
    );
    assert_says(
        &identify("bare --input heave.pto --output v").refusal(),
        &["no time column", "--sample-rate"],
    );
    let truth = lab.response("point-absorber", &[5.0]).admittance(0, 0, 0);
    let bare = format!("bare --input heave.pto --output v --sample-rate {}", trace["time"][1].recip());
    for line in ["forces+motions --input 4*heave.pto --output v[mm/s]", &bare] {
        identify(line).succeeded();
        assert_phasor(lab.response("found.toml", &[5.0]).admittance(0, 0, 0), truth, 0.02);
    }
}

/// A mass of 1 on a spring of 25, with a damper of 1.5 and a little friction, logged at 50 Hz with noise.
fn log_oscillator(lab: &Lab, duration: usize, force: impl Fn(f64) -> f64, flaw: impl Fn(f64) -> [f64; 2]) {
    let (mut random, mut text) = (Stream::new(0, "test", 0), "time,force,velocity\n".to_owned());
    let (mut position, mut velocity) = (0.0, 0.0_f64);
    for step in 0..5000 * duration {
        let time = step as f64 / 5000.0;
        if step % 100 == 0 {
            let [on_force, on_velocity] = flaw(time).map(|flaw| flaw + 1e-3 * random.normal());
            text += &format!("{time},{},{}\n", force(time) + on_force, velocity + on_velocity);
        }
        velocity +=
            (force(time) - 1.5 * velocity - 25.0 * position - 0.04 * (200.0 * velocity).tanh()) / 5000.0;
        position += velocity / 5000.0;
    }
    lab.write("log.csv", text);
}

fn identify_oscillator(lab: &Lab, more: &str) -> serde_json::Value {
    let line = format!(
        "identify log.csv --input force --output velocity --order 2 --out found.toml --force --json{more}"
    );
    wavetank(lab, &line).succeeded().json()
}

fn numbers(list: &serde_json::Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// The friction acts as a damper of 4 * 0.04 / (pi v), which changes the response by 5% at resonance.
#[test]
fn stepped_sines_are_judged_only_at_their_frequencies() {
    const TONES: [f64; 5] = [1.5, 2.5, 4.0, 5.5, 9.0];
    let lab = Lab::new();
    let force = |time: f64| {
        (TONES[time as usize / 60] * time).sin() * (std::f64::consts::PI * time / 60.0).sin().abs().min(0.3)
            / 0.3
    };
    // The load cell is not quite linear, so each tone has a faint third harmonic that the body never felt.
    log_oscillator(&lab, 300, force, |time| [0.01 * force(time).powi(3), 0.0]);
    for more in ["", " --band 0.5,30"] {
        let bound = identify_oscillator(&lab, more)["bound"].take();
        let (omegas, is_near) =
            (numbers(&bound["omega"]), |omega: f64, tone: f64| (omega - tone).abs() < 0.15 + 0.05 * tone);
        assert!(omegas.iter().all(|&omega| TONES.iter().any(|&tone| is_near(omega, tone))), "{omegas:?}");
        assert!(TONES.iter().all(|&tone| omegas.iter().any(|&omega| is_near(omega, tone))), "{omegas:?}");
        assert!(numbers(&bound["size"]).iter().all(|&size| size < 0.15), "{bound}");
    }
}

#[test]
fn the_band_leaves_out_drift_and_vibration_and_a_window_leaves_out_a_knock() {
    let lab = Lab::new();
    let chirp = |time: f64| (2.0 * time + 0.015 * time * time).sin();
    log_oscillator(&lab, 200, chirp, |time| [0.3 * (0.1 * time).sin() + 0.2 * (60.0 * time).sin(), 0.0]);
    let band = numbers(&identify_oscillator(&lab, "")["band"]);
    assert!((1.4..2.2).contains(&band[0]) && (7.7..9.0).contains(&band[1]), "{band:?}");

    log_oscillator(&lab, 200, chirp, |time| {
        [0.0, if (20.0..170.0).contains(&time) { 0.0 } else { (5.0 * time).sin() }]
    });
    let fit = |more| identify_oscillator(&lab, more)["records"][0]["fit"][0].as_f64().unwrap();
    assert!(fit("") < 70.0 && fit(" --from 20 --to 169.9") > 95.0);
    let late =
        wavetank(&lab, "identify log.csv --input force --output velocity --order 2 --out x.toml --from 300");
    assert_says(&late.refusal(), &["runs from 0.000 to 199.980 s"]);
}

#[test]
fn doubtful_and_bad_input_is_named() {
    let lab = Lab::new();
    wavetank(&lab, "run forced-multisine --set duration=50 --out run").succeeded();
    let identify = |more: &str| wavetank(&lab, &format!("identify --order 2 --out found.toml {more}"));
    for (more, expected) in [
        ("run --input arm.pto --output arm.velocty", "did you mean `arm.velocity`"),
        ("run --input elevation --output arm.velocity", "may be constant"),
        ("run --input arm.pto --output elevation", "stands clear of its noise"),
        ("run --input arm.pto,elevation --output arm.velocity", "each force needs"),
        ("run --input arm.pto --output arm.velocity --zeros 2", "cannot jump"),
        ("run --input arm.pto --output arm.velocity --trigger elevation", "never changes"),
        ("run --input arm.pto --output arm.velocity --band 900,1000", "has no force between"),
        ("run --input arm.pto --output arm.position", "--output-is position"),
        ("run --input arm.pto --output arm.velocity --trigger arm.velocity", "more than its noise"),
        ("run+nothing --input arm.pto --output arm.velocity", "cannot read nothing"),
    ] {
        assert_says(&identify(more).refusal(), &[expected]);
        assert!(!lab.path("found.toml").exists());
    }
    assert_says(
        &identify("run --input -arm.pto --output arm.velocity").succeeded().stderr,
        &["the negative way"],
    );
}
