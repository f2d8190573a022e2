//! The variables of `modelDescription.xml`, with the types and units that they refer to.

use std::collections::HashMap;

use roxmltree::Node;

use super::unit::{BASE_UNITS, BaseUnit, DeclaredUnit};
use super::value::Kind;
use super::xml::{Version, child, children, fault, needed, number};

const MAX_ELEMENTS: usize = 10_000;

/// What the calls need to know of a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Port {
    pub reference: u32,
    pub kind: Kind,
    /// Its number of elements.
    pub length: usize,
}

/// Its causality.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Input,
    Output,
    Parameter,
    /// Set in Configuration Mode, since it may be the size of an array.
    Structural,
    /// The FMU's time.
    Independent,
    Local,
}

#[derive(Debug)]
pub struct Variable {
    /// Its name, and then its aliases.
    pub names: Vec<String>,
    pub role: Role,
    /// Whether it may be given a value before the run.
    pub is_settable: bool,
    /// Whether it is valid only at the ticks of a clock.
    pub is_clocked: bool,
    pub unit: Option<DeclaredUnit>,
    pub bounds: (f64, f64),
    /// The names and values of an enumeration.
    pub items: Vec<(String, i128)>,
    pub port: Port,
}

impl Variable {
    pub fn name(&self) -> &str {
        &self.names[0]
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.names.iter().any(|known| known == name)
    }
}

/// What variables refer to, each by its name or its value reference.
pub struct Definitions<'a, 'text> {
    version: Version,
    types: HashMap<&'a str, Node<'a, 'text>>,
    units: HashMap<&'a str, Node<'a, 'text>>,
    variables: HashMap<&'a str, Node<'a, 'text>>,
    /// The values that the user sets, of which structural parameters change the sizes of arrays.
    settings: &'a [(String, String)],
}

impl<'a, 'text> Definitions<'a, 'text> {
    pub fn new(root: Node<'a, 'text>, version: Version, settings: &'a [(String, String)]) -> Self {
        let index = |list, key| {
            let nodes = child(root, list).into_iter().flat_map(|list| list.children());
            nodes.filter_map(|node| Some((node.attribute(key)?.trim(), node))).collect()
        };
        Self {
            version,
            types: index("TypeDefinitions", "name"),
            units: index("UnitDefinitions", "name"),
            variables: index("ModelVariables", "valueReference"),
            settings,
        }
    }

    /// FMI 2.0 has the type in a child element.
    fn typed(&self, node: Node<'a, 'text>) -> Node<'a, 'text> {
        node.first_element_child().filter(|_| self.version == Version::Two).unwrap_or(node)
    }

    /// `None` for a clock, binary data, and an array that is empty or is too long but can be left alone.
    pub fn variable(&self, node: Node<'a, 'text>) -> Result<Option<Variable>, String> {
        let role = match node.attribute("causality") {
            Some("input") => Role::Input,
            Some("output") => Role::Output,
            Some("parameter") => Role::Parameter,
            Some("structuralParameter") => Role::Structural,
            Some("independent") => Role::Independent,
            _ => Role::Local,
        };
        let typed = self.typed(node);
        let kind = match (typed.tag_name().name(), self.version) {
            ("Enumeration", Version::Two) => Some(Kind::Int32),
            ("Enumeration", Version::Three) => Some(Kind::Int64),
            ("Clock", _) if role == Role::Input => {
                return Err(fault(
                    node,
                    "is an input, and the tank ticks no clocks; export the model without event mode",
                ));
            }
            (name, Version::Two) => Kind::ALL.into_iter().find(|kind| kind.2 == name).map(|kind| kind.0),
            (name, Version::Three) => Kind::ALL.into_iter().find(|kind| kind.1 == name).map(|kind| kind.0),
        };
        let Some(kind) = kind else { return Ok(None) };
        let length = match self.length(node) {
            Some(length @ 1..=MAX_ELEMENTS) => length,
            length if role == Role::Input && length != Some(0) => {
                return Err(fault(node, &format!("must have a known size of up to {MAX_ELEMENTS} elements")));
            }
            _ => return Ok(None),
        };
        let reference = needed(node, "valueReference")?.trim().parse();
        let reference = reference.map_err(|_| fault(node, "has a valueReference that is no whole number"))?;

        let declared = typed.attribute("declaredType").and_then(|name| self.types.get(name.trim()));
        let declared = declared.map(|&declared| self.typed(declared));
        // A variable's attribute overrides its type's.
        let stating = |attribute| {
            [Some(typed), declared].into_iter().flatten().find(|node| node.has_attribute(attribute))
        };
        let bound = |attribute, open| {
            stating(attribute).and_then(|node| number(node, attribute, open).ok()).unwrap_or(open)
        };
        let unit = stating("unit").and_then(|node| node.attribute("unit")).map(str::trim);
        let item = |item: Node| {
            Some((item.attribute("name")?.to_owned(), item.attribute("value")?.trim().parse().ok()?))
        };
        let aliases = children(node, "Alias").filter_map(|alias| alias.attribute("name"));
        let has_start = matches!(node.attribute("initial"), Some("exact" | "approx"));
        Ok(Some(Variable {
            names: [needed(node, "name")?].into_iter().chain(aliases).map(str::to_owned).collect(),
            role,
            is_settable: matches!(role, Role::Input | Role::Parameter | Role::Structural)
                || has_start && node.attribute("variability") != Some("constant"),
            is_clocked: node.has_attribute("clocks"),
            unit: unit.filter(|name| !name.is_empty()).map(|name| self.unit(name)).transpose()?,
            bounds: (bound("min", f64::NEG_INFINITY), bound("max", f64::INFINITY)),
            items: declared
                .into_iter()
                .flat_map(|declared| children(declared, "Item"))
                .filter_map(item)
                .collect(),
            port: Port { reference, kind, length },
        }))
    }

    fn length(&self, node: Node) -> Option<usize> {
        children(node, "Dimension").try_fold(1_usize, |length, dimension| {
            let size = match dimension.attribute("valueReference") {
                Some(reference) => {
                    let size = *self.variables.get(reference.trim())?;
                    let names =
                        || children(size, "Alias").chain([size]).filter_map(|node| node.attribute("name"));
                    let set = self.settings.iter().rfind(|setting| names().any(|name| name == setting.0));
                    // A value that is no size is refused later, with its option.
                    set.and_then(|setting| setting.1.parse().ok()).or(size
                        .attribute("start")?
                        .trim()
                        .parse()
                        .ok())
                }
                None => dimension.attribute("start")?.trim().parse().ok(),
            };
            length.checked_mul(size?)
        })
    }

    fn unit(&self, name: &str) -> Result<DeclaredUnit, String> {
        let base = |node: Node| -> Result<BaseUnit, String> {
            let mut powers = [0; 8];
            for (power, unit) in powers.iter_mut().zip(BASE_UNITS) {
                *power = number(node, unit, 0.0)? as i32;
            }
            Ok(BaseUnit {
                powers,
                factor: number(node, "factor", 1.0)?,
                offset: number(node, "offset", 0.0)?,
            })
        };
        let definition = self.units.get(name).and_then(|&unit| child(unit, "BaseUnit"));
        Ok(DeclaredUnit { name: name.to_owned(), base: definition.map(base).transpose()? })
    }
}
