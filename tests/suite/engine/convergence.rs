//! Sites that hold the same requests hold the same facts, however the requests reached them.

use std::collections::BTreeSet;

use fastrand::Rng;
use proptest::prelude::*;
use xylem::crdt::{Id, Op, Save, Span};
use xylem::view::{Document, Node};

use super::cases;
use super::edits::{LEXICON, random_save};
use super::peer::{Peer, del, opened, text};

const SITES: usize = 4;

/// What happens next at one site. Numbers are taken modulo what there is to choose from.
#[derive(Debug, Clone)]
enum Event {
    Edit(u64),
    Receive(usize),
    Snapshot,
    Merge(usize),
}

fn events(most: usize) -> impl Strategy<Value = Vec<(usize, Event)>> {
    let event = prop_oneof![
        4 => any::<u64>().prop_map(Event::Edit),
        5 => (0..64_usize).prop_map(Event::Receive),
        2 => Just(Event::Snapshot),
        2 => (0..64_usize).prop_map(Event::Merge),
    ];
    prop::collection::vec((0..SITES, event), 1..most)
}

struct World {
    peers: Vec<Peer>,
    saves: Vec<Save<Node>>,
    snapshots: Vec<Peer>,
}

impl World {
    fn after(events: &[(usize, Event)], long: bool) -> World {
        let (first, save) = Peer::with_file(2, LEXICON);
        let mut peers: Vec<_> = (1..=SITES).map(|id| first.copy(id as u64)).collect();
        let (mut saves, mut snapshots) = (vec![save], vec![first]);
        for (site, event) in events {
            let peer = &mut peers[*site];
            match *event {
                Event::Edit(seed) => saves.push(random_save(peer, seed, long)),
                Event::Receive(save) => drop(peer.receive(&saves[save % saves.len()])),
                Event::Snapshot => snapshots.push(peer.clone()),
                Event::Merge(snapshot) => peer.merge(&snapshots[snapshot % snapshots.len()]),
            }
            peer.check();
        }
        World {
            peers,
            saves,
            snapshots,
        }
    }

    /// Brings every site up to date: one newcomer by snapshots alone, the others by everything.
    fn settle(&mut self, seed: u64) {
        let mut newcomer = Peer::new(9);
        for peer in &self.peers {
            newcomer.merge(peer);
            newcomer.check();
        }
        let mut rng = Rng::with_seed(seed);
        for peer in &mut self.peers {
            let mut saves: Vec<_> = self.saves.iter().chain(&self.saves).collect();
            rng.shuffle(&mut saves);
            for save in saves {
                peer.receive(save);
                if rng.u8(..8) == 0 {
                    peer.merge(&self.snapshots[rng.usize(..self.snapshots.len())]);
                }
                peer.check();
            }
        }
        self.peers.push(newcomer);
    }

    fn assert_converged(&self) {
        let first = &self.peers[0];
        let tree = opened(&first.tree);
        assert_eq!(facts(&tree), surviving(&self.saves));
        for peer in &self.peers {
            assert_eq!(peer.site.waiting().count(), 0);
            assert_eq!(peer.site.vector(), first.site.vector());
            assert!(
                opened(&peer.tree) == tree,
                "site {} has other facts",
                peer.id
            );
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Field {
    Label,
    Place,
    Layout(u8),
}

/// Facts as (edge, field, the request that made it).
type Facts = BTreeSet<(Id, Field, Id)>;

fn facts(open: &Document) -> Facts {
    let mut facts = Facts::new();
    for (id, edge) in open.edges() {
        facts.extend(edge.labels.iter().map(|fact| (id, Field::Label, fact.id)));
        facts.extend(edge.places.iter().map(|fact| (id, Field::Place, fact.id)));
        facts.extend(
            edge.layouts
                .iter()
                .map(|fact| (id, Field::Layout(fact.value.part), fact.id)),
        );
    }
    facts
}

/// What must be left, worked out with no order at all: all that was made, less all that was named.
fn surviving(saves: &[Save<Node>]) -> Facts {
    let (mut made, mut replaced) = (Facts::new(), Facts::new());
    let (mut spans, mut deleted) = (Vec::<Span>::new(), Vec::new());
    for save in saves {
        let mut id = save.first;
        for op in save.ops() {
            let changed = match op {
                Op::Add { .. } | Op::AddRun { .. } => {
                    let mut alone = Document::default();
                    alone.execute(id, std::slice::from_ref(op));
                    made.extend(facts(&opened(&alone)));
                    None
                }
                Op::Del { born, later } => {
                    spans.extend(born);
                    deleted.extend(later.iter().copied());
                    None
                }
                Op::ChLab { of, .. } => Some((of, Field::Label)),
                Op::Move { of, .. } => Some((of, Field::Place)),
                Op::Lay { of, layout } => Some((of, Field::Layout(layout.part))),
                Op::LayRun { .. } => {
                    unreachable!("only the diff makes these, and `rounds` tests them")
                }
            };
            if let Some((of, field)) = changed {
                made.insert((of.edge, field, id));
                replaced.extend(of.replaces.iter().map(|&old| (of.edge, field, old)));
            }
            id = id.plus(op.width());
        }
    }
    made.retain(|&(edge, _, fact)| {
        !deleted.contains(&(edge, fact)) && !spans.iter().any(|span| span.contains(fact))
    });
    &made - &replaced
}

proptest! {
    #![proptest_config(cases(48))]

    #[test]
    fn independent_requests_commute(events in events(16), seeds: [u64; 2]) {
        let base = World::after(&events, false).peers.remove(0);
        let (mut one, mut other) = (base.copy(7), base.copy(8));
        let saves = [random_save(&mut one, seeds[0], false), random_save(&mut other, seeds[1], false)];
        prop_assert_eq!(one.receive(&saves[1]), [saves[1].first]);
        prop_assert_eq!(other.receive(&saves[0]), [saves[0].first]);
        prop_assert!(opened(&one.tree) == opened(&other.tree));
    }

    #[test]
    fn any_delivery_converges(events in events(60), seed: u64) {
        let mut world = World::after(&events, false);
        world.settle(seed);
        world.assert_converged();
    }

    #[test]
    fn the_view_does_not_depend_on_packing(events in events(40), seed: u64) {
        let mut world = World::after(&events, false);
        world.settle(seed);
        let expected = text(&opened(&world.peers[0].tree));
        prop_assert!(expected.contains("</lift>") || expected.contains("<lift/>"));
        for peer in &world.peers {
            prop_assert_eq!(&peer.text(), &expected);
        }
    }

    #[test]
    fn any_range_of_ids_is_deleted_alike_whatever_the_packing(start in 0..LEXICON.len(), len in 1..40_usize) {
        let (mut packed, _) = Peer::with_file(1, LEXICON);
        let ops = [del(packed.find("lift").plus(start as u64), len)];
        let mut open = opened(&packed.tree);
        open.execute(packed.next(), &ops);
        packed.save(ops.into());
        prop_assert!(opened(&packed.tree) == open);
    }
}

proptest! {
    #![proptest_config(cases(4))]

    #[test]
    fn any_delivery_converges_when_long_runs_are_split(events in events(30), seed: u64) {
        let mut world = World::after(&events, true);
        world.settle(seed);
        world.assert_converged();
        let expected = text(&opened(&world.peers[0].tree));
        prop_assert!(world.peers.iter().all(|peer| peer.text() == expected));
    }
}
