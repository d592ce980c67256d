//! The view as people get it: each file's bytes, and conflicts with their place in words.

use std::ops::Range;

use super::{Body, Conflict, ConflictKind, FileKind, FileView, Remedy, Version, View, repair};
use crate::crdt::Id;
use crate::disk::ProjectPath;
use crate::syntax::{Digests, Locator, Outline, Rules, encode, line_and_column, words_around};

/// A file that is ready to be written.
#[derive(Debug, Clone)]
pub struct Output {
    pub id: Id,
    pub path: ProjectPath,
    pub is_runnable: bool,
    pub body: Body,
    /// Empty for a blob.
    pub bytes: Vec<u8>,
}

/// A conflict, and where to find it.
#[derive(Debug, Clone, PartialEq)]
pub struct Listed {
    pub conflict: Conflict,
    pub file: Option<ProjectPath>,
    pub xpath: String,
    pub line: Option<usize>,
    /// The words before and after the shown version.
    pub context: [String; 2],
    /// For each version of a move, the XPath of the parent that it asks for.
    pub parents: Vec<Option<String>>,
}

impl View {
    /// Repairs and encodes each file, and lists every conflict in the order of the text.
    pub fn finish(self) -> (Vec<Output>, Vec<Listed>) {
        let mut conflicts = self.conflicts;
        let (mut outputs, mut listed) = (Vec::new(), Vec::new());
        for (index, mut file) in self.files.into_iter().enumerate() {
            listed.extend(locate(
                &file,
                conflicts
                    .extract_if(.., |conflict| conflict.file == Some(index))
                    .collect(),
            ));
            let repairs = repair(&mut file.text, file.body.kind, &mut file.form, &file.scope);
            let repaired = repairs.into_iter().enumerate().map(|(number, repair)| {
                let was = Version {
                    text: Some(repair.was.trim().to_owned()),
                    take: vec![Remedy::Refuse(Remedy::WOULD_NOT_OPEN)],
                    ..Version::default()
                };
                let now = Version {
                    text: Some(repair.now).filter(|now| !now.is_empty()),
                    ..Version::shown(None)
                };
                let at = file.text.floor_char_boundary(repair.at.start);
                Conflict {
                    file: Some(index),
                    at: Some(at..at),
                    ..Conflict::new(ConflictKind::Repair, file.repair_id(number), vec![now, was])
                }
            });
            listed.extend(locate(&file, repaired.collect()));
            outputs.push(Output {
                id: file.ids[0],
                path: file.path,
                is_runnable: file.is_runnable,
                body: file.body,
                bytes: encode(file.text, &file.form),
            });
        }
        listed.extend(
            conflicts
                .into_iter()
                .map(|conflict| Listed::unplaced(conflict, None)),
        );
        (outputs, listed)
    }
}

impl FileView {
    /// Names the file's repairs, which no request made.
    pub fn repair_id(&self, number: usize) -> Id {
        self.body_ids[0].plus(number as u64)
    }
}

impl Listed {
    pub fn unplaced(conflict: Conflict, file: Option<ProjectPath>) -> Listed {
        let parents = vec![None; conflict.versions.len()];
        Listed {
            conflict,
            file,
            xpath: "/".to_owned(),
            line: None,
            context: Default::default(),
            parents,
        }
    }
}

fn locate(file: &FileView, mut conflicts: Vec<Conflict>) -> Vec<Listed> {
    if conflicts.is_empty() {
        return Vec::new();
    }
    conflicts.sort_by_key(|conflict| (conflict.at.as_ref().map(|at| at.start), conflict.about));
    let (text, is_xml) = (&file.text, file.body.kind == FileKind::Xml);
    let (outline, rules, offsets) = (
        Outline::for_mode(text, file.body.kind.mode()),
        Rules::default(),
        file.map.offsets(),
    );
    let digests = Digests::new(&outline, &rules);
    let mut locator = Locator::new(&digests);
    let mut xpath = |range: Range<usize>| {
        if is_xml {
            locator.path(range)
        } else {
            "/".to_owned()
        }
    };
    let (mut counted, mut line) = (0, 1);
    let place = |conflict: Conflict| {
        let parent = |version: &Version| offsets.of(version.parent?).map(|at| xpath(at..at + 1));
        let parents = conflict.versions.iter().map(parent).collect();
        let mut listed = Listed {
            parents,
            ..Listed::unplaced(conflict, Some(file.path.clone()))
        };
        if let Some(at) = listed.conflict.at.clone() {
            line += line_and_column(&text[counted..], at.start - counted).0 - 1;
            counted = at.start;
            listed.context = words_around(text, at.clone(), is_xml);
            (listed.xpath, listed.line) = (xpath(at), Some(line));
        }
        listed
    };
    conflicts.into_iter().map(place).collect()
}
