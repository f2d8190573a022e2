//! The trace, the summary and the exit status, as users' scripts rely on them.

use crate::support::{Lab, assert_close, assert_says, run};

const DECAY: &str = r#"
device = "point-absorber"
duration = 2.0
initial.heave = 0.03
controller = { kind = "pi", period = 0.02, damping = 6.0, stiffness = -200.0 }
"#;

#[test]
fn the_trace_has_a_row_for_each_period_from_zero_to_the_duration() {
    let run = run(DECAY);
    assert_eq!(
        (run.status, run.outcome(), run.stderr.as_str()),
        (0, "completed", "")
    );
    assert_eq!(run.trace.rows(), 101);
    assert!(run.trace.text.starts_with("time,elevation,heave.position,"));
    assert_eq!(run.trace.at("heave.position", 0.0), 0.03);
    assert_close(run.metric("heave.peak_position"), 0.03, 1e-12);
}

#[test]
fn json_is_the_summary_file() {
    let lab = Lab::new();
    let run = lab.run(DECAY, &[]);
    let file = lab.read(&format!("{}/summary.json", run.out));
    assert_eq!(run.summary, file.parse::<serde_json::Value>().unwrap());
}

#[test]
fn bad_input_exits_with_two() {
    let lab = Lab::new();
    assert_says(&lab.refusal("device = 3"), &["scenario.toml:1"]);
    lab.wavetank(&["--help"]).succeeded();
}
