//! The content of a paragraph as programs have it: runs, each with all its formats.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::formats::xml::Element;

/// Each format's name, which can be an attribute's, and its value.
pub type Formats = BTreeMap<String, String>;

#[derive(Debug, Clone, PartialEq)]
pub struct Run {
    pub item: Item,
    pub formats: Rc<Formats>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    Text(String),
    /// Something that is formatted as a character is: a tab, a picture, a footnote.
    Object(Element),
    /// Something that has no look of its own, such as a bookmark. Formats go on across it.
    Point(Element),
}

impl Run {
    pub fn new(item: Item, formats: &Rc<Formats>) -> Run {
        Run {
            item,
            formats: Rc::clone(formats),
        }
    }

    pub fn element(&self) -> Option<&Element> {
        match &self.item {
            Item::Text(_) => None,
            Item::Object(element) | Item::Point(element) => Some(element),
        }
    }

    pub fn format(&self, name: &str) -> Option<&str> {
        self.formats.get(name).map(String::as_str)
    }
}

/// The same formats and one more.
pub fn with_format(formats: &Formats, name: &str, value: String) -> Rc<Formats> {
    let mut formats = formats.clone();
    formats.insert(name.to_owned(), value);
    Rc::new(formats)
}

/// Adds a run, as part of the last one if both are text in the same formats.
pub fn push(runs: &mut Vec<Run>, run: Run) {
    match (runs.last_mut(), &run.item) {
        (_, Item::Text(text)) if text.is_empty() => {}
        (
            Some(Run {
                item: Item::Text(last),
                formats,
            }),
            Item::Text(text),
        ) if *formats == run.formats => last.push_str(text),
        _ => runs.push(run),
    }
}

/// Splits runs into stretches that agree in one format, each with its value.
pub fn stretches(runs: Vec<Run>, name: &str) -> Vec<(Option<String>, Vec<Run>)> {
    let mut stretches: Vec<(Option<String>, Vec<Run>)> = Vec::new();
    for run in runs {
        match stretches.last_mut() {
            Some((value, stretch)) if value.as_deref() == run.format(name) => stretch.push(run),
            _ => stretches.push((run.format(name).map(str::to_owned), vec![run])),
        }
    }
    stretches
}
