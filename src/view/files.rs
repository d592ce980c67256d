//! The top of a document: its files, their bodies, and what is left under deleted edges.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::file_layout::read_form;
use super::graph::{Graph, Scratch, Unshown};
use super::item::{Item, Member, layout};
use super::map::{Ids, SourceMap};
use super::places::is_alive;
use super::render::Writer;
use super::{
    Body, Conflict, ConflictKind, Document, FileKind, Node, Part, Remedy, Scope, Target, Version,
};
use crate::crdt::{Cut, Edge, Id, SiteId};
use crate::disk::ProjectPath;
use crate::formats::{Blob, Inside, Packed, Packing};
use crate::syntax::{Form, Mode};

/// One file as the facts give it, before [`super::repair`].
#[derive(Debug, Clone)]
pub struct FileView {
    /// The file's edge and its twins. The first names the file within its document.
    pub ids: Ids,
    pub path: ProjectPath,
    pub is_runnable: bool,
    pub body_ids: Ids,
    pub body: Body,
    pub text: String,
    pub form: Form,
    pub scope: Scope,
    /// How the text becomes the file, if it is a normal form.
    pub packing: Packing,
    pub map: SourceMap,
}

impl FileView {
    /// Its text if it is XML, by which its profile is known.
    pub fn markup(&self) -> &str {
        match self.body.kind {
            FileKind::Xml => &self.text,
            _ => "",
        }
    }
}

impl FileView {
    pub fn packed(&self) -> Packed<'_> {
        Packed {
            text: &self.text,
            form: &self.form,
            packing: &self.packing,
        }
    }

    /// Whether the two are written as the same bytes.
    pub fn has_content_of(&self, other: &FileView) -> bool {
        match (self.body.kind, other.body.kind) {
            (FileKind::Binary, _) | (_, FileKind::Binary) => self.body == other.body,
            _ => {
                (&self.form, &self.packing, &self.text)
                    == (&other.form, &other.packing, &other.text)
            }
        }
    }

    /// Every blob that writing the file may take.
    pub fn blobs(&self) -> Vec<Blob> {
        match self.body.kind {
            FileKind::Binary => vec![self.body.into()],
            _ => self.packed().blobs(),
        }
    }
}

/// The packing that goes with `text`, among those of concurrent saves.
fn read_packing(bodies: &[Member], text: &str, form: &Form) -> Packing {
    let facts = bodies.iter().flat_map(|body| &body.edge.layouts);
    let mut facts: Vec<_> = facts
        .filter(|fact| fact.value.part == Part::Packing as u8)
        .collect();
    facts.sort_unstable_by_key(|fact| fact.strength());
    let versions: Vec<&str> = facts.iter().map(|fact| &*fact.value.text).collect();
    Packing::choose(&versions, text, form)
}

/// Takes out the bodies that cannot be united with the ones that show: those of another kind, and
/// where one is a normal form, those that did not begin as that one did.
fn rival_bodies<'t>(bodies: &mut Vec<Member<'t>>, kind: FileKind) -> Vec<Member<'t>> {
    let label = |body: &Member| body.label().and_then(Node::body).copied();
    let is_of_kind = |body: &Member| label(body).is_some_and(|label| label.kind == kind);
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

/// What a document shows, and what it does not.
#[derive(Debug, Clone)]
pub struct View {
    pub files: Vec<FileView>,
    pub conflicts: Vec<Conflict>,
    /// Facts that neither show nor are listed. The next save removes them.
    pub junk: Vec<Target>,
}

impl View {
    pub fn of(doc: &Document) -> View {
        let scratch = Scratch::default();
        let mut graph = Graph::new(doc, &scratch);
        if let Some(root) = graph.packed_fallback {
            let mut opened = doc.clone();
            opened.cut(vec![Cut::open(root)]);
            if opened.run_at(root).is_none() {
                return View::of(&opened);
            }
        }
        let mut by_path: BTreeMap<&str, Item> = BTreeMap::new();
        for item in graph.take(Id::ROOT) {
            match item.label() {
                Some(Node::File(path)) => match by_path.get_mut(path.as_str()) {
                    Some(first) => first.absorb(item),
                    None => drop(by_path.insert(path.as_str(), item)),
                },
                _ => graph.put_back(item),
            }
        }
        let mut files = Vec::new();
        for item in by_path.into_values() {
            let first = graph.conflicts.len();
            if let Some(file) = graph.file(item.members()) {
                graph.describe(first, &file.text, Some(files.len()));
                files.push(file);
            }
        }
        let first = graph.conflicts.len();
        graph.list_orphans();
        graph.describe(first, "", (!files.is_empty()).then_some(0));
        let mut ids = HashSet::default();
        for conflict in &mut graph.conflicts {
            while !ids.insert((conflict.kind as u8, conflict.about)) {
                conflict.about = conflict.about.plus(1);
            }
        }
        View {
            files,
            conflicts: graph.conflicts,
            junk: graph.junk,
        }
    }

    /// The file that is `file` of another state: the same edge, or else the same name.
    pub fn counterpart(&self, file: &FileView) -> Option<&FileView> {
        let same = file.ids.iter().find_map(|&id| self.file(id));
        same.or_else(|| self.files.iter().find(|other| other.path == file.path))
    }

    pub fn file(&self, id: Id) -> Option<&FileView> {
        self.files.iter().find(|file| file.ids.contains(&id))
    }
}

impl<'t> Graph<'t> {
    fn file(&mut self, members: &[Member<'t>]) -> Option<FileView> {
        let items: Vec<Item> = members
            .iter()
            .flat_map(|member| self.take(member.id))
            .collect();
        let mut bodies: Vec<Member> = items
            .iter()
            .filter(|item| item.label().is_some_and(|l| l.body().is_some()))
            .map(|item| item.members()[0])
            .collect();
        let kind_of = |body: &Member| body.label().and_then(Node::body).map(|body| body.kind);
        let kind = bodies.iter().filter_map(kind_of).min()?;
        let others = rival_bodies(&mut bodies, kind);
        let (Node::File(path), _) = self.choose(members, Mode::Raw)? else {
            return None;
        };
        let body = *self.choose(&bodies, Mode::Raw)?.0.body()?;
        let ((form, _), scope) = (read_form(&bodies), Scope::read(&bodies));
        let (text, map) = self.write_body(&bodies, kind, &scope);
        let packing = read_packing(&bodies, &text, &form);
        self.list_again(&items, &text, &map);
        for other in others {
            let (first, kind) = (self.conflicts.len(), kind_of(&other)?);
            let rival = self.write_body(&[other], kind, &Scope::read(&[other])).0;
            self.quote_shown(first, &rival);
            self.conflicts[first..]
                .iter_mut()
                .for_each(|conflict| conflict.at = None);
            let version = |body: Member, text: &str| {
                let blob = body
                    .label()
                    .and_then(Node::body)
                    .filter(|body| body.kind == FileKind::Binary)
                    .copied();
                let inside = Inside::of("", &read_packing(&[body], text, &form));
                Version {
                    text: blob.is_none().then(|| inside.readable(text, None)),
                    blob,
                    ..Version::shown(Some(body.id.site))
                }
            };
            let take = bodies
                .iter()
                .map(|body| Remedy::Remove(Target::Subtree(body.id)))
                .collect();
            let hidden = Version {
                shown: false,
                hidden: vec![Target::Subtree(other.id)],
                take,
                ..version(other, &rival)
            };
            self.list(Conflict::new(
                ConflictKind::File,
                other.id,
                vec![version(bodies[0], &text), hidden],
            ));
        }
        let ids = |members: &[Member]| members.iter().map(|member| member.id).collect();
        Some(FileView {
            ids: ids(members),
            path: (**path).clone(),
            is_runnable: !layout(members, Part::Runnable).is_empty(),
            body_ids: ids(&bodies),
            body,
            text,
            form,
            scope,
            packing,
            map,
        })
    }

    fn write_body(
        &mut self,
        bodies: &[Member<'t>],
        kind: FileKind,
        scope: &Scope,
    ) -> (String, SourceMap) {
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
        writer
            .graph
            .list_duplicates(&writer.text, &writer.additions);
        writer
            .graph
            .list_old_names(bodies, &writer.text, &writer.map);
        (writer.text, writer.map)
    }

    /// Lists what was added under, or changed in, something that was deleted meanwhile.
    fn list_orphans(&mut self) {
        // An element that was rewritten lives on only as the slot of what replaced it.
        let is_there = |edge: &Edge<Node>| {
            is_alive(edge)
                && edge
                    .labels
                    .iter()
                    .all(|fact| fact.value.passage().is_none())
        };
        let is_gone =
            |id: &Id| !self.doc.edge(*id).is_some_and(is_there) && self.doc.run_at(*id).is_none();
        let gone: Vec<Id> = self.unvisited().filter(is_gone).collect();
        for parent in gone {
            let mut by_site: BTreeMap<SiteId, Vec<Item>> = BTreeMap::new();
            let items = self.take(parent);
            for item in self.unfold(items, |item| {
                item.is_attribute() || item.standing().is_volatile
            }) {
                let site = item
                    .members()
                    .first()
                    .and_then(|member| member.edge.place())
                    .map_or(item.id(), |place| place.id)
                    .site;
                match item.label() {
                    Some(label) if label.is_volatile() => self.set_aside(item),
                    None if !item.members().is_empty() => {}
                    _ => by_site.entry(site).or_default().push(item),
                }
            }
            if !by_site.is_empty() {
                let number = self.list(Conflict::new(
                    ConflictKind::Delete,
                    parent,
                    vec![Version::shown(None)],
                ));
                for (index, (site, items)) in by_site.into_iter().enumerate() {
                    self.conflicts[number]
                        .versions
                        .push(Version::hidden(site, Vec::new()));
                    self.hide(number, index + 1, items, Mode::Content);
                }
            }
        }
        for (edge, facts) in std::mem::take(&mut self.orphan_labels) {
            let version = |fact: &&crate::crdt::Fact<Node>| Version {
                hidden: vec![Target::Fact(edge, fact.id)],
                take: vec![Remedy::Refuse(Remedy::UNPLACED)],
                ..Version::of_label(fact)
            };
            let versions = [Version::shown(None)]
                .into_iter()
                .chain(facts.iter().map(version));
            self.list(Conflict::new(
                ConflictKind::Delete,
                facts[0].id,
                versions.collect(),
            ));
        }
    }

    /// Completes the conflicts from `first` on with their file and the text of each version.
    fn describe(&mut self, first: usize, text: &str, file: Option<usize>) {
        self.quote_shown(first, text);
        while let Some(Unshown {
            conflict,
            version,
            items,
            mode,
        }) = self.unshown.pop().or_else(|| self.next_abandoned(first))
        {
            let inner = self.conflicts.len();
            let text = self.write_unshown(items, mode);
            self.quote_shown(inner, &text);
            self.conflicts[inner..]
                .iter_mut()
                .for_each(|conflict| conflict.at = None);
            let is_placed = self.conflicts[conflict].at.is_some();
            let version = &mut self.conflicts[conflict].versions[version];
            if version.take.is_empty() {
                version.take.push(if is_placed {
                    Remedy::Splice(text.clone())
                } else {
                    Remedy::Refuse(Remedy::UNPLACED)
                });
            }
            let wrapped = version.text.take().unwrap_or_default();
            let (open, close) = text.trim().split_at(
                text.trim()
                    .rfind("</")
                    .filter(|_| !wrapped.is_empty())
                    .unwrap_or(0),
            );
            version.text = Some([open, &wrapped, close].concat());
        }
        self.conflicts[first..]
            .iter_mut()
            .for_each(|conflict| conflict.file = file);
    }

    /// Gives the conflicts that were met while writing `text` their shown version.
    fn quote_shown(&mut self, first: usize, text: &str) {
        for conflict in &mut self.conflicts[first..] {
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

    /// An abandoned wrapper belongs to the move that lost, or else lost to a deletion.
    fn next_abandoned(&mut self, first: usize) -> Option<Unshown<'t>> {
        let (id, wrapper) = self.abandoned.pop_first()?;
        let wants_it = |conflict: &Conflict| {
            conflict
                .versions
                .iter()
                .position(|version| version.parent == Some(id))
        };
        let found = self
            .conflicts
            .iter()
            .enumerate()
            .skip(first)
            .find_map(|(number, conflict)| Some((number, wants_it(conflict)?)));
        let (number, version) = found.unwrap_or_else(|| {
            let versions = vec![Version::shown(None), Version::hidden(id.site, Vec::new())];
            (
                self.list(Conflict::new(ConflictKind::Delete, id, versions)),
                1,
            )
        });
        self.hide(number, version, vec![wrapper], Mode::Content);
        self.unshown.pop()
    }

    fn write_unshown(&mut self, items: Vec<Item<'t>>, mode: Mode) -> String {
        let first_conflict = self.conflicts.len();
        let mut writer = Writer::new(self, 0, first_conflict);
        let (kept, items): (Vec<Item>, Vec<Item>) = items
            .into_iter()
            .partition(|item| item.label().is_some_and(|label| label.kind().is_none()));
        let (attributes, content): (Vec<Item>, Vec<Item>) =
            items.into_iter().partition(Item::is_attribute);
        writer.write(attributes, Mode::Attributes, None);
        if !writer.text.is_empty() && !content.is_empty() {
            writer.text.push(' ');
        }
        writer.write(content, mode, None);
        for item in kept {
            match item.label() {
                Some(Node::Kept(kept)) => writer.text.extend([" ", kept.source.trim()]),
                Some(Node::Body(body)) => {
                    let text = writer
                        .graph
                        .write_body(item.members(), body.kind, &Scope::default())
                        .0;
                    writer.text.push_str(&text);
                }
                _ => {}
            }
        }
        writer.text
    }
}
