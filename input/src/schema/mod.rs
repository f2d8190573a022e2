//! The JSON Schema of whatever a reader accepts, found by running it.
//!
//! The reader is given a document, and its requests are logged. Each key that it asks for is then given a
//! value of no type, which makes it say what it wants there; then each value that it wants, such as every
//! `kind`; and so on, until it asks for nothing new.

mod manual;
mod shape;

use std::collections::HashSet;
use std::rc::Rc;

use crate::node::{Node, Origin};
use crate::request::{Log, Request};
use crate::{Document, Result};
use shape::{ANY_NAME, Shape};

/// The schema of the documents that `read` accepts. The search begins from each of `starts`, which must be
/// valid. Descriptions come from the tables of keys in `manual`, or else from the reader.
pub fn schema(
    starts: &[toml::Value],
    manual: &str,
    read: &dyn Fn(Document) -> Result<()>,
) -> Result<serde_json::Value> {
    let mut search = Search { read, log: Rc::default(), shape: Shape::default(), tried: HashSet::new() };
    for start in starts {
        let root = search.node(&start.to_string());
        read(Document { root: root.clone() })?;
        // Choices that differ between devices are names, so each device is searched in full.
        search.visit(&root, &[], (&format!("{:?}", start.get("device")), ""));
    }
    Ok(search.shape.to_json(&[], &manual::rows(manual)))
}

struct Search<'a> {
    read: &'a dyn Fn(Document) -> Result<()>,
    log: Rc<Log>,
    shape: Shape,
    tried: HashSet<String>,
}

impl Search<'_> {
    fn node(&self, toml: &str) -> Node {
        let value = toml::de::DeValue::parse(toml).expect("the search writes TOML");
        Node::from_toml(&value, &|_| Origin::Logged(self.log.clone())).expect("its numbers are small")
    }

    /// Reads `root`, and answers each request that was not `answered` on the way to it.
    fn visit(&mut self, root: &Node, answered: &[(String, Request)], (device, kind): (&str, &str)) {
        self.log.0.take();
        let failed = (self.read)(Document { root: root.clone() }).is_err();
        let requests = self.log.0.take();
        let places: Vec<_> = requests.iter().map(|(path, request)| self.shape.add(path, request)).collect();
        // Last first: the request that failed must be met before the reader gets any further.
        for (index, (logged @ (path, request), place)) in requests.iter().zip(places).enumerate().rev() {
            let Some((keys, general)) = place.filter(|_| !answered.contains(logged)) else { continue };
            let is_new = self.tried.insert(format!("{device} {kind} {general} {request:?}"));
            let count = if is_new { usize::MAX } else { usize::from(failed && index + 1 == requests.len()) };
            let is_kind = matches!(request, Request::OneOf(_)) && path.ends_with("kind");
            for (key, value) in answers(request).into_iter().take(count) {
                // Another kind may take the same keys in another way.
                let known = if failed { &[] } else { &requests[..] }.iter().chain(answered);
                let known =
                    known.filter(|(at, _)| !is_kind || !at.starts_with(path.trim_end_matches("kind")));
                let known: Vec<_> = known.chain([logged]).cloned().collect();
                let mut changed = root.clone();
                let keys: Vec<String> = keys.iter().cloned().chain(key).collect();
                if changed.assign(&keys, self.node(&value)).is_ok() {
                    self.visit(&changed, &known, (device, if is_kind { &value } else { kind }));
                }
            }
        }
    }
}

/// The TOML values to try for a request, each in its place or at a key below it. No reader takes `nan`.
fn answers(request: &Request) -> Vec<(Option<String>, String)> {
    let entry = |name: &str| (Some(name.to_owned()), "nan".to_owned());
    match request {
        Request::Key(_) => vec![(None, "nan".to_owned())],
        Request::Entries(names) if names.is_empty() => vec![entry(ANY_NAME)],
        Request::Entries(names) => names.iter().map(|name| entry(name)).collect(),
        Request::Is(example) => vec![(None, (*example).to_owned())],
        Request::Type { examples, .. } => examples.iter().map(|example| (None, example.clone())).collect(),
        Request::OneOf(choices) => choices.iter().map(|choice| (None, format!("{choice:?}"))).collect(),
        _ => Vec::new(),
    }
}
