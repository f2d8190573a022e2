//! A suite's results as JUnit XML, which CI services show.

use std::time::Duration;

use wavetank_engine::Outcome;

use super::Results;
use crate::output::summary::Summary;
use crate::report::escape;

/// The whole file. A run that lost its controller or was stopped is an error; one that ran badly is a failure.
pub fn junit(results: &Results) -> String {
    let (suite, finished) = (results.suite, &results.finished);
    let name = escape(&suite.name);
    let errors = finished.iter().filter(|(summary, _)| is_error(summary)).count();
    let counts = format!(
        r#"name="{name}" tests="{}" failures="{}" errors="{errors}" skipped="{}" time="{:.3}""#,
        suite.tests.len(),
        finished.len() - results.passes() - errors,
        suite.tests.len() - finished.len(),
        finished.iter().map(|(_, took)| *took).sum::<Duration>().as_secs_f64()
    );
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  <testsuite {counts}>\n"
    );
    for (index, test) in suite.tests.iter().enumerate() {
        let (took, inside) = match finished.get(index) {
            Some((summary, took)) => (took.as_secs_f64(), details(&test.description, summary)),
            None => (0.0, "      <skipped message=\"the suite was interrupted\"/>\n".to_owned()),
        };
        let test = escape(&test.name);
        xml += &format!(
            "    <testcase classname=\"{name}\" name=\"{test}\" time=\"{took:.3}\">\n{inside}    </testcase>\n"
        );
    }
    xml + "  </testsuite>\n</testsuites>\n"
}

fn is_error(summary: &Summary) -> bool {
    matches!(summary.result.outcome, Outcome::Interrupted | Outcome::ControllerLost)
}

fn details(description: &str, summary: &Summary) -> String {
    let output = format!("      <system-out>{}</system-out>\n", escape(&summary.text()));
    if summary.result.passed() {
        return output;
    }
    let element = if is_error(summary) { "error" } else { "failure" };
    let kind = match summary.result.outcome {
        Outcome::Completed => "requirement",
        outcome => outcome.name(),
    };
    let shortfalls = summary.shortfalls();
    let (message, body) = (shortfalls.join("; "), format!("{description}\n{}", shortfalls.join("\n")));
    let (message, body) = (escape(&message), escape(body.trim_start()));
    format!("      <{element} type=\"{kind}\" message=\"{message}\">{body}</{element}>\n{output}")
}
