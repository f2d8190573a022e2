//! What `modelDescription.xml` says.

use roxmltree::{Document, Node, ParsingOptions};

const MAX_NODES: u32 = 2_000_000;
const MAX_NESTING: usize = 64;
const MAX_ELEMENTS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Version {
    Two,
    Three,
}

/// The types that can stand for a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Double,
    Single,
    Integer,
    Boolean,
}

/// What the calls need to know of a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Port {
    pub reference: u32,
    pub kind: Kind,
    /// Its number of elements.
    pub length: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Input,
    Output,
    Parameter,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub role: Role,
    pub unit: Option<String>,
    pub port: Port,
}

#[derive(Debug)]
pub struct Model {
    pub version: Version,
    /// The stem of its library's name.
    pub identifier: String,
    /// What tells the library that this description is its own.
    pub token: String,
    /// Whether a process can hold only one instance.
    pub is_single: bool,
    /// Whether it takes a `file:` address as a path, and crashes if that has `%20` for a space.
    pub wants_plain_path: bool,
    /// In seconds, where every step must be a multiple of it.
    pub fixed_step: Option<f64>,
    /// Its inputs, outputs and parameters that are numbers.
    pub variables: Vec<Variable>,
}

fn child<'a, 'text>(node: Node<'a, 'text>, tag: &str) -> Option<Node<'a, 'text>> {
    node.children().find(|child| child.has_tag_name(tag))
}

fn needed<'a>(node: Node<'a, '_>, attribute: &str) -> Result<&'a str, String> {
    node.attribute(attribute).ok_or_else(|| fault(node, &format!("has no {attribute}")))
}

fn fault(node: Node, cause: &str) -> String {
    let line = node.document().text_pos_at(node.range().start).row;
    format!("the {} at line {line} of modelDescription.xml {cause}", node.tag_name().name())
}

/// The parser recurses, so a deep enough file would overflow the stack.
fn is_too_deep(xml: &str) -> bool {
    let mut depth = 0_usize;
    xml.split('<').skip(1).any(|tag| {
        let mut quote = None;
        let end = tag.find(|c| {
            quote = match quote {
                None => Some(c).filter(|c| matches!(c, '"' | '\'')),
                open => open.filter(|&open| open != c),
            };
            quote.is_none() && c == '>'
        });
        match tag.as_bytes().first() {
            Some(b'/') => depth = depth.saturating_sub(1),
            Some(b'!' | b'?') => {}
            _ => depth += usize::from(!tag[..end.unwrap_or(0)].ends_with('/')),
        }
        depth > MAX_NESTING
    })
}

impl Model {
    pub fn parse(xml: &str) -> Result<Self, String> {
        if is_too_deep(xml) {
            return Err(format!(
                "its modelDescription.xml is nested deeper than the limit of {MAX_NESTING} levels"
            ));
        }
        let document = Document::parse_with_options(
            xml,
            ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() },
        )
        .map_err(|cause| format!("its modelDescription.xml cannot be read: {cause}"))?;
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
        let variables =
            all.children().filter(Node::is_element).filter_map(|node| variable(node, version).transpose());
        Ok(Self {
            version,
            identifier: needed(interface, "modelIdentifier")?.to_owned(),
            token: needed(root, token)?.to_owned(),
            is_single: matches!(
                interface.attribute("canBeInstantiatedOnlyOncePerProcess"),
                Some("true" | "1")
            ),
            wants_plain_path: root
                .attribute("generationTool")
                .is_some_and(|tool| tool.starts_with("PythonFMU")),
            fixed_step: (interface.attribute("fixedInternalStepSize").or(of_simulink))
                .and_then(|step| step.trim().parse().ok())
                .filter(|&step| step > 0.0),
            variables: variables.collect::<Result<_, _>>()?,
        })
    }
}

fn variable(node: Node, version: Version) -> Result<Option<Variable>, String> {
    let role = match node.attribute("causality") {
        Some("input") => Role::Input,
        Some("output") => Role::Output,
        Some("parameter") => Role::Parameter,
        _ => return Ok(None),
    };
    let typed = if version == Version::Two { node.first_element_child().unwrap_or(node) } else { node };
    let kind = match typed.tag_name().name() {
        "Real" | "Float64" => Kind::Double,
        "Float32" => Kind::Single,
        "Integer" | "Int32" => Kind::Integer,
        "Boolean" => Kind::Boolean,
        _ => return Ok(None),
    };
    let reference = needed(node, "valueReference")?.trim().parse();
    let reference = reference.map_err(|_| fault(node, "has a valueReference that is no whole number"))?;
    let mut dimensions = node.children().filter(|child| child.has_tag_name("Dimension"));
    let length = dimensions.try_fold(1_usize, |length, dimension| {
        let stated = match dimension.attribute("valueReference") {
            Some(wanted) => {
                node.parent()?.children().find(|other| other.attribute("valueReference") == Some(wanted))?
            }
            None => dimension,
        };
        length.checked_mul(stated.attribute("start")?.trim().parse().ok()?)
    });
    let length = match length.filter(|length| (1..=MAX_ELEMENTS).contains(length)) {
        Some(length) => length,
        None if role == Role::Input => {
            return Err(fault(node, &format!("must have 1 to {MAX_ELEMENTS} elements")));
        }
        None => return Ok(None),
    };
    let unit = typed.attribute("unit").map(str::to_owned);
    Ok(Some(Variable {
        name: needed(node, "name")?.to_owned(),
        role,
        unit,
        port: Port { reference, kind, length },
    }))
}
