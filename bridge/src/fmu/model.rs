//! What `modelDescription.xml` says.

use roxmltree::Node;

use super::variable::{Definitions, Variable};
use super::xml::{self, Version, child, children, fault, needed};

/// The standard categories of the messages that a user needs to see.
const PROBLEM_CATEGORIES: [&str; 4] =
    ["logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal"];

#[derive(Debug)]
pub struct Model {
    pub version: Version,
    /// The stem of its library's name.
    pub identifier: String,
    /// The GUID or instantiation token, by which the library recognises this description.
    pub token: String,
    /// Whether a process can hold only one instance.
    pub is_single: bool,
    /// PythonFMU takes a `file:` address as a path, and logs plain text where FMI 2.0 has a format.
    pub is_from_pythonfmu: bool,
    /// Those of [`PROBLEM_CATEGORIES`] that it declares, if warnings are among them.
    pub log_categories: Vec<&'static str>,
    /// In seconds, where every step must be a multiple of it.
    pub fixed_step: Option<f64>,
    pub variables: Vec<Variable>,
}

impl Model {
    /// `settings` are the values that the user gives to variables.
    pub fn parse(text: &str, settings: &[(String, String)]) -> Result<Self, String> {
        let document = xml::parse(text)?;
        let root = document.root_element();
        let (version, token) = match needed(root, "fmiVersion")? {
            two if two.starts_with("2.") => (Version::Two, "guid"),
            three if three.starts_with("3.") => (Version::Three, "instantiationToken"),
            other => return Err(format!("it is of FMI {other}; export it for FMI 2.0 or 3.0")),
        };
        let interface = child(root, "CoSimulation")
            .ok_or("it is not for co-simulation; export it as a co-simulation FMU")?;
        // Simulink's FMUs run at their model's sample time, which FMI 2.0 can state only as a preference.
        let of_simulink = child(root, "DefaultExperiment")
            .filter(|_| root.attribute("generationTool").is_some_and(|tool| tool.contains("Simulink")))
            .and_then(|experiment| experiment.attribute("stepSize"));
        let all = child(root, "ModelVariables").ok_or_else(|| fault(root, "has no ModelVariables"))?;
        let definitions = Definitions::new(root, version, settings);
        let variables =
            all.children().filter(Node::is_element).filter_map(|node| definitions.variable(node).transpose());
        let declares = |name: &&str| {
            let mut categories =
                child(root, "LogCategories").into_iter().flat_map(|list| children(list, "Category"));
            categories.any(|category| category.attribute("name") == Some(name))
        };
        let log_categories = PROBLEM_CATEGORIES
            .into_iter()
            .filter(|name| declares(name) && declares(&PROBLEM_CATEGORIES[0]))
            .collect();
        Ok(Self {
            version,
            identifier: needed(interface, "modelIdentifier")?.to_owned(),
            token: needed(root, token)?.to_owned(),
            is_single: matches!(
                interface.attribute("canBeInstantiatedOnlyOncePerProcess"),
                Some("true" | "1")
            ),
            log_categories,
            is_from_pythonfmu: root
                .attribute("generationTool")
                .is_some_and(|tool| tool.starts_with("PythonFMU")),
            fixed_step: (interface.attribute("fixedInternalStepSize").or(of_simulink))
                .and_then(|step| step.trim().parse().ok())
                .filter(|&step| step > 0.0),
            variables: variables.collect::<Result<_, _>>()?,
        })
    }
}
