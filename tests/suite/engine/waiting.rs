//! The waiting list: what waits, what wakes it, repeats and forks.

use xylem::crdt::{Fork, Id, Save};
use xylem::view::Node;

use super::peer::{Peer, del, element};

/// Saves of three sites in turn, each adding a child to the edge of the one before.
fn chain(len: usize) -> (Peer, Vec<Save<Node>>) {
    let (mut peer, mut saves) = (Peer::new(1), Vec::<Save<Node>>::new());
    for number in 0..len {
        peer = peer.copy(number as u64 % 3 + 1);
        saves.push(peer.append(
            saves.last().map_or(Id::ROOT, |save| save.first),
            element("e"),
        ));
    }
    (peer, saves)
}

#[test]
fn saves_that_arrive_backwards_wake_in_a_chain() {
    let (author, saves) = chain(200);
    let mut peer = Peer::new(9);
    for save in saves[1..].iter().rev() {
        assert!(!peer.site.is_executable(save));
        assert_eq!(peer.receive(save), []);
    }
    assert_eq!(peer.site.waiting().count(), 199);
    let firsts: Vec<_> = saves.iter().map(|save| save.first).collect();
    assert_eq!(peer.receive(&saves[0]), firsts);
    assert_eq!(peer.site.waiting().count(), 0);
    assert_eq!(peer.tree, author.tree);
}

#[test]
fn a_save_waits_only_for_what_it_names() {
    let mut one = Peer::new(1);
    let unrelated = one.append(Id::ROOT, element("a"));
    let mut two = one.copy(2);
    let (sibling, child) = (
        two.append(Id::ROOT, element("b")),
        two.append(unrelated.first, element("c")),
    );
    let mut peer = Peer::new(9);
    assert_eq!(peer.receive(&sibling), [sibling.first]);
    assert_eq!(peer.site.waits_for(&child), Some(unrelated.first));
}

#[test]
fn a_delete_waits_for_the_end_of_its_range() {
    let mut one = Peer::new(1);
    let adds = ["a", "b"].map(|name| one.append(Id::ROOT, element(name)));
    let deleted = one.copy(2).save(vec![del(adds[0].first, 2)]);
    let mut peer = Peer::new(9);
    peer.receive(&deleted);
    assert_eq!(peer.receive(&adds[0]), [adds[0].first]);
    assert_eq!(peer.receive(&adds[1]), [adds[1].first, deleted.first]);
    assert!(peer.tree.is_empty());
}

#[test]
fn repeats_are_dropped_whether_they_wait_have_run_or_are_the_sites_own() {
    let (mut author, saves) = chain(6);
    let mut peer = Peer::new(9);
    for _ in 0..3 {
        peer.receive(&saves[1]);
    }
    assert_eq!(peer.site.waiting().count(), 1);
    assert_eq!(peer.receive(&saves[0]).len(), 2);
    assert_eq!(peer.receive(&saves[1]), []);
    assert!(saves.iter().all(|save| author.receive(save).is_empty()));
    assert_eq!(peer.site.waiting().chain(author.site.waiting()).count(), 0);
}

#[test]
fn a_snapshot_wakes_what_waited_and_drops_what_it_covers() {
    let ((early, _), (late, saves)) = (chain(4), chain(6));
    let mut peer = Peer::new(9);
    saves[2..].iter().for_each(|save| drop(peer.receive(save)));
    peer.merge(&early);
    assert_eq!(peer.site.waiting().count(), 0);
    assert_eq!(peer.tree, late.tree);
}

#[test]
fn two_saves_with_one_number_are_a_fork() {
    let mut original = Peer::new(1);
    let shared = original.append(Id::ROOT, element("shared"));
    let (mut restored, mut wider) = (original.clone(), original.clone());
    let ours = original.append(Id::ROOT, element("a"));
    let theirs = ["b", "c"].map(|name| restored.append(Id::ROOT, element(name)));
    let overlapping = wider.save(vec![del(shared.first, 1), del(shared.first, 1)]);

    let before = original.tree.clone();
    for save in theirs.iter().chain([&overlapping]) {
        assert_eq!(original.try_receive(save), Err(Fork(save.first)));
    }
    assert_eq!(original.tree, before);

    let mut peer = Peer::new(9);
    peer.receive(&ours);
    assert_eq!(peer.try_receive(&theirs[0]), Err(Fork(ours.first)));
    assert_eq!(peer.receive(&shared), [shared.first, ours.first]);
    assert_eq!(peer.tree, before);
}
