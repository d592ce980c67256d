//! The tab that lists conflicts, a page at a time.

use std::collections::BTreeMap;

use askama::Template;

use super::action::fingerprint;
use super::form::Form;
use super::marked::Marked;
use super::notice::sentence;
use super::picture::may_be_picture;
use crate::view::ConflictKind;
use crate::wording::{cause, counted};
use crate::workspace::edit::Field;
use crate::workspace::{Described, DescribedVersion};

const PER_PAGE: usize = 50;
/// The most files that the list of files names.
const MOST_FILES: usize = 200;

#[derive(Template)]
#[template(path = "conflicts.html")]
pub struct Page<'d> {
    /// The one file that is asked for.
    only: Option<&'d str>,
    /// The first files that have conflicts, and how many each has.
    files: Vec<(&'d str, usize)>,
    file_count: usize,
    /// For all conflicts, if they are in several files and all are asked for.
    bulk: Option<Bulk<'d>>,
    groups: Vec<Group<'d>>,
    /// This page's number, from 1, and the last one's.
    number: usize,
    last: usize,
}

/// The conflicts of one file that are on this page.
struct Group<'d> {
    file: &'d str,
    /// For all of the file's conflicts, also those on other pages.
    bulk: Bulk<'d>,
    cards: Vec<Card<'d>>,
}

/// The ways to settle many conflicts at once.
struct Bulk<'d> {
    file: Option<&'d str>,
    count: usize,
    /// In how many of them each person has a version that can be taken.
    authors: BTreeMap<&'d str, usize>,
    seen: String,
}

struct Card<'d> {
    conflict: &'d Described,
    cause: String,
    seen: String,
    sides: Vec<Side<'d>>,
    /// The label of a button that leaves the file as it is, where no one version stands for that.
    keep: Option<&'static str>,
    /// Why no version can be taken, if that is so.
    refusal: Option<&'static str>,
    field: Option<&'d Field>,
}

/// One version on a card.
struct Side<'d> {
    version: &'d DescribedVersion,
    text: Option<Marked>,
    /// What it is, where it has no text or that does not say.
    remark: Option<String>,
    is_picture: bool,
    /// The value and the label.
    button: Option<(String, &'static str)>,
}

impl<'d> Page<'d> {
    pub fn new(all: &'d [Described], query: &Form) -> Page<'d> {
        let by_file: Vec<&[Described]> = all.chunk_by(|a, b| a.file == b.file).collect();
        // When a file's last conflict is settled, the page goes on with the others.
        let only = by_file
            .iter()
            .find(|own| query.get("file") == Some(&own[0].file));
        let wanted = only.map_or(all, |own| own);
        let last = wanted.len().div_ceil(PER_PAGE).max(1);
        let number = query.number("page").unwrap_or(1).clamp(1, last);
        let shown = wanted.chunks(PER_PAGE).nth(number - 1).unwrap_or_default();
        let group = |shown: &'d [Described]| {
            let file = shown[0].file.as_str();
            let own = by_file[by_file.partition_point(|own| own[0].file.as_str() < file)];
            Group {
                file,
                bulk: Bulk::new(Some(file), own),
                cards: shown.iter().map(Card::new).collect(),
            }
        };
        let files = by_file.iter().take(MOST_FILES);
        Page {
            only: only.map(|own| own[0].file.as_str()),
            files: files.map(|own| (own[0].file.as_str(), own.len())).collect(),
            file_count: by_file.len(),
            bulk: (only.is_none() && by_file.len() > 1).then(|| Bulk::new(None, all)),
            groups: shown.chunk_by(|a, b| a.file == b.file).map(group).collect(),
            number,
            last,
        }
    }

    fn link(&self, number: usize) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(self.only.map(|file| ("file", file)));
        format!(
            "?{}",
            query.append_pair("page", &number.to_string()).finish()
        )
    }
}

impl<'d> Bulk<'d> {
    fn new(file: Option<&'d str>, conflicts: &'d [Described]) -> Bulk<'d> {
        let mut authors = BTreeMap::new();
        for conflict in conflicts {
            for (index, version) in conflict.versions.iter().enumerate() {
                if version.refusal.is_none() && conflict.version_by(&version.author) == Some(index)
                {
                    *authors.entry(version.author.as_str()).or_default() += 1;
                }
            }
        }
        Bulk {
            file,
            count: conflicts.len(),
            authors,
            seen: fingerprint(conflicts),
        }
    }
}

impl<'d> Card<'d> {
    /// The parts of its place, which keep their order whatever script each is in.
    fn steps(&self) -> Vec<&'d str> {
        match self.conflict.path.as_str() {
            xpath if xpath.starts_with('/') => xpath.split('/').collect(),
            words => vec![words],
        }
    }

    fn new(conflict: &'d Described) -> Card<'d> {
        let shown = conflict.versions.iter().filter(|it| it.shown).count();
        let keep = match conflict.kind {
            _ if shown == 1 && conflict.kind != ConflictKind::Check => None,
            ConflictKind::Clash if shown == 2 => Some("Keep both"),
            _ => Some("Keep it as it is"),
        };
        let side = |index| Side::new(conflict, index, keep.is_some());
        Card {
            conflict,
            cause: match conflict.message {
                Some(_) => cause(conflict).to_owned(),
                None => sentence(cause(conflict)),
            },
            seen: fingerprint([conflict]),
            sides: (0..conflict.versions.len()).map(side).collect(),
            keep,
            refusal: (conflict.versions.iter())
                .try_fold("", |_, version| version.refusal)
                .filter(|it| !it.is_empty()),
            field: conflict.field.as_ref(),
        }
    }
}

impl<'d> Side<'d> {
    fn new(conflict: &'d Described, index: usize, is_kept_apart: bool) -> Side<'d> {
        let (versions, kind) = (&conflict.versions, conflict.kind);
        let (version, other) = (&versions[index], versions.get(usize::from(index == 0)));
        let around = match &conflict.field {
            Some(field) => field.around.clone(),
            None if matches!(kind, ConflictKind::Change | ConflictKind::Delete) => {
                [conflict.before.clone(), conflict.after.clone()]
            }
            None => Default::default(),
        };
        // Words that were deleted are told by their sentence without them.
        let is_in_sentence =
            kind == ConflictKind::Delete && around.iter().any(|words| !words.trim().is_empty());
        let text = |version: &'d DescribedVersion| {
            version.text.as_deref().or(is_in_sentence.then_some(""))
        };
        let marked = |own| Marked::new(own, other.and_then(text), &conflict.path, &around);
        let remark = match (&version.text, &version.place, version.size) {
            (None, Some(_), _) if kind == ConflictKind::Name => Some("A directory".to_owned()),
            (None, _, Some(size)) => Some(format!("A file of {}", counted(size, "byte"))),
            (None, ..) => Some("Deleted".to_owned()),
            (Some(_), Some(place), _) => Some(format!("In {place}")),
            (Some(text), ..) => text
                .trim()
                .is_empty()
                .then(|| "Without these words".to_owned()),
        };
        let take = format!("take {index}");
        Side {
            version,
            text: text(version).map(marked),
            remark,
            is_picture: may_be_picture(conflict, version),
            button: match (version.shown, is_kept_apart) {
                (true, false) => Some(("keep".to_owned(), "Keep this")),
                _ if version.refusal.is_some() => None,
                (true, true) => (kind == ConflictKind::Clash).then_some((take, "Keep only this")),
                (false, _) => Some((take, "Take this")),
            },
        }
    }
}
