//! A TOML file as a tree in which every value knows where it was written.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{InputError, Place, Result, Section, Source, Text};

const MAX_MEBIBYTES: usize = 64;
const MAX_VALUES: usize = 1_500_000;
const MAX_KEYS: usize = 5000;

/// A parsed TOML file, with any `--set` arguments laid over it.
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) root: Node,
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    File(Rc<Text>, Range<usize>),
    Argument(Rc<str>),
}

impl Origin {
    pub fn place(&self) -> Place {
        match self {
            Self::File(text, bytes) if bytes.is_empty() => text.whole(),
            Self::File(text, bytes) => text.place(bytes.clone()),
            Self::Argument(argument) => Place::Named(argument.to_string()),
        }
    }

    /// The file that `name` means when it is written here.
    pub fn file(&self, name: &str) -> Source {
        match self {
            Self::File(text, _) => text.source.beside(name),
            Self::Argument(_) => Source::named(name),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub content: Content,
    pub origin: Origin,
    /// Laid over the file from another of its keys, so it outranks the file as an argument does.
    pub laid: bool,
    /// What stands for this value in the resolved document, where that is not the value itself.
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
    /// Written for a `kind` that has since been replaced, so it is no fault if nothing reads it.
    pub superseded: bool,
}

impl Node {
    pub fn new(content: Content, origin: Origin) -> Self {
        Self { content, origin, laid: false, resolved: RefCell::default() }
    }

    fn from_toml(value: &Spanned<DeValue>, origin_of: &impl Fn(Range<usize>) -> Origin) -> Result<Self> {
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

    fn lay_over(&mut self, path: &mut Vec<String>, changes: &Node) -> Result<()> {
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

/// Where a key is, as it is spelt or else in another letter case.
pub(crate) fn position(entries: &[Entry], key: &str) -> Option<usize> {
    let exact = entries.iter().position(|entry| entry.key == key);
    exact.or_else(|| entries.iter().position(|entry| entry.key.eq_ignore_ascii_case(key)))
}

impl Entry {
    fn new(key: String, key_origin: Origin, value: Node) -> Self {
        Self { key, key_origin, value, used: Cell::new(false), superseded: false }
    }
}

fn entries(table: &DeTable, origin_of: &impl Fn(Range<usize>) -> Origin) -> Result<Vec<Entry>> {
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

impl Document {
    /// Parses a file's text.
    pub fn parse(text: Text) -> Result<Self> {
        let text = Rc::new(text.within(MAX_MEBIBYTES)?);
        if text.content.bytes().filter(|byte| b",=[{\n".contains(byte)).count() > MAX_VALUES {
            return Err(text
                .whole()
                .error(format!("the file is over the limit of {MAX_VALUES} values and lines")));
        }
        let table = DeTable::parse(&text.content).map_err(|error| {
            let place = error.span().map_or(text.whole(), |bytes| text.place(bytes));
            let hint = match &place {
                Place::Line { text, .. } if !text.is_ascii() => {
                    "retype any curly quotes or odd spaces, and save the file as UTF-8"
                }
                Place::Line { text, .. } if text.contains('\\') => {
                    "put a Windows path in 'single quotes', or write it with /"
                }
                _ => "write `key = value`, with text in \"quotes\" and a point in decimal numbers",
            };
            place.error(format!("this is not valid TOML: {}", error.message())).hint(hint)
        })?;
        let origin_of = |bytes| Origin::File(text.clone(), bytes);
        let root = Node::new(Content::Table(entries(table.get_ref(), &origin_of)?), origin_of(0..0));
        Ok(Self { root })
    }

    /// Applies `--set KEY=VALUE`. A value that is not TOML is text, so words need no quotes.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let origin = Origin::Argument(format!("--set {assignment}").into());
        let malformed = || -> InputError {
            origin.place().error("expected KEY=VALUE").hint("for example: --set sea.hs=0.08")
        };
        let (key, value) = assignment.split_once('=').ok_or_else(malformed)?;
        let path = key_path(key).ok_or_else(malformed)?;
        let value = value.trim();
        let node = match DeValue::parse(value) {
            Ok(parsed) => Node::from_toml(&parsed, &|_| origin.clone())?,
            Err(error) if value.starts_with(['[', '{', '"']) => {
                return Err(origin
                    .place()
                    .error(format!("the value is not valid TOML: {}", error.message()))
                    .hint(
                        "text inside a list or table needs quotes: --set 'bridge.sensors=[\"arm.position\"]'",
                    ));
            }
            // TOML wants a digit on each side of a point, which people at a shell leave out.
            Err(_) => match value.parse() {
                Ok(number) if value.contains('.') => Node::new(Content::Number(number), origin.clone()),
                _ => Node::new(Content::Text(value.to_owned()), origin.clone()),
            },
        };
        self.root.assign(&path, node)
    }

    /// Lays a table of another document over this one: tables merge, and other values replace.
    pub fn lay_over(&mut self, changes: &crate::Value) -> Result<()> {
        if !changes.is_table() {
            return Err(changes.expected("a table of changes"));
        }
        self.root.lay_over(&mut Vec::new(), changes.node())
    }

    /// Whether the top level has this key.
    pub fn has(&self, key: &str) -> bool {
        matches!(&self.root.content, Content::Table(entries) if position(entries, key).is_some())
    }

    /// Reads the document, refusing keys that `reader` leaves unread. Also returns the document
    /// resolved: with every default that was used, and with paths that hold from any folder.
    pub fn read<T>(self, reader: impl FnOnce(&Section) -> Result<T>) -> Result<(T, toml::Table)> {
        Section::read(String::new(), &self.root, reader)
    }
}

/// The parts of a dotted key, any of which may be quoted.
pub(crate) fn key_path(key: &str) -> Option<Vec<String>> {
    let mut quoted = false;
    let parts = key.split(|c| {
        quoted ^= c == '"' || c == '\'';
        c == '.' && !quoted
    });
    let path: Vec<String> = parts.map(|part| part.trim().trim_matches(['"', '\'']).to_owned()).collect();
    (path.len() <= 16 && path.iter().all(|part| !part.is_empty())).then_some(path)
}
