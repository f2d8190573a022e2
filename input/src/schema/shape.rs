//! All that was asked at each place of a document, and the JSON Schema that says so.

use serde_json::{Map, Value, json};

use super::manual::{Row, describe};
use crate::request::Request;

/// Stands for a name that the user chooses. Choices that hold it are names too, and so are not fixed.
pub const ANY_NAME: &str = "NAME";
const ANY_INDEX: &str = "0";

#[derive(Default)]
pub struct Shape {
    requests: Vec<Request>,
    children: Vec<(String, Shape)>,
}

/// The requests of a shape that match a pattern, each as `$part`.
macro_rules! each {
    ($shape:expr, $pattern:pat => $part:expr) => {
        $shape
            .requests
            .iter()
            .filter_map(|request| if let $pattern = request { Some($part) } else { None })
            .collect::<Vec<_>>()
    };
}

impl Shape {
    /// Adds a request. Gives its path as keys, and as text without the user's names and indices; or nothing
    /// if the value there may be anything.
    pub fn add(&mut self, path: &str, request: &Request) -> Option<(Vec<String>, String)> {
        let (mut shape, mut rest, mut keys, mut general) = (self, path, Vec::new(), String::new());
        while !rest.is_empty() {
            // A name such as `arm.position` is one key.
            let names = each!(shape, Request::Entries(names) => names);
            let name = names
                .iter()
                .copied()
                .flatten()
                .find(|name| format!("{rest}.").starts_with(&format!("{name}.")));
            let (key, after) = rest.split_at(name.map_or(rest.find('.').unwrap_or(rest.len()), String::len));
            let part = if !names.is_empty() {
                ANY_NAME
            } else if key.parse::<u8>().is_ok() {
                ANY_INDEX
            } else {
                key
            };
            let index = shape.children.iter().position(|child| child.0 == part).unwrap_or_else(|| {
                shape.children.push((part.to_owned(), Self::default()));
                shape.children.len() - 1
            });
            let is_free = name.is_none() && part == ANY_NAME;
            (shape, rest, general) =
                (&mut shape.children[index].1, after.trim_start_matches('.'), general + "." + part);
            keys.push(key.to_owned());
            // Such a table may be the first part of a dotted name, to any depth.
            if is_free
                && (shape.requests.contains(&Request::Is("{}"))
                    || rest.is_empty() && *request == Request::Is("{}"))
            {
                *shape = Self { requests: vec![Request::Is("{}")], children: Vec::new() };
                return None;
            }
        }
        if !shape.requests.contains(request) {
            shape.requests.push(request.clone());
        }
        Some((keys, general))
    }

    fn child(&self, key: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.0 == key).map(|child| &child.1)
    }

    /// One flat schema for all the types of a value, so that an editor marks the very key that is wrong.
    pub fn to_json(&self, path: &[&str], manual: &[Row]) -> Value {
        let mut schema = json!({});
        let meanings = each!(self, Request::Key(Some(meaning)) => meaning.as_str());
        if let Some(text) = describe(manual, path).or((!meanings.is_empty()).then(|| meanings.join("; or ")))
        {
            schema["description"] = text.into();
        }
        let mut types = each!(self, Request::Type { name, .. } => *name);
        let numbers = each!(self, Request::Type { name: "number" | "integer", limits, .. } => limits);
        for limit in numbers
            .iter()
            .copied()
            .flatten()
            .filter(|limit| numbers.iter().all(|other| other.contains(limit)))
        {
            schema[limit.0] = limit.1.into();
        }
        if let [default] = each!(self, Request::Default(default) => default)[..]
            && !default.is_table()
        {
            schema["default"] = json!(default);
        }
        let choices = each!(self, Request::OneOf(choices) => choices);
        if let Some(first) = choices.first() {
            let is_fixed = |choice: &String| {
                !choice.contains(ANY_NAME) && choices.iter().all(|other| other.contains(choice))
            };
            if !first.is_empty()
                && choices.iter().copied().flatten().all(is_fixed)
                && !types.contains(&"string")
            {
                schema["anyOf"] = json!([{ "enum": first }, { "pattern": in_any_case(*first) }]);
            } else {
                schema["examples"] = json!(first);
            }
            types.push("string");
        }
        if self.requests.contains(&Request::OrFalse) && !types.contains(&"boolean") {
            schema["not"] = json!({ "const": true });
            types.push("boolean");
        }
        if let Some(items) = self.child(ANY_INDEX) {
            schema["items"] = items.to_json(path, manual);
        }
        if types.contains(&"object") || path.is_empty() {
            self.add_keys(&mut schema, path, manual);
        }
        types.sort_unstable();
        types.dedup();
        if !types.is_empty() {
            schema["type"] = json!(types);
        }
        if self.requests.contains(&Request::OrList) && !types.is_empty() {
            schema["items"] = schema.clone();
            schema["type"] = json!([&types[..], &["array"]].concat());
        }
        schema
    }

    fn add_keys(&self, schema: &mut Value, path: &[&str], manual: &[Row]) {
        let below = |key: &str, shape: &Self| shape.to_json(&[path, &[key]].concat(), manual);
        let names = each!(self, Request::Entries(names) => names);
        if !names.is_empty() {
            let entry = self.child(ANY_NAME).map_or(json!({}), |shape| below(ANY_NAME, shape));
            // Without quotes, TOML reads `arm.position` as a table in a table.
            let dots = names.into_iter().flatten().map(|name| name.matches('.').count()).max().unwrap_or(0);
            let nest =
                |inner, _| json!({ "anyOf": [entry, { "type": "object", "additionalProperties": inner }] });
            schema["additionalProperties"] = (0..dots).fold(entry.clone(), nest);
            return;
        }
        let keys: Vec<_> = self.children.iter().filter(|child| child.0 != ANY_INDEX).collect();
        schema["properties"] =
            keys.iter().map(|(key, shape)| (key.clone(), below(key, shape))).collect::<Map<_, _>>().into();
        schema["patternProperties"] = json!({ in_any_case(keys.iter().map(|child| &child.0)): {} });
        schema["additionalProperties"] = false.into();
        let readings = each!(self, Request::Finished(asked) => asked);
        let required = keys.iter().filter(|(key, shape)| {
            !readings.is_empty()
                && readings.iter().all(|asked| asked.contains(key))
                && !shape.requests.contains(&Request::Key(None))
        });
        if let required @ [_, ..] = &required.map(|child| &child.0).collect::<Vec<_>>()[..] {
            // `required` cannot see a key that is written with capitals.
            schema["if"] = json!({ "propertyNames": { "pattern": "^[^A-Z]*$" } });
            schema["then"] = json!({ "required": required });
        }
    }
}

/// A pattern for any of `words` in any letter case, which is how the reader takes keys and choices.
fn in_any_case<'a>(words: impl IntoIterator<Item = &'a String>) -> String {
    let letter = |c: char| {
        if c.is_ascii_alphabetic() {
            format!("[{}{}]", c.to_ascii_lowercase(), c.to_ascii_uppercase())
        } else {
            format!("[{c}]")
        }
    };
    let words: Vec<String> = words.into_iter().map(|word| word.chars().map(letter).collect()).collect();
    format!("^({})$", words.join("|"))
}
