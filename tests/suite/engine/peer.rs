//! One site with one document, and short ways to write operations.

use xylem::crdt::{
    Change, Cut, DocId, Fork, Id, Key, Op, Position, Save, Site, SiteId, Span, StateVector,
    Versions,
};
use xylem::diff::{Draft, Saved};
use xylem::disk::ProjectPath;
use xylem::syntax::{Kind, Mode, Rules};
use xylem::view::{Document, Node, Origin, View};

#[derive(Clone)]
pub struct Peer {
    pub id: SiteId,
    pub site: Site<Node>,
    pub tree: Document,
}

impl Peer {
    pub fn new(id: u64) -> Peer {
        Peer {
            id: SiteId(id),
            site: Site::new(StateVector::default()),
            tree: Document::default(),
        }
    }

    /// A site that starts with one file, and the save that added it.
    pub fn with_file(id: u64, xml: &str) -> (Peer, Save<Node>) {
        let (mut peer, mut tree) = (Peer::new(id), Document::default());
        let mut draft = Draft::new(&mut tree, peer.next());
        let (path, saved) = (
            ProjectPath::parse("a.xml").unwrap(),
            Saved::read(xml.into()).unwrap(),
        );
        draft.add_file(&path, &saved, &Rules::default());
        let save = peer.save(draft.finish());
        (peer, save)
    }

    /// Another site with the same state.
    pub fn copy(&self, id: u64) -> Peer {
        Peer {
            id: SiteId(id),
            ..self.clone()
        }
    }

    pub fn next(&self) -> Id {
        self.site.vector().next(self.id)
    }

    pub fn save(&mut self, ops: Vec<Op<Node>>) -> Save<Node> {
        self.tree.execute(self.next(), &ops);
        let changes = vec![Change::new(DocId([1; 16]), ops)];
        self.site.generate(self.id, "Pat", 0, "", changes)
    }

    /// Adds one edge after the others of `parent`.
    pub fn append(&mut self, parent: Id, label: Node) -> Save<Node> {
        let children = children(&self.tree, parent);
        let key = Key::between(children.last().map(|child| &child.0), None, self.next(), 1);
        self.save(vec![Op::Add {
            at: Position { parent, key },
            label,
        }])
    }

    pub fn relabel(&mut self, edge: Id, name: &str) -> Save<Node> {
        self.tree.cut(vec![Cut::open(edge)]);
        let of = Versions::replacing(edge, &self.tree.edge(edge).unwrap().labels);
        self.save(vec![Op::ChLab {
            of,
            label: element(name),
        }])
    }

    /// Takes a save in through its encoding. Returns the first ids of the saves that ran.
    pub fn try_receive(&mut self, save: &Save<Node>) -> Result<Vec<Id>, Fork> {
        let save: Save<Node> = *Save::decode(&postcard::to_vec(save).unwrap()).unwrap();
        save.check().unwrap();
        self.site.receive(save);
        self.run_executable()
    }

    pub fn receive(&mut self, save: &Save<Node>) -> Vec<Id> {
        self.try_receive(save).unwrap()
    }

    fn run_executable(&mut self) -> Result<Vec<Id>, Fork> {
        let mut ran = Vec::new();
        while let Some(save) = self.site.next_executable().transpose()? {
            ran.push(save.first);
            for (first, change) in save.numbered() {
                self.tree.execute(first, &change.ops);
            }
        }
        Ok(ran)
    }

    /// Takes in another site's state as a snapshot.
    pub fn merge(&mut self, other: &Peer) {
        let theirs = other.site.vector();
        self.tree
            .merge(self.site.vector(), stored(&other.tree), theirs);
        self.site.join(theirs);
        self.run_executable().unwrap();
    }

    pub fn check(&self) {
        self.tree.check(self.site.vector()).unwrap();
    }

    pub fn text(&self) -> String {
        text(&self.tree)
    }

    /// The first edge with this label.
    pub fn find(&self, label: &str) -> Id {
        let tree = opened(&self.tree);
        let mut edges = tree.edges();
        edges
            .find(|(_, edge)| edge.label().is_some_and(|it| it.value.text() == label))
            .unwrap()
            .0
    }
}

pub fn text(tree: &Document) -> String {
    View::of(tree)
        .files
        .into_iter()
        .map(|file| file.text)
        .collect()
}

/// The tree with every fact explicit, so that equal facts compare equal.
pub fn opened(tree: &Document) -> Document {
    let ids = tree
        .runs()
        .flat_map(|run| (0..run.span().len).map(|n| run.first.plus(n)));
    let mut tree = tree.clone();
    tree.cut(ids.map(Cut::open).collect());
    assert_eq!(tree.runs().count(), 0);
    tree
}

/// The tree after it has been written as segments and read again.
pub fn stored(tree: &Document) -> Document {
    let mut read = Document::default();
    for segment in tree.segments().iter().rev() {
        read.absorb(postcard::from_bytes(&postcard::to_vec(segment).unwrap()).unwrap());
    }
    read
}

/// The open edges under `parent`, in order.
pub fn children(tree: &Document, parent: Id) -> Vec<(Key, Id)> {
    let places = tree
        .edges()
        .filter_map(|(id, edge)| Some((&edge.place()?.value.at, id)));
    let mut children: Vec<_> = places
        .filter(|(at, _)| at.parent == parent)
        .map(|(at, id)| (at.key.clone(), id))
        .collect();
    children.sort();
    children
}

pub fn token(kind: Kind, text: &str) -> Node {
    Node::Token {
        kind,
        text: text.into(),
        volatile: false,
    }
}

pub fn element(name: &str) -> Node {
    token(Kind::Element, name)
}

pub fn add_run(at: Position, xml: &str) -> Op<Node> {
    let origin = Origin {
        mode: Mode::Content,
        seen: None,
        rules: None,
        wraps: None,
    };
    Op::AddRun {
        at,
        origin,
        source: xml.to_owned().into(),
    }
}

pub fn del(first: Id, len: usize) -> Op<Node> {
    Op::Del {
        born: vec![Span {
            first,
            len: len as u64,
        }],
        later: Vec::new(),
    }
}
