//! Where a format has its ids and references, and how a tag is written.

use std::ops::Range;

use crate::formats::xml::{Element, Node, Text, local};

/// The attribute in which the normal form keeps the id that was last saved, if that is not the
/// normal id without its tag. So an id that was renumbered once keeps its new number.
pub const NUMBER: &str = "auto.id";
const MARK: &str = "_.";
const TAG_LEN: usize = MARK.len() + 8;

pub struct Scheme {
    pub spaces: &'static [Space],
    /// Whether the program made an id up. Others are never tagged or changed.
    pub is_counted: fn(&Element, &str) -> bool,
    /// Whether a save may number old elements anew, so that they have to be known by their content.
    pub is_unstable: bool,
}

/// Ids that are unique among each other.
pub struct Space {
    /// Attributes.
    pub ids: &'static [Field],
    /// Of several that fit one value, the first holds.
    pub references: &'static [Field],
    pub counter: Option<Counter>,
}

/// Where the program keeps count.
pub enum Counter {
    Last(Field),
    Next(Field),
}

/// An attribute, or the text of an element. A name may start or end in `*`.
#[derive(Clone, Copy)]
pub struct Field {
    /// Without a prefix.
    element: &'static str,
    attribute: Option<&'static str>,
    /// An attribute that the element must have, and its value.
    condition: Option<(&'static str, &'static str)>,
    syntax: Syntax,
}

/// How a value names ids.
#[derive(Clone, Copy)]
pub enum Syntax {
    /// It is one.
    Whole,
    /// `#a;#b`, but not `other.svg#a`.
    Fragments,
    /// `fill:url(#a)`.
    Urls,
    /// `a b`, or `a.end; b.begin+1s`.
    Words,
    /// `#a { fill: url(#b) }`.
    StyleSheet,
}

/// An id of one of a scheme's spaces.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Id {
    pub space: usize,
    pub name: String,
}

fn fits(pattern: &str, name: &str) -> bool {
    match (pattern.strip_prefix('*'), pattern.strip_suffix('*')) {
        (Some(end), _) => name.ends_with(end),
        (_, Some(start)) => name.starts_with(start),
        _ => name == pattern,
    }
}

impl Field {
    pub const fn attribute(element: &'static str, attribute: &'static str) -> Field {
        Field {
            attribute: Some(attribute),
            ..Field::text(element)
        }
    }

    pub const fn text(element: &'static str) -> Field {
        Field {
            element,
            attribute: None,
            condition: None,
            syntax: Syntax::Whole,
        }
    }

    pub const fn when(self, attribute: &'static str, value: &'static str) -> Field {
        Field {
            condition: Some((attribute, value)),
            ..self
        }
    }

    pub const fn holding(self, syntax: Syntax) -> Field {
        Field { syntax, ..self }
    }

    /// Whether it is this attribute of the element or, given none, its text.
    fn is(&self, element: &Element, attribute: Option<&str>) -> bool {
        let is_named = match (self.attribute, attribute) {
            (Some(pattern), Some(name)) => name != NUMBER && fits(pattern, name),
            (own, other) => own.is_none() && other.is_none(),
        };
        let holds = |(name, value)| element.get(name) == Some(value);
        is_named && fits(self.element, local(&element.name)) && self.condition.is_none_or(holds)
    }

    pub(super) fn number(&self, element: &Element) -> Option<u64> {
        self.is(element, self.attribute).then_some(())?;
        match self.attribute {
            Some(name) => element.get(name)?.trim().parse().ok(),
            None => element.text().trim().parse().ok(),
        }
    }

    pub(super) fn set(&self, element: &mut Element, value: String) {
        match self.attribute {
            Some(name) => element.set(name, value),
            None => element.set_text(value),
        }
    }
}

impl Syntax {
    /// Where the ids are in a value.
    fn spans(self, value: &str) -> Vec<Range<usize>> {
        let is_inside = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':');
        let from = |start: usize| {
            start
                ..value[start..]
                    .find(|c| !is_inside(c))
                    .map_or(value.len(), |len| start + len)
        };
        // In a selector or a time, a dot or a colon starts something else, unless it is a tag's.
        let short = |span: Range<usize>| {
            let name = &value[span.clone()];
            let len = name.find(['.', ':']).unwrap_or(name.len());
            let tagged = name
                .get(..len + TAG_LEN - 1)
                .filter(|name| untagged(name) != *name);
            span.start..span.start + tagged.map_or(len, str::len)
        };
        let hashes = value.match_indices('#').map(|(at, _)| at);
        let is_url = |at: usize| {
            value[..at]
                .trim_end_matches([' ', '"', '\''])
                .ends_with("url(")
        };
        let is_selector =
            |at: usize| value[at..].chars().find(|c| matches!(c, '{' | '}' | ';')) == Some('{');
        let starts_word = |at: usize| !value[..at].ends_with(|c| is_inside(c) || c == '/');
        let mut spans: Vec<Range<usize>> = match self {
            Syntax::Whole => std::iter::once(0..value.len()).collect(),
            Syntax::Fragments => hashes
                .filter(|&at| starts_word(at))
                .map(|at| from(at + 1))
                .collect(),
            Syntax::Urls => hashes
                .filter(|&at| is_url(at))
                .map(|at| from(at + 1))
                .collect(),
            Syntax::Words => {
                let starts = value
                    .char_indices()
                    .filter(|&(at, c)| c.is_alphabetic() && starts_word(at));
                starts.map(|(at, _)| short(from(at))).collect()
            }
            Syntax::StyleSheet => {
                let span = |at: usize| match is_url(at) {
                    true => Some(from(at + 1)),
                    false => is_selector(at).then(|| short(from(at + 1))),
                };
                hashes.filter_map(span).collect()
            }
        };
        spans.retain(|span| !span.is_empty());
        spans
    }
}

impl Scheme {
    /// The attribute that is an element's id, and the id.
    pub(super) fn own<'e>(&self, element: &'e Element) -> Option<(&'e str, Id)> {
        element.attributes.iter().find_map(|held| {
            let has = |space: &Space| {
                space
                    .ids
                    .iter()
                    .any(|field| field.is(element, Some(&held.name)))
            };
            let space = self.spaces.iter().position(has)?;
            Some((
                held.name.as_str(),
                Id {
                    space,
                    name: held.value.to_string(),
                },
            ))
        })
    }

    fn reference(&self, element: &Element, attribute: Option<&str>) -> Option<(usize, Syntax)> {
        self.spaces.iter().enumerate().find_map(|(index, space)| {
            let field = space
                .references
                .iter()
                .find(|field| field.is(element, attribute))?;
            Some((index, field.syntax))
        })
    }

    /// What one attribute of an element refers to or, given none, one of its texts.
    pub(super) fn references_in(
        &self,
        element: &Element,
        attribute: Option<&str>,
        value: &str,
    ) -> Vec<(Range<usize>, Id)> {
        let Some((space, syntax)) = self.reference(element, attribute) else {
            return Vec::new();
        };
        let with_id = |span: Range<usize>| {
            (
                span.clone(),
                Id {
                    space,
                    name: value[span].to_owned(),
                },
            )
        };
        syntax.spans(value).into_iter().map(with_id).collect()
    }

    /// What an element refers to, not counting its children.
    pub(super) fn references(&self, element: &Element) -> impl Iterator<Item = Id> {
        let found =
            values(element).flat_map(move |(name, value)| self.references_in(element, name, value));
        found.map(|(_, id)| id)
    }

    /// Changes the references of an element for which there is another name.
    pub(super) fn redirect<'n>(
        &self,
        element: &mut Element,
        rename: impl Fn(&Id) -> Option<&'n String>,
    ) {
        let changed = |(index, (name, value)): (usize, (Option<&str>, &str))| {
            let (mut new, mut done) = (String::new(), 0);
            for (span, id) in self.references_in(element, name, value) {
                if let Some(other) = rename(&id).filter(|&other| *other != id.name) {
                    new.extend([&value[done..span.start], other]);
                    done = span.end;
                }
            }
            (done > 0).then(|| (index, new + &value[done..]))
        };
        let changes: Vec<(usize, String)> =
            values(element).enumerate().filter_map(changed).collect();
        let texts = element.children.iter_mut().filter_map(|node| match node {
            Node::Text(text) if !text.is_blank() => Some(text),
            _ => None,
        });
        let attributes = element.attributes.iter_mut().map(|held| &mut held.value);
        let mut changes = changes.into_iter().peekable();
        for (index, value) in attributes.chain(texts).enumerate() {
            match changes.next_if(|(at, _)| *at == index) {
                Some((_, new)) => *value = Text::from(new),
                None if changes.peek().is_none() => break,
                None => {}
            }
        }
    }
}

/// An element's attributes with their names, then its own texts with none.
pub(super) fn values(element: &Element) -> impl Iterator<Item = (Option<&str>, &str)> {
    let texts = element.children.iter().filter_map(|node| match node {
        Node::Text(text) if !text.is_blank() => Some((None, text.as_str())),
        _ => None,
    });
    let attributes = element.attributes.iter();
    attributes
        .map(|held| (Some(held.name.as_str()), held.value.as_str()))
        .chain(texts)
}

impl Id {
    /// Its key in a package's `renumbered`.
    pub fn key(&self, scope: &str) -> String {
        format!("{scope}:{}:{}", self.space, self.name)
    }

    /// The same space's id of another name.
    pub fn named(&self, name: &str) -> Id {
        Id {
            space: self.space,
            name: name.to_owned(),
        }
    }
}

pub(super) fn tagged(id: &str, digest: u64) -> String {
    format!("{id}{MARK}{:08x}", digest as u32)
}

fn is_tag(text: &str) -> bool {
    let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    text.strip_prefix(MARK)
        .is_some_and(|digits| digits.bytes().all(is_digit))
}

/// A normal id without its tag.
pub fn untagged(id: &str) -> &str {
    let split = id
        .len()
        .checked_sub(TAG_LEN)
        .and_then(|at| id.split_at_checked(at));
    split
        .filter(|(_, tag)| is_tag(tag))
        .map_or(id, |(stem, _)| stem)
}

/// A piece of a normal form as people know it, if it has tags or [`NUMBER`].
pub fn without_tags(piece: &str) -> Option<String> {
    let start = format!(" {NUMBER}=\"");
    let mut parts = piece.split(&start);
    let first = parts.next();
    let rests = parts.map(|part| part.split_once('"').map_or(part, |(_, rest)| rest));
    let shorter: String = first.into_iter().chain(rests).collect();
    let told = drop_tags(&shorter);
    (told.len() < piece.len()).then_some(told)
}

fn drop_tags(piece: &str) -> String {
    let (mut told, mut done) = (String::new(), 0);
    for (at, _) in piece.match_indices(MARK) {
        if piece.get(at..at + TAG_LEN).is_some_and(is_tag) {
            told.push_str(&piece[done..at]);
            done = at + TAG_LEN;
        }
    }
    told + &piece[done..]
}
