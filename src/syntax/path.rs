//! The short paths by which settings and profiles name elements and attributes.
//!
//! They are a small part of XPath: `sense/gloss`, `form/@lang`, `tag/text()`, `../row[1]/entry`,
//! `count[@type='account']`. A name may end in `*`, which stands for any rest.

use std::fmt;
use std::sync::Arc;

use super::{Kind, Outline, Token, is_name};

/// A start tag, which is all that a step of a path looks at.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tag<'t> {
    pub name: &'t str,
    /// The text from the end of the name on. It may go on after the tag.
    rest: &'t str,
}

impl<'t> Tag<'t> {
    /// The tag of an element. Any other token has the default one, as has the top of a document.
    pub fn of(outline: &Outline<'t>, token: Token) -> Tag<'t> {
        match token.kind {
            Kind::Element => Tag::at(outline.slice(token.body())),
            _ => Tag::default(),
        }
    }

    /// The tag that `text` starts with.
    pub fn at(text: &'t str) -> Tag<'t> {
        let text = text.strip_prefix('<').unwrap_or(text);
        let ends = |byte: u8| byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>');
        let (name, rest) = text.split_at(text.bytes().position(ends).unwrap_or(text.len()));
        Tag { name, rest }
    }

    /// The names of its attributes, and their values as written.
    pub fn attributes(self) -> impl Iterator<Item = (&'t str, &'t str)> {
        let mut rest = self.rest;
        std::iter::from_fn(move || {
            let (head, quoted) = rest.split_at(rest.find(['"', '\'', '>'])?);
            let quote = quoted.chars().next().filter(|&c| c != '>')?;
            let value;
            (value, rest) = quoted.strip_prefix(quote)?.split_once(quote)?;
            Some((head.trim_ascii().strip_suffix('=')?.trim_ascii(), value))
        })
    }

    pub fn attribute(self, name: &str) -> Option<&'t str> {
        let found = self.attributes().find(|(own, _)| *own == name);
        found.map(|(_, value)| value)
    }
}

/// A tag of this name, with no attributes.
impl<'t> From<&'t str> for Tag<'t> {
    fn from(name: &'t str) -> Tag<'t> {
        Tag { name, rest: "" }
    }
}

#[derive(Debug, Clone, PartialEq)]
struct Name {
    start: Box<str>,
    is_open: bool,
}

impl Name {
    fn parse(text: &str) -> Option<Name> {
        let start = text.strip_suffix('*');
        (text == "*" || is_name(start.unwrap_or(text))).then(|| Name {
            start: start.unwrap_or(text).into(),
            is_open: start.is_some(),
        })
    }

    fn matches(&self, name: &str) -> bool {
        if self.is_open {
            name.starts_with(&*self.start)
        } else {
            name == &*self.start
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Predicate {
    Has(Box<str>),
    Is(Box<str>, Box<str>),
    /// `[1]`. It counts only on the way down from an element.
    First,
}

#[derive(Debug, Clone, PartialEq)]
struct Step {
    name: Name,
    predicate: Option<Predicate>,
}

impl Step {
    /// Reads the step that `text` starts with, and returns what follows it.
    fn parse(text: &str) -> Option<(Step, &str)> {
        let (name, rest) = text.split_at(text.find(['/', '[']).unwrap_or(text.len()));
        let (predicate, rest) = match rest.strip_prefix('[') {
            None => (None, rest),
            Some(inside) => {
                let (inside, rest) = inside.split_once(']')?;
                (Some(Predicate::parse(inside)?), rest)
            }
        };
        let name = Name::parse(name)?;
        Some((Step { name, predicate }, rest))
    }

    fn matches(&self, tag: Tag) -> bool {
        self.name.matches(tag.name)
            && match &self.predicate {
                Some(Predicate::Has(name)) => tag.attribute(name).is_some(),
                Some(Predicate::Is(name, value)) => tag.attribute(name) == Some(value),
                Some(Predicate::First) | None => true,
            }
    }
}

impl Predicate {
    fn parse(text: &str) -> Option<Predicate> {
        if text == "1" {
            return Some(Predicate::First);
        }
        let test = text.strip_prefix('@')?;
        let Some((name, quoted)) = test.split_once('=') else {
            return is_name(test).then(|| Predicate::Has(test.into()));
        };
        let unquoted = |quote: char| quoted.strip_prefix(quote)?.strip_suffix(quote);
        let value = unquoted('\'').or(unquoted('"'))?;
        is_name(name).then(|| Predicate::Is(name.into(), value.into()))
    }
}

#[derive(Debug, Clone, PartialEq)]
enum End {
    Element,
    Attribute(Name),
    /// `text()`, by which a key names an element's own text.
    Text,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Path {
    source: Box<str>,
    /// How many `../` it starts with.
    pub up: usize,
    steps: Vec<Step>,
    end: End,
}

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.source)
    }
}

impl Path {
    /// Reads a path in which a name alone is an element.
    pub fn parse(source: &str) -> Option<Path> {
        let mut rest = source.trim_start_matches("../");
        let (up, mut steps) = ((source.len() - rest.len()) / "../".len(), Vec::new());
        let end = loop {
            if let Some(name) = rest.strip_prefix('@') {
                break End::Attribute(Name::parse(name)?);
            } else if rest == "text()" {
                break End::Text;
            }
            let (step, after) = Step::parse(rest)?;
            steps.push(step);
            if after.is_empty() {
                break End::Element;
            }
            rest = after.strip_prefix('/')?;
        };
        Some(Path {
            source: source.into(),
            up,
            steps,
            end,
        })
    }

    /// Reads a path in which a name alone is an attribute.
    pub fn parse_field(source: &str) -> Option<Path> {
        match Name::parse(source) {
            Some(name) => Some(Path {
                source: source.into(),
                up: 0,
                steps: Vec::new(),
                end: End::Attribute(name),
            }),
            None => Path::parse(source),
        }
    }

    /// How many elements it names, one inside the other.
    pub fn depth(&self) -> usize {
        self.steps.len()
    }

    pub fn ends_in_attribute(&self) -> bool {
        matches!(self.end, End::Attribute(_))
    }

    pub fn ends_in_element(&self) -> bool {
        self.end == End::Element
    }

    /// The name in its last step, without a `*`.
    pub fn last_element(&self) -> &str {
        self.steps.last().map_or("", |step| &step.name.start)
    }

    /// The start of each name in it.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let attribute = match &self.end {
            End::Attribute(name) => Some(name),
            _ => None,
        };
        let names = self.steps.iter().map(|step| &step.name).chain(attribute);
        names.map(|name| &*name.start)
    }

    /// The last step of a path to an element, as it was written.
    pub fn last_step(&self) -> &str {
        let parent = Step::parse(&self.source).and_then(|(_, rest)| rest.strip_prefix('/'));
        parent.unwrap_or(&self.source)
    }

    /// Whether its last two steps, as far as it has them, match an element and its parent.
    fn reaches(&self, parent: Tag, element: Tag) -> bool {
        let mut steps = self.steps.iter().rev().zip([element, parent]);
        steps.all(|(step, tag)| step.matches(tag))
    }

    pub fn is_element(&self, parent: Tag, element: Tag) -> bool {
        !self.ends_in_attribute() && self.reaches(parent, element)
    }

    /// Whether the element that it names could be a child of `parent`.
    pub fn may_be_in(&self, parent: Tag) -> bool {
        let step = self.steps.iter().rev().nth(1);
        step.is_none_or(|step| step.matches(parent))
    }

    pub fn is_attribute(&self, element: Tag, attribute: &str) -> bool {
        matches!(&self.end, End::Attribute(name) if name.matches(attribute))
            && self.steps.len() < 2
            && self.reaches(Tag::default(), element)
    }

    /// The attributes or elements that it leads to from `record`, which its first step must match.
    pub fn within(&self, outline: &Outline, record: Token) -> Vec<Token> {
        match self.steps.split_first() {
            Some((first, _)) if !first.matches(Tag::of(outline, record)) => Vec::new(),
            Some((_, rest)) => self.descend(rest, outline, record),
            None => self.descend(&[], outline, record),
        }
    }

    /// The attributes or elements that it leads to from `holder`, whose children its first step names.
    pub fn below(&self, outline: &Outline, holder: Token) -> Vec<Token> {
        self.descend(&self.steps, outline, holder)
    }

    fn descend(&self, steps: &[Step], outline: &Outline, from: Token) -> Vec<Token> {
        let mut found = vec![from];
        for step in steps {
            let most = match step.predicate {
                Some(Predicate::First) => 1,
                _ => usize::MAX,
            };
            let fits = |child: &Token| {
                child.kind == Kind::Element && step.matches(Tag::of(outline, *child))
            };
            let children = |parent: Token| {
                let all = outline.children(parent, &outline.shape(parent));
                all.filter(fits).take(most)
            };
            found = found.into_iter().flat_map(children).collect();
        }
        let End::Attribute(name) = &self.end else {
            return found;
        };
        let attributes = |holder: Token| outline.attributes(&outline.shape(holder));
        let all = found.into_iter().flat_map(attributes);
        all.filter(|&attribute| name.matches(outline.name(attribute)))
            .collect()
    }
}

/// A list of paths, which is cheap to clone.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Paths(Arc<[Path]>);

impl FromIterator<Path> for Paths {
    fn from_iter<I: IntoIterator<Item = Path>>(paths: I) -> Paths {
        Paths(paths.into_iter().collect())
    }
}

impl std::ops::Deref for Paths {
    type Target = [Path];

    fn deref(&self) -> &[Path] {
        &self.0
    }
}

impl Paths {
    pub fn has_element(&self, parent: Tag, element: Tag) -> bool {
        self.iter().any(|path| path.is_element(parent, element))
    }

    pub fn has_attribute(&self, element: Tag, attribute: &str) -> bool {
        self.iter()
            .any(|path| path.is_attribute(element, attribute))
    }

    /// Adds those of `more` that it lacks.
    pub fn add(&mut self, more: &Paths) {
        if self.is_empty() {
            *self = more.clone();
        } else if !more.is_empty() {
            let new = more.iter().filter(|path| !self.contains(path));
            *self = self.iter().chain(new).cloned().collect();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::Mode;

    #[test]
    fn a_step_looks_at_the_name_and_one_attribute() {
        let tag = Tag::at("<w:count a = 'x>y' тип=\"a/b\">c='1'</w:count>");
        let matches = |path: &str| Path::parse(path).unwrap().is_element("book".into(), tag);
        for path in ["w:*", "book/w:count[@тип='a/b']", "*/*[@a]"] {
            assert!(matches(path), "{path}");
        }
        for path in ["count", "shelf/w:count", "*[@c]", "*[@a='x']", "w:count/@a"] {
            assert!(!matches(path), "{path}");
        }
        for path in ["", "a/", "a//b", "a[", "a[@b=c]", "@a/b", "a b", "a[2]"] {
            assert_eq!(Path::parse(path), None, "{path}");
        }
    }

    #[test]
    fn a_path_leads_down_from_an_element() {
        let outline = Outline::of("<t n='0'><r><c n='1'/><c n='2'/></r><r><c n='3'/></r></t>");
        let table = outline.top(Mode::Content).next().unwrap();
        let path = |text: &str| Path::parse(text).unwrap();
        assert_eq!(path("r[1]/c").below(&outline, table).len(), 2);
        assert_eq!(path("t/r/c/@n").within(&outline, table).len(), 3);
        assert_eq!(path("t/text()").within(&outline, table), [table]);
        assert!(path("r/c").within(&outline, table).is_empty());
    }
}
