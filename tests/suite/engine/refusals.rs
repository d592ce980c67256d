//! Saves and snapshots that no honest site could have made are refused, each for its reason.

use std::collections::BTreeMap;

use xylem::crdt::{
    Edge, Fact, Id, Impossible, Key, Op, Position, Progress, Run, Save, SiteId, StateVector,
    Versions,
};
use xylem::view::{Document, Node};

use super::peer::{Peer, add_run, del, element};

fn id(site: u64, counter: u64) -> Id {
    Id::new(SiteId(site), counter)
}

fn under(parent: Id) -> Position {
    Position {
        parent,
        key: Key::implied(id(1, 0)),
    }
}

fn add(at: Position) -> Op<Node> {
    Op::Add {
        at,
        label: element("a"),
    }
}

/// One type made from the encoding of another, as a damaged or forged file would give it.
fn forged<T: serde::de::DeserializeOwned>(parts: impl serde::Serialize) -> T {
    postcard::from_bytes(&postcard::to_vec(&parts).unwrap()).unwrap()
}

fn check_save(first: Id, ops: Vec<Op<Node>>) -> Result<(), Impossible> {
    let mut save = Save {
        first,
        ..Peer::new(1).append(Id::ROOT, element("a"))
    };
    save.changes[0].ops = ops.into();
    save.check()
}

#[test]
fn a_save_must_have_possible_ids() {
    let one = || vec![add(under(Id::ROOT))];
    assert_eq!(check_save(id(1, 5), one()), Ok(()));
    let refused = Err(Impossible("a save has impossible ids"));
    for first in [id(0, 5), id(1, Id::MAX_COUNTER), id(1, u64::MAX)] {
        assert_eq!(check_save(first, one()), refused);
    }
    assert_eq!(check_save(id(1, 5), Vec::new()), refused);
}

#[test]
fn a_request_must_be_possible() {
    let relabel = |edge, old| Op::ChLab {
        of: Versions::replacing(edge, &[Fact::born(old, ())]),
        label: element("b"),
    };
    let keyed = |key| {
        add(Position {
            parent: Id::ROOT,
            key,
        })
    };
    let unborn = "a request names an id that cannot exist before it";
    let cases = [
        (add(under(id(1, 5))), unborn),
        (add(under(id(1, 6))), unborn),
        (add(under(id(0, 1))), unborn),
        (add(under(id(2, u64::MAX))), unborn),
        (relabel(id(1, 0), id(1, 5)), unborn),
        (del(id(1, 3), 3), unborn),
        (del(id(2, 3), usize::MAX), unborn),
        (del(Id::ROOT, 1), unborn),
        (del(id(1, 3), 0), "a range of ids is empty"),
        (
            relabel(Id::ROOT, id(1, 0)),
            "a request changes the root edge",
        ),
        (keyed(forged(0_u8)), "an order key is out of range"),
        (
            keyed(forged(vec![(i32::MIN, SiteId(1), 0_i64)])),
            "an order key is out of range",
        ),
        (
            keyed(forged(vec![(0_i32, SiteId(1), i64::MAX)])),
            "an order key is out of range",
        ),
        (
            add_run(under(Id::ROOT), "<a><b></a>"),
            "added text is not well-formed",
        ),
    ];
    for (op, reason) in cases {
        assert_eq!(
            check_save(id(1, 5), vec![op.clone()]),
            Err(Impossible(reason)),
            "{op:?}"
        );
    }
}

fn vector(site: u64, next: u64) -> StateVector {
    forged(BTreeMap::from([(
        SiteId(site),
        Progress {
            next,
            ..Progress::default()
        },
    )]))
}

fn run(first: Id, xml: &str) -> (Id, Run<Node>) {
    let mut tree = Document::default();
    tree.execute(first, &[add_run(under(Id::ROOT), xml)]);
    (first, tree.runs().next().unwrap().clone())
}

#[test]
fn a_snapshot_must_be_possible() {
    let edge = |own, parent| (own, Edge::born(own, under(parent), element("a")));
    let check = |edges: Vec<(Id, Edge<Node>)>, runs: Vec<(Id, Run<Node>)>| {
        forged::<Document>((edges, runs))
            .check(&vector(1, 20))
            .map_err(|it| it.0)
    };
    let packed = || vec![run(id(1, 0), "<a><b/></a>")];
    assert_eq!(check(vec![edge(id(1, 19), Id::ROOT)], packed()), Ok(()));

    let unmade = Err("a fact has an id that no request made");
    assert_eq!(check(vec![edge(id(1, 20), Id::ROOT)], vec![]), unmade);
    assert_eq!(check(vec![edge(id(2, 0), Id::ROOT)], vec![]), unmade);
    assert_eq!(check(vec![edge(id(1, 0), id(1, 20))], vec![]), unmade);
    assert_eq!(check(vec![], vec![run(id(1, 17), "<a/>")]), unmade);

    let inside = Err("an edge is both open and inside a run");
    assert_eq!(check(vec![edge(id(1, 3), Id::ROOT)], packed()), inside);
    assert_eq!(check(vec![edge(id(1, 19), id(1, 3))], packed()), inside);
    assert_eq!(
        check(vec![], vec![run(id(1, 0), "<a/>"), run(id(1, 3), "<b/>")]),
        Err("two runs overlap")
    );
    assert_eq!(
        check(vec![(id(1, 0), Edge::default())], vec![]),
        Err("an edge has no facts")
    );

    let mut unsorted = edge(id(1, 5), Id::ROOT);
    unsorted.1.labels.push(Fact::born(id(1, 4), element("b")));
    assert_eq!(
        check(vec![unsorted], vec![]),
        Err("versions are out of order")
    );

    for vector in [vector(0, 1), vector(1, u64::MAX)] {
        assert_eq!(
            Document::default().check(&vector),
            Err(Impossible("a state vector has impossible ids"))
        );
    }
}
