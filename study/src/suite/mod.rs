//! Suites: several scenarios that pass or fail together.

mod junit;
mod results;

use std::path::Path;

use wavetank_input::{Document, InputError, Result, Section, Value};

pub use junit::junit;
pub use results::Results;

use wavetank_scenarios::catalogue::{Catalogue, read_format};
use wavetank_scenarios::scenario::Scenario;

const MAX_TESTS: usize = 1000;
const USUAL_METRIC: &str = "mean_power";

/// Tests, each known to be valid.
pub struct Suite {
    /// What the command line called it.
    pub name: String,
    /// In the order in which they run.
    pub tests: Vec<Test>,
}

/// A scenario under a name.
pub struct Test {
    /// Unique in its suite, and fit to name a folder.
    pub name: String,
    /// What it tries, in a line.
    pub description: String,
    /// The metrics to show beside its verdict.
    pub metrics: Vec<String>,
    /// What is run.
    pub scenario: Scenario,
}

impl Suite {
    /// The tests of the suites and scenarios called `names`, with `--set` assignments laid over each.
    pub fn load(names: &[String], assignments: &[String]) -> Result<Self> {
        let mut tests: Vec<Test> = Vec::new();
        for name in names {
            let source = Catalogue::Suites.find_or(name, || {
                Catalogue::Scenarios.find(name).map_err(|_| Catalogue::Suites.unknown(name))
            })?;
            let document = Document::parse(source.text()?)?;
            if document.has("test") {
                document.read(|root| read(root, assignments, &mut tests))?;
            } else {
                let scenario = Scenario::from_document(document, name, assignments)?;
                let name = Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned();
                check_unique(&name, &tests)?;
                let (description, metrics) = (scenario.description.clone(), vec![USUAL_METRIC.to_owned()]);
                tests.push(Test { name, description, metrics, scenario });
            }
        }
        Ok(Self { name: names.join(", "), tests })
    }

    /// What any test warns of, once each.
    pub fn warnings(&self) -> Vec<String> {
        crate::distinct(self.tests.iter().flat_map(|test| &test.scenario.warnings))
    }
}

fn read(root: &Section, assignments: &[String], tests: &mut Vec<Test>) -> Result<()> {
    read_format(root)?;
    root.optional("description", Value::text)?;
    let (usual_scenario, common, metrics) = (root.get("scenario"), root.get("set"), root.get("metrics"));
    let added = root.tables("test", |section| {
        if tests.len() == MAX_TESTS {
            return Err(section.error(format!("a suite holds at most {MAX_TESTS} tests")));
        }
        let name = read_name(&section.need("name", "what results call the test")?, tests)?;
        let description = section.optional("description", Value::text)?;
        let test_scenario = section.get("scenario");
        let base = test_scenario.as_ref().or(usual_scenario.as_ref()).ok_or_else(|| {
            section
                .error(format!("the test `{name}` has no `scenario`"))
                .hint("name one in the test, or one for all tests at the top of the file")
        })?;
        let source = Catalogue::Scenarios.find_or(base.text()?, || base.file());
        let text = source.and_then(|source| source.text()).map_err(|error| error.or_at(base.place()))?;
        let mut document = Document::parse(text)?;
        for changes in common.iter().chain(&section.get("set")) {
            document.lay_over(changes)?;
        }
        let scenario = Scenario::from_document(document, &name, assignments)?;
        tests.push(Test {
            name,
            description: description.unwrap_or(&scenario.description).to_owned(),
            metrics: read_metrics(metrics.as_ref(), &scenario)?,
            scenario,
        });
        Ok(())
    })?;
    if added.is_empty() {
        return Err(root.place("test").error("this suite has no test").hint("add a [[test]] table"));
    }
    Ok(())
}

fn read_name(value: &Value, earlier: &[Test]) -> Result<String> {
    let name = value.text()?;
    let plain = name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    if !plain || !(1..=100).contains(&name.len()) {
        return Err(value
            .error(format!("`{name}` cannot name a test, which is also a folder of results"))
            .hint("use up to 100 letters, digits, `-` and `_`; other words can go in `description`"));
    }
    check_unique(name, earlier).map_err(|error| error.or_at(value.place()))?;
    Ok(name.to_owned())
}

/// Some file systems do not tell letter case apart.
fn check_unique(name: &str, earlier: &[Test]) -> Result<()> {
    if earlier.iter().any(|test| test.name.to_lowercase() == name.to_lowercase()) {
        return Err(InputError::new(format!("two tests are called `{name}`")).hint("rename one of them"));
    }
    Ok(())
}

fn read_metrics(list: Option<&Value>, scenario: &Scenario) -> Result<Vec<String>> {
    let Some(list) = list else { return Ok(vec![USUAL_METRIC.to_owned()]) };
    let known = scenario.scoring.metrics();
    let names: Vec<&str> = known.iter().map(|metric| metric.name.as_str()).collect();
    list.each(|name| Ok(names[name.one_of(&names)?].to_owned()))
}
