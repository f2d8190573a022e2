//! The tree of a TOML file, in which every value knows where it was written.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::request::{Log, Request};
use crate::{Place, Result, Source, Text};

const MAX_KEYS: usize = 5000;

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    File(Rc<Text>, Range<usize>),
    Argument(Rc<str>),
    /// Made up by the search for the schema, which logs what the reader asks of it.
    Logged(Rc<Log>),
}

impl Origin {
    pub fn place(&self) -> Place {
        match self {
            Self::File(text, bytes) if bytes.is_empty() => text.whole(),
            Self::File(text, bytes) => text.place(bytes.clone()),
            Self::Argument(argument) => Place::Named(argument.to_string()),
            Self::Logged(_) => Place::Named("scenarios/schema/starts.toml".to_owned()),
        }
    }

    pub fn log(&self, path: &str, request: impl FnOnce() -> Request) {
        if let Self::Logged(log) = self {
            log.push(path, request());
        }
    }

    /// The file that `name` means when it is written here.
    pub fn file(&self, name: &str) -> Source {
        match self {
            Self::File(text, _) => text.source.beside(name),
            Self::Argument(_) => Source::named(name),
            Self::Logged(_) => Source::BuiltIn(format!("schema/{name}")),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub content: Content,
    pub origin: Origin,
    /// Set by a campaign or a suite, so it overrides the file as `--set` does.
    pub laid: bool,
    /// The value to write in the resolved document, if it differs from the one given.
    pub resolved: RefCell<Option<toml::Value>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Flag(bool),
    Whole(i128),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    pub key_origin: Origin,
    pub value: Node,
    pub used: Cell<bool>,
    /// Written for a `kind` that has since been overridden, so it may go unread.
    pub superseded: bool,
}

impl Node {
    pub fn new(content: Content, origin: Origin) -> Self {
        Self { content, origin, laid: false, resolved: RefCell::default() }
    }

    pub fn from_toml(value: &Spanned<DeValue>, origin_of: &impl Fn(Range<usize>) -> Origin) -> Result<Self> {
        let origin = origin_of(value.span());
        let too_large = || origin.place().error("this number is too large");
        let content = match value.get_ref() {
            DeValue::Boolean(flag) => Content::Flag(*flag),
            DeValue::Integer(whole) => {
                Content::Whole(i128::from_str_radix(whole.as_str(), whole.radix()).map_err(|_| too_large())?)
            }
            DeValue::Float(number) => Content::Number(number.as_str().parse().map_err(|_| too_large())?),
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Datetime(time) => Content::Text(time.to_string()),
            DeValue::Array(items) => Content::List(
                items.iter().map(|item| Self::from_toml(item, origin_of)).collect::<Result<_>>()?,
            ),
            DeValue::Table(table) => Content::Table(entries(table, origin_of)?),
        };
        Ok(Self::new(content, origin))
    }

    pub fn to_toml(&self) -> toml::Value {
        if let Some(resolved) = self.resolved.borrow().clone() {
            return resolved;
        }
        match &self.content {
            Content::Flag(flag) => (*flag).into(),
            Content::Whole(whole) => i64::try_from(*whole).map_or((*whole as f64).into(), Into::into),
            Content::Number(number) => (*number).into(),
            Content::Text(text) => text.as_str().into(),
            Content::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Content::Table(entries) => toml::Value::Table(
                entries.iter().map(|entry| (entry.key.clone(), entry.value.to_toml())).collect(),
            ),
        }
    }

    pub fn lay_over(&mut self, path: &mut Vec<String>, changes: &Node) -> Result<()> {
        let Content::Table(entries) = &changes.content else {
            return self.assign(path, Node { laid: true, ..changes.clone() });
        };
        // A new kind goes first, so that it supersedes only the keys that were there before.
        let (kind, others): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.key == "kind");
        for entry in kind.into_iter().chain(others) {
            path.push(entry.key.clone());
            self.lay_over(path, &entry.value)?;
            path.pop();
        }
        Ok(())
    }

    /// Puts `value` at `path` below this node, making tables on the way.
    pub fn assign(&mut self, path: &[String], value: Node) -> Result<()> {
        let Some((key, rest)) = path.split_first() else {
            *self = value;
            return Ok(());
        };
        let origin = value.origin.clone();
        match &mut self.content {
            Content::List(items) => {
                let count = items.len();
                match key.parse().ok().and_then(|index: usize| items.get_mut(index)) {
                    Some(item) => item.assign(rest, value),
                    None => Err(origin
                        .place()
                        .error(format!("`{key}` is no index into a list of {count}"))
                        .hint("items are counted from 0")),
                }
            }
            Content::Table(entries) => {
                // Keys such as "heave.peak_position" hold a dot, which nobody wants to quote in a shell.
                let dotted = (2..=path.len()).find_map(|parts| {
                    let joined = path[..parts].join(".");
                    entries.iter().position(|entry| entry.key == joined).map(|index| (index, parts))
                });
                if let Some((index, parts)) = dotted {
                    return entries[index].value.assign(&path[parts..], value);
                }
                let index = position(entries, key).unwrap_or_else(|| {
                    let empty = Node::new(Content::Table(Vec::new()), origin.clone());
                    entries.push(Entry::new(key.clone(), origin, empty));
                    entries.len() - 1
                });
                if key == "kind" && entries[index].value.to_toml() != value.to_toml() {
                    for entry in entries.iter_mut() {
                        entry.superseded = matches!(entry.value.origin, Origin::File(..));
                    }
                }
                entries[index].superseded = false;
                entries[index].value.assign(rest, value)
            }
            _ => Err(origin.place().error(format!("`{key}` cannot be set inside a plain value"))),
        }
    }
}

/// Where a key is, in its exact spelling or else in any letter case.
pub(crate) fn position(entries: &[Entry], key: &str) -> Option<usize> {
    let exact = entries.iter().position(|entry| entry.key == key);
    exact.or_else(|| entries.iter().position(|entry| entry.key.eq_ignore_ascii_case(key)))
}

impl Entry {
    fn new(key: String, key_origin: Origin, value: Node) -> Self {
        Self { key, key_origin, value, used: Cell::new(false), superseded: false }
    }
}

pub(crate) fn entries(table: &DeTable, origin_of: &impl Fn(Range<usize>) -> Origin) -> Result<Vec<Entry>> {
    let entry = |(key, value): (&Spanned<toml::de::DeString>, _)| {
        Ok(Entry::new(key.get_ref().to_string(), origin_of(key.span()), Node::from_toml(value, origin_of)?))
    };
    if let Some((key, _)) = table.iter().nth(MAX_KEYS) {
        return Err(origin_of(key.span())
            .place()
            .error(format!("this table is over the limit of {MAX_KEYS} keys")));
    }
    table.iter().map(entry).collect()
}
