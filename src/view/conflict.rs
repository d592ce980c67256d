//! Conflicts: what did not make it into a file, and what it takes to settle each.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Body, Node, Part};
use crate::crdt::{Fact, Id, Position, SiteId, Span};
use crate::syntax::{Kind, Mode, chain};

/// It is stored with a conflict that is listed again, so new kinds go at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ConflictKind {
    /// Rival words, values or element names.
    Change,
    /// Deleted on one side, edited on the other.
    Delete,
    /// Moved to two places, or into something that cannot hold it.
    Move,
    /// Two different records with one key. Both show.
    Clash,
    /// Rival names for a file, or rival files for a name.
    Name,
    /// Rival contents of a whole file.
    File,
    /// Changed to keep the file well-formed.
    Repair,
    /// What a save from a stale editor would have taken back.
    Revert,
    /// A name that one person replaced throughout the file, and another went on using.
    Rename,
    /// Edits that all show, and together break something.
    Check,
}

/// Something to remove from the replica.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    /// An edge, with everything under it.
    Subtree(Id),
    Run(Span),
    /// One version: (edge, fact).
    Fact(Id, Id),
}

impl Target {
    /// The edge, or the first of the edges, that it concerns.
    pub fn edge(self) -> Id {
        match self {
            Target::Subtree(id) | Target::Fact(id, _) => id,
            Target::Run(span) => span.first,
        }
    }
}

/// One step towards settling a conflict.
#[derive(Debug, Clone, PartialEq)]
pub enum Remedy {
    Relabel(Vec<Id>, Node),
    Move(Vec<Id>, Position),
    /// Marks edges as no other's twins.
    Pin(Vec<Id>),
    Remove(Target),
    /// Puts this text in place of what shows.
    Splice(String),
    /// The same, but if nothing shows the text is added just after this position.
    Restore(Position, Mode, String),
    /// Replaces each first text by the second.
    Patch(Vec<(String, String)>),
    /// Adds one more fact of this part to a body's layout.
    Note(Id, Part, String),
    /// Cannot be done, for this reason.
    Refuse(&'static str),
}

impl Remedy {
    pub const WOULD_NOT_OPEN: &str = "the file would not open with it; copy what you need by hand";
    pub const BOTH_SHOW: &str = "all the edits are in the file; mend it there, or keep it as it is";
    pub const NOT_YET_WHOLE: &str = "this is the merge, which does not open; its author's own version comes when they have synced";
    pub const UNPLACED: &str =
        "where it stood is not known until its author has synced; copy what you need by hand";
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Version {
    /// Who made it. Nothing remembers who made a deletion, unless the editor's site saw it arrive.
    pub site: Option<SiteId>,
    /// Its source; none for a deletion or a binary file.
    pub text: Option<String>,
    pub blob: Option<Body>,
    pub shown: bool,
    /// The parent that a move asks for.
    pub parent: Option<Id>,
    /// The facts that hold it while it does not show.
    pub hidden: Vec<Target>,
    /// The ids of the words that it replaced.
    pub covers: Vec<Span>,
    pub take: Vec<Remedy>,
}

impl Version {
    pub fn shown(site: Option<SiteId>) -> Version {
        Version {
            site,
            shown: true,
            ..Version::default()
        }
    }

    /// A version that is one label, and does not show.
    pub(super) fn of_label(fact: &Fact<Node>) -> Version {
        let label = &fact.value;
        let (name, value) = label.attribute();
        let text = match label.kind() {
            Some(Kind::Element) => format!("<{}>", label.text()),
            Some(Kind::Attribute) if value.contains('"') => format!("{name}='{value}'"),
            Some(Kind::Attribute) => format!("{name}=\"{value}\""),
            _ => label.text().trim().to_owned(),
        };
        let blob = label.body().copied();
        Version {
            site: Some(fact.id.site),
            text: blob.is_none().then_some(text),
            blob,
            ..Version::default()
        }
    }

    pub fn hidden(site: SiteId, hidden: Vec<Target>) -> Version {
        Version {
            site: Some(site),
            hidden,
            ..Version::default()
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Conflict {
    /// An id among its facts that every site picks alike.
    pub about: Id,
    pub kind: ConflictKind,
    /// An index into the view's files; none where the file itself is gone.
    pub file: Option<usize>,
    /// Where the shown version is in the file's text, if it is there at all.
    pub at: Option<Range<usize>>,
    pub versions: Vec<Version>,
    /// What keeping the shown version takes, besides removing the hidden ones.
    pub keep: Vec<Remedy>,
    /// What is wrong, where the kind does not say enough.
    pub message: Option<String>,
}

/// What the store keeps of a conflict, to tell without loading its document that it is still listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ConflictMark {
    pub id: u64,
    /// A hash of whose versions are set aside.
    authors: u64,
}

impl Conflict {
    pub fn new(kind: ConflictKind, about: Id, versions: Vec<Version>) -> Conflict {
        Conflict {
            about,
            kind,
            file: None,
            at: None,
            versions,
            keep: Vec::new(),
            message: None,
        }
    }

    /// A short name that is the same on every site.
    pub fn id(&self) -> String {
        format!("{:010x}", self.mark().id)
    }

    pub fn mark(&self) -> ConflictMark {
        let hash = chain(
            chain(self.kind as u64, self.about.site.0),
            self.about.counter,
        );
        let set_aside = self.versions.iter().filter(|version| !version.shown);
        let sites = set_aside.filter_map(|version| version.site);
        ConflictMark {
            id: hash >> 24,
            authors: sites.fold(0, |sum, site| chain(sum, site.0)),
        }
    }

    /// Every fact that holds a version that does not show.
    pub fn hidden(&self) -> impl Iterator<Item = Target> {
        self.versions
            .iter()
            .flat_map(|version| version.hidden.iter().copied())
    }
}
