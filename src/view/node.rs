//! What the edges of a document say: labels, births and the parts of layout.

use std::sync::Arc;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::hints::{self, Hints};
use super::identity::Identity;
use super::relisted::Relisted;
use super::unpack::{Depth, unpack};
use crate::crdt::{Cut, Id, Impossible, Label, Piece, Run, SiteId, Span};
use crate::disk::ProjectPath;
use crate::formats::Blob;
use crate::syntax::{self, Kind, Mode, canonical};

/// The largest file that is kept as a blob.
pub const MAX_BLOB: u64 = 2 << 30;
/// The largest file that is kept as a tree.
pub const MAX_TREE: u64 = 512 << 20;

/// The label of an edge.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Node {
    /// A child of the root edge. Its label is its path, and its child is its body.
    File(Box<ProjectPath>),
    Body(Box<Body>),
    /// A node of the file. `text` is a name, a word as it was typed, or `name=value`.
    Token {
        kind: Kind,
        text: CompactString,
        volatile: bool,
    },
    Passage(Box<Passage>),
    Kept(Box<Kept>),
    /// What a stale save would have taken back.
    Revert(Box<Revert>),
    /// A conflict that is listed again. It is a child of a file.
    Relisted(Box<Relisted>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileKind {
    Xml,
    Text,
    Binary,
}

impl FileKind {
    pub fn mode(self) -> Mode {
        if self == FileKind::Xml {
            Mode::Content
        } else {
            Mode::Raw
        }
    }
}

/// A file's content: the parent of its tokens, or the name of its blob.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Body {
    pub kind: FileKind,
    /// The BLAKE3 hash of the blob, or of the text that the body was added with.
    pub hash: [u8; 32],
    pub size: u64,
}

impl From<Body> for Blob {
    fn from(Body { hash, size, .. }: Body) -> Blob {
        Blob { hash, size }
    }
}

impl From<Blob> for Body {
    fn from(Blob { hash, size }: Blob) -> Body {
        let kind = FileKind::Binary;
        Body { kind, hash, size }
    }
}

/// One stretch of siblings that a site inserted, or wrote in place of some words.
///
/// A rewrite is a new label for the first word that it replaces, so rival rewrites meet there.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Passage {
    /// The ids of what was written.
    pub members: Vec<Span>,
    /// The ids of what was replaced; none for an insertion.
    pub covers: Vec<Span>,
    /// How many words were replaced. It also says whether the passage is glued or tied.
    pub width: u32,
    pub left: Option<Id>,
    pub right: Option<Id>,
    /// Whether it was written among words, or between the parts of a section that no element encloses.
    pub prose: bool,
    /// Whether white space followed it.
    pub spaced: bool,
}

impl Passage {
    /// Whether it was all the text of its parent.
    pub fn is_whole(&self) -> bool {
        self.prose && self.left.is_none() && self.right.is_none()
    }
}

/// A version that lost, recorded again by the site that had it whole. It never shows.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Kept {
    /// With the white space that led up to it.
    pub source: String,
    pub mode: Mode,
    /// The edge that it began with. Versions of one thing are listed together.
    pub of: Id,
    pub lost_to: Loss,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Loss {
    /// Deleted, by this site if that is known.
    Deletion(Option<SiteId>),
    /// Rewritten as whatever stands between two siblings.
    Rewrite {
        left: Option<Id>,
        right: Option<Id>,
        covers: Vec<Span>,
    },
    /// Changed to keep the file well-formed.
    Repair,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Revert {
    /// Stretches of the file, with some context, and what the stale save had there.
    pub patches: Vec<(String, String)>,
}

/// For each other site, its last id among the siblings that an addition was made next to.
pub type Seen = Option<Arc<[Id]>>;

fn also_seen(seen: &mut Seen, last: Id) {
    let mut ids = seen.as_deref().unwrap_or_default().to_vec();
    ids.insert(ids.partition_point(|&id| id < last), last);
    *seen = Some(ids.into());
}

/// What a run was added with.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub mode: Mode,
    pub seen: Seen,
    #[serde(with = "hints::stored")]
    pub rules: Option<Arc<Hints>>,
    /// If it was added in order to move something into it, a hash of that thing's id.
    pub wraps: Option<u64>,
}

/// What an edge was when it was added. Twins are judged by this, so later edits do not split them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Birth {
    pub hash: u64,
    pub identity: Identity,
    /// The length of its source: the ids of everything that was born inside it.
    pub len: u32,
    /// The lowest short hashes of its values, or of its words if it is prose.
    pub sketch: SmallVec<u16, { Birth::SKETCH }>,
    /// Whether it had no child elements.
    pub leaf: bool,
    /// Whether it had words as children.
    pub prose: bool,
    pub wraps: bool,
    /// How an element that was added to a list begins, by which concurrent additions are ordered.
    pub title: Option<Box<str>>,
    pub seen: Seen,
}

impl Birth {
    pub const SKETCH: usize = 12;
}

/// The parts of layout. A part that has no fact is empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// White space before the token.
    Lead,
    /// White space before the first child, where that is a word.
    Head,
    /// White space after the last child.
    Tail,
    /// White space before a start tag's `>`; an attribute's `=` and quote, unless they are `="`.
    Gap,
    /// White space before an end tag's `>`, or `/` for an element written as `<a/>`.
    Closing,
    /// Another way to write the label.
    Spelling,
    /// A body's encoding, byte order mark and XML declaration.
    Encoding,
    LineEnd,
    /// What a body's author left undeclared, and the namespaces lately declared.
    Scope,
    /// A name that was replaced throughout a body. There is one fact for each such name.
    Renaming,
    /// How a body's text, which is a normal form, becomes the file.
    Packing,
    /// Not empty for a body that was added as a normal form. It is united only with its equals.
    Indivisible,
    /// Marks an edge whose white space is content. It holds the lead that the edge had before.
    Significant = 16,
    /// What the last save of a body had seen. Concurrent saves leave several.
    Stamp = 20,
    /// What one save removed from a body. There is one fact for each of the last such saves.
    Removal,
    /// Something that a merge of a body broke. There is one fact for each.
    Finding,
    /// Marks a body as one person's whole version, which stands in for a merge that did not open.
    StandIn,
    /// The values that an attribute had before, if it merges by its parts.
    Ancestry,
    /// What one save did to the formats of a body's words. There is one fact for each of the last such saves.
    Formatting,
    /// The order that one save left some paragraphs of a body in. There is one fact for each of the last such saves.
    Sequence,
    /// Not empty if the file may be run as a program.
    Runnable = 32,
    /// On a kept version, the site that made the deletion, if that became known later.
    DeletedBy = 48,
    /// On a file, the names of a directory that was renamed with it.
    RenamedDir = 49,
}

impl Part {
    pub const PLAIN_GAP: &str = "=\"";
    /// What the text of [`Part::Significant`] starts with, so that it is never empty.
    pub const WAS: &str = "=";
    pub const SELF_CLOSING: &str = "/";
}

impl Node {
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Node::Token { kind, .. } => Some(*kind),
            _ => None,
        }
    }

    pub fn text(&self) -> &str {
        match self {
            Node::Token { text, .. } => text,
            Node::File(path) => path.as_str(),
            _ => "",
        }
    }

    /// An attribute's name and value.
    pub fn attribute(&self) -> (&str, &str) {
        self.text().split_once('=').unwrap_or((self.text(), ""))
    }

    pub fn is_volatile(&self) -> bool {
        matches!(self, Node::Token { volatile: true, .. })
    }

    pub fn passage(&self) -> Option<&Passage> {
        match self {
            Node::Passage(passage) => Some(passage),
            _ => None,
        }
    }

    pub fn body(&self) -> Option<&Body> {
        match self {
            Node::Body(body) => Some(body),
            _ => None,
        }
    }

    /// Whether two labels differ at most in spelling.
    pub fn agrees_with(&self, other: &Node, mode: Mode) -> bool {
        match (self, other) {
            (Node::Body(a), Node::Body(b)) => {
                a.kind == b.kind && (a.kind != FileKind::Binary || a.hash == b.hash)
            }
            _ if mode == Mode::Raw => self.text() == other.text(),
            _ => canonical(self.text()) == canonical(other.text()),
        }
    }

    #[inline]
    fn neighbours(&self) -> [Option<Id>; 2] {
        match self {
            Node::Passage(passage) => [passage.left, passage.right],
            Node::Kept(kept) => match kept.lost_to {
                Loss::Rewrite { left, right, .. } => [left, right],
                _ => [None; 2],
            },
            _ => [None; 2],
        }
    }
}

impl Label for Node {
    type Birth = Birth;
    type Origin = Origin;

    fn unpack(run: Run<Node>, cuts: &[Cut]) -> Vec<Piece<Node>> {
        unpack(&run, Depth::At(cuts))
    }

    #[inline]
    fn mentions(&self) -> impl Iterator<Item = Id> {
        self.neighbours().into_iter().flatten()
    }

    fn check(&self) -> Result<(), Impossible> {
        match self {
            Node::Body(body) => {
                Impossible::unless(body.size <= MAX_BLOB, "a file is larger than the limit")
            }
            Node::Token { kind, text, .. } => {
                let markup = *kind == Kind::Element
                    && text
                        .bytes()
                        .any(|byte| matches!(byte, b'<' | b'>' | b'/' | b' ' | b'"' | b'\''));
                let nameless = text.is_empty() && !matches!(kind, Kind::Comment | Kind::CData);
                Impossible::unless(!markup && !nameless, "a name or word is malformed")
            }
            Node::Passage(passage) => {
                Impossible::unless(passage.members.is_sorted(), "a passage is malformed")
            }
            Node::Relisted(relisted) => relisted.check(),
            Node::File(_) | Node::Kept(_) | Node::Revert(_) => Ok(()),
        }
    }

    fn check_source(source: &str, origin: &Origin) -> Result<(), Impossible> {
        let ends_in_token = source
            .bytes()
            .next_back()
            .is_some_and(|byte| !syntax::is_space(byte));
        // A DOCTYPE that is never closed reaches to the end.
        let is_closed = || {
            source.ends_with('>')
                || !source.contains("<!")
                || syntax::Outline::of(source)
                    .top(Mode::Content)
                    .last()
                    .is_none_or(|token| token.kind != Kind::Doctype)
        };
        let balanced = origin.mode != Mode::Content || (syntax::is_balanced(source) && is_closed());
        Impossible::unless(ends_in_token && balanced, "added text is not well-formed")
    }

    fn rename_birth(birth: &mut Birth, last: Id) {
        also_seen(&mut birth.seen, last);
    }

    fn rename_origin(origin: &mut Origin, last: Id) {
        also_seen(&mut origin.seen, last);
    }

    fn rename(&mut self, rename: &impl Fn(&mut Id)) {
        let spans = |spans: &mut Vec<Span>| {
            spans.iter_mut().for_each(|span| rename(&mut span.first));
            spans.sort_unstable();
        };
        match self {
            Node::Passage(passage) => {
                spans(&mut passage.members);
                spans(&mut passage.covers);
                passage
                    .left
                    .iter_mut()
                    .chain(&mut passage.right)
                    .for_each(rename);
            }
            Node::Kept(kept) => {
                if let Loss::Rewrite {
                    left,
                    right,
                    covers,
                } = &mut kept.lost_to
                {
                    spans(covers);
                    left.iter_mut().chain(right).for_each(rename);
                }
            }
            _ => {}
        }
    }
}
