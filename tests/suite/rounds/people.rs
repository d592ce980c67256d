//! A site with one document and no disk, for the tests that play many random stories.

use std::ops::Range;

use xylem::crdt::{Change, DocId, Save, Site, SiteId};
use xylem::diff::{Arrival, Checking, Draft, Saved, may_need_rescue};
use xylem::disk::ProjectPath;
use xylem::syntax::{Rules, check, decode};
use xylem::view::{Document, FileKind, Listed, Node, View};

/// The seeds to play: `XYLEM_SEED`, or the first `XYLEM_ROUNDS`, or the first `usual`.
pub fn seeds(usual: u64) -> Range<u64> {
    let number = |name: &str| std::env::var(name).ok().and_then(|text| text.parse().ok());
    number("XYLEM_SEED").map_or(0..number("XYLEM_ROUNDS").unwrap_or(usual), |seed| {
        seed..seed + 1
    })
}

#[derive(Clone)]
pub struct Person {
    pub id: SiteId,
    pub rules: Rules,
    pub site: Site<Node>,
    pub doc: Document,
    pub saves: Vec<Save<Node>>,
}

impl Person {
    pub fn new(id: u64) -> Person {
        Person::with_rules(id, &Rules::default())
    }

    pub fn with_rules(id: u64, rules: &Rules) -> Person {
        Person {
            rules: rules.clone(),
            id: SiteId(id),
            site: Site::new(Default::default()),
            doc: Document::default(),
            saves: Vec::new(),
        }
    }

    pub fn draft<T>(&mut self, write: impl FnOnce(&mut Draft) -> T) -> T {
        let mut draft = Draft::new(&mut self.doc, self.site.vector().next(self.id));
        let result = write(&mut draft);
        let ops = draft.finish();
        if !ops.is_empty() {
            let save =
                self.site
                    .generate(self.id, "", 0, "", vec![Change::new(DocId([0; 16]), ops)]);
            save.check().unwrap();
            self.saves.push(save);
        }
        result
    }

    pub fn shows(&self) -> (Vec<u8>, Vec<Listed>) {
        let (mut files, conflicts) = View::of(&self.doc).finish();
        (
            files.pop().map(|file| file.bytes).unwrap_or_default(),
            conflicts,
        )
    }

    pub fn text(&self) -> String {
        decode(self.shows().0).unwrap().0
    }

    pub fn save(&mut self, bytes: &[u8]) {
        let (saved, rules) = (Saved::read(bytes.to_vec()).unwrap(), self.rules.clone());
        self.draft(|draft| {
            let mut view = draft.view();
            if view.files.is_empty() {
                draft.add_file(&ProjectPath::parse("doc.xml").unwrap(), &saved, &rules);
                view = draft.view();
            }
            let (file, body) = (view.files[0].ids[0], view.files[0].body_ids[0]);
            let view = draft.fix_repairs(view, file, &rules);
            let view = draft.record(view, file, &saved, &rules);
            assert!(
                view.files[0].body_ids.contains(&body),
                "the whole file had to be replaced"
            );
        });
        assert_eq!(
            String::from_utf8_lossy(&self.shows().0),
            String::from_utf8_lossy(bytes),
            "recording changed the file"
        );
    }

    pub fn pull(&mut self, other: &Person, by_snapshot: bool, rng: &mut fastrand::Rng) {
        let before = self.doc.clone();
        let mut saves = other.saves.clone();
        if by_snapshot {
            self.doc
                .merge(self.site.vector(), other.doc.clone(), other.site.vector());
            self.site.join(other.site.vector());
        }
        rng.shuffle(&mut saves);
        for save in saves {
            if !self.saves.iter().any(|own| own.first == save.first) {
                self.saves.push(save.clone());
            }
            self.site.receive(save);
            while let Some(save) = self.site.next_executable() {
                save.unwrap()
                    .numbered()
                    .for_each(|(first, change)| self.doc.execute(first, &change.ops));
            }
        }
        self.doc.check(self.site.vector()).unwrap();
        let (after, own) = (View::of(&self.doc), [self.id]);
        if may_need_rescue(&self.doc, &after, &own) {
            let arrival = Arrival {
                own: &own,
                from: None,
                rules: &self.rules.clone(),
                edit_beats_delete: false,
            };
            self.draft(|draft| draft.rescue(&before, after, &arrival));
        }
        let checking = Checking {
            own: &own,
            rules: &self.rules.clone(),
            before: &|| Some(View::of(&before)),
            validate: &|_| Vec::new(),
        };
        let merged = View::of(&self.doc);
        self.draft(|draft| draft.check(merged, &checking));
        let text = self.text();
        if View::of(&self.doc)
            .files
            .iter()
            .any(|file| file.body.kind == FileKind::Text)
        {
            return;
        }
        let profile = check(&text).unwrap_or_else(|flaw| panic!("{flaw} in {text}"));
        assert!(
            profile.lapse(&text).is_none() && profile.unbound.is_empty(),
            "not well-formed: {text}"
        );
    }
}
