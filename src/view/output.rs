//! The view as people get it: each file's bytes, and conflicts with their place in words.

use std::ops::Range;

use super::record_name::RecordNames;
use super::{Body, Conflict, ConflictKind, FileKind, FileView, Remedy, Version, View, repair};
use crate::crdt::Id;
use crate::disk::ProjectPath;
use crate::formats::{Fetch, Inside, Packed, Packing, Unbuilt};
use crate::syntax::{
    Digests, Form, Locator, Outline, Rules, encode, line_and_column, words_around,
};

/// A file that is ready to be written.
#[derive(Debug, Clone)]
pub struct Output {
    pub id: Id,
    pub path: ProjectPath,
    pub is_runnable: bool,
    pub body: Body,
    /// Empty for a blob, and for a normal form until it is lowered.
    pub bytes: Vec<u8>,
    /// Whether its text had to be changed before it could be written.
    pub is_repaired: bool,
    normal: Option<Box<NormalForm>>,
}

#[derive(Debug, Clone)]
struct NormalForm {
    text: String,
    form: Form,
    packing: Packing,
}

impl Output {
    /// The normal form that has yet to be lowered.
    pub fn packed(&self) -> Option<Packed<'_>> {
        self.normal.as_deref().map(|normal| Packed {
            text: &normal.text,
            form: &normal.form,
            packing: &normal.packing,
        })
    }

    /// Makes its bytes, if it is a normal form.
    pub fn lower(&mut self, fetch: Fetch) -> Result<(), Unbuilt> {
        if let Some(packed) = self.packed() {
            (self.bytes, self.normal) = (packed.bytes(fetch)?, None);
        }
        Ok(())
    }
}

/// A conflict, and where to find it.
#[derive(Debug, Clone, PartialEq)]
pub struct Listed {
    pub conflict: Conflict,
    pub file: Option<ProjectPath>,
    /// The member of a container that it is in.
    pub member: Option<String>,
    /// The records that it is in, by their titles or keys.
    pub record: Option<String>,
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
        self.finish_by(|_| None)
    }

    /// The same, and names the record of each conflict in the files that it is given `rules` for.
    pub fn finish_by(
        self,
        rules: impl Fn(&FileView) -> Option<Rules>,
    ) -> (Vec<Output>, Vec<Listed>) {
        let mut conflicts = self.conflicts;
        let (mut outputs, mut listed) = (Vec::new(), Vec::new());
        for (index, mut file) in self.files.into_iter().enumerate() {
            let own = conflicts.extract_if(.., |conflict| conflict.file == Some(index));
            listed.extend(locate(&file, own.collect(), &rules));
            let (len, encoding) = (file.text.len(), file.form.encoding);
            let repairs = repair(&mut file.text, file.body.kind, &mut file.form, &file.scope);
            let is_repaired =
                !repairs.is_empty() || (len, encoding) != (file.text.len(), file.form.encoding);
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
            listed.extend(locate(&file, repaired.collect(), &rules));
            let (text, form, packing) = (file.text, file.form, file.packing);
            let (bytes, normal) = match packing.is_none() {
                true => (encode(text, &form), None),
                false => (
                    Vec::new(),
                    Some(Box::new(NormalForm {
                        text,
                        form,
                        packing,
                    })),
                ),
            };
            outputs.push(Output {
                id: file.ids[0],
                path: file.path,
                is_runnable: file.is_runnable,
                body: file.body,
                bytes,
                is_repaired,
                normal,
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
    /// Whether its text can be written as it is. It copies the text, so it is for a window.
    pub fn is_sound(&self) -> bool {
        let (mut text, mut form) = (self.text.clone(), self.form.clone());
        repair(&mut text, self.body.kind, &mut form, &self.scope);
        text == self.text && form == self.form
    }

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
            member: None,
            record: None,
            xpath: "/".to_owned(),
            line: None,
            context: Default::default(),
            parents,
        }
    }
}

fn locate(
    file: &FileView,
    mut conflicts: Vec<Conflict>,
    rules: impl Fn(&FileView) -> Option<Rules>,
) -> Vec<Listed> {
    if conflicts.is_empty() {
        return Vec::new();
    }
    for conflict in &mut conflicts {
        conflict.at = reverted(conflict, &file.text).or(conflict.at.take());
    }
    conflicts.sort_by_key(|conflict| (conflict.at.as_ref().map(|at| at.start), conflict.about));
    let (text, is_xml) = (&file.text, file.body.kind == FileKind::Xml);
    let naming = rules(file).filter(|_| is_xml);
    let (outline, rules, offsets) = (
        Outline::for_mode(text, file.body.kind.mode()),
        Rules::default(),
        file.map.offsets(),
    );
    let digests = Digests::new(&outline, &rules);
    let mut records = naming
        .as_ref()
        .map(|rules| RecordNames::new(&outline, rules));
    let mut locator = Locator::new(&digests);
    let mut xpath = |range: Range<usize>| {
        if is_xml {
            locator.path(range)
        } else {
            "/".to_owned()
        }
    };
    let inside = (!file.packing.is_none()).then(|| Inside::of(text, &file.packing));
    let (mut counted, mut line) = (0, 1);
    let place = |conflict: Conflict| {
        let parent = |version: &Version| {
            let at = offsets.of(version.parent?)?;
            let path = xpath(at..at + 1);
            Some(match &inside {
                Some(inside) => inside.spot(at, &path, None).path,
                None => path,
            })
        };
        let parents = conflict.versions.iter().map(parent).collect();
        let mut listed = Listed {
            parents,
            ..Listed::unplaced(conflict, Some(file.path.clone()))
        };
        if let Some(at) = listed.conflict.at.clone() {
            line += line_and_column(&text[counted..], at.start - counted).0 - 1;
            counted = at.start;
            listed.record = records
                .as_mut()
                .and_then(|records| records.at(at.start, deleted(&listed.conflict)));
            if !matches!(
                listed.conflict.kind,
                ConflictKind::Check | ConflictKind::Revert
            ) {
                listed.context = words_around(text, at.clone(), is_xml);
            }
            (listed.xpath, listed.line) = (xpath(at), Some(line));
        }
        if let Some(inside) = &inside {
            listed.look_inside(inside);
        }
        listed
    };
    conflicts.into_iter().map(place).collect()
}

/// The first place that a stale save would have changed. Its conflict itself stands at the file's end.
fn reverted(conflict: &Conflict, text: &str) -> Option<Range<usize>> {
    let [Remedy::Patch(patches), ..] = &conflict.versions.last()?.take[..] else {
        return None;
    };
    let (old, new) = patches.first()?;
    let same = old.bytes().zip(new.bytes()).take_while(|(a, b)| a == b);
    let at = text.floor_char_boundary(text.find(old.as_str())? + same.count());
    Some(at..at)
}

/// The text of what one person deleted and another edited.
fn deleted(conflict: &Conflict) -> Option<&str> {
    let is_gone = conflict.kind == ConflictKind::Delete && conflict.at.as_ref()?.is_empty();
    conflict
        .versions
        .last()
        .filter(|_| is_gone)?
        .text
        .as_deref()
}

impl Listed {
    /// Tells a conflict in a normal form as one in the file that people know.
    fn look_inside(&mut self, inside: &Inside) {
        let at = self.conflict.at.as_ref().map(|at| at.start);
        let versions = self.conflict.versions.iter();
        let mut texts = versions.filter_map(|version| version.text.as_deref());
        let whole_member = texts.find_map(|text| inside.member_in(text));
        if let Some(at) = at {
            let spot = inside.spot(at, &self.xpath, self.line);
            let gone = deleted(&self.conflict).and_then(|text| inside.place_of_deleted(text, at));
            (self.member, self.line) = (spot.member, spot.line);
            self.xpath = gone.unwrap_or(spot.path);
            self.record = inside.record(at, self.record.take());
        }
        self.member = whole_member.or(self.member.take());
        self.context = self.context.each_ref().map(|words| inside.words(words, at));
        if let [shown, stale] = &mut self.conflict.versions[..]
            && let [Remedy::Patch(patches), ..] = &stale.take[..]
            && let Some(texts) = inside.reworded(patches)
        {
            [shown.text, stale.text] = texts.map(|text| Some(text).filter(|it| !it.is_empty()));
            self.context = Default::default();
            return;
        }
        // The versions of a whole file have been made readable, each by its own codec.
        let is_whole = self.conflict.kind == ConflictKind::File && at.is_none();
        for version in self.conflict.versions.iter_mut().filter(|_| !is_whole) {
            let Some(text) = version.text.take() else {
                continue;
            };
            match inside.blob_in(&text) {
                Some(blob) => version.blob = Some(blob.into()),
                None => version.text = Some(inside.readable(&text, at)),
            }
        }
    }
}
