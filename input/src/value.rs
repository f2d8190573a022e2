//! Taking one value of a document as a type, with an error at its place if it is not one.

use crate::node::{Content, Node};
use crate::request::Request;
use crate::{InputError, Place, Result, Source, choices_hint};

/// One value of a document.
pub struct Value<'a> {
    pub(crate) path: String,
    pub(crate) node: &'a Node,
}

impl<'a> Value<'a> {
    pub(crate) fn new(path: String, node: &'a Node) -> Self {
        Self { path, node }
    }

    pub(crate) fn log(&self, request: impl FnOnce() -> Request) {
        self.node.origin.log(&self.path, request);
    }

    /// Where the value was written.
    pub fn place(&self) -> Place {
        self.node.origin.place()
    }

    /// An error at this value.
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.place().error(cause)
    }

    /// The error that the value is not `what` it should be.
    pub fn expected(&self, what: &str) -> InputError {
        let found = match &self.node.content {
            Content::List(_) => "a list".to_owned(),
            Content::Table(_) => "a table".to_owned(),
            Content::Number(number) => format!("{number:?}"),
            _ => self.node.to_toml().to_string(),
        };
        self.error(format!("`{}` must be {what}, not {found}", self.path))
    }

    /// Whether this is a table.
    pub fn is_table(&self) -> bool {
        self.log(|| Request::Is("{}"));
        matches!(self.node.content, Content::Table(_))
    }

    /// Whether this is a list.
    pub fn is_list(&self) -> bool {
        self.log(|| Request::Is("[nan]"));
        matches!(self.node.content, Content::List(_))
    }

    /// Whether this is text.
    pub fn is_text(&self) -> bool {
        self.log(|| Request::Is("'NAME'"));
        matches!(self.node.content, Content::Text(_))
    }

    /// Whether this is `false`, which switches a part off.
    pub fn is_false(&self) -> bool {
        self.log(|| Request::OrFalse);
        matches!(self.node.content, Content::Flag(false))
    }

    /// `true` or `false`.
    pub fn flag(&self) -> Result<bool> {
        self.log(|| Request::of_type("boolean", &["true", "false"]));
        match self.node.content {
            Content::Flag(flag) => Ok(flag),
            _ => Err(self.expected("true or false")),
        }
    }

    /// A finite number.
    pub fn number(&self) -> Result<f64> {
        self.log(|| Request::of_type("number", &["1"]));
        match self.node.content {
            Content::Whole(whole) => Ok(whole as f64),
            Content::Number(number) if number.is_finite() => Ok(number),
            Content::Number(_) => Err(self.expected("a finite number")),
            Content::Text(_) => {
                Err(self.expected("a number").hint("write it without quotes or a unit; units are SI"))
            }
            _ => Err(self.expected("a number")),
        }
    }

    /// A number that `allowed` accepts, which `what` describes.
    pub fn number_that(&self, what: &str, allowed: impl Fn(f64) -> bool) -> Result<f64> {
        self.log(|| Request::number("number", &allowed));
        let number = self.number()?;
        if allowed(number) { Ok(number) } else { Err(self.expected(what)) }
    }

    /// A number above zero.
    pub fn positive(&self) -> Result<f64> {
        self.number_that("above zero", |number| number > 0.0)
    }

    /// A number that is zero or more.
    pub fn non_negative(&self) -> Result<f64> {
        self.number_that("zero or more", |number| number >= 0.0)
    }

    /// A number from `least` to `most`.
    pub fn within(&self, least: f64, most: f64) -> Result<f64> {
        self.number_that(&format!("from {least} to {most}"), |number| (least..=most).contains(&number))
    }

    /// A whole number from `least` to `most`.
    pub fn whole(&self, least: i64, most: i64) -> Result<i64> {
        self.log(|| {
            Request::number("integer", |number| {
                number.fract() == 0.0 && (least..=most).contains(&(number as i64))
            })
        });
        match self.node.content {
            Content::Whole(whole) if (least.into()..=most.into()).contains(&whole) => Ok(whole as i64),
            _ => Err(self.expected(&format!("a whole number from {least} to {most}"))),
        }
    }

    /// Text.
    pub fn text(&self) -> Result<&'a str> {
        self.log(|| Request::of_type("string", &["'NAME'"]));
        match &self.node.content {
            Content::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotes")),
        }
    }

    /// The index of this text among `choices`, in its exact spelling or else in any letter case.
    pub fn one_of(&self, choices: &[impl AsRef<str>]) -> Result<usize> {
        self.log(|| Request::OneOf(choices.iter().map(|choice| choice.as_ref().to_owned()).collect()));
        let text = self.text()?;
        let exact = choices.iter().position(|choice| choice.as_ref() == text);
        let index =
            exact.or_else(|| choices.iter().position(|choice| choice.as_ref().eq_ignore_ascii_case(text)));
        let index = index.ok_or_else(|| {
            self.error(format!("`{}` cannot be \"{text}\"", self.path)).hint(choices_hint(text, choices))
        })?;
        self.node.resolved.replace(Some(choices[index].as_ref().into()));
        Ok(index)
    }

    /// The file that this text names, relative to where it was written.
    pub fn file(&self) -> Result<Source> {
        let source = self.node.origin.file(self.text()?);
        self.node.resolved.replace(Some(source.absolute_name().into()));
        Ok(source)
    }

    /// Reads the file that this text names. An error without a place is given this one.
    pub fn load<T>(&self, read: impl FnOnce(&Source) -> Result<T>) -> Result<T> {
        read(&self.file()?).map_err(|error| error.or_at(self.place()))
    }

    /// Reads each item of a list.
    pub fn each<T>(&self, mut read: impl FnMut(&Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.log(|| Request::of_type("array", &["[nan]", "[nan, nan]", "[nan, nan, nan]"]));
        let Content::List(items) = &self.node.content else {
            return Err(self.expected("a list in [brackets]"));
        };
        items
            .iter()
            .enumerate()
            .map(|(index, item)| read(&Self::new(format!("{}.{index}", self.path), item)))
            .collect()
    }

    /// Reads each item of a list, or a lone value as a list of one.
    pub fn one_or_each<T>(&self, mut read: impl FnMut(&Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.log(|| Request::OrList);
        if matches!(self.node.content, Content::List(_)) { self.each(read) } else { Ok(vec![read(self)?]) }
    }
}
