//! The lossless tree, read lazily: a stretch of text as sibling tokens, and a token as its parts.
//!
//! Tokens are edges, and an edge's id comes from where its token starts. So what counts as a
//! token is part of the stored format.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::outline::{Outline, after, doctype_head_end, flat_end, special_end, tag_end};
use super::word::{is_space, word_end};

/// How a stretch of text is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    /// Words and markup.
    Content,
    Attributes,
    /// Words alone, with nothing escaped: a text file, a comment, a CDATA section.
    Raw,
    /// The inside of a DOCTYPE.
    Declarations,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    Element,
    Attribute,
    Word,
    Comment,
    CData,
    Instruction,
    Doctype,
    Declaration,
}

impl Kind {
    /// How the children are read, for the kinds that have any.
    pub fn inner_mode(self) -> Option<Mode> {
        match self {
            Kind::Element => Some(Mode::Content),
            Kind::Comment | Kind::CData | Kind::Instruction => Some(Mode::Raw),
            Kind::Doctype => Some(Mode::Declarations),
            Kind::Attribute | Kind::Word | Kind::Declaration => None,
        }
    }

    /// What opens and closes a container that is not an element.
    pub fn brackets(self) -> (&'static str, &'static str) {
        match self {
            Kind::Comment => ("<!--", "-->"),
            Kind::CData => ("<![CDATA[", "]]>"),
            Kind::Instruction => ("<?", "?>"),
            Kind::Doctype => ("<!DOCTYPE", ">"),
            _ => ("", ""),
        }
    }
}

/// One node of the tree, with the white space that leads up to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token {
    pub kind: Kind,
    pub(super) element: u32,
    lead: u32,
    start: u32,
    end: u32,
}

impl Token {
    /// Stands for a whole text, whose children are the tokens in `range`.
    pub fn document(range: Range<usize>) -> Token {
        Token {
            kind: Kind::Doctype,
            element: 0,
            lead: range.start as u32,
            start: range.start as u32,
            end: range.end as u32,
        }
    }

    pub fn lead(self) -> Range<usize> {
        self.lead as usize..self.start()
    }

    pub fn start(self) -> usize {
        self.start as usize
    }

    pub fn end(self) -> usize {
        self.end as usize
    }

    pub fn body(self) -> Range<usize> {
        self.start()..self.end()
    }

    /// The lead and the body.
    pub fn whole(self) -> Range<usize> {
        self.lead as usize..self.end()
    }
}

/// The parts of a token. Those that its kind lacks are empty.
#[derive(Debug, Clone, Default)]
pub struct Shape {
    /// The name of an element or attribute, an instruction's target, or a DOCTYPE's heading.
    pub name: Range<usize>,
    pub attributes: Range<usize>,
    /// White space before the `>` of a start tag; an attribute's `=` and opening quote.
    pub gap: Range<usize>,
    /// The children, or the value of a token that has none.
    pub content: Range<usize>,
    /// White space after the last child.
    pub tail: Range<usize>,
    /// White space before the last `>`, or nothing for `<a/>` and a DOCTYPE without brackets.
    pub closing: Option<Range<usize>>,
}

/// The siblings in a stretch of text.
#[derive(Debug, Clone)]
pub struct Tokens<'o> {
    outline: &'o Outline<'o>,
    rest: Range<usize>,
    mode: Mode,
    /// The likely index of the next element, which spares searching for it.
    element: Option<usize>,
}

impl Tokens<'_> {
    /// Says that these are the children of `parent`, so that the first is found at once.
    pub fn inside(self, parent: Token) -> Self {
        Tokens {
            element: Some(parent.element as usize + 1),
            ..self
        }
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let text = self.outline.text.get(..self.rest.end)?;
        let bytes = text.as_bytes();
        let lead = self.rest.start;
        let start = lead
            + bytes
                .get(lead..)?
                .iter()
                .position(|&byte| !is_space(byte))?;
        let mut element = 0;
        let (kind, end) = match (self.mode, &bytes[start..]) {
            (Mode::Content, [b'<', b'!', b'-', ..]) => (Kind::Comment, flat_end(bytes, start)),
            (Mode::Content, [b'<', b'!', b'[', ..]) => (Kind::CData, flat_end(bytes, start)),
            (Mode::Content, [b'<', b'!', ..]) => (Kind::Doctype, special_end(bytes, start)),
            (Mode::Content, [b'<', b'?', ..]) => (Kind::Instruction, flat_end(bytes, start)),
            (Mode::Content, [b'<', ..]) => {
                let elements = &self.outline.elements;
                let is_here = |&index: &usize| {
                    elements
                        .get(index)
                        .is_some_and(|e| e.start as usize == start)
                };
                element = self
                    .element
                    .filter(is_here)
                    .unwrap_or_else(|| elements.partition_point(|e| (e.start as usize) < start));
                let extent = elements
                    .get(element)
                    .filter(|e| e.start as usize == start)?;
                self.element = Some(extent.after as usize);
                (Kind::Element, (extent.end as usize).min(bytes.len()))
            }
            (Mode::Content | Mode::Raw, _) => (
                Kind::Word,
                word_end(text, start, self.mode == Mode::Content),
            ),
            (Mode::Attributes, rest) => {
                let quote = start + rest.iter().position(|byte| matches!(byte, b'"' | b'\''))?;
                (
                    Kind::Attribute,
                    after(bytes, quote + 1, &bytes[quote..=quote]),
                )
            }
            (Mode::Declarations, [b'<', ..]) => (Kind::Declaration, flat_end(bytes, start)),
            (Mode::Declarations, _) => (Kind::Declaration, after(bytes, start, b";")),
        };
        self.rest.start = end;
        Some(Token {
            kind,
            element: element as u32,
            lead: lead as u32,
            start: start as u32,
            end: end as u32,
        })
    }
}

impl<'t> Outline<'t> {
    /// The outline that reading `text` in `mode` needs.
    pub fn for_mode(text: &'t str, mode: Mode) -> Outline<'t> {
        if mode == Mode::Content {
            Outline::of(text)
        } else {
            Outline::flat(text)
        }
    }

    pub fn tokens(&self, range: Range<usize>, mode: Mode) -> Tokens<'_> {
        Tokens {
            outline: self,
            rest: range,
            mode,
            element: None,
        }
    }

    /// The tokens of the whole text.
    pub fn top(&self, mode: Mode) -> Tokens<'_> {
        self.tokens(0..self.text.len(), mode)
    }

    /// The elements at every depth, in the order of the text.
    pub fn all_elements(&self) -> impl Iterator<Item = Token> {
        let extents = self.elements.iter().enumerate();
        extents.filter_map(|(index, at)| self.element(index, at.start as usize..at.end as usize))
    }

    pub(super) fn element(&self, index: usize, range: Range<usize>) -> Option<Token> {
        Tokens {
            outline: self,
            rest: range,
            mode: Mode::Content,
            element: Some(index),
        }
        .next()
    }

    pub fn attributes(&self, shape: &Shape) -> Tokens<'_> {
        self.tokens(shape.attributes.clone(), Mode::Attributes)
    }

    pub fn children(&self, token: Token, shape: &Shape) -> Tokens<'_> {
        match token.kind.inner_mode() {
            Some(mode) => self.tokens(shape.content.clone(), mode).inside(token),
            None => self.tokens(0..0, Mode::Raw),
        }
    }

    pub fn slice(&self, range: Range<usize>) -> &'t str {
        self.text.get(range).unwrap_or_default()
    }

    /// The name of an element or attribute, without the cost of its whole shape.
    pub fn name(&self, token: Token) -> &'t str {
        let skip = match token.kind {
            Kind::Element => 1,
            Kind::Attribute => 0,
            Kind::Instruction => 2,
            _ => return "",
        };
        let rest = self.slice(token.start() + skip..token.end());
        let len = rest
            .bytes()
            .position(|byte| is_space(byte) || matches!(byte, b'>' | b'/' | b'=' | b'?'));
        &rest[..len.unwrap_or(rest.len())]
    }

    pub fn shape(&self, token: Token) -> Shape {
        let (start, end) = (token.start(), token.end());
        let bytes = &self.text.as_bytes()[..end];
        let named = |from: usize| from..from + self.name(token).len();
        let mut shape = Shape {
            closing: Some(end..end),
            ..Shape::default()
        };
        let inside = match token.kind {
            Kind::Word | Kind::Declaration => {
                return Shape {
                    content: start..end,
                    ..shape
                };
            }
            Kind::Attribute => {
                shape.name = named(start);
                let quote = bytes[start..]
                    .iter()
                    .position(|byte| matches!(byte, b'"' | b'\''));
                let value = quote.map_or(end, |quote| start + quote + 1);
                return Shape {
                    gap: shape.name.end..value,
                    content: value..(end - 1).max(value),
                    ..shape
                };
            }
            Kind::Element => {
                shape.name = named(start + 1);
                let open_end = tag_end(bytes, shape.name.end);
                let is_empty = open_end == end;
                let marks = open_end.saturating_sub(if is_empty { 2 } else { 1 });
                (shape.attributes, shape.gap) = self.trimmed(shape.name.end..marks);
                if is_empty {
                    return Shape {
                        content: end..end,
                        tail: end..end,
                        closing: None,
                        ..shape
                    };
                }
                let close = memchr::memrchr(b'<', bytes).unwrap_or(end);
                shape.closing = Some(self.trimmed(close..end - 1).1);
                open_end..close
            }
            Kind::Doctype => {
                let head_end = doctype_head_end(bytes, start);
                (shape.name, shape.gap) =
                    self.trimmed(start + token.kind.brackets().0.len()..head_end);
                if bytes.get(head_end) != Some(&b'[') {
                    return Shape {
                        content: end..end,
                        tail: end..end,
                        closing: None,
                        ..shape
                    };
                }
                let (subset, closing) = self.trimmed(head_end + 1..end - 1);
                shape.closing = Some(closing);
                subset.start..subset.end - 1
            }
            Kind::Comment | Kind::CData | Kind::Instruction => {
                let (open, close) = token.kind.brackets();
                shape.name = named(start + open.len());
                shape.name.end..end.saturating_sub(close.len())
            }
        };
        (shape.content, shape.tail) = self.trimmed(inside);
        shape
    }

    /// Splits the white space off the end of a range.
    pub fn trimmed(&self, range: Range<usize>) -> (Range<usize>, Range<usize>) {
        let Some(text) = self.text.get(range.clone()) else {
            return (0..0, 0..0);
        };
        let middle = range.start
            + text
                .bytes()
                .rposition(|byte| !is_space(byte))
                .map_or(0, |last| last + 1);
        (range.start..middle, middle..range.end)
    }
}

/// The length of the XML declaration that the text starts with, or 0.
pub fn declaration_len(text: &str) -> usize {
    match text.as_bytes() {
        [b'<', b'?', b'x', b'm', b'l', next, ..] if is_space(*next) => {
            after(text.as_bytes(), 0, b"?>")
        }
        _ => 0,
    }
}

/// The name of a document's first element, read no further than that.
pub fn first_element_name(text: &str) -> &str {
    let mut pieces = first_element(text)
        .split(|c: char| c.is_ascii_whitespace() || matches!(c, '<' | '/' | '>'));
    pieces.nth(1).unwrap_or_default()
}

/// A document from its first element on.
pub fn first_element(text: &str) -> &str {
    let (bytes, mut at) = (text.as_bytes(), 0);
    while let Some(start) = memchr::memchr(b'<', &bytes[at..]).map(|found| at + found) {
        if !matches!(bytes.get(start + 1), Some(b'!' | b'?')) {
            return text.get(start..).unwrap_or_default();
        }
        at = special_end(bytes, start);
    }
    ""
}

/// Whether `text` is well-formed siblings, of which one may be a DOCTYPE.
pub fn is_balanced(text: &str) -> bool {
    let is_content = |part: &str| super::check_content(part).is_ok();
    is_content(text) || {
        let outline = Outline::of(text);
        let doctype = outline
            .top(Mode::Content)
            .find(|token| token.kind == Kind::Doctype);
        doctype.is_some_and(|token| {
            is_content(&text[..token.start()]) && is_content(&text[token.end()..])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bodies(text: &str, mode: Mode) -> Vec<&str> {
        let outline = Outline::for_mode(text, mode);
        outline
            .top(mode)
            .map(|token| outline.slice(token.body()))
            .collect()
    }

    #[test]
    fn markup_is_one_token_whatever_it_holds() {
        let parts = [
            "<!DOCTYPE a [<!-- ]> --><!ENTITY e ']>'>]>",
            "<?p > ?>",
            "1.2.3",
            "<a b='>'><a/>x</a>",
            "<![CDATA[<a>]]>",
        ];
        assert_eq!(bodies(&parts.join(" "), Mode::Content), parts);
    }

    #[test]
    fn scripts_without_spaces_have_one_character_a_word() {
        assert_eq!(
            bodies("我们ok了 น้ำ&#20013;x", Mode::Content),
            ["我", "们", "ok", "了", "น้", "ำ", "&#20013;", "x"]
        );
        assert_eq!(bodies("<b>&#20013;x", Mode::Raw), ["<b>&#20013;x"]);
    }

    #[test]
    fn an_element_comes_apart_into_all_its_bytes() {
        let outline = Outline::of("<a x = '1' > one <b/>\n</a >");
        let shape = outline.shape(outline.top(Mode::Content).next().unwrap());
        let parts = [
            shape.name,
            shape.attributes,
            shape.gap,
            shape.content,
            shape.tail,
            shape.closing.unwrap(),
        ];
        assert_eq!(
            parts.map(|part| outline.slice(part)),
            ["a", " x = '1'", " ", " one <b/>", "\n", " "]
        );
    }
}
