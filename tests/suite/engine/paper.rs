//! The examples of Martin and Lugiez's paper.

use xylem::crdt::{Id, Key, Op, Position, SiteId};
use xylem::syntax::Kind;
use xylem::view::{ConflictKind, View};

use super::peer::{Peer, children, del, element, token};

/// The labels of the open edges under `parent`, nested in brackets.
fn term(peer: &Peer, parent: Id) -> String {
    let child = |(_, id): (Key, Id)| {
        let label = peer.tree.edge(id).unwrap().label().unwrap();
        format!("{}({})", label.value.text(), term(peer, id))
    };
    children(&peer.tree, parent)
        .into_iter()
        .map(child)
        .collect()
}

#[test]
fn several_sites_build_the_tree_of_pat_and_henri() {
    let mut saves = Vec::new();
    let mut add = |site, parent, label| {
        let mut peer = Peer::new(site);
        saves.iter().for_each(|save| drop(peer.receive(save)));
        let id = peer.next();
        saves.push(peer.append(parent, label));
        id
    };
    let pat = add(1, Id::ROOT, element("Pat"));
    let phone = add(2, pat, element("Phone"));
    let cellular = add(5, phone, element("Cellular"));
    add(6, cellular, token(Kind::Word, "0691543545"));
    let home = add(3, phone, element("Home"));
    add(4, home, token(Kind::Word, "0491543545"));
    let henri = add(2, Id::ROOT, element("Henri"));
    let address = add(3, henri, element("Address"));
    for word in ["45", "Emile", "Caplant", "Street"] {
        add(4, address, token(Kind::Word, word));
    }

    for seed in 0..50 {
        fastrand::Rng::with_seed(seed).shuffle(&mut saves);
        let mut peer = Peer::new(9);
        saves.iter().for_each(|save| drop(peer.receive(save)));
        assert_eq!(
            term(&peer, Id::ROOT),
            "Pat(Phone(Cellular(0691543545())Home(0491543545())))\
             Henri(Address(45()Emile()Caplant()Street()))"
        );
    }
}

#[test]
fn a_deleted_subtree_stays_deleted_and_an_edit_inside_it_is_listed() {
    let phone = "<Phone><Cellular>0691543545</Cellular><Home>0491543545</Home></Phone>";
    let rest = "<Henri><Address>45 Emile Caplant Street</Address></Henri>";
    let (mut one, _) = Peer::with_file(1, &format!("<Pat>{phone}</Pat>{rest}"));
    let mut two = one.copy(2);
    let deleted = one.save(vec![del(one.find("Phone"), phone.len())]);
    let edited = two.relabel(two.find("Home"), "Work");
    one.receive(&edited);
    two.receive(&deleted);
    for peer in [one, two] {
        assert_eq!(peer.text(), format!("<Pat></Pat>{rest}"));
        let kinds: Vec<_> = View::of(&peer.tree)
            .conflicts
            .iter()
            .map(|it| it.kind)
            .collect();
        assert_eq!(kinds, [ConflictKind::Delete]);
    }
}

#[test]
fn of_two_rival_labels_the_higher_id_shows_until_somebody_replaces_both() {
    let (mut one, _) = Peer::with_file(1, "<Introduction/>");
    let (mut two, edge) = (one.copy(2), one.find("Introduction"));
    let (definition, summary) = (
        one.relabel(edge, "Definition"),
        two.relabel(edge, "Abstract"),
    );
    one.receive(&summary);
    two.receive(&definition);
    assert_eq!(one.tree, two.tree);
    assert_eq!(one.text(), "<Abstract/>");
    let labels = &one.tree.edge(edge).unwrap().labels;
    let labels: Vec<_> = labels
        .iter()
        .map(|fact| (fact.value.text(), fact.level))
        .collect();
    assert_eq!(labels, [("Definition", 1), ("Abstract", 1)]);

    two.receive(&one.relabel(edge, "Preface"));
    assert_eq!(two.text(), "<Preface/>");
    assert_eq!(two.tree.edge(edge).unwrap().labels.len(), 1);
}

#[test]
fn a_higher_dependence_level_beats_a_higher_id() {
    let (mut one, _) = Peer::with_file(1, "<Introduction/>");
    let (mut two, edge) = (one.copy(2), one.find("Introduction"));
    one.relabel(edge, "Draft");
    one.relabel(edge, "Definition");
    one.receive(&two.relabel(edge, "Abstract"));
    assert_eq!(one.text(), "<Definition/>");
}

/// The paper orders `e = (1, 10)` before `f = (2, 1)` by priority, and by id if that is equal.
#[test]
fn edges_are_ordered_by_priority_and_then_by_id() {
    let (e, f) = (Id::new(SiteId(1), 10), Id::new(SiteId(2), 1));
    let alone = |id| Key::between(None, None, id, 1);
    assert!(alone(e) < alone(f));
    assert!(alone(f) < Key::between(Some(&alone(f)), None, e, 1));

    let mut peer = Peer::new(3);
    let (e, f) = (alone(e), alone(f));
    let gaps = [
        ("z", Some(&f), None),
        ("m", Some(&e), Some(&f)),
        ("a", None, Some(&e)),
    ];
    let add = |name, key| Op::Add {
        at: Position {
            parent: Id::ROOT,
            key,
        },
        label: element(name),
    };
    peer.save(vec![add("F", f.clone()), add("E", e.clone())]);
    for (name, left, right) in gaps {
        peer.save(vec![add(name, Key::between(left, right, peer.next(), 1))]);
    }
    assert_eq!(term(&peer, Id::ROOT), "a()E()m()F()z()");
}
