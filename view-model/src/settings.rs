//! What the user has asked to see: a scenario's text, and changes to it in the form of `--set`.

use std::path::{Path, PathBuf};

use wavetank_input::{Document, InputError, Result, Source, Text};
use wavetank_scenarios::catalogue::Catalogue;
use wavetank_scenarios::scenario::Scenario;
use wavetank_study::campaign::{Plan, replay};
use wavetank_study::output::folder::{SCENARIO, SUMMARY, TRACE};

/// Something to open.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// A built-in scenario, a scenario file, or the `--out` folder of a run or a campaign.
    pub name: String,
    /// As for `--set`.
    pub assignments: Vec<String>,
    /// One case of its campaign.
    pub case: Option<u64>,
    /// How many ghosts. Without a number, a scenario that has a family shows it.
    pub ghosts: Option<usize>,
}

impl Request {
    /// Opens `name` unchanged.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    fn folder(&self) -> Option<PathBuf> {
        let path = Path::new(&self.name);
        if path.ends_with(TRACE) || path.ends_with(SUMMARY) {
            return path.parent().map(Path::to_owned);
        }
        (Catalogue::Scenarios.built_in(&self.name).is_none() && path.is_dir()).then(|| path.to_owned())
    }

    /// The folder of the finished run that it names, if it names one.
    pub(crate) fn finished_run(&self) -> Result<Option<PathBuf>> {
        let Some(folder) = self.folder() else { return Ok(None) };
        if replay::is_campaign(&folder) {
            return self.case.map(|_| None).ok_or_else(|| {
                InputError::new(format!("{} holds a campaign", folder.display()))
                    .hint("say which of its cases to show, as in --case 0")
            });
        }
        if !folder.join(TRACE).exists() {
            return Err(InputError::new(format!("{} holds no {TRACE}", folder.display()))
                .hint("open a scenario, or the --out folder of `wavetank run` or `wavetank campaign`"));
        }
        if self.case.is_some() || !self.assignments.is_empty() {
            return Err(InputError::new("a finished run takes neither --set nor --case")
                .hint(format!("to run it again with changes, open {}", folder.join(SCENARIO).display())));
        }
        Ok(Some(folder))
    }
}

/// A case of a campaign.
#[derive(Clone, Debug)]
pub struct Place {
    pub number: u64,
    pub description: String,
    pub plant: u64,
    pub realisation: u64,
}

/// A scenario that can be changed and read again.
#[derive(Clone, Debug)]
pub struct Settings {
    name: String,
    source: Source,
    content: String,
    assignments: Vec<String>,
    pub place: Option<Place>,
}

impl Settings {
    pub fn open(request: &Request, linked: bool) -> Result<Self> {
        let in_folder = request.folder().map(|folder| folder.join(SCENARIO).display().to_string());
        let name = in_folder.unwrap_or_else(|| request.name.clone());
        let source = Catalogue::Scenarios.or_suites(&name).find(&name)?;
        let Some(number) = request.case else {
            let (content, assignments) = (source.text()?.content, request.assignments.clone());
            return Ok(Self { name, source, content, assignments, place: None });
        };
        let plan = match request.folder() {
            Some(folder) => replay::plan_of(&folder)?,
            None => Plan::load(&name, &request.assignments, linked)?,
        };
        // A campaign's folder gives its cases as they were run, so changes come after.
        let assignments = request.folder().map_or(Vec::new(), |_| request.assignments.clone());
        let (case, variant) = plan.case(number)?;
        if variant.is_outside && !linked {
            return Err(InputError::new(format!(
                "the controller of case {number} is an outside one, but no link or program is given"
            )));
        }
        let (plant, description) = (plan.address(number).plant, plan.describe(number));
        Ok(Self {
            content: variant.scenario.resolved.to_string(),
            assignments,
            place: Some(Place { number, description, plant, realisation: case.model.realisation }),
            name,
            source,
        })
    }

    /// The same with more assignments, each of which replaces earlier ones of its key.
    pub fn with(&self, assignments: &[String]) -> Self {
        let key = |assignment: &str| assignment.split('=').next().unwrap_or_default().to_owned();
        let mut changed = self.clone();
        for new in assignments.iter().map(|assignment| key(assignment)) {
            // A new kind takes other keys, so those of its table go too.
            let table = new.strip_suffix("kind").unwrap_or("=");
            changed.assignments.retain(|old| key(old) != new && !old.starts_with(table));
        }
        changed.assignments.extend_from_slice(assignments);
        changed
    }

    pub fn scenario(&self) -> Result<Scenario> {
        let document = Document::parse(Text::new(self.source.clone(), self.content.clone()))?;
        Scenario::from_document(document, &self.name, &self.assignments)
    }
}
