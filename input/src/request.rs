//! What a reader asks of a document. The JSON Schema is made from a record of it.

use std::cell::RefCell;

/// One thing that a reader asked, of the key or value at some path.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Request {
    /// For a key. One that must be given comes with its meaning.
    Key(Option<String>),
    Default(toml::Value),
    /// For every entry of a table, whose keys the user chooses; from these names, if there are any.
    Entries(Vec<String>),
    /// A table was read to its end, and these keys were asked for.
    Finished(Vec<String>),
    /// Whether the value is of the same type as this TOML.
    Is(&'static str),
    OrFalse,
    OrList,
    /// For a value of a JSON type, under these keywords of JSON Schema. The examples are TOML.
    Type {
        name: &'static str,
        limits: Vec<(&'static str, u8)>,
        examples: Vec<String>,
    },
    OneOf(Vec<String>),
}

impl Request {
    pub fn of_type(name: &'static str, examples: &[&str]) -> Self {
        Self::Type { name, limits: Vec::new(), examples: examples.iter().map(ToString::to_string).collect() }
    }

    /// A range often depends on the device or on other keys, so only its sign and a top of 1 are kept.
    pub fn number(name: &'static str, allowed: impl Fn(f64) -> bool) -> Self {
        let unsigned = (allowed(1.0) || allowed(0.5) || name == "integer")
            && ![-1e-9, -1.0].map(&allowed).contains(&true);
        let limits = [
            ("minimum", 0, unsigned),
            ("exclusiveMinimum", 0, unsigned && !allowed(0.0)),
            ("maximum", 1, unsigned && allowed(0.5) && allowed(1.0) && !allowed(1.001)),
        ];
        let example = [1.0, 2.0, 0.5, 0.01, 10.0, 100.0, 1e6, 1e-4, 0.0, -1.0]
            .into_iter()
            .find(|&number| allowed(number));
        Self::Type {
            name,
            limits: limits.into_iter().filter(|limit| limit.2).map(|limit| (limit.0, limit.1)).collect(),
            examples: example.iter().map(f64::to_string).collect(),
        }
    }
}

/// The requests of one reading, in order, each with its dotted path.
#[derive(Debug, Default)]
pub(crate) struct Log(pub RefCell<Vec<(String, Request)>>);

impl Log {
    /// `one_of` calls `text`, and `need` calls `get`: the first request is the one that says most.
    pub fn push(&self, path: &str, request: Request) {
        use Request::{Key, OneOf, Type};
        let mut requests = self.0.borrow_mut();
        let mut earlier =
            requests.iter().filter(|(at, _)| at == path).map(|(_, earlier)| (earlier, &request));
        if !earlier.any(|pair| matches!(pair, (Key(_), Key(None)) | (Type { .. } | OneOf(_), Type { .. }))) {
            requests.push((path.to_owned(), request));
        }
    }
}
