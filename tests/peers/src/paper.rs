//! The paper's three experiments, and a long history that arrives backwards.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use xylem::crdt::{Id, Key, Op, Position, Span, Versions};
use xylem::view::{Document, Node};

use crate::libraries::{Message, Replica, element, site};
use crate::plot::{Series, grouped};

const REPETITIONS: usize = 5;
/// Under mixed edits, the document keeps to about this many edges.
const EDGES: usize = 1_000;

#[derive(Clone, Copy, PartialEq)]
enum Edits {
    Adds,
    /// A third each of `Add`, `Del` and `ChLab`, once the document is full.
    Mixed,
}

/// Sites that work in rounds: each makes one request without seeing the others' of that round.
struct Group {
    sites: usize,
    /// Every request so far.
    all: Replica,
    rng: Rng,
}

impl Group {
    fn new(sites: usize) -> Group {
        Group {
            sites,
            all: Replica::default(),
            rng: Rng::with_seed(3),
        }
    }

    fn work(&mut self, requests: usize, edits: Edits) -> Result<Vec<Message>> {
        let mut messages = Vec::new();
        while messages.len() < requests {
            let known = Known::of(&self.all.tree);
            let ids = (0..self.sites.min(requests - messages.len()))
                .map(|number| self.all.site.vector().next(site(number as u64)));
            let round: Vec<_> = ids
                .map(|id| (id, known.op(id, edits, &mut self.rng)))
                .collect();
            for (id, op) in round {
                messages.push(self.all.make(id.site, op)?);
            }
        }
        Ok(messages)
    }

    /// Lets the sites work, and prepares to deliver that work to each in an order of its own.
    fn trial(&mut self, requests: usize, edits: Edits) -> Result<Trial> {
        let before = self.all.clone();
        let messages = self.work(requests, edits)?;
        let shuffled = |_| {
            let mut order: Vec<usize> = (0..requests).collect();
            self.rng.shuffle(&mut order);
            order
        };
        let orders = (0..self.sites).map(shuffled).collect();
        Ok(Trial {
            before,
            messages,
            orders,
            after: self.all.tree.clone(),
        })
    }
}

/// The document as the sites have it when a round starts.
struct Known<'t> {
    tree: &'t Document,
    edges: Vec<Id>,
    last_keys: BTreeMap<Id, &'t Key>,
}

impl<'t> Known<'t> {
    fn of(tree: &'t Document) -> Known<'t> {
        let mut last_keys = BTreeMap::new();
        for place in tree.edges().filter_map(|(_, edge)| edge.place()) {
            let at = &place.value.at;
            let last = last_keys.entry(at.parent).or_insert(&at.key);
            *last = (*last).max(&at.key);
        }
        Known {
            tree,
            edges: tree.edges().map(|(id, _)| id).collect(),
            last_keys,
        }
    }

    fn op(&self, id: Id, edits: Edits, rng: &mut Rng) -> Op<Node> {
        let label = element(&(0..8).map(|_| rng.lowercase()).collect::<String>());
        let (relabels, deletes) = (rng.u8(..3) == 0, self.edges.len() > EDGES);
        let target = loop {
            let target = rng.choice(&self.edges).copied().unwrap_or(Id::ROOT);
            if edits == Edits::Adds || relabels || !deletes || !self.last_keys.contains_key(&target)
            {
                break target;
            }
        };
        match self.tree.edge(target).filter(|_| edits == Edits::Mixed) {
            Some(edge) if relabels => Op::ChLab {
                of: Versions::replacing(target, &edge.labels),
                label,
            },
            Some(edge) if deletes => {
                let later = edge.fact_ids().filter(|&fact| fact != target);
                Op::Del {
                    born: vec![Span::one(target)],
                    later: later.map(|fact| (target, fact)).collect(),
                }
            }
            _ => {
                let key = Key::between(self.last_keys.get(&target).copied(), None, id, 1);
                Op::Add {
                    at: Position {
                        parent: target,
                        key,
                    },
                    label,
                }
            }
        }
    }
}

struct Trial {
    before: Replica,
    messages: Vec<Message>,
    /// For each site, the order in which the messages reach it.
    orders: Vec<Vec<usize>>,
    after: Document,
}

impl Trial {
    /// The milliseconds that each site takes.
    fn run(&self) -> Result<Vec<f64>> {
        let deliver = |order: &Vec<usize>| {
            let mut replica = self.before.clone();
            let start = Instant::now();
            order
                .iter()
                .try_for_each(|&index| replica.receive(&self.messages[index]))?;
            let time = start.elapsed().as_secs_f64() * 1e3;
            ensure!(replica.tree == self.after, "a site did not converge");
            Ok(time)
        };
        self.orders.iter().map(deliver).collect()
    }
}

/// For each trial, the sum of its sites' best times. The trials take turns.
fn measure(trials: &[(usize, Trial)]) -> Result<Vec<(usize, f64)>> {
    let mut best: Vec<_> = trials
        .iter()
        .map(|(_, trial)| vec![f64::MAX; trial.orders.len()])
        .collect();
    for _ in 0..REPETITIONS {
        for ((_, trial), best) in trials.iter().zip(&mut best) {
            best.iter_mut()
                .zip(trial.run()?)
                .for_each(|(best, time)| *best = best.min(time));
        }
    }
    Ok(trials
        .iter()
        .zip(best)
        .map(|((x, _), best)| (*x, best.iter().sum()))
        .collect())
}

fn experiment(
    name: &str,
    (title, axis): (&'static str, &'static str),
    values: impl Iterator<Item = usize>,
    mut trial: impl FnMut(usize) -> Result<Trial>,
) -> Result<()> {
    let trials: Result<Vec<_>> = values.map(|value| Ok((value, trial(value)?))).collect();
    let series = Series {
        title,
        axis,
        points: measure(&trials?)?,
    };
    println!("{}", series.table());
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../docs/paper-{name}.svg"));
    std::fs::write(&path, series.svg()).with_context(|| format!("cannot write {}", path.display()))
}

pub fn run() -> Result<()> {
    let labels = ("1,000 operations, run at every site", "Sites");
    experiment("sites", labels, (10..=80).step_by(10), |sites| {
        let mut group = Group::new(sites);
        group.work(EDGES, Edits::Adds)?;
        group.trial(1_000, Edits::Mixed)
    })?;

    let labels = ("Filling a document at 20 sites", "Edges");
    experiment("edges", labels, (1_000..=6_000).step_by(1_000), |edges| {
        Group::new(20).trial(edges, Edits::Adds)
    })?;

    let mut group = Group::new(20);
    group.work(10_000, Edits::Mixed)?;
    let labels = ("10,000 more operations at 20 sites", "Earlier operations");
    experiment("history", labels, (10_000..=80_000).step_by(10_000), |_| {
        group.trial(10_000, Edits::Mixed)
    })?;

    for saves in [10_000, 100_000] {
        let mut trial = Group::new(20).trial(saves, Edits::Mixed)?;
        trial.orders = vec![(0..saves).rev().collect()];
        for (saves, time) in measure(&[(saves, trial)])? {
            println!(
                "{} saves arriving backwards at one site: {time:.1} ms",
                grouped(saves)
            );
        }
    }
    Ok(())
}
