//! Reading a table key by key, so that a key nobody reads is an error and every default is recorded.

use std::cell::RefCell;

use crate::error::nearest;
use crate::node::{Content, Entry, Node, Origin, position};
use crate::request::Request;
use crate::{InputError, Place, Result, Value, choices_hint};

/// One table of a document.
pub struct Section<'a> {
    path: String,
    origin: &'a Origin,
    entries: &'a [Entry],
    /// The keys asked for, in order, each with the default that stood in for it.
    asked: RefCell<Vec<(String, Option<toml::Value>)>>,
}

impl<'a> Section<'a> {
    pub(crate) fn read<T>(
        path: String,
        node: &'a Node,
        reader: impl FnOnce(&Section<'a>) -> Result<T>,
    ) -> Result<(T, toml::Table)> {
        let Content::Table(entries) = &node.content else {
            return Err(Value::new(path, node).expected("a table"));
        };
        Self { path, origin: &node.origin, entries, asked: RefCell::default() }.read_with(reader)
    }

    fn read_with<T>(self, reader: impl FnOnce(&Self) -> Result<T>) -> Result<(T, toml::Table)> {
        let result = reader(&self)?;
        self.origin.log(&self.path, || Request::Finished(self.asked_keys()));
        if let Some(entry) = self.unread().next() {
            return Err(self.unknown(entry));
        }
        let resolved = self.asked.take().into_iter().filter_map(|(key, default)| {
            let value = self.entry(&key).map(|entry| entry.value.to_toml()).or(default)?;
            Some((key, value))
        });
        Ok((result, resolved.collect()))
    }

    fn entry(&self, key: &str) -> Option<&'a Entry> {
        position(self.entries, key).map(|index| &self.entries[index])
    }

    fn unread(&self) -> impl Iterator<Item = &'a Entry> {
        self.entries.iter().filter(|entry| !entry.used.get() && !entry.superseded)
    }

    fn asked_keys(&self) -> Vec<String> {
        self.asked.borrow().iter().map(|(key, _)| key.clone()).collect()
    }

    fn path_to(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) }
    }

    /// How messages name this table: `[sea] of kind "regular"`.
    fn title(&self) -> String {
        let kind = match self.entry("kind").map(|entry| &entry.value.content) {
            Some(Content::Text(kind)) => Some(kind.clone()),
            _ => self.asked.borrow().iter().find_map(|(key, default)| {
                Some(default.as_ref().filter(|_| key == "kind")?.as_str()?.to_owned())
            }),
        };
        match (self.path.as_str(), kind) {
            ("", _) => "this file".to_owned(),
            (path, Some(kind)) => format!("[{path}] of kind \"{kind}\""),
            (path, None) => format!("[{path}]"),
        }
    }

    fn unknown(&self, entry: &Entry) -> InputError {
        let cause = format!("{} has no key `{}`", self.title(), entry.key);
        entry.key_origin.place().error(cause).hint(choices_hint(&entry.key, &self.asked_keys()))
    }

    /// Records what a missing `key` was taken to be, for the resolved document.
    pub fn default(&self, key: &str, value: impl Into<toml::Value>) {
        let (value, mut asked) = (value.into(), self.asked.borrow_mut());
        self.origin.log(&self.path_to(key), || Request::Default(value.clone()));
        match asked.iter_mut().find(|(name, _)| name == key) {
            Some((_, default)) => *default = Some(value),
            None => asked.push((key.to_owned(), Some(value))),
        }
    }

    /// The value of `key`, if it is given.
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        let (path, mut asked) = (self.path_to(key), self.asked.borrow_mut());
        self.origin.log(&path, || Request::Key(None));
        if asked.iter().all(|(name, _)| name != key) {
            asked.push((key.to_owned(), None));
        }
        let entry = self.entry(key)?;
        entry.used.set(true);
        Some(Value::new(path, &entry.value))
    }

    /// The value of `key`, which must be given; `meaning` tells the user what it is.
    pub fn need(&self, key: &str, meaning: &str) -> Result<Value<'a>> {
        self.origin.log(&self.path_to(key), || Request::Key(Some(meaning.to_owned())));
        self.get(key).ok_or_else(|| {
            // Any two short keys, such as `hs` and `tp`, would look like a typo of each other.
            let typo = self.unread().find(|entry| key.len() > 3 && nearest(&entry.key, [key]).is_some());
            match typo {
                Some(entry) => self.unknown(entry),
                None => self
                    .error(format!("{} needs `{key}`", self.title()))
                    .hint(format!("`{key}` is {meaning}")),
            }
        })
    }

    /// The value of `key`, which is an alternative to the keys `others`. Both in one place is an error;
    /// one on the command line wins over the other in the file.
    pub fn get_instead_of(&self, key: &str, others: &[&str]) -> Result<Option<Value<'a>>> {
        let Some(given) = self.entry(key) else {
            return Ok(self.get(key));
        };
        let is_argument =
            |entry: &Entry| entry.value.laid || matches!(entry.value.origin, Origin::Argument(_));
        for other in others.iter().filter_map(|other| self.entry(other)) {
            match (is_argument(given) || matches!(self.origin, Origin::Logged(_)), is_argument(other)) {
                (true, false) => other.used.set(true),
                (false, true) => {
                    given.used.set(true);
                    return Ok(None);
                }
                _ => {
                    return Err(self.place(key).error(format!("give `{key}` or `{}`, not both", other.key)));
                }
            }
        }
        Ok(self.get(key))
    }

    /// The value of `key` as `read` takes it, if it is given.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The value of `key` as `read` takes it, or else `default`.
    pub fn or<T>(&self, key: &str, default: T, read: impl FnOnce(&Value<'a>) -> Result<T>) -> Result<T>
    where
        T: Clone + Into<toml::Value>,
    {
        Ok(self.optional(key, read)?.unwrap_or_else(|| {
            self.default(key, default.clone());
            default
        }))
    }

    /// One of `choices`, the first of which is the default.
    pub fn choice(&self, key: &str, choices: &[&'static str]) -> Result<&'static str> {
        self.or(key, choices[0], |value| Ok(choices[value.one_of(choices)?]))
    }

    /// Reads the table at `key`, which is taken as empty if it is missing.
    pub fn table<T>(&self, key: &str, reader: impl FnOnce(&Section<'a>) -> Result<T>) -> Result<T> {
        if let Some(value) = self.get(key) {
            return value.table(reader);
        }
        let empty =
            Self { path: self.path_to(key), origin: self.origin, entries: &[], asked: RefCell::default() };
        let (result, defaults) = empty.read_with(reader)?;
        if !defaults.is_empty() {
            self.default(key, defaults);
        }
        Ok(result)
    }

    /// Reads a part of the table at `key` early. The table must still be read in full.
    pub fn glance<T>(&self, key: &str, reader: impl FnOnce(&Section<'a>) -> Result<T>) -> Result<T> {
        self.get(key);
        let (origin, entries) = match self.entry(key).map(|entry| (&entry.value.origin, &entry.value.content))
        {
            Some((origin, Content::Table(entries))) => (origin, &entries[..]),
            _ => (self.origin, &[][..]),
        };
        reader(&Self { path: self.path_to(key), origin, entries, asked: RefCell::default() })
    }

    /// Whether `key` is given.
    pub fn has(&self, key: &str) -> bool {
        self.entry(key).is_some()
    }

    /// Reads each table of the list at `key`, which may be missing.
    pub fn tables<T>(&self, key: &str, mut reader: impl FnMut(&Section<'a>) -> Result<T>) -> Result<Vec<T>> {
        Ok(self.optional(key, |list| list.each(|item| item.table(&mut reader)))?.unwrap_or_default())
    }

    /// Every key and its value, for a table whose keys the user chooses.
    pub fn entries(&self) -> Vec<(&'a str, Value<'a>)> {
        self.entries_among(&[])
    }

    fn entries_among(&self, names: &[&str]) -> Vec<(&'a str, Value<'a>)> {
        self.origin.log(&self.path, || Request::Entries(names.iter().map(ToString::to_string).collect()));
        self.entries.iter().filter_map(|entry| Some((entry.key.as_str(), self.get(&entry.key)?))).collect()
    }

    /// Reads a table whose keys are among `names`, each the name of a `what`. `read` gets the name's index.
    pub fn each_named(
        &self,
        names: &[&str],
        what: &str,
        mut read: impl FnMut(usize, &Value<'a>) -> Result<()>,
    ) -> Result<()> {
        self.each_named_below("", names, what, &mut read)
    }

    fn each_named_below(
        &self,
        prefix: &str,
        names: &[&str],
        what: &str,
        read: &mut dyn FnMut(usize, &Value<'a>) -> Result<()>,
    ) -> Result<()> {
        for (key, value) in self.entries_among(names) {
            let name = format!("{prefix}{key}");
            let group = format!("{name}.");
            if let Some(index) = names
                .iter()
                .position(|known| *known == name)
                .or_else(|| names.iter().position(|known| known.eq_ignore_ascii_case(&name)))
            {
                read(index, &value)?;
            } else if value.is_table() && names.iter().any(|known| known.starts_with(&group)) {
                // Without quotes, TOML reads `heave.position` as a table in a table.
                value.table(|inner| inner.each_named_below(&group, names, what, read))?;
            } else {
                return Err(self
                    .place(key)
                    .error(format!("there is no {what} `{name}`"))
                    .hint(choices_hint(&name, names)));
            }
        }
        Ok(())
    }

    /// The place of `key`, or of the table if the key is missing.
    pub fn place(&self, key: &str) -> Place {
        self.entry(key).map_or(self.origin, |entry| &entry.key_origin).place()
    }

    /// An error about the table as a whole.
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.origin.place().error(cause)
    }
}

impl<'a> Value<'a> {
    /// Reads a table, refusing keys that `reader` leaves unread.
    pub fn table<T>(&self, reader: impl FnOnce(&Section<'a>) -> Result<T>) -> Result<T> {
        self.log(|| Request::of_type("object", &["{}"]));
        let (result, resolved) = Section::read(self.path.clone(), self.node, reader)?;
        self.node.resolved.replace(Some(resolved.into()));
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Document, Result, Source, Text, Value};

    fn read(content: &str, sets: &[&str]) -> Result<(f64, toml::Table)> {
        let mut document = Document::parse(Text::new(Source::named("run.toml"), content))?;
        for set in sets {
            document.set(set)?;
        }
        document.read(|root| {
            root.table("controller", |controller| match controller.choice("kind", &["none", "damper"])? {
                "none" => controller.or("period", 0.01, Value::positive),
                _ => controller.need("damping", "the gain")?.number(),
            })
        })
    }

    fn message(content: &str, sets: &[&str]) -> String {
        read(content, sets).unwrap_err().to_string()
    }

    #[test]
    fn a_typo_gets_its_line_and_the_nearest_key() {
        let message = message("[controller]\nkind = \"damper\"\ndampnig = 3\n", &[]);
        assert!(message.contains("run.toml:3:1") && message.contains("did you mean `damping`?"), "{message}");
    }

    #[test]
    fn letter_case_makes_no_difference_unless_it_doubles_a_key() {
        let file = "[Controller]\nKIND = \"Damper\"\nDamping = 3\n";
        let (damping, resolved) = read(file, &["controller.damping=4"]).unwrap();
        assert_eq!(
            (damping, resolved.to_string().as_str()),
            (4.0, "[controller]\nkind = \"damper\"\ndamping = 4\n")
        );
        assert!(message(&format!("{file}damping = 5"), &[]).contains("has no key `Damping`"));
    }

    #[test]
    fn a_key_of_another_kind_is_refused() {
        let message = message("[controller]\ndamping = 3\n", &[]);
        assert!(message.contains("[controller] of kind \"none\" has no key `damping`"), "{message}");
    }

    #[test]
    fn setting_the_kind_drops_the_old_kinds_keys_but_not_the_arguments() {
        let file = "[controller]\nkind = \"damper\"\ndamping = 3\n";
        assert_eq!(read(file, &["controller.kind=none"]).unwrap().0, 0.01);
        for sets in [
            ["controller.kind=none", "controller.damping=4"],
            ["controller.damping=4", "controller.kind=none"],
        ] {
            assert!(message(file, &sets).contains("has no key `damping`"));
        }
    }

    #[test]
    fn a_bad_argument_is_named_as_the_place() {
        assert!(message("", &["controller.period=-1"]).contains("--> --set controller.period=-1"));
        assert!(message("", &["controller.period=nan"]).contains("finite"));
    }

    #[test]
    fn the_resolved_document_holds_the_defaults() {
        let resolved = read("", &[]).unwrap().1.to_string();
        assert_eq!(resolved, "[controller]\nkind = \"none\"\nperiod = 0.01\n");
    }
}
