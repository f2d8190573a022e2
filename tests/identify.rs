//! `wavetank identify`, on runs of the tank itself.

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
