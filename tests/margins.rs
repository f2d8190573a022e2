//! The linear form of a loop on any rig, and its margins. Runs of the engine are what they are held to.

use serde_json::Value;

use crate::support::{Lab, WAVETANK, assert_close, assert_says, rms, run};

const BUOY: &str = "device = 'point-absorber'\nduration = 5\n";
const SPRING: &str = "controller = { kind = 'pi', damping = 10, stiffness = 400, period = 0.01 }\n";
const UNMODELLED: &str = "family = { kind = 'multiplicative', bound = 0.5, weight = { numerator = [1, 1], denominator = [1, 5] } }\n";

fn margin(lab: &Lab, scenario: &str, more: &[&str]) -> Value {
    lab.write("loop.toml", scenario);
    lab.wavetank(&[&["margin", "loop.toml", "--json"], more].concat()).json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The growth rate that the analysis gives, and that of the second half of a release too small for any limit.
fn growth_rates(duration: u32, rest: &str) -> (f64, f64) {
    let run = run(&format!("device = 'point-absorber'\nduration = {duration}\ninitial.heave = 1e-9\n{rest}"));
    let (position, quarter) = (&run.trace["heave.position"], run.trace.rows() / 4);
    let window = |index: usize| (std::f64::consts::PI * index as f64 / quarter as f64).sin().powi(2);
    let size = |part: usize| rms((0..quarter).map(|index| window(index) * position[part * quarter + index]));
    (number(&run.summary["stability"]["growth_rate"]), (size(3) / size(2)).ln() / run.trace["time"][quarter])
}

#[test]
fn the_dominant_mode_is_the_one_that_a_run_shows() {
    let spring = "controller = { kind = 'pi', damping = 3, stiffness = 300, period = 0.004 }\n";
    let from_position =
        "rig.sensors.'heave.velocity' = { from_position = true, delay = 0.009, rate_hz = 100 }\n";
    for (duration, rest, tolerance) in [
        (40, "controller = { kind = 'pi', damping = 10, stiffness = -100, period = 0.002 }\nrig.pto.heave.delay = 0.41".to_owned(), 1e-3),
        (400, "controller = { kind = 'damper', damping = 2, period = 0.05 }\nrig.sensors.'heave.velocity'.delay = 9.9993".to_owned(), 1e-3),
        (40, format!("{spring}{from_position}rig.sensors.'heave.position' = {{ rate_hz = 30, delay = 0.0171, bandwidth_hz = 50 }}\n\
            rig.pto.heave = {{ delay = 0.0053, bandwidth_hz = 20, max_force = 10 }}\nrig.drag.heave = 25"), 1e-4),
        // This rate shares no modest period with the controller's, so its mean hold stands for it.
        (40, format!("{spring}{from_position}rig.sensors.'heave.position' = {{ rate_hz = 31.731, delay = 0.0171 }}"), 1e-2),
        (20, "controller = { kind = 'mpc', period = 0.01, force_weight = 0.002 }\nrig.sensors.'heave.position'.delay = 0.03".to_owned(), 1e-2),
    ] {
        let (analysed, simulated) = growth_rates(duration, &rest);
        assert_close(analysed, simulated, tolerance);
    }
}

#[test]
fn a_run_turns_from_decay_to_growth_at_the_delay_and_gain_margins() {
    let rig = "rig.sensors.'heave.velocity' = { from_position = true, bandwidth_hz = 25 }\nrig.sensors.'heave.position'.rate_hz = 40\n";
    let spring = |gain: f64| {
        format!(
            "controller = {{ kind = 'pi', damping = {}, stiffness = {}, period = 0.01 }}\n",
            20.0 * gain,
            400.0 * gain
        )
    };
    let found = margin(&Lab::new(), &format!("{BUOY}{rig}{}", spring(1.0)), &[]);
    assert_eq!((&found["stable"], &found["robust"]), (&Value::Bool(true), &Value::Null));
    for (share, grows) in [(0.99, false), (1.01, true)] {
        let delayed =
            format!("{rig}{}rig.pto.heave.delay = {}", spring(1.0), share * number(&found["delay"]));
        for changed in [delayed, format!("{rig}{}", spring(share * number(&found["gain"])))] {
            assert_eq!(growth_rates(20, &changed).1 > 0.0, grows, "{changed}");
        }
    }
}

#[test]
fn the_breaking_plant_runs_and_oscillates_at_the_critical_frequency() {
    let parametric = "family = { kind = 'parametric', spread = { mass = 0.1, radiation = 0.3, pto_delay = 0.2 } }\nrig.pto.heave.delay = 0.01";
    for family in [UNMODELLED, parametric] {
        let lab = Lab::new();
        let found = margin(&lab, &format!("{BUOY}{SPRING}{family}"), &["--out", "margins"]);
        assert_close(number(&found["robust"][0]), number(&found["robust"][1]), 0.01);
        let run = lab.run_named("margins/scenario.toml", &[]);
        assert_eq!(run.outcome(), "unstable");
        assert_close(number(&run.summary["stability"]["omega"]), number(&found["omega"]["robust"]), 0.01);
        assert_says(
            &lab.read("margins/report.html"),
            &["Nyquist", "Bode: phase", "breaking plant", "<polygon"],
        );
    }
}

#[test]
fn a_negative_spring_survives_until_it_meets_the_buoyancy() {
    let rest = "controller = { kind = 'pi', damping = 60, stiffness = -500, period = 0.01 }\n\
        family = { kind = 'parametric', spread = { mass = 0.05, stiffness = 0.1 } }";
    let (lab, scenario) = (Lab::new(), format!("{BUOY}{rest}"));
    let (found, measured) =
        (margin(&lab, &scenario, &[]), margin(&lab, &scenario, &["--", WAVETANK, "controller", "loop.toml"]));
    assert_close(number(&found["gain"]), 693.43 / 500.0, 1e-3);
    for bound in 0..2 {
        assert_close(number(&found["robust"][bound]), (1.0 - 500.0 / 693.43) / 0.1, 1e-3);
        assert_close(number(&measured["robust"][bound]), (1.0 - 500.0 / 693.43) / 0.1, 1e-3);
    }
    assert_eq!(found["omega"]["robust"], 0.0);
}

#[test]
fn an_unstable_loop_has_no_margins_and_an_open_one_no_limits() {
    let lab = Lab::new();
    let found =
        margin(&lab, &format!("{BUOY}{UNMODELLED}controller = {{ kind = 'damper', damping = -9 }}"), &[]);
    assert_eq!(
        (&found["stable"], number(&found["delay"]), number(&found["robust"][1])),
        (&Value::Bool(false), 0.0, 0.0)
    );
    assert_eq!(lab.wavetank(&["margin", "loop.toml"]).status, 1);
    let open = margin(&lab, &format!("{BUOY}{UNMODELLED}"), &["--out", "open"]);
    assert!(["gain", "phase", "delay", "robust"].iter().all(|name| open[name].is_null()), "{open}");
    assert_says(&lab.wavetank(&["margin", "fixed-body"]).refusal(), &["no loop", "fixed"]);
}

#[test]
fn a_linear_outside_controller_is_measured_to_have_the_exact_margins() {
    let (lab, program) = (Lab::new(), ["--", WAVETANK, "controller", "loop.toml"]);
    let scenario = format!("{BUOY}{SPRING}{UNMODELLED}rig = 'lab'");
    let (exact, measured) = (margin(&lab, &scenario, &[]), margin(&lab, &scenario, &program));
    assert_eq!(measured["stable"], true);
    assert!(number(&measured["measured"]["nonlinearity"]) < 1e-9);
    for name in ["/gain", "/phase", "/delay", "/disk", "/robust/0", "/robust/1"] {
        assert_close(number(measured.pointer(name).unwrap()), number(exact.pointer(name).unwrap()), 0.02);
    }
    // A loop that is slow to settle, and one that crosses over at a quarter of its Nyquist frequency.
    for gains in ["damping = 2, stiffness = 600", "damping = 2000, stiffness = 0"] {
        let scenario = format!("{BUOY}controller = {{ kind = 'pi', period = 0.01, {gains} }}");
        let (exact, measured) = (margin(&lab, &scenario, &[]), margin(&lab, &scenario, &program));
        assert_close(number(&measured["delay"]), number(&exact["delay"]), 0.02);
    }
}

#[test]
fn campaigns_have_margin_columns_only_when_asked() {
    let lab = Lab::new();
    let scenario = format!(
        "{BUOY}{SPRING}family = {{ kind = 'parametric', spread = {{ mass = 0.2 }} }}\ncampaign.plants = 4\n"
    );
    let delay = number(&margin(&lab, &scenario, &["--case", "2"])["delay"]);
    let campaign = |out: &str, change: &str| {
        let status = lab.wavetank(&["campaign", "loop.toml", "--out", out, "--set", change]).status;
        let table = lab.read(&format!("{out}/cases.csv"));
        let cells = |line: usize| table.lines().nth(line).unwrap().split(',');
        (
            status,
            cells(0)
                .zip(cells(3))
                .find(|cell| cell.0 == "delay_margin")
                .map(|cell| cell.1.parse::<f64>().unwrap()),
        )
    };
    assert_eq!(campaign("plain", "seed=0"), (0, None));
    assert_eq!(campaign("asked", "score.margins=true"), (0, Some(delay)));
    assert_eq!(campaign("met", &format!("require.delay_margin.min={}", 0.5 * delay)), (0, Some(delay)));
    assert_eq!(campaign("missed", &format!("require.delay_margin.min={}", 1.01 * delay)).0, 1);
    assert_eq!(lab.run(&format!("{BUOY}require.delay_margin.min = 1e9"), &[]).status, 0);
}
