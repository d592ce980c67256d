//! From a tree to its text.

use std::fmt;

use super::text::{Setting, escape};
use super::{Attribute, Document, Element, Node};

/// Appends `text` as character data.
pub fn escape_text(text: &str, out: &mut String) {
    escape(text, Setting::Content, out);
}

/// Appends `value` as it stands between double quotes.
pub fn escape_value(value: &str, out: &mut String) {
    escape(value, Setting::Quoted(b'"'), out);
}

impl Document {
    pub fn source(&self) -> String {
        let mut out = self.prolog.clone();
        self.root.write(&mut out);
        out + &self.epilog
    }
}

impl Attribute {
    fn write(&self, out: &mut String) {
        let layout = self.layout.0.as_deref();
        let (space, mark) = layout.map_or((" ", "=\""), |layout| (&layout.space, &layout.mark));
        let quote = if mark.ends_with('\'') { b'\'' } else { b'"' };
        out.push_str(space);
        out.push_str(&self.name);
        out.push_str(mark);
        self.value.write(Setting::Quoted(quote), out);
        out.push(char::from(quote));
    }
}

impl Element {
    pub fn source(&self) -> String {
        let mut out = String::new();
        self.write(&mut out);
        out
    }

    /// Appends its source.
    pub fn write(&self, out: &mut String) {
        let mut open = Vec::new();
        if self.write_start(out) {
            open.push((self, self.children.iter()));
        }
        while let Some((parent, children)) = open.last_mut() {
            match children.next() {
                Some(Node::Element(child)) => {
                    if child.write_start(out) {
                        open.push((child, child.children.iter()));
                    }
                }
                Some(Node::Text(text)) => text.write(Setting::Content, out),
                Some(Node::Other(source)) => out.push_str(source),
                None => {
                    let mark = parent.end_mark().unwrap_or(">");
                    out.extend(["</", &parent.name, mark]);
                    open.pop();
                }
            }
        }
    }

    /// Writes the start tag, and says whether an end tag has to follow.
    fn write_start(&self, out: &mut String) -> bool {
        out.push('<');
        out.push_str(&self.name);
        self.attributes.iter().for_each(|held| held.write(out));
        if let Some(layout) = &self.layout.0 {
            out.push_str(&layout.space);
        }
        let has_end = !self.children.is_empty() || self.end_mark().is_some();
        out.push_str(if has_end { ">" } else { "/>" });
        has_end
    }

    fn end_mark(&self) -> Option<&str> {
        Some(self.layout.0.as_ref()?.mark.as_str()).filter(|mark| !mark.is_empty())
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source())
    }
}
