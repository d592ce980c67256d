//! Whole states: how two of them merge, and their invariants.

use super::{
    Cut, Edge, Fact, Id, Impossible, Label, Position, Progress, SiteId, Spaces, StateVector, Tree,
};

impl<L: Label> Tree<L> {
    /// Merges another site's state of this document into ours.
    ///
    /// A fact that one side lacks, although its state vector covers it, was removed.
    pub fn merge(&mut self, ours: &StateVector, mut other: Tree<L>, theirs: &StateVector) {
        if !self.is_empty() && !other.is_empty() {
            let (our_cuts, their_cuts) = (self.cuts(), other.cuts());
            self.cut(their_cuts);
            other.cut(our_cuts);
        }
        self.runs
            .retain(|id, _| other.runs.contains_key(id) || !theirs.covers(*id));
        for (id, their_run) in other.runs {
            match self.runs.get_mut(&id) {
                Some(run) if run.spacings != their_run.spacings => {
                    let (mut own, had) =
                        (Spaces::of(&run.spacings), Spaces::of(&their_run.spacings));
                    own.0
                        .retain(|fact| had.has(fact) || !theirs.covers(fact.id));
                    own.0
                        .extend(had.0.into_iter().filter(|fact| !ours.covers(fact.id)));
                    own.sort();
                    run.spacings = own.pack(0..run.source.len());
                }
                None if !ours.covers(id) => drop(self.runs.insert(id, their_run)),
                _ => {}
            }
        }

        let nothing = Edge::default();
        for (&id, edge) in &mut self.edges {
            let had = other.edges.get(&id).map_or(&nothing, |edge| edge);
            if had.birth.is_none() && theirs.covers(id) {
                edge.birth = None;
            }
            edge.labels
                .retain(|fact| survives(fact, &had.labels, theirs));
            edge.places
                .retain(|fact| survives(fact, &had.places, theirs));
            edge.layouts.retain(|fact| {
                let same = |their: &Fact<super::Layout>| {
                    (their.id, their.value.part) == (fact.id, fact.value.part)
                };
                had.layouts.iter().any(same) || !theirs.covers(fact.id)
            });
        }
        for (id, theirs) in other.edges {
            if !ours.covers(id) {
                self.edges.insert(id, theirs);
            } else if theirs.fact_ids().any(|fact| !ours.covers(fact)) {
                let edge = self.edges.entry(id).or_default();
                edge.labels.extend(
                    theirs
                        .labels
                        .into_iter()
                        .filter(|fact| !ours.covers(fact.id)),
                );
                edge.places.extend(
                    theirs
                        .places
                        .into_iter()
                        .filter(|fact| !ours.covers(fact.id)),
                );
                edge.layouts.extend(
                    theirs
                        .layouts
                        .into_iter()
                        .filter(|fact| !ours.covers(fact.id)),
                );
                edge.sort();
            }
        }
        self.edges.retain(|_, edge| {
            edge.drop_stale_bulk();
            !edge.is_empty()
        });
    }

    /// The cuts that would take another copy apart as far as this one is.
    fn cuts(&self) -> Vec<Cut> {
        let opened = self.edges.keys().map(|&id| Cut::open(id));
        opened
            .chain(self.runs().flat_map(|run| Cut::around(run.span())))
            .collect()
    }

    /// Checks every invariant, given the state vector that the tree came with.
    pub fn check(&self, vector: &StateVector) -> Result<(), Impossible> {
        let numbered = |(site, progress): (SiteId, &Progress)| {
            site != SiteId::NOBODY && progress.next < Id::MAX_COUNTER
        };
        Impossible::unless(
            vector.iter().all(numbered),
            "a state vector has impossible ids",
        )?;
        let made =
            |id: Id| Impossible::unless(vector.covers(id), "a fact has an id that no request made");
        let open = |id: Id| {
            Impossible::unless(
                self.run_at(id).is_none(),
                "an edge is both open and inside a run",
            )
        };
        let placed = |at: &Position| {
            if at.parent != Id::ROOT {
                made(at.parent)?;
            }
            at.check().and_then(|()| open(at.parent))
        };
        let mut end = Id::ROOT;
        for (&first, run) in &self.runs {
            Impossible::unless(first == run.first && first >= end, "two runs overlap")?;
            L::check_source(&run.source, &run.origin)?;
            made(first.plus(run.span().len.saturating_sub(1)))?;
            placed(&run.at)?;
            for fact in &run.spacings {
                made(fact.id)?;
                fact.value.check(run.span().len)?;
            }
            end = run.span().end();
        }
        for (id, edge) in self.edges() {
            Impossible::unless(!edge.is_empty(), "an edge has no facts")?;
            let sorted = edge.labels.is_sorted_by_key(Fact::strength)
                && edge.places.is_sorted_by_key(Fact::strength)
                && edge.layouts.is_sorted_by_key(Fact::strength);
            Impossible::unless(sorted, "versions are out of order")?;
            open(id)?;
            edge.fact_ids().chain([id]).try_for_each(made)?;
            for fact in &edge.labels {
                fact.value.check()?;
                fact.value.mentions().try_for_each(open)?;
            }
            for fact in &edge.places {
                placed(&fact.value.at)?;
                fact.value.left.as_deref().map_or(Ok(()), placed)?;
            }
        }
        Ok(())
    }

    /// Gives the requests from `from` on to the site `to`, which mends a fork.
    ///
    /// `to` must sort just after `from.site`, so that siblings keep their order.
    pub fn rename(self, from: Id, to: SiteId) -> Tree<L> {
        let rename = |id: &mut Id| {
            if id.site == from.site && *id >= from {
                id.site = to;
            }
        };
        let relocate = |at: &mut Position| {
            rename(&mut at.parent);
            at.key.rename(from, to);
        };
        let former = |id: Id| {
            let last = Id::new(from.site, from.counter.checked_sub(1)?);
            (id.site == to).then_some(last)
        };
        let mut renamed = Tree::default();
        for mut run in self.runs.into_values() {
            rename(&mut run.first);
            relocate(&mut run.at);
            run.spacings
                .iter_mut()
                .for_each(|fact| rename(&mut fact.id));
            run.spacings.sort_by_key(Fact::strength);
            if let Some(last) = former(run.first) {
                L::rename_origin(&mut run.origin, last);
            }
            renamed.runs.insert(run.first, run);
        }
        for (mut id, mut edge) in self.edges {
            rename(&mut id);
            if let (Some(birth), Some(last)) = (&mut edge.birth, former(id)) {
                L::rename_birth(birth, last);
            }
            for fact in &mut edge.labels {
                rename(&mut fact.id);
                fact.value.rename(&rename);
            }
            for fact in &mut edge.places {
                rename(&mut fact.id);
                relocate(&mut fact.value.at);
                fact.value.left.as_deref_mut().map(relocate);
            }
            edge.layouts
                .iter_mut()
                .for_each(|fact| rename(&mut fact.id));
            edge.sort();
            renamed.edges.insert(id, edge);
        }
        renamed
    }
}

fn survives<T>(fact: &Fact<T>, theirs: &[Fact<T>], vector: &StateVector) -> bool {
    theirs.iter().any(|their| their.id == fact.id) || !vector.covers(fact.id)
}
