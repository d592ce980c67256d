//! The content of a paragraph: spans, links and spaces.

use std::rc::Rc;

use super::styling::{self, Reader, STYLE};
use crate::formats::Doubt;
use crate::formats::codecs::odf::Pool;
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::codecs::prose::marks::{from_runs, to_runs};
use crate::formats::codecs::prose::runs::{Formats, Item, Run, stretches, with_format};
use crate::formats::xml::{Element, Node};

const LINK: &str = "link";
const CLASSES: &str = "classes";
/// More spaces in a row than this stay an element.
const MAX_SPACES: u8 = 200;
/// How many character styles one piece of text may have.
const MAX_STYLES: usize = 8;

/// Elements in a paragraph that hold text as a paragraph does.
fn is_container(name: &str) -> bool {
    matches!(
        name,
        "text:meta" | "text:meta-field" | "text:ruby-base" | "loext:content-control"
    )
}

/// Elements that take no room.
fn is_point(name: &str) -> bool {
    let marks = [
        "text:bookmark",
        "text:reference-mark",
        "text:change",
        "office:annotation",
        "field:fieldmark-",
    ];
    (marks.iter().any(|start| name.starts_with(start)) && !name.ends_with("-ref"))
        || name.contains("-mark")
}

pub(super) fn lift(children: Vec<Node>, styles: &mut Reader) -> Vec<Node> {
    Text::new(styles, true).lifted(children)
}

struct Text<'t, 's> {
    styles: &'t mut Reader<'s>,
    runs: Vec<Run>,
    /// White space at the start of a paragraph, and after other white space, does not count.
    skips_space: bool,
}

impl<'t, 's> Text<'t, 's> {
    fn new(styles: &'t mut Reader<'s>, skips_space: bool) -> Self {
        Text {
            styles,
            runs: Vec::new(),
            skips_space,
        }
    }

    fn lifted(mut self, children: Vec<Node>) -> Vec<Node> {
        self.read(children, &Rc::default());
        from_runs(self.runs)
    }

    fn read(&mut self, children: Vec<Node>, formats: &Rc<Formats>) {
        for child in children {
            match child {
                Node::Text(text) => {
                    let mut shown = String::with_capacity(text.len());
                    for c in text.chars() {
                        let is_space = c.is_ascii_whitespace();
                        if !(is_space && self.skips_space) {
                            shown.push(if is_space { ' ' } else { c });
                        }
                        self.skips_space = is_space;
                    }
                    self.runs.push(Run::new(Item::Text(shown), formats));
                }
                Node::Element(element) => self.read_element(element, formats),
                Node::Other(_) => {}
            }
        }
    }

    fn read_element(&mut self, mut element: Element, formats: &Rc<Formats>) {
        let spaces = element
            .get("text:c")
            .map_or(Some(1), |count| count.parse().ok());
        let item = match (element.name.as_str(), spaces) {
            ("text:soft-page-break", _) => return,
            ("text:span", _) => {
                let formats = self.span_formats(&element, formats);
                return self.read(element.children, &formats);
            }
            ("text:a", _) => {
                let listeners = element.take_child("office:event-listeners");
                let inner = std::mem::replace(
                    &mut element.children,
                    Vec::from_iter(listeners.map(Node::from)),
                );
                self.styles.styles.expand(&mut element);
                return self.read(inner, &with_format(formats, LINK, pack([&element])));
            }
            ("text:s", Some(count @ ..=MAX_SPACES)) => Item::Text(" ".repeat(count.into())),
            (name, _) if is_point(name) => {
                return self
                    .runs
                    .push(Run::new(Item::Point(element), &only_link(formats)));
            }
            _ => {
                if let Some(inner) = container(&mut element) {
                    inner.children =
                        Text::new(self.styles, false).lifted(std::mem::take(&mut inner.children));
                }
                Item::Object(element)
            }
        };
        self.skips_space = false;
        self.runs.push(Run::new(item, formats));
    }

    fn span_formats(&mut self, span: &Element, outer: &Formats) -> Rc<Formats> {
        let mut formats = outer.clone();
        let own = self
            .styles
            .properties("text", span.get("text:style-name").unwrap_or_default());
        for (name, value) in own.iter() {
            match formats.get_mut(name) {
                Some(styles) if name == STYLE => *styles = format!("{styles} {value}"),
                _ => drop(formats.insert(name.clone(), value.clone())),
            }
        }
        formats.extend(
            span.get("text:class-names")
                .map(|names| (CLASSES.to_owned(), names.to_owned())),
        );
        Rc::new(formats)
    }
}

/// The element itself if it holds text, or the base of a ruby.
fn container(element: &mut Element) -> Option<&mut Element> {
    match is_container(&element.name) {
        true => Some(element),
        false => element.child_mut("text:ruby-base"),
    }
}

fn only_link(formats: &Formats) -> Rc<Formats> {
    Rc::new(
        formats
            .get_key_value(LINK)
            .map(|(name, link)| (name.clone(), link.clone()))
            .into_iter()
            .collect(),
    )
}

/// The language is set by the keyboard that one types with.
fn is_quiet(format: &str) -> bool {
    format.contains("language") || format.contains("country")
}

pub(super) fn lower(children: Vec<Node>, pool: &mut Pool, doubts: &mut Vec<Doubt>) -> Vec<Node> {
    let (mut nodes, mut follows_word) = (Vec::new(), false);
    for (link, runs) in stretches(to_runs(children, is_quiet, doubts), LINK) {
        let mut linked = Vec::new();
        for run in runs {
            let mut formats = Formats::clone(&run.formats);
            formats.remove(LINK);
            let content = match run.item {
                Item::Text(text) => spaced(&text, &mut follows_word),
                Item::Object(mut element) | Item::Point(mut element) => {
                    if let Some(inner) = container(&mut element) {
                        inner.children = lower(std::mem::take(&mut inner.children), pool, doubts);
                    }
                    match is_point(&element.name) {
                        true => formats.clear(),
                        false => follows_word = !element.name.starts_with("draw:"),
                    }
                    vec![element.into()]
                }
            };
            linked.extend(in_spans(content, formats, pool));
        }
        match link.and_then(|link| unpack(&link).pop()) {
            Some(mut link) => {
                link.children.extend(linked);
                nodes.push(link.into());
            }
            None => nodes.extend(linked),
        }
    }
    nodes
}

/// Text, with `text:s` for each space that a reader would pass over.
fn spaced(text: &str, follows_word: &mut bool) -> Vec<Node> {
    let (mut nodes, mut plain, mut chars) = (Vec::new(), String::new(), text.chars().peekable());
    while let Some(c) = chars.next() {
        let is_space = c.is_ascii_whitespace();
        if std::mem::replace(follows_word, !is_space) || !is_space {
            plain.push(if is_space { ' ' } else { c });
            continue;
        }
        let more = std::iter::from_fn(|| chars.next_if(char::is_ascii_whitespace));
        let spaces = match more.take(usize::from(MAX_SPACES) - 1).count() {
            0 => Element::new("text:s"),
            more => Element::new("text:s").with("text:c", (more + 1).to_string()),
        };
        nodes.extend((!plain.is_empty()).then(|| Node::text(std::mem::take(&mut plain))));
        nodes.push(spaces.into());
    }
    nodes.extend((!plain.is_empty()).then(|| Node::text(plain)));
    nodes
}

/// One span for the properties and the last character style, inside one for each of the others.
fn in_spans(mut content: Vec<Node>, mut formats: Formats, pool: &mut Pool) -> Vec<Node> {
    let (mut classes, styles) = (
        formats.remove(CLASSES),
        formats.remove(STYLE).unwrap_or_default(),
    );
    let mut styles = styles
        .split_whitespace()
        .rev()
        .take(MAX_STYLES)
        .map(str::to_owned);
    formats.extend(styles.next().map(|style| (STYLE.to_owned(), style)));
    let innermost =
        styling::name(pool, "text", formats).or(classes.as_ref().map(|_| String::new()));
    for style in innermost.into_iter().chain(styles) {
        let mut span = Element::new("text:span");
        if !style.is_empty() {
            span.set("text:style-name", style);
        }
        classes
            .take()
            .into_iter()
            .for_each(|classes| span.set("text:class-names", classes));
        span.children = content;
        content = vec![span.into()];
    }
    content
}
