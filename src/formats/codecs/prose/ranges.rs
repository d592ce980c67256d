//! Ranges whose two ends are elements of their own, as a bookmark's are. A merge can part the ends.

use std::collections::{BTreeMap, VecDeque};

use crate::formats::Doubt;
use crate::formats::codecs::numbered::Names;
use crate::formats::xml::{Element, Node};

/// Marks an end that has no partner, until it is mended.
const ALONE: &str = "alone";

pub struct Range {
    /// What people call it.
    pub what: &'static str,
    pub start: &'static str,
    pub end: &'static str,
    /// The attribute by which the two ends know each other.
    pub name: &'static str,
}

impl Range {
    pub const fn new(
        what: &'static str,
        start: &'static str,
        end: &'static str,
        name: &'static str,
    ) -> Range {
        Range {
            what,
            start,
            end,
            name,
        }
    }

    /// Gives each range a name of its own, and each start one end after it.
    pub fn mend(&self, tree: &mut Element, doubts: &mut Vec<Doubt>) {
        let (mut names, mut ends) = (Names::default(), Vec::new());
        let mut open: BTreeMap<&str, VecDeque<usize>> = BTreeMap::new();
        let is_an_end = |element: &Element| {
            (element.name == self.start || element.name == self.end)
                && element.get(self.name).is_some()
        };
        let mut doubt = |name: &str, trouble: &str| {
            // Other ranges have tags, which mean nothing to people.
            let place = if self.what == "bookmark" { name } else { "" };
            doubts.push(Doubt::new(place, format!("{trouble} {}", self.what)));
        };
        // For each end in order: its new name, and whether it has a partner.
        for element in tree.descendants().filter(|element| is_an_end(element)) {
            let name = element.get(self.name).unwrap_or_default();
            if element.name == self.start {
                let is_first = !open.contains_key(name);
                open.entry(name).or_default().push_back(ends.len());
                names.take(name);
                if !is_first {
                    doubt(name, "two places have the same");
                }
                ends.push((
                    if is_first {
                        name.to_owned()
                    } else {
                        names.like(name)
                    },
                    false,
                ));
            } else if let Some(start) = open.get_mut(name).and_then(VecDeque::pop_front) {
                ends[start].1 = true;
                ends.push(ends[start].clone());
            } else {
                ends.push((name.to_owned(), false));
            }
        }
        let alone = ends.iter().filter(|(_, is_paired)| !is_paired);
        let broken = alone
            .map(|(name, _)| doubt(name, "the merge lost one end of a"))
            .count();
        if ends.is_empty() {
            return;
        }
        let mut ends = ends.into_iter();
        tree.visit_mut(|element| {
            if let Some((name, is_paired)) = is_an_end(element).then(|| ends.next()).flatten() {
                element.set(self.name, name);
                if !is_paired {
                    element.set(ALONE, "");
                }
            }
        });
        if broken > 0 {
            tree.visit_mut(|parent| self.collapse(parent));
        }
    }

    /// A start that is alone becomes an empty range, and an end that is alone goes.
    fn collapse(&self, parent: &mut Element) {
        for mut child in std::mem::take(&mut parent.children) {
            match child
                .element_mut()
                .and_then(|end| end.remove(ALONE).map(|_| end))
            {
                Some(start) if start.name == self.start => {
                    let end = Element::new(self.end)
                        .with(self.name, start.get(self.name).unwrap_or_default());
                    parent.children.extend([child, Node::from(end)]);
                }
                Some(_) => {}
                None => parent.push(child),
            }
        }
    }
}
