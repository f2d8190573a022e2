//! Every kind of sea, measured in the trace.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{Lab, Run, Trace, assert_close, assert_phasor, assert_says, rms};

/// A full-size body in deep water that feels 1000 N for each metre of wave, at zero phase.
fn lab() -> Lab {
    let lab = Lab::new();
    lab.write(
        "table.csv",
        "omega,added_mass.z.z,damping.z.z,excitation.z.re,excitation.z.im\n0.001,0,0,1000,0\n100,0,0,1000,0\n",
    );
    lab.write(
        "body.toml",
        "name = 'body'\nmass = 1500\ndamping = 200\nstiffness = 3000\nhydrodynamics = 'table.csv'\nradiation.added_mass = 0
        coordinate = [{ name = 'z', motion = 'translation', bound = 100.0, pto = true }]",
    );
    lab
}

fn scenario(duration: f64, sea: &str) -> String {
    format!("device = 'body.toml'\nduration = {duration}\nstep = 0.05\n[sea]\n{sea}")
}

fn sea(lab: &Lab, duration: f64, sea: &str) -> Run {
    lab.run(&scenario(duration, sea), &[])
}

/// The one-sided density in m²/Hz at a harmonic of a sea that repeats with the trace.
fn density(trace: &Trace, hertz: f64) -> f64 {
    let (time, count) = (&trace["time"], trace.rows() - 1);
    let terms = (0..count).map(|row| Complex64::from_polar(trace["elevation"][row], TAU * hertz * time[row]));
    2.0 * (terms.sum::<Complex64>() / count as f64).norm_sqr() * time[count]
}

fn assert_follows(trace: &Trace, name: &str, tolerance: f64, expected: impl Fn(f64) -> f64) {
    for (&time, value) in trace["time"].iter().zip(&trace[name]) {
        assert!(
            (value - expected(time)).abs() <= tolerance,
            "{name} is {value} at {time} s, not {}",
            expected(time)
        );
    }
}

#[test]
fn still_water_moves_nothing() {
    let run = sea(&lab(), 1.0, "");
    run.trace.names[1..].iter().for_each(|name| assert_follows(&run.trace, name, 0.0, |_| 0.0));
}

#[test]
fn a_regular_wave_is_a_cosine_that_ramps_up_over_three_periods() {
    let trace = sea(&lab(), 30.0, "kind = 'regular'\nheight = 0.2\nperiod = 5.0").trace;
    let ramp = |time: f64| 0.5 - 0.5 * (TAU / 2.0 * (time / 15.0).min(1.0)).cos();
    assert_follows(&trace, "elevation", 1e-12, |time| ramp(time) * 0.1 * (TAU * time / 5.0).cos());
}

#[test]
fn sines_add_up_with_their_phases() {
    let waves = "[{ height = 0.2, period = 5.0 }, { height = 0.1, period = 3.0, phase = 1.0 }]";
    let trace = sea(&lab(), 30.0, &format!("kind = 'sines'\nramp = 0\nwaves = {waves}")).trace;
    assert_follows(&trace, "elevation", 1e-12, |time| {
        0.1 * (TAU * time / 5.0).cos() + 0.05 * (TAU * time / 3.0 + 1.0).cos()
    });
}

#[test]
fn force_does_not_lag_the_wave_from_components_or_from_a_file() {
    let lab = lab();
    let rows = (0..=250).map(|row| f64::from(row) * 0.4).map(|time| format!("{time},{}\n", 0.1 * time.cos()));
    lab.write("wave.csv", rows.collect::<String>());
    let regular = format!("kind = 'regular'\nheight = 0.2\nperiod = {TAU}\nramp = 0");
    // Between its first samples a record is less certain, since what came before it is unknown.
    for (source, tolerance) in [(regular.as_str(), 1e-9), ("kind = 'elevation'\nfile = 'wave.csv'", 1.0)] {
        let trace = sea(&lab, 90.0, source).trace;
        assert_follows(&trace, "z.excitation", tolerance, |time| 100.0 * time.cos());
        assert_phasor(trace.amplitude("z.excitation", 1.0, 0.0), 100.0.into(), 1e-5);
    }
}

#[test]
fn a_force_that_leads_the_wave_gives_a_motion_that_leads_it() {
    let lab = lab();
    lab.write("table.csv", lab.read("table.csv").replace("1000,0", "866.0254038,500"));
    let trace = sea(&lab, 300.0, &format!("kind = 'regular'\nheight = 2.0\nperiod = {TAU}")).trace;
    assert_phasor(
        trace.amplitude("z.position", 1.0, 150.0),
        Complex64::from_polar(0.6608, 22.41f64.to_radians()),
        1e-3,
    );
}

#[test]
fn fixed_amplitudes_give_every_seed_the_same_variance_and_random_ones_do_not() {
    let lab = lab();
    let variance = |seed, amplitudes| {
        let text = scenario(
            600.0,
            &format!("kind = 'jonswap'\nhs = 1.25\ntp = 9.0\nramp = 0\namplitudes = '{amplitudes}'"),
        );
        let run = lab.run(&text, &["--set", &format!("seed={seed}")]);
        let variance = rms(run.trace["elevation"][1..].to_vec()).powi(2);
        assert_close(run.metric("hm0"), 4.0 * variance.sqrt(), 1e-6);
        (variance, run.trace["elevation"][0])
    };
    let [zero, one] = [0, 1].map(|seed| variance(seed, "fixed"));
    assert_close(zero.0, 0.09765625, 1e-4);
    assert_close(one.0, 0.09765625, 1e-4);
    assert_ne!(zero.1, one.1);
    assert!((variance(0, "random").0 / zero.0 - 1.0).abs() > 1e-3);
}

#[test]
fn no_two_pi_is_astray() {
    let lab = lab();
    for (kind, peak) in [("pierson-moskowitz", 2.865), ("jonswap", 6.215)] {
        let trace = sea(&lab, 800.0, &format!("kind = '{kind}'\nhs = 2.0\ntp = 8.0\nramp = 0")).trace;
        assert_close(density(&trace, 0.125), peak, 0.005);
    }
}

#[test]
fn white_noise_is_flat_within_its_band_and_nothing_outside() {
    let trace =
        sea(&lab(), 1000.0, "kind = 'white-noise'\nhs = 1.0\nomega_min = 1.0\nomega_max = 3.0\nramp = 0")
            .trace;
    for hertz in [0.17, 0.3, 0.47] {
        assert_close(density(&trace, hertz), TAU / 16.0 / 2.0, 0.005);
    }
    assert!(density(&trace, 0.15) + density(&trace, 0.49) < 1e-9);
}

#[test]
fn a_spectrum_file_needs_its_unit_and_is_read_in_it() {
    let lab = lab();
    lab.write("hz.txt", "0.1 0\n0.2 1\n0.3 0\n");
    lab.write("rad.txt", format!("{} 0\n{} {}\n{} 0\n", 0.1 * TAU, 0.2 * TAU, 1.0 / TAU, 0.3 * TAU));
    for (file, unit) in [("hz.txt", "Hz"), ("rad.txt", "rad/s")] {
        let source = format!("kind = 'spectrum'\nramp = 0\nfile = '{file}'\n");
        assert_says(&lab.refusal(&scenario(400.0, &source)), &["unit", "Hz", "rad/s"]);
        let trace = sea(&lab, 400.0, &format!("{source}unit = '{unit}'")).trace;
        assert_close(density(&trace, 0.2), 1.0, 1e-3);
        assert_close(density(&trace, 0.15), 0.5, 1e-3);
    }
}

#[test]
fn an_ndbc_file_gives_the_chosen_hour() {
    let lab = lab();
    lab.write(
        "buoy.txt",
        "#YY  MM DD hh mm .1000 .2000 .3000\n2020 03 01 00 40 0.00 1.00 0.00\n2020 03 01 01 40 0.00 4.00 0.00\n2020 03 01 02 40 999.00 999.00 999.00\n",
    );
    let at = |hour| {
        scenario(
            400.0,
            &format!("kind = 'spectrum'\nramp = 0\nfile = 'buoy.txt'\nhour = '2020-03-01 {hour}'"),
        )
    };
    assert_close(density(&lab.run(&at("01"), &[]).trace, 0.2), 4.0, 1e-3);
    assert_says(&lab.refusal(&at("02")), &["buoy.txt:4", "did not measure"]);
    assert_says(&lab.refusal(&at("03")), &["2020-03-01 00:40", "2020-03-01 02:40"]);
}

#[test]
fn gauges_see_the_wave_travel_at_the_speed_that_the_depth_gives() {
    let lab = lab();
    let wavenumber: f64 = 0.1;
    for (depth, key) in [(f64::INFINITY, ""), (4.0, "depth = 4.0")] {
        let omega = (9.81 * wavenumber * (wavenumber * depth).tanh()).sqrt();
        let source = format!(
            "kind = 'regular'\nheight = 2.0\nperiod = {}\nramp = 0\n{key}\n[gauges]\nup = -20.0\ndown = 7.0",
            TAU / omega
        );
        let trace = sea(&lab, 30.0, &source).trace;
        for (name, x) in [("up.elevation", -20.0), ("down.elevation", 7.0)] {
            assert_follows(&trace, name, 1e-9, |time| (omega * time - wavenumber * x).cos());
        }
    }
}

#[test]
fn a_full_size_sea_at_a_scale_is_the_model_sea() {
    let lab = lab();
    lab.write("full.csv", "0,0\n4,1.6\n8,0\n12,-1.6\n16,0\n");
    lab.write("model.csv", "0,0\n1,0.1\n2,0\n3,-0.1\n4,0\n");
    for (kind, full, model) in [
        ("jonswap", "hs = 1.6\ntp = 8.0", "hs = 0.1\ntp = 2.0"),
        ("regular", "height = 1.6\nperiod = 8.0", "height = 0.1\nperiod = 2.0"),
        ("elevation", "file = 'full.csv'", "file = 'model.csv'"),
    ] {
        let with = |size| {
            sea(&lab, 4.0, &format!("kind = '{kind}'\n{size}\n[controller]\nkind = 'damper'\ndamping = 100"))
        };
        let (scaled, model) = (with(format!("{full}\nscale = 16")), with(model.to_owned()));
        assert_follows(&scaled.trace, "elevation", 1e-12, |time| model.trace.at("elevation", time));
        assert_close(scaled.metric("full_scale_mean_power"), model.metric("mean_power") * 16384.0, 1e-9);
    }
}

#[test]
fn the_sea_is_the_same_at_any_step_and_repeats_only_when_asked() {
    let lab = lab();
    let text = scenario(200.0, "kind = 'jonswap'\nhs = 1.0\ntp = 2.0\nramp = 0\n[controller]\nperiod = 1.0");
    let [coarse, fine, repeating] =
        ["step=0.05", "step=0.002", "sea.repeat=50"].map(|set| lab.run(&text, &["--set", set]).trace);
    assert_follows(&fine, "elevation", 1e-9, |time| coarse.at("elevation", time));
    let least_change = |trace: &Trace| {
        let elevation = &trace["elevation"];
        let change = |lag: usize| rms(elevation.iter().zip(&elevation[lag..]).map(|(a, b)| a - b));
        (10..150).map(change).fold(f64::INFINITY, f64::min)
    };
    assert!(least_change(&coarse) > 0.1 && least_change(&repeating) < 1e-9);
}

#[test]
fn absorbed_power_is_positive_for_a_damper_and_zero_for_a_spring() {
    let lab = lab();
    let power = |damping: f64, stiffness: f64, amplitude: f64| {
        let height = 2.0 * amplitude * Complex64::new(1500.0 + stiffness, 200.0 + damping).norm() / 1000.0;
        let text = format!(
            "device = 'body.toml'\nduration = {}\nscore.from = {}\nsea = {{ kind = 'regular', height = {height}, period = {TAU} }}
            controller = {{ kind = 'pi', damping = {damping}, stiffness = {stiffness} }}",
            40.0 * TAU,
            30.0 * TAU
        );
        lab.write("power.toml", text);
        lab.wavetank(&["run", "power.toml", "--json"]).json()["metrics"]["mean_power"].as_f64().unwrap()
    };
    assert_close(power(1000.0, 0.0, 0.5), 125.0, 1e-3);
    // Of the 5 W that flow in and out.
    assert!(power(0.0, 1000.0, 0.1).abs() < 0.005);
}
