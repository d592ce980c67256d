//! The bodies of one file: which of them show, their text, and the conflict with the others.

use std::ops::Range;

use super::file_layout::read_form;
use super::graph::Graph;
use super::item::{Member, layout};
use super::map::SourceMap;
use super::render::Writer;
use super::{
    Conflict, ConflictKind, Document, FileKind, Node, Part, Rank, Remedy, Scope, StandIn, Target,
    Version,
};
use crate::crdt::{Id, SiteId};
use crate::formats::{Inside, Packing};
use crate::syntax::Form;

/// The packing that goes with `text`, among those of concurrent saves.
pub(super) fn read_packing(bodies: &[Member], text: &str, form: &Form) -> Packing {
    let facts = bodies.iter().flat_map(|body| &body.edge.layouts);
    let mut facts: Vec<_> = facts
        .filter(|fact| fact.value.part == Part::Packing as u8)
        .collect();
    facts.sort_unstable_by_key(|fact| fact.strength());
    let versions: Vec<&str> = facts.iter().map(|fact| &*fact.value.text).collect();
    Packing::choose(&versions, text, form)
}

/// Takes out the bodies that cannot be united with the ones that show: those of another kind, and
/// where one is a normal form, those that did not begin as that one did. A stand-in shows alone.
pub(super) fn rival_bodies<'t>(
    doc: &Document,
    bodies: &mut Vec<Member<'t>>,
    kind: FileKind,
) -> Vec<Member<'t>> {
    let label = |body: &Member| body.label().and_then(Node::body).copied();
    let is_of_kind = |body: &Member| label(body).is_some_and(|label| label.kind == kind);
    let candidates = bodies.iter().filter(|body| is_of_kind(body));
    let stand_ins =
        candidates.filter_map(|body| Some((StandIn::of(doc, body.id)?.order(), body.id)));
    if let Some((_, shown)) = stand_ins.min() {
        return bodies.extract_if(.., |body| body.id != shown).collect();
    }
    let origin = |body: &Member| {
        let is_indivisible = !layout(&[*body], Part::Indivisible).is_empty();
        is_indivisible.then(|| label(body))
    };
    let shown = bodies
        .iter()
        .filter(|body| is_of_kind(body))
        .map(origin)
        .find(Option::is_some);
    let is_rival = |body: &mut Member| !is_of_kind(body) || origin(body) != shown.flatten();
    bodies.extract_if(.., is_rival).collect()
}

/// The sites whose saves of a body nobody has saved over.
fn last_authors(body: Member) -> Vec<SiteId> {
    let stamps = body
        .edge
        .layouts
        .iter()
        .filter(|fact| fact.value.part == Part::Stamp as u8);
    stamps.map(|fact| fact.id.site).collect()
}

/// A body as a version of the whole file.
fn version(body: Member, text: &str, form: &Form) -> Version {
    let label = body.label().and_then(Node::body);
    let blob = label.filter(|body| body.kind == FileKind::Binary).copied();
    let inside = Inside::of("", &read_packing(&[body], text, form));
    // A normal form may have been added by a conversion, which has no author.
    let author = match last_authors(body)[..] {
        [only] if !layout(&[body], Part::Indivisible).is_empty() => only,
        _ => body.id.site,
    };
    Version {
        text: blob.is_none().then(|| inside.readable(text, None)),
        blob,
        ..Version::shown(Some(author))
    }
}

impl<'t> Graph<'t> {
    /// Returns the text, its map, and the places that clashes quote.
    pub fn write_body(
        &mut self,
        bodies: &[Member<'t>],
        kind: FileKind,
        scope: &Scope,
    ) -> (String, SourceMap, Vec<Range<usize>>) {
        let first_conflict = self.conflicts.len();
        let mut content = self.children_of(bodies, kind.mode()).content;
        if kind == FileKind::Xml && !scope.is_fragment {
            content = self.single_root(bodies[0], content);
        }
        let packed = self.doc.packed_len();
        let mut writer = Writer::new(self, packed + packed / 16, first_conflict);
        writer.map.entries.reserve(writer.graph.doc.pieces());
        writer.text.push_str(read_form(bodies).1);
        writer.write(content, kind.mode(), Some(layout(bodies, Part::Head)));
        writer.text.push_str(layout(bodies, Part::Tail));
        let mut quoted = (writer.graph).list_duplicates(&writer.text, &writer.additions);
        quoted.append(&mut writer.quoted);
        writer
            .graph
            .list_old_names(bodies, &writer.text, &writer.map);
        let ids: Vec<Id> = bodies.iter().map(|body| body.id).collect();
        writer.graph.list_findings(&ids, &writer.text, &writer.map);
        (writer.text, writer.map, quoted)
    }

    /// Gives the conflicts that were met while writing `text` their shown version.
    pub fn quote_shown(&mut self, first: usize, text: &str) {
        let unquoted = self.conflicts[first..]
            .iter_mut()
            .filter(|conflict| conflict.kind != ConflictKind::Check);
        for conflict in unquoted {
            let shown = conflict
                .at
                .clone()
                .and_then(|at| text.get(at))
                .filter(|shown| !shown.is_empty());
            let quotes = |version: &&mut Version| {
                version.text.is_none() && (version.shown || version.parent.is_some())
            };
            conflict
                .versions
                .iter_mut()
                .filter(quotes)
                .for_each(|version| version.text = shown.map(str::to_owned));
        }
    }

    /// A body that does not show, as a version that can be taken in place of the `shown` ones,
    /// and its text. That of the version is made readable, which may hide how two differ.
    fn hidden_body(
        &mut self,
        body: Member<'t>,
        shown: &[Member],
        form: &Form,
    ) -> (Version, String) {
        let first = self.conflicts.len();
        let kind = body
            .label()
            .and_then(Node::body)
            .map_or(FileKind::Binary, |label| label.kind);
        let text = self.write_body(&[body], kind, &Scope::read(&[body])).0;
        self.quote_shown(first, &text);
        self.conflicts[first..]
            .iter_mut()
            .for_each(|conflict| conflict.at = None);
        let hidden = Version {
            shown: false,
            hidden: vec![Target::Subtree(body.id)],
            take: shown
                .iter()
                .map(|body| Remedy::Remove(Target::Subtree(body.id)))
                .collect(),
            ..version(body, &text, form)
        };
        (hidden, text)
    }

    pub fn list_rival_bodies(
        &mut self,
        shown: &[Member<'t>],
        text: &str,
        form: &Form,
        others: Vec<Member<'t>>,
    ) {
        if let Some(mark) = StandIn::of(self.doc, shown[0].id).filter(|_| !others.is_empty()) {
            return self.list_stood_in_for((shown[0], mark), text, form, others);
        }
        for other in others {
            let versions = vec![
                version(shown[0], text, form),
                self.hidden_body(other, shown, form).0,
            ];
            self.list(Conflict::new(ConflictKind::File, other.id, versions));
        }
    }

    /// Lists as one conflict the other people's whole versions, and the merge that did not open.
    /// That one is needed only until each of its authors has added a version with all their work.
    fn list_stood_in_for(
        &mut self,
        (shown, mark): (Member<'t>, StandIn),
        text: &str,
        form: &Form,
        others: Vec<Member<'t>>,
    ) {
        let doc = self.doc;
        let peer = |body: &Member| {
            StandIn::of(doc, body.id).filter(|own| own.generation == mark.generation)
        };
        let is_complete = |body: &&Member| {
            peer(body).is_some_and(|own| own.is_complete && own.rank != Rank::Bystander)
        };
        let complete: Vec<SiteId> = others
            .iter()
            .chain([&shown])
            .filter(is_complete)
            .map(|body| body.id.site)
            .collect();
        let (mut versions, mut needless) = (vec![version(shown, text, form)], Vec::new());
        let mut known = vec![(text.to_owned(), None)];
        for other in others {
            let (first, authors) = (self.conflicts.len(), last_authors(other));
            let (mut version, own_text) = self.hidden_body(other, &[shown], form);
            let content = (own_text, version.blob);
            let is_broken = authors.len() > 1 && peer(&other).is_none();
            let is_covered = is_broken && authors.iter().all(|author| complete.contains(author));
            let is_only_older = authors.is_empty()
                && peer(&other).is_some_and(|own| own.rank == Rank::Bystander)
                && mark.rank != Rank::Bystander;
            let is_known = first == self.conflicts.len() && known.contains(&content);
            if is_covered || is_only_older || is_known {
                self.conflicts.truncate(first);
                self.unshown.retain(|unshown| unshown.conflict < first);
                needless.push(Target::Subtree(other.id));
                continue;
            } else if is_broken {
                version.site = authors
                    .into_iter()
                    .find(|author| !complete.contains(author));
                version.take = vec![Remedy::Refuse(Remedy::NOT_YET_WHOLE)];
            }
            versions.push(version);
            known.push(content);
        }
        let removals: Vec<Remedy> = needless.iter().copied().map(Remedy::Remove).collect();
        versions[1..]
            .iter_mut()
            .for_each(|version| version.take.extend(removals.clone()));
        self.junk.extend(needless);
        if versions.len() > 1 {
            self.list(Conflict {
                keep: removals,
                message: StandIn::reason(doc, shown.id)
                    .map(|reason| format!("{reason}, so one version shows whole")),
                ..Conflict::new(ConflictKind::File, shown.id, versions)
            });
        }
    }
}
