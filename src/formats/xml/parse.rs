//! From well-formed text to a tree. Text that was not checked gives an error or nonsense, never a panic.

use std::ops::Range;

use memchr::memchr;

use super::text::Setting;
use super::{Attribute, Document, Element, Layout, Node, Text, Unusual};
use crate::syntax::{Kind, Mode, Outline, is_space};

/// How many levels of elements a tree may have.
pub const MAX_DEPTH: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Unparsed {
    #[error("its elements are nested more than {MAX_DEPTH} deep")]
    TooDeep,
    #[error("it is not one well-formed element")]
    Malformed,
}

impl Document {
    pub fn parse(text: &str) -> Result<Document, Unparsed> {
        let mut parser = Parser { text, at: 0 };
        parser.skip_misc();
        let start = parser.at;
        let root = parser.element()?;
        let end = parser.at;
        parser.skip_misc();
        if parser.at < text.len() {
            return Err(Unparsed::Malformed);
        }
        Ok(Document {
            prolog: text[..start].to_owned(),
            root,
            epilog: text[end..].to_owned(),
        })
    }
}

impl Element {
    pub fn parse(text: &str) -> Result<Element, Unparsed> {
        Document::parse(text).map(|document| document.root)
    }
}

impl Layout {
    fn of(space: &str, mark: &str, is_usual: bool) -> Layout {
        Layout((!is_usual).then(|| {
            Box::new(Unusual {
                space: space.into(),
                mark: mark.into(),
            })
        }))
    }
}

struct Parser<'t> {
    text: &'t str,
    at: usize,
}

/// An element whose end tag is still to come.
struct Open<'t> {
    element: Element,
    space: &'t str,
    /// Where its children begin among the nodes that wait for their parent.
    first_child: usize,
}

impl<'t> Parser<'t> {
    fn rest(&self) -> &'t [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    fn slice(&self, range: Range<usize>) -> &'t str {
        self.text.get(range).unwrap_or_default()
    }

    fn take(&mut self, len: usize) -> &'t str {
        self.at += len;
        self.slice(self.at - len..self.at)
    }

    fn take_while(&mut self, holds: impl Fn(u8) -> bool) -> &'t str {
        self.take(self.rest().iter().take_while(|&&byte| holds(byte)).count())
    }

    fn take_until(&mut self, byte: u8) -> Result<&'t str, Unparsed> {
        Ok(self.take(memchr(byte, self.rest()).ok_or(Unparsed::Malformed)?))
    }

    fn name(&mut self) -> &'t str {
        self.take_while(|byte| !is_space(byte) && !matches!(byte, b'>' | b'/' | b'='))
    }

    /// The comment, instruction, CDATA section or DOCTYPE that stands here, if one does.
    fn special(&mut self) -> Option<(Kind, &'t str)> {
        if !matches!(self.rest(), [b'<', b'!' | b'?', ..]) {
            return None;
        }
        let outline = Outline::flat(self.text);
        let token = outline
            .tokens(self.at..self.text.len(), Mode::Content)
            .next()?;
        Some((token.kind, self.take(token.body().len())))
    }

    fn skip_misc(&mut self) {
        self.take_while(is_space);
        while self.special().is_some() {
            self.take_while(is_space);
        }
    }

    fn element(&mut self) -> Result<Element, Unparsed> {
        let (mut open, mut nodes) = (Vec::<Open>::new(), Vec::<Node>::new());
        let mut attributes = Vec::new();
        loop {
            let node = match (self.special(), self.rest()) {
                (Some((Kind::CData, source)), _) => Node::Text(section(source)),
                (Some((_, source)), _) => Node::Other(source.to_owned()),
                (_, [b'<', b'/', ..]) => {
                    let parent = open.pop().ok_or(Unparsed::Malformed)?;
                    self.close(parent, &mut nodes)?.into()
                }
                (_, [b'<', ..]) if open.len() >= MAX_DEPTH => return Err(Unparsed::TooDeep),
                (_, [b'<', ..]) => {
                    let (mut element, space) = self.start_tag(&mut attributes)?;
                    if self.take(1) == ">" {
                        open.push(Open {
                            element,
                            space,
                            first_child: nodes.len(),
                        });
                        continue;
                    }
                    self.at += 1;
                    element.layout = Layout::of(space, "", space.is_empty());
                    element.into()
                }
                _ => Node::Text(Text::read(self.take_until(b'<')?, Setting::Content)),
            };
            if open.is_empty() {
                return node.into_element().ok_or(Unparsed::Malformed);
            }
            nodes.push(node);
        }
    }

    /// Reads up to the `>` or `/>`. Returns the white space before that too.
    fn start_tag(&mut self, scratch: &mut Vec<Attribute>) -> Result<(Element, &'t str), Unparsed> {
        self.at += 1;
        let mut element = Element::new(self.name());
        loop {
            let space = self.take_while(is_space);
            if matches!(self.rest(), [b'>', ..] | [b'/', b'>', ..]) {
                element.attributes.reserve_exact(scratch.len());
                element.attributes.append(scratch);
                return Ok((element, space));
            }
            let (name, start) = (self.name(), self.at);
            self.take_while(|byte| byte == b'=' || is_space(byte));
            let &[quote @ (b'"' | b'\''), ..] = self.rest() else {
                return Err(Unparsed::Malformed);
            };
            self.at += 1;
            let mark = self.slice(start..self.at);
            scratch.push(Attribute {
                name: name.into(),
                value: Text::read(self.take_until(quote)?, Setting::Quoted(quote)),
                layout: Layout::of(space, mark, space == " " && mark == "=\""),
            });
            self.at += 1;
        }
    }

    fn close(&mut self, open: Open, nodes: &mut Vec<Node>) -> Result<Element, Unparsed> {
        self.at += 2;
        if self.name() != open.element.name {
            return Err(Unparsed::Malformed);
        }
        let start = self.at;
        self.take_until(b'>')?;
        self.at += 1;
        let mark = self.slice(start..self.at);
        let children = nodes.split_off(open.first_child);
        let is_usual = open.space.is_empty() && mark == ">" && !children.is_empty();
        Ok(Element {
            children,
            layout: Layout::of(open.space, mark, is_usual),
            ..open.element
        })
    }
}

fn section(source: &str) -> Text {
    let (open, close) = Kind::CData.brackets();
    let inside = source
        .strip_prefix(open)
        .and_then(|rest| rest.strip_suffix(close));
    let value = inside.unwrap_or_default().replace("\r\n", "\n");
    Text::spelt(value, source, Setting::Content)
}
