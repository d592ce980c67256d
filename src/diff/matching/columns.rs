//! A column that was inserted or deleted, found in the rows that do not show where.
//!
//! A row of three empty cells that now has four does not say which is new, but the heading above it
//! does. The same goes for a bar that is inserted into a score, where one staff has only rests.

use super::Matching;
use super::readings::{around_block, differences_by_place};
use crate::diff::side::Side;
use crate::syntax::{Kind, Mode};

/// How many rows are asked.
const MOST_ROWS: usize = 48;
/// Wider rows are lists of their own.
const MOST_COLUMNS: usize = 4096;

/// The hashes of a row's children of one name.
fn cells(side: &Side, row: usize, name: &str) -> Vec<u64> {
    let tokens = side.tokens(row).take(MOST_COLUMNS);
    tokens
        .filter(|&token| token.kind == Kind::Element && side.outline().name(token) == name)
        .map(|token| side.digests.hash(token, Mode::Content))
        .collect()
}

impl<'o> Matching<'o> {
    /// Pairs the cells of two rows by their columns, if the row grew or shrank as its siblings did.
    pub(super) fn link_columns(&mut self, o: usize, n: usize) {
        let Some(last) = self.old.children(o).next_back() else {
            return;
        };
        let name = self.old.name(last);
        let is_plain = |side: &Side, row: usize| {
            side.children(row)
                .all(|child| !side.is_word(child) && side.is_free(child))
        };
        if self.old.children(o).len() == self.new.children(n).len()
            || !(is_plain(&self.old, o) && is_plain(&self.new, n) && self.old.is_element(last))
            || self.old.key(last).is_some()
        {
            return;
        }
        let [old, new] = [(&self.old, o), (&self.new, n)].map(|(side, row)| {
            let children = side.children(row);
            children
                .filter(|&cell| side.name(cell) == name)
                .collect::<Vec<_>>()
        });
        let growth = new.len() as isize - old.len() as isize;
        let table = (self.old.parent(o), self.old.name(o), growth);
        let known = self.column_places.get(&table).copied();
        let Some(place) = known.or_else(|| self.changed_column(o, name, growth)) else {
            return;
        };
        self.column_places.insert(table, place);
        if place > old.len().min(new.len()) {
            return;
        }
        let pairs: Vec<(usize, usize)> = around_block(place, (old.len(), new.len()))
            .map(|(i, j)| (old[i], new[j]))
            .collect();
        // A row that has evidence of its own goes by that.
        let fits = |&(a, b): &(usize, usize)| {
            self.old.hash(a) == self.new.hash(b) || self.old.is_commonplace(a)
        };
        if pairs.iter().all(fits) {
            pairs.into_iter().for_each(|(a, b)| self.link(a, b));
        }
    }

    /// Where most of the rows around `row` gained or lost that many cells, if they agree on a place.
    fn changed_column(&self, row: usize, cell: &str, growth: isize) -> Option<usize> {
        let siblings = self.old.children(self.old.parent(row));
        let rows = siblings
            .take(4 * MOST_ROWS)
            .filter(|&other| self.old.name(other) == self.old.name(row))
            .filter_map(|other| Some((other, self.old.partner(other)?)))
            .take(MOST_ROWS);
        let (mut differences, mut unlike): (Vec<Vec<usize>>, usize) = (Vec::new(), 0);
        for (was, now) in rows {
            let is_changed = growth != 0 && self.old.body(was).len() != self.new.body(now).len();
            let lists =
                is_changed.then(|| (cells(&self.old, was, cell), cells(&self.new, now, cell)));
            match lists.filter(|(a, b)| b.len() as isize - a.len() as isize == growth) {
                Some((a, b)) => differences.push(differences_by_place(&a, &b)),
                None if unlike > differences.len() + 2 => return None,
                None => unlike += 1,
            }
        }
        let places = differences.iter().map(Vec::len).max()?;
        let total = |place: usize| -> usize {
            let rows = differences.iter();
            rows.map(|counts| counts[place.min(counts.len() - 1)]).sum()
        };
        let best = (0..places).rev().min_by_key(|&place| total(place))?;
        (differences.len() > unlike.max(1) && total(best) <= differences.len()).then_some(best)
    }
}
