//! One three-way merge outside any working copy, by two sites that exist only for it.

use super::checks::{Checking, Violation};
use super::draft::Draft;
use super::rescue::{Arrival, may_need_rescue};
use super::saved::{Saved, Text};
use crate::crdt::{Id, Op, SiteId};
use crate::disk::ProjectPath;
use crate::syntax::{Form, Rules};
use crate::view::{Conflict, Document, FileView, Listed, Node, Output, View};

pub const BASE: SiteId = SiteId(1);
pub const THEIRS: SiteId = SiteId(2);
pub const OURS: SiteId = SiteId(3);

/// How many times the sites answer each other. A rescue can call for one more.
const EXCHANGES: usize = 3;

struct LocalSite {
    doc: Document,
    next: Id,
}

impl LocalSite {
    fn draft(&mut self, write: impl FnOnce(&mut Draft)) -> (Id, Vec<Op<Node>>) {
        let first = self.next;
        let mut draft = Draft::new(&mut self.doc, first);
        write(&mut draft);
        let ops = draft.finish();
        self.next = first.plus(ops.iter().map(Op::width).sum());
        (first, ops)
    }

    fn receive(
        &mut self,
        (first, ops): &(Id, Vec<Op<Node>>),
        rules: &Rules,
        edit_beats_delete: bool,
        validate: &dyn Fn(&FileView) -> Vec<Violation>,
    ) -> (Id, Vec<Op<Node>>) {
        if ops.is_empty() {
            return (self.next, Vec::new());
        }
        let (before, own) = (self.doc.clone(), [self.next.site]);
        self.doc.execute(*first, ops);
        let after = View::of(&self.doc);
        let is_needed = may_need_rescue(&self.doc, &after, &own);
        let arrival = Arrival {
            own: &own,
            from: Some(first.site),
            rules,
            edit_beats_delete,
        };
        self.draft(|draft| {
            let after = if is_needed {
                draft.rescue(&before, after, &arrival);
                draft.view()
            } else {
                after
            };
            let before = &|| Some(View::of(&before));
            draft.check(
                after,
                &Checking {
                    own: &own,
                    rules,
                    before,
                    validate,
                },
            );
        })
    }
}

/// A merged document of one file.
pub struct Merge {
    ours: LocalSite,
    rules: Rules,
}

impl Merge {
    pub fn of(
        path: &ProjectPath,
        versions: [&Saved; 3],
        rules: &Rules,
        edit_beats_delete: bool,
    ) -> Merge {
        Merge::validated(path, versions, rules, edit_beats_delete, &|_| Vec::new())
    }

    /// The same, and lists what the merge makes `validate` refuse.
    pub fn validated(
        path: &ProjectPath,
        [base, ours, theirs]: [&Saved; 3],
        rules: &Rules,
        edit_beats_delete: bool,
        validate: &dyn Fn(&FileView) -> Vec<Violation>,
    ) -> Merge {
        let mut founder = LocalSite {
            doc: Document::default(),
            next: Id::new(BASE, 0),
        };
        let (file, _) = founder.draft(|draft| {
            draft.add_file(path, base, rules);
        });
        let mut sites = [OURS, THEIRS].map(|site| LocalSite {
            doc: founder.doc.clone(),
            next: Id::new(site, 0),
        });
        let mut sent = [(0, ours), (1, theirs)].map(|(index, saved)| {
            sites[index].draft(|draft| {
                let view = draft.view();
                draft.record(view, file, saved, rules);
            })
        });
        for _ in 0..EXCHANGES {
            sent = [0, 1].map(|index| {
                sites[index].receive(&sent[1 - index], rules, edit_beats_delete, validate)
            });
        }
        let [mut ours, _] = sites;
        ours.doc.execute(sent[1].0, &sent[1].1);
        Merge {
            ours,
            rules: rules.clone(),
        }
    }

    /// Settles for our side each conflict that it has a version in. Returns how many there were.
    pub fn prefer_ours(&mut self, rules: &Rules) -> usize {
        let ours = |conflict: &Conflict| {
            let by = |site| conflict.versions.iter().position(|it| it.site == site);
            (conflict.id(), by(Some(OURS)).or(by(None)).unwrap_or(0))
        };
        let conflicts = View::of(&self.ours.doc).conflicts;
        // A version that cannot be taken stays listed, which the caller can see.
        self.ours
            .draft(|draft| drop(draft.take_all(conflicts.iter().map(ours).collect(), rules)));
        conflicts.len()
    }

    /// The facts of the merge.
    pub fn into_document(self) -> Document {
        self.ours.doc
    }

    /// The merged file, to be recorded.
    pub fn saved(&self) -> Option<Saved> {
        let view = View::of(&self.ours.doc);
        let file = view.files.first()?;
        Some(Saved::like(file, file.text.clone()))
    }

    /// The merged file, and what did not make it in.
    pub fn finish(self) -> (Option<Output>, Vec<Listed>) {
        let (outputs, conflicts) = View::of(&self.ours.doc).finish_by(|_| Some(self.rules.clone()));
        (outputs.into_iter().next(), conflicts)
    }
}

/// Merges three versions of a part of a file, such as one element. The conflicts are placed in the
/// merged text.
pub fn merge_parts(texts: [&str; 3], rules: &Rules) -> Option<(String, Vec<Conflict>)> {
    let [base, ours, theirs] = texts;
    if base == ours || base == theirs || ours == theirs {
        return Some((
            if base == ours { theirs } else { ours }.to_owned(),
            Vec::new(),
        ));
    }
    let saved =
        texts.map(|text| Saved::Text(Box::new(Text::new(text.to_owned(), Form::default()))));
    if saved.iter().any(|it| it.kind() != saved[0].kind()) {
        return None;
    }
    let merge = Merge::of(
        &ProjectPath::parse("part").ok()?,
        saved.each_ref(),
        rules,
        false,
    );
    let View {
        mut files,
        conflicts,
        ..
    } = View::of(&merge.ours.doc);
    Some((files.pop()?.text, conflicts))
}
