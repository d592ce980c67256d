//! A copy of a document with its entities written out, for a validator that is not to open them.

use anyxml::sax::Attributes;

use super::Subject;

/// Whether a document refers to an entity that its DOCTYPE would have to declare.
pub(super) fn uses_entities(subject: &Subject) -> bool {
    let is_declared = |rest: &str| {
        !["#", "amp;", "lt;", "gt;", "quot;", "apos;"]
            .iter()
            .any(|known| rest.starts_with(known))
    };
    let doctype = subject.summary.doctype.as_ref();
    doctype.is_some_and(|doctype| {
        subject.text[doctype.span.end..]
            .split('&')
            .skip(1)
            .any(is_declared)
    })
}

/// The copy. Each start tag ends on the line that it did, and those that came from an entity are on
/// the line of the reference, so that a validator's line numbers hold for the original.
#[derive(Default)]
pub(super) struct Expanded {
    pub text: String,
    line_breaks: usize,
}

impl Expanded {
    pub fn start(&mut self, name: &str, attributes: &Attributes, line: usize) {
        self.text.extend(["<", name]);
        for attribute in attributes.iter() {
            self.text.extend([" ", &attribute.qname, "=\""]);
            self.characters(&attribute.value);
            self.text.push('"');
        }
        while self.line_breaks + 1 < line {
            self.text.push('\n');
            self.line_breaks += 1;
        }
        self.text.push('>');
    }

    pub fn end(&mut self, name: &str) {
        self.text.extend(["</", name, ">"]);
    }

    pub fn characters(&mut self, text: &str) {
        for c in text.chars() {
            match c {
                '<' | '>' | '&' | '"' | '\t' | '\n' | '\r' => {
                    self.text += &format!("&#{};", c as u32)
                }
                c => self.text.push(c),
            }
        }
    }
}
