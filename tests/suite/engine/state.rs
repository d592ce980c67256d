//! The state of one site: its size, its segments, and renaming its requests.

use fastrand::Rng;
use proptest::prelude::*;
use xylem::crdt::{Id, Key, Position, Run, Site, SiteId};
use xylem::view::Node;

use super::cases;
use super::edits::{LEXICON, long_xml, random_save};
use super::peer::{Peer, add_run, del, opened, stored};

fn size(peer: &Peer) -> usize {
    postcard::to_vec(&(peer.site.vector(), &peer.tree))
        .unwrap()
        .len()
}

#[test]
fn state_does_not_grow_with_the_number_of_requests() {
    let (mut one, _) = Peer::with_file(1, LEXICON);
    let (mut two, note) = (one.copy(2), one.find("note"));
    let mut size_after = |rounds| {
        for _ in 0..rounds {
            let (first, xml) = (one.next(), "<a>some <b>words</b></a>");
            let at = Position {
                parent: note,
                key: Key::between(None, None, first, xml.len() as u64),
            };
            two.receive(&one.save(vec![add_run(at, xml)]));
            let rivals = [one.relabel(note, "x"), two.relabel(note, "y")];
            one.receive(&rivals[1]);
            two.receive(&rivals[0]);
            one.receive(&two.save(vec![del(first, xml.len())]));
        }
        (
            size(&two),
            two.tree.edges().count(),
            two.tree.runs().count(),
        )
    };
    let (early, late) = (size_after(200), size_after(4000));
    assert_eq!((early.1, early.2), (late.1, late.2));
    assert!(
        late.0 <= early.0 + 8,
        "only counters get longer: {early:?}, then {late:?}"
    );
}

#[test]
fn a_small_edit_to_a_long_file_changes_few_segments() {
    let mut rng = Rng::with_seed(1);
    let body: String = (0..16).map(|_| long_xml(&mut rng)).collect();
    let xml = format!("<r>{body}</r>");
    let (mut peer, _) = Peer::with_file(1, &xml);
    assert!(
        peer.tree
            .runs()
            .all(|run| run.source.len() <= Run::<Node>::MAX_LEN)
    );
    assert!(peer.text() == xml);
    let encoded = |peer: &Peer| -> Vec<_> {
        peer.tree
            .segments()
            .iter()
            .map(|it| postcard::to_vec(it).unwrap())
            .collect()
    };
    let before = encoded(&peer);
    let first_entry = Id::new(peer.id, 2).plus(xml.find("<e ").unwrap() as u64);
    peer.relabel(first_entry, "entry");
    let changed = encoded(&peer)
        .iter()
        .filter(|it| !before.contains(it))
        .count();
    assert_eq!((before.len(), changed), (5, 1));
    assert!(stored(&peer.tree) == peer.tree);
}

#[test]
fn renaming_does_not_make_twins_of_duplicates_that_one_site_typed() {
    let (mut peer, _) = Peer::with_file(20, "<r><a/></r>");
    let (from, parent) = (peer.next(), peer.find("r"));
    let key = Key::between(Some(&Key::implied(peer.find("a"))), None, from, 4);
    peer.save(vec![add_run(Position { parent, key }, "<a/>")]);
    peer.tree = peer.tree.rename(from, SiteId(21));
    assert_eq!(peer.text(), "<r><a/><a/></r>");
}

#[test]
fn a_request_that_names_white_space_leaves_a_sound_tree() {
    let (mut peer, _) = Peer::with_file(1, "<r>\n  <a/></r>");
    let parent = peer.find("r").plus(4);
    let key = Key::between(None, None, peer.next(), 4);
    peer.save(vec![add_run(Position { parent, key }, "<b/>")]);
    peer.check();
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn segments_give_the_tree_back(edits in prop::collection::vec((1..4_u64, any::<u64>()), 0..10)) {
        let (mut peer, _) = Peer::with_file(1, LEXICON);
        for (site, seed) in edits {
            peer = peer.copy(site);
            random_save(&mut peer, seed, false);
        }
        prop_assert!(stored(&peer.tree) == peer.tree);
    }

    #[test]
    fn renaming_unsent_work_keeps_the_view(
        sent in prop::collection::vec((1..4_u64, any::<u64>()), 0..6),
        unsent in prop::collection::vec(any::<u64>(), 1..6),
    ) {
        let (mut peer, _) = Peer::with_file(20, LEXICON);
        for (site, seed) in sent {
            peer = peer.copy(site * 10);
            random_save(&mut peer, seed, false);
        }
        peer = peer.copy(20);
        let (mut other, from, to) = (peer.copy(30), peer.next(), SiteId(21));
        let mark = peer.site.vector().get(peer.id).unwrap().mark;
        for seed in unsent {
            random_save(&mut peer, seed, false);
        }
        let mut vector = peer.site.vector().clone();
        vector.rename(from, mark, to);
        let tree = peer.tree.clone().rename(from, to);
        let renamed = Peer { id: to, site: Site::new(vector), tree };
        renamed.check();
        prop_assert_eq!(renamed.site.vector().next(from.site), from);
        prop_assert_eq!(renamed.text(), peer.text());
        other.merge(&renamed);
        prop_assert!(opened(&other.tree) == opened(&renamed.tree));
    }
}
