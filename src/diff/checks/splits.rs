//! Elements that one person added at the end of a list while another split that list.
//!
//! A point that is appended to a track stays in the old segment, although its predecessors are now in
//! a new one. Yet the same edits may be a last bookmark that was put into a new folder. So it is listed.

use super::heads::Heads;
use super::records::fingerprint;
use super::subject::Subject;
use super::walk::{child_elements, element_at};
use crate::crdt::Id;
use crate::syntax::Digests;
use crate::view::{Document, Fault, Finding, Offsets, Passage};

impl Subject<'_> {
    pub fn check_splits(&self, doc: &Document, heads: &Heads, offsets: &Offsets) -> Vec<Finding> {
        if !self.rules.infers() {
            return Vec::new();
        }
        let labels = doc.edges().flat_map(|(_, edge)| &edge.labels);
        let unshared = labels.filter(|fact| heads.having(fact.id) != heads.all());
        let left_behind = |(id, passage): (Id, &Passage)| {
            let (neighbour, is_before) = match passage.beside() {
                _ if passage.prose || !passage.covers.is_empty() => return None,
                [Some(left), None] => (left, true),
                [None, Some(right)] => (right, false),
                _ => return None,
            };
            // Short elements are not followed to another parent, but deleted and added again.
            let shown = offsets.of(neighbour);
            let place = doc.edge(neighbour).and_then(|edge| edge.place());
            if shown.is_some() && place.is_none_or(|place| place.id == neighbour) {
                return None;
            }
            let added = offsets.of_run(*passage.members.first()?).next()?;
            let added = added.start + self.outline.slice(added).find('<')?;
            let (added, home, outer) = element_at(self.outline, added, |visit| {
                let [.., outer, home] = *visit.ancestors else {
                    return None;
                };
                Some((visit.token, home, outer))
            })??;
            let lists = child_elements(self.outline, outer);
            let half = match is_before {
                true => lists.skip_while(|&list| list != home).nth(1),
                false => lists.take_while(|&list| list != home).last(),
            }?;
            let split = self.changes.at(half.start()).filter(|it| !it.is_move)?;
            let is_unnamed = || Digests::new(self.outline, self.rules).key(half).is_none();
            let is_half = split.mask & heads.having(id) == 0
                && self.outline.name(half) == self.outline.name(home)
                && shown.map_or_else(is_unnamed, |offset| half.body().contains(&offset));
            is_half.then(|| {
                let message = format!(
                    "one person added to a <{}> that another split, so this may belong in the other half",
                    self.outline.name(home)
                );
                let sides = vec![(id.site, self.quote(added)), (split.site, self.quote(half))];
                let finding = self.finding(Fault::Outdated, added, message, sides);
                finding.while_unchanged(fingerprint(self.outline, added))
            })
        };
        let passages = unshared.filter_map(|fact| Some((fact.id, fact.value.passage()?)));
        passages.filter_map(left_behind).collect()
    }
}
