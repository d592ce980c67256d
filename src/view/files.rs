//! The top of a document: its files, and the view of them all.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::bodies::{read_packing, rival_bodies};
use super::file_layout::read_form;
use super::graph::{Graph, Scratch};
use super::grouping::group;
use super::item::{Item, Member, layout};
use super::map::{Ids, SourceMap};
use super::{Body, Conflict, Document, FileKind, Node, Part, Scope, Target};
use crate::crdt::{Cut, Id};
use crate::disk::ProjectPath;
use crate::formats::{Blob, Packed, Packing};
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
    /// What conflicts read besides their own places: the other version of a clash, and the stretches
    /// that decide where those that are listed again show.
    pub compared: Vec<std::ops::Range<usize>>,
}

impl FileView {
    /// Its text if it is XML, by which its profile is known.
    pub fn markup(&self) -> &str {
        match self.body.kind {
            FileKind::Xml => &self.text,
            _ => "",
        }
    }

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
            // Only a note from elsewhere can name a place inside a character.
            if let Some((at, file)) = conflict
                .at
                .as_mut()
                .zip(conflict.file.and_then(|index| files.get(index)))
            {
                *at = file.text.floor_char_boundary(at.start)
                    ..file.text.ceil_char_boundary(at.end.min(file.text.len()));
            }
            while !ids.insert((conflict.kind as u8, conflict.about)) {
                conflict.about = conflict.about.plus(1);
            }
        }
        // Files that only format 1 has saved list their conflicts as they always did.
        let is_stamped = |&body: &Id| {
            doc.edge(body)
                .is_some_and(|edge| edge.layout(Part::Stamp as u8).is_some())
        };
        for (index, file) in files
            .iter()
            .enumerate()
            .filter(|(_, file)| file.body_ids.iter().any(is_stamped))
        {
            let own = graph
                .conflicts
                .extract_if(.., |conflict| conflict.file == Some(index))
                .collect();
            graph.conflicts.extend(group(own, &file.text));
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
        let others = rival_bodies(self.doc, &mut bodies, kind);
        let (Node::File(path), _) = self.choose(members, Mode::Raw)? else {
            return None;
        };
        let body = *self.choose(&bodies, Mode::Raw)?.0.body()?;
        let ((form, _), scope) = (read_form(&bodies), Scope::read(&bodies));
        let (text, map, mut compared) = self.write_body(&bodies, kind, &scope);
        let packing = read_packing(&bodies, &text, &form);
        compared.extend(self.list_again(&items, &text, &map));
        self.list_rival_bodies(&bodies, &text, &form, others);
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
            compared,
        })
    }
}
