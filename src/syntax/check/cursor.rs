//! Reads the smallest parts of XML: names, literals, references, comments and instructions.

use std::ops::Range;

use memchr::{memchr, memchr3, memmem};

use super::chars::{self, COLON, NAME, NAME_START};
use super::fault::{Checked, Fault, short};

pub(super) struct Cursor<'a> {
    pub text: &'a str,
    pub at: usize,
}

/// Where an entity is used, which decides what it may hold.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Context {
    Content,
    Attribute,
}

/// A reference to an entity that is not predefined.
pub(super) struct Reference<'a> {
    pub name: &'a str,
    pub span: Range<usize>,
    pub context: Context,
}

pub(super) enum Referent<'a> {
    Character(char),
    Entity(&'a str),
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline]
    pub fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    pub fn sees(&self, literal: &str) -> bool {
        self.rest().starts_with(literal.as_bytes())
    }

    #[inline]
    pub fn eat(&mut self, literal: &str) -> bool {
        let seen = self.sees(literal);
        if seen {
            self.at += literal.len();
        }
        seen
    }

    #[inline]
    pub fn expect(&mut self, literal: &str) -> Checked {
        match self.eat(literal) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{literal}`"))),
        }
    }

    /// Skips white space, and says whether there was any.
    #[inline]
    pub fn skip_space(&mut self) -> bool {
        let length = self
            .rest()
            .iter()
            .take_while(|&&b| chars::is_space(b))
            .count();
        self.at += length;
        length > 0
    }

    pub fn space(&mut self) -> Checked {
        match self.skip_space() {
            true => Ok(()),
            false => Err(self.expected("a space")),
        }
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Fault {
        let found = match self.text[self.at..].chars().next() {
            None => "the end of the text".to_owned(),
            Some('\n' | '\r') => "the end of the line".to_owned(),
            Some(c) if c.is_control() || !c.is_ascii() => format!("U+{:04X}", u32::from(c)),
            Some(c) => format!("`{c}`"),
        };
        let span = self.at..self.text.ceil_char_boundary(self.at + 1);
        Fault::new(span, format!("expected {what} but found {found}"))
    }

    /// Skips name characters, and says whether there was a colon among them.
    #[inline(always)]
    pub fn skip_name_chars(&mut self) -> bool {
        let bytes = self.text.as_bytes();
        let (mut at, mut classes) = (self.at, 0);
        while let Some(&byte) = bytes.get(at) {
            let class = chars::class(byte);
            if class & NAME != 0 {
                classes |= class;
                at += 1;
            } else if !byte.is_ascii()
                && let Some(c) = self.text[at..]
                    .chars()
                    .next()
                    .filter(|&c| chars::is_name(c))
            {
                at += c.len_utf8();
            } else {
                break;
            }
        }
        self.at = at;
        classes & COLON != 0
    }

    /// A name, and whether it has a colon.
    #[inline(always)]
    pub fn qualified_name(&mut self) -> Checked<(&'a str, bool)> {
        let start = self.at;
        if self
            .peek()
            .is_none_or(|byte| chars::class(byte) & NAME_START == 0)
            && !self.text[start..].starts_with(chars::is_name_start)
        {
            return Err(self.expected("a name"));
        }
        let colon = self.skip_name_chars();
        Ok((&self.text[start..self.at], colon))
    }

    pub fn name(&mut self) -> Checked<&'a str> {
        Ok(self.qualified_name()?.0)
    }

    #[inline]
    pub fn equals(&mut self) -> Checked {
        if self.eat("=") {
            self.skip_space();
            return Ok(());
        }
        self.skip_space();
        self.expect("=")?;
        self.skip_space();
        Ok(())
    }

    #[inline]
    fn opening_quote(&mut self) -> Checked<u8> {
        let Some(quote @ (b'"' | b'\'')) = self.peek() else {
            return Err(self.expected("a value in quotes"));
        };
        self.at += 1;
        Ok(quote)
    }

    #[cold]
    fn never_closed(&self, start: usize, what: &str) -> Fault {
        Fault::new(
            start..self.text.len(),
            format!("this {what} is never closed"),
        )
    }

    /// What stands between two quotes.
    pub fn literal(&mut self) -> Checked<&'a str> {
        let quote = self.opening_quote()?;
        let start = self.at;
        let length = memchr(quote, self.rest());
        let end = start + length.ok_or_else(|| self.never_closed(start - 1, "quote"))?;
        self.at = end + 1;
        Ok(&self.text[start..end])
    }

    /// An attribute's value as written, whose entity references are added to `references`.
    #[inline(always)]
    pub fn attribute_value(&mut self, references: &mut Vec<Reference<'a>>) -> Checked<&'a str> {
        let quote = self.opening_quote()?;
        let start = self.at;
        self.attribute_text(quote, references)?;
        if self.peek().is_none() {
            return Err(self.never_closed(start - 1, "quote"));
        }
        self.at += 1;
        Ok(&self.text[start..self.at - 1])
    }

    /// Reads the inside of an attribute's value up to the byte `end` or the end of the text.
    #[inline(always)]
    pub fn attribute_text(&mut self, end: u8, references: &mut Vec<Reference<'a>>) -> Checked {
        loop {
            self.skip_to(end, b'<', b'&');
            match self.peek() {
                Some(b'&') => self.note_reference(Context::Attribute, references)?,
                Some(b'<') => {
                    let message = "`<` in an attribute's value must be written `&lt;`; \
                                   or is a closing quote missing?";
                    return Err(Fault::new(self.at..self.at + 1, message));
                }
                _ => return Ok(()),
            }
        }
    }

    /// Moves to the first of three bytes, or to the end.
    #[inline(always)]
    pub fn skip_to(&mut self, a: u8, b: u8, c: u8) {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        // Most runs are so short that calling memchr costs more than testing a few words here.
        for _ in 0..3 {
            let Some(&word) = self.rest().first_chunk() else {
                break;
            };
            // The lowest high bit is that of the first byte that equals `byte`.
            let equal = |byte| {
                let difference = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
                difference.wrapping_sub(ONES) & !difference & (ONES << 7)
            };
            let found = equal(a) | equal(b) | equal(c);
            self.at += found.trailing_zeros() as usize / 8;
            if found != 0 {
                return;
            }
        }
        let rest = self.rest();
        self.at += memchr3(a, b, c, rest).unwrap_or(rest.len());
    }

    pub fn note_reference(&mut self, context: Context, found: &mut Vec<Reference<'a>>) -> Checked {
        let start = self.at;
        if let Referent::Entity(name) = self.reference()?
            && !matches!(name, "lt" | "gt" | "amp" | "quot" | "apos")
        {
            let span = start..self.at;
            found.push(Reference {
                name,
                span,
                context,
            });
        }
        Ok(())
    }

    /// Reads the reference that starts at this `&`.
    pub fn reference(&mut self) -> Checked<Referent<'a>> {
        let start = self.at;
        let bare = || {
            let message = "`&` must be written `&amp;`, or start a reference that ends with `;`";
            Fault::new(start..start + 1, message)
        };
        self.at += 1;
        if !self.eat("#") {
            return match self.name() {
                Ok(name) if self.eat(";") => Ok(Referent::Entity(name)),
                _ => Err(bare()),
            };
        }
        let radix = if self.eat("x") { 16 } else { 10 };
        let is_digit = |&&byte: &&u8| char::from(byte).is_digit(radix);
        let length = self.rest().iter().take_while(is_digit).count();
        let digits = &self.text[self.at..self.at + length];
        self.at += length;
        if digits.is_empty() || !self.eat(";") {
            return Err(bare());
        }
        match u32::from_str_radix(digits, radix)
            .ok()
            .and_then(char::from_u32)
        {
            Some(c) if chars::is_char(c) => Ok(Referent::Character(c)),
            _ => {
                let source = short(&self.text[start..self.at]);
                let message = format!("{source} is a character that XML does not allow");
                Err(Fault::new(start..self.at, message))
            }
        }
    }

    /// Moves past the next `end`, which closes the `what` that opened at `start`.
    fn skip_past(&mut self, end: &str, start: usize, what: &str) -> Checked {
        let length = memmem::find(self.rest(), end.as_bytes());
        self.at += length.ok_or_else(|| self.never_closed(start, what))? + end.len();
        Ok(())
    }

    pub fn comment(&mut self) -> Checked {
        let start = self.at;
        self.expect("<!--")?;
        self.skip_past("--", start, "comment")?;
        if self.eat(">") {
            return Ok(());
        }
        let dashes = self.at - 2;
        self.at = dashes;
        self.skip_past("-->", start, "comment")?;
        let fault = Fault::new(dashes..self.at, "`--` is not allowed inside a comment");
        Err(fault.blaming(start..self.at))
    }

    pub fn cdata(&mut self) -> Checked {
        let start = self.at;
        self.expect("<![CDATA[")?;
        self.skip_past("]]>", start, "CDATA section")
    }

    pub fn instruction(&mut self) -> Checked {
        let start = self.at;
        self.expect("<?")?;
        let text = self.text;
        let whole = |fault: Fault| fault.in_markup(text, start);
        let target = self.name().map_err(whole)?;
        if !self.sees("?>") {
            self.space().map_err(whole)?;
        }
        self.skip_past("?>", start, "processing instruction")?;
        let message = match target {
            "xml" => "the XML declaration must be the very first thing in the file",
            _ if target.eq_ignore_ascii_case("xml") => "`<?xml` must be in lower case",
            _ => return Ok(()),
        };
        Err(Fault::new(start..self.at, message))
    }
}
