//! Paragraphs that one person split, joined or made list items of, while another moved them or put
//! text beside them. The words have each gone where their own facts say, which may be out of order.

use std::collections::BTreeMap;

use super::heads::Heads;
use crate::crdt::{Edge, Id, Key, SiteId};
use crate::syntax::Kind;
use crate::view::{Document, FileView, Node};

const PARTED: &str = "one person split this off a paragraph that another moved or put into a list; \
    it has stayed behind";
const JOINED: &str = "one person joined a paragraph to this while another moved it; \
    it has not been moved";
const STRANDED: &str = "one person put text here while another split the text beside it, or put that \
    into a list; see that it is in the right order";

/// What is in doubt at each offset of the file, and whose work met there.
pub(super) type Misplaced = BTreeMap<usize, (&'static str, [SiteId; 2])>;

/// An edge among its siblings, or where it was before it left them.
struct Sibling<'d> {
    key: &'d Key,
    /// The request that put it there, or that took it away.
    request: Id,
    has_left: bool,
    offset: usize,
}

pub(super) fn misplaced(doc: &Document, file: &FileView, heads: &Heads) -> Misplaced {
    let are_apart = |a: Id, b: Id| heads.having(a) & heads.having(b) == 0;
    let (mut found, mut siblings) = (Misplaced::new(), BTreeMap::<Id, Vec<Sibling>>::new());
    let offsets = std::cell::LazyCell::new(|| file.map.offsets());
    for (id, edge) in doc.edges() {
        let place = edge.place().filter(|it| heads.having(it.id) != heads.all());
        let Some((place, left)) = place.and_then(|it| Some((it, it.value.left.as_deref()?))) else {
            continue;
        };
        let parent = place.value.at.parent;
        let Some(offset) = offsets.of(id).filter(|_| left.parent != parent) else {
            continue;
        };
        siblings.entry(left.parent).or_default().push(Sibling {
            key: &left.key,
            request: place.id,
            has_left: true,
            offset,
        });
        let source = doc.edge(left.parent).filter(|_| is_word(edge));
        if let Some(moved) = source.and_then(Edge::place)
            && moved.value.left.is_some()
        {
            let is_joined = offsets.of(left.parent).is_none() && are_apart(moved.id, place.id);
            let is_split = are_apart(moved.id, parent);
            let message = is_split.then_some(PARTED).or(is_joined.then_some(JOINED));
            found.extend(message.map(|it| (offset, (it, [place.id.site, moved.id.site]))));
        }
    }
    for entry in file.map.entries().iter().filter(|entry| !entry.loose) {
        if let Some(siblings) = siblings.get_mut(&entry.at.parent) {
            let place = doc.edge(entry.ids[0]).and_then(Edge::place);
            siblings.push(Sibling {
                key: &entry.at.key,
                request: place.map_or(entry.ids[0], |place| place.id),
                has_left: false,
                offset: entry.start as usize,
            });
        }
    }
    for mut siblings in siblings.into_values() {
        siblings.sort_by_key(|sibling| sibling.key);
        for (index, own) in siblings.iter().enumerate() {
            if own.has_left || heads.having(own.request) == heads.all() {
                continue;
            }
            // Its author saw what has left since, and not what others have put there.
            let was_seen = |other: &&Sibling| other.has_left == are_apart(own.request, other.request);
            let before = siblings[..index].iter().rfind(was_seen);
            let after = siblings[index + 1..].iter().find(was_seen);
            let passed = (before.filter(|it| it.has_left && it.offset > own.offset))
                .or(after.filter(|it| it.has_left && it.offset < own.offset));
            let sites = passed.map(|other| [own.request.site, other.request.site]);
            found.extend(sites.map(|sites| (own.offset, (STRANDED, sites))));
        }
    }
    found
}

fn is_word(edge: &Edge<Node>) -> bool {
    edge.label().and_then(|it| it.value.kind()) == Some(Kind::Word)
}
