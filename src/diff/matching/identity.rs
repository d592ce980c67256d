//! What names an element for certain, and what is too usual to name it.

use std::ops::Range;

use memchr::memmem;

use super::values::{guid, is_number};
use crate::diff::side::Side;
use crate::syntax::{Digests, Kind, Token, chain, hash, name_parts};

/// How many of a record's first children may hold its GUID.
const FIRST_CHILDREN: usize = 8;
/// How far to each side of something its like is looked for.
const NEARBY_BYTES: usize = 8 * 1024;
/// Nothing longer is taken for boilerplate.
const LONGEST_BOILERPLATE: usize = 2048;

fn local(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

/// Whether a field's name is one of `words`, alone or after the name of its record, as `taskId` is
/// in a `<task>`. There `ownerId` refers to something else.
fn is_called(words: &[&str], record: &str, field: &str) -> bool {
    let (record, field) = (local(record), local(field));
    let rest = match field.split_at_checked(record.len()) {
        Some((start, rest)) if start.eq_ignore_ascii_case(record) => rest,
        _ => field,
    };
    let rest = rest.trim_start_matches(['-', '_']);
    words.iter().any(|word| word.eq_ignore_ascii_case(rest))
}

pub(super) fn is_called_an_id(record: &str, field: &str) -> bool {
    is_called(&["guid", "uuid", "uid", "id"], record, field)
}

pub(super) fn is_called_a_name(record: &str, field: &str) -> bool {
    is_called_an_id(record, field) || is_called(&["name", "key", "code"], record, field)
}

/// Whether a field is called like `number`, `invoiceNo` or `order_id`.
pub(super) fn is_called_a_number(field: &str) -> bool {
    let last = name_parts(field).pop().unwrap_or_default();
    let words = ["number", "num", "no", "nr", "serial", "id"];
    words.iter().any(|word| word.eq_ignore_ascii_case(last))
}

/// The GUID that an element has as its id, in an attribute or in a child's text.
pub(super) fn guid_of(digests: &Digests, token: Token) -> Option<u128> {
    if token.kind != Kind::Element || token.body().len() < 32 {
        return None;
    }
    let outline = digests.outline;
    let (record, shape) = (outline.name(token), outline.shape(token));
    let children = digests.lasting_children(token, &shape).take(FIRST_CHILDREN);
    let fields = digests.lasting_attributes(&shape).chain(children);
    fields
        .filter(|&field| is_called_an_id(record, outline.name(field)))
        .find_map(|field| guid(outline.slice(outline.shape(field).content)))
}

/// An element's GUID, or else the key that the rules or its attributes give it.
pub(super) fn key_of(digests: &Digests, token: Token) -> Option<u64> {
    let name = || hash(0, digests.outline.name(token));
    let by_guid = |guid: u128| chain(chain(name(), guid as u64), (guid >> 64) as u64);
    guid_of(digests, token)
        .map(by_guid)
        .or_else(|| digests.key(token))
}

/// Whether a stretch of the text is also somewhere near it.
fn recurs(side: &Side, Range { start, end }: Range<usize>) -> bool {
    let bytes = side.outline().text.as_bytes();
    let around = [
        &bytes[end..bytes.len().min(end + NEARBY_BYTES)],
        &bytes[start.saturating_sub(NEARBY_BYTES)..start],
    ];
    end - start <= LONGEST_BOILERPLATE && {
        let finder = memmem::Finder::new(&bytes[start..end]);
        around.into_iter().any(|text| finder.find(text).is_some())
    }
}

impl<'o> Side<'o> {
    /// Whether it is an empty element that formats text. Those are aligned as words are.
    pub fn is_mark(&self, node: usize) -> bool {
        self.is_among(&self.digests.rules.marks, node)
    }

    /// Whether it is the kind of mark that the rules name first, which begins a range.
    pub fn begins_range(&self, node: usize) -> bool {
        let first = self.digests.rules.marks.iter().next();
        first.is_some_and(|path| path.is_element(self.tag(self.parent(node)), self.tag(node)))
    }

    /// Whether the text of these siblings is also somewhere near them.
    pub(super) fn recurs(&self, nodes: Range<usize>) -> bool {
        recurs(
            self,
            self.token(nodes.start).start()..self.token(nodes.end - 1).end(),
        )
    }

    pub(super) fn is_unmatched_markup(&self, node: usize) -> bool {
        self.is_free(node)
            && !self.is_word(node)
            && !self.nodes[node].is_sealed
            && !self.is_mark(node)
    }

    /// What names a node among its siblings. The value of a pair is named by the key before it.
    pub fn key(&self, node: usize) -> Option<u64> {
        let paired = &self.digests.rules.paired;
        if self.is_among(paired, node) {
            return Some(self.hash(node));
        }
        self.key_of_pair(node)
            .or_else(|| key_of(self.digests, self.token(node)))
    }

    /// A key that its element never changes, so that one with another is another element: a GUID, or
    /// any key of an element that the rules call distinct.
    pub(super) fn sure_key(&self, node: usize) -> Option<u128> {
        let is_distinct = || self.is_among(&self.digests.rules.distinct, node);
        guid_of(self.digests, self.token(node))
            .or_else(|| is_distinct().then(|| self.key(node).map(u128::from))?)
    }

    /// The hash of the `<key>` that a value stands after.
    pub(super) fn key_of_pair(&self, node: usize) -> Option<u64> {
        let paired = &self.digests.rules.paired;
        if paired.is_empty() || !self.is_element(node) || self.is_among(paired, node) {
            return None;
        }
        let mut before = (self.children(self.parent(node)).start..node).rev();
        let key = before.find(|&sibling| self.is_element(sibling))?;
        self.is_among(paired, key).then(|| chain(1, self.hash(key)))
    }

    /// Whether finding the same content elsewhere is no sign that it went there: it is boilerplate,
    /// such as an empty bar, or it says no more than one number, as `<cell type="float">5</cell>`.
    pub(super) fn is_commonplace(&self, node: usize) -> bool {
        const MOST_TOKENS: usize = 12;
        let top = self.token(node);
        if recurs(self, top.body()) {
            return true;
        }
        let (mut number, mut says_more, mut count) = (None, false, 0);
        self.digests.survey(top, MOST_TOKENS, |_, token| {
            count += 1;
            if !says_more && matches!(token.kind, Kind::Word | Kind::Attribute) {
                let text = self.outline().slice(self.outline().shape(token).content);
                says_more = if is_number(text) {
                    *number.get_or_insert(text) != text
                } else {
                    token.kind == Kind::Word || !recurs(self, token.body())
                };
            }
        });
        number.is_some() && !says_more && count < MOST_TOKENS && self.key(node).is_none()
    }
}
