//! What a site does with saves and snapshot documents once their checksums have passed.
//!
//! The `bundle` fuzz target and the test that replays its finds both run this.

use xylem::crdt::{Change, Site, SiteId, StateVector};
use xylem::diff::{Draft, Saved, doc_for};
use xylem::disk::ProjectPath;
use xylem::syntax::{Rules, check, decode};
use xylem::view::{Document, FileKind, Node, View};
use xylem::workspace::read_save;

/// The frames of a bundle, then one document of a snapshot.
pub type Input = (Vec<Vec<u8>>, Option<(StateVector, Document)>);

const BASE: &str = "<?xml version=\"1.0\"?>\n<r xmlns:n=\"u\">\n <e id=\"1\" k='v'>one two three four é</e>\n <n:f><g/><!-- c --></n:f>\n <h><i>five &amp; six</i></h>\n</r>\n";

/// Each is one save, as text to replace in [`BASE`]. The first is the receiving site's own.
const EDITS: [(&str, &str); 11] = [
    ("two three four", "2 three <b>four</b>"),
    ("one two three", "quite other words"),
    ("three", "three and a half"),
    ("k='v'", "k=\"w\" n:l='x'"),
    (" <e id=\"1\" k='v'>one two three four é</e>\n", ""),
    ("<g/>", "<g><![CDATA[x]]><?p q?></g>"),
    (
        "<n:f><g/><!-- c --></n:f>\n <h>",
        "<h><n:f><g/><!-- c --></n:f>",
    ),
    ("<i>five &amp; six</i>", "<w><i>five &#38; six</i></w>"),
    ("\n", "\r\n"),
    ("\"1.0\"?>", "\"1.0\" encoding=\"UTF-8\"?><!DOCTYPE r>"),
    ("</r>", "no longer XML"),
];

#[derive(Clone)]
struct Replica {
    site: Site<Node>,
    tree: Document,
}

impl Replica {
    fn save(&mut self, site: u64, text: &str) -> Vec<u8> {
        let (site, rules) = (SiteId(site), Rules::default());
        let path = ProjectPath::parse("d/a.xml").unwrap();
        let saved = Saved::read(text.into()).unwrap();
        let mut draft = Draft::new(&mut self.tree, self.site.vector().next(site));
        let shown = draft.view().files.first().map(|file| file.ids[0]);
        let file = shown.unwrap_or_else(|| draft.add_file(&path, &saved, &rules));
        let view = draft.view();
        draft.record(view, file, &saved, &rules);
        let (doc, ops) = (doc_for(&path), draft.finish());
        let save = self
            .site
            .generate(site, "", 0, "", vec![Change::new(doc, ops)]);
        postcard::to_vec(&save).unwrap()
    }

    fn base() -> Replica {
        let mut replica = Replica::empty();
        replica.save(1, BASE);
        replica
    }

    fn empty() -> Replica {
        Replica {
            site: Site::new(StateVector::default()),
            tree: Document::default(),
        }
    }
}

fn edited(edit: usize) -> String {
    BASE.replace(EDITS[edit].0, EDITS[edit].1)
}

/// Real encodings: each edit and a rival to it as saves, each as a snapshot, and a twin of the file.
pub fn seeds() -> Vec<Vec<u8>> {
    let mut inputs: Vec<Input> = vec![(vec![Replica::empty().save(3, &edited(3))], None)];
    for edit in 1..EDITS.len() {
        let mut replica = Replica::base();
        let save = replica.save(3, &edited(edit));
        let rival = Replica::base().save(4, &edited(edit % (EDITS.len() - 1) + 1));
        inputs.push((vec![save, rival], None));
        inputs.push((vec![], Some((replica.site.vector().clone(), replica.tree))));
    }
    let encode = |input| postcard::to_vec(input).unwrap();
    inputs.iter().map(encode).collect()
}

/// Takes in whatever passes the checks, and gives the number of files that then show.
/// Panics if one of them is XML that would not open.
pub fn take_in(bytes: &[u8]) -> Option<usize> {
    thread_local! {
        static OWN: Replica = {
            let mut replica = Replica::base();
            replica.save(2, &edited(0));
            replica
        };
    }
    let (frames, snapshot): Input = postcard::from_bytes(bytes).ok()?;
    let saves: Vec<_> = frames
        .iter()
        .map(|frame| read_save(frame).ok())
        .collect::<Option<_>>()?;
    let Replica { mut site, mut tree } = OWN.with(Replica::clone);
    if let Some((vector, theirs)) = snapshot {
        theirs.check(&vector).ok()?;
        tree.merge(site.vector(), theirs, &vector);
        site.join(&vector);
    }
    saves.into_iter().for_each(|save| site.receive(save));
    while let Some(next) = site.next_executable() {
        for (first, change) in next.iter().flat_map(|save| save.numbered()) {
            tree.execute(first, &change.ops);
        }
    }
    tree.check(site.vector())
        .expect("others would refuse this site's snapshots");
    let (outputs, _) = View::of(&tree).finish();
    for output in outputs.iter().filter(|it| it.body.kind == FileKind::Xml) {
        let (text, _) = decode(output.bytes.clone()).expect("XML is written as text");
        assert!(check(&text).is_ok(), "{text:?} is not well-formed");
    }
    Some(outputs.len())
}
