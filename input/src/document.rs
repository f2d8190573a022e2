//! Parsing a TOML file, overriding its keys, and handing it to a reader.

use std::rc::Rc;

use toml::de::{DeTable, DeValue};

use crate::node::{Content, Node, Origin, entries, position};
use crate::{InputError, Place, Result, Section, Text};

const MAX_MEBIBYTES: usize = 64;
const MAX_VALUES: usize = 1_500_000;

/// A parsed TOML file, with any `--set` arguments laid over it.
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) root: Node,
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
        self.root.lay_over(&mut Vec::new(), changes.node)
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
