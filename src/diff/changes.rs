//! The difference between two texts, told in elements and words.

use std::ops::Range;

use serde::Serialize;

use super::matching::{MatchOptions, Matching};
use super::saved::{Saved, Text};
use super::side::{Side, TOP, outlines};
use crate::formats::Inside;
use crate::syntax::{
    Digests, Kind, Locator, Mode, Rules, Token, common, hash, hunks, words_around,
};
use crate::view::FileKind;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeOp {
    Add,
    Delete,
    Change,
    Move,
    Layout,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Difference {
    /// The member of a container that it is in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    /// An XPath in the new text; in the old one for what was deleted.
    pub path: String,
    pub op: ChangeOp,
    /// Source text, or for a move the XPaths that it left and came to.
    pub old: Option<String>,
    pub new: Option<String>,
    /// The words before and after a change in a text.
    #[serde(skip)]
    pub context: [String; 2],
    /// Where it starts in the old text and in the new.
    #[serde(skip)]
    pub at: [Option<usize>; 2],
}

impl Difference {
    /// A difference that concerns a file as a whole.
    pub fn whole(op: ChangeOp, old: Option<String>, new: Option<String>) -> Difference {
        Difference {
            member: None,
            at: [None; 2],
            path: "/".to_owned(),
            op,
            old,
            new,
            context: Default::default(),
        }
    }
}

/// What typing one word or value counts for in [`distance`]. Making a change counts for one, and
/// taking something away for one more. So a text is nearer to one that has more of its words.
const TYPING: usize = 8;

/// A difference, as ranges of the two texts.
struct Found {
    op: ChangeOp,
    old: Option<Range<usize>>,
    new: Option<Range<usize>>,
    /// What it counts for in [`distance`].
    weight: usize,
}

/// Finds all differences, or only those in the elements that lie `within` a part of `old`.
fn compare<T>(
    [old, new]: [&str; 2],
    within: Option<Range<usize>>,
    kind: FileKind,
    rules: &Rules,
    tell: impl FnOnce(&Matching, Vec<Found>) -> T,
) -> T {
    let [old, new] = outlines(old, new, kind);
    let digests = [Digests::new(&old, rules), Digests::new(&new, rules)];
    let matching = Matching::of(&digests[0], &digests[1], kind, MatchOptions::default());
    let mut found = Vec::new();
    let is_within = |&&(o, _): &&(usize, usize)| {
        (within.as_ref())
            .is_none_or(|part| o != TOP && part.contains(&matching.old.token(o).start()))
    };
    for &(o, n) in matching.changed.iter().filter(is_within) {
        found.extend(matching.renaming(o, n));
        matching.compare_lists(
            matching.old.attributes(o),
            matching.new.attributes(n),
            &mut found,
        );
        matching.compare_lists(
            matching.old.children(o),
            matching.new.children(n),
            &mut found,
        );
    }
    tell(&matching, found)
}

fn bodies(side: &Side, nodes: Range<usize>) -> Option<Range<usize>> {
    (!nodes.is_empty()).then(|| side.token(nodes.start).start()..side.token(nodes.end - 1).end())
}

impl Matching<'_> {
    fn renaming(&self, o: usize, n: usize) -> Option<Found> {
        let (old, new) = (self.old.shape(o).name, self.new.shape(n).name);
        let differs = o != TOP
            && self.old.outline().slice(old.clone()) != self.new.outline().slice(new.clone());
        differs.then_some(Found {
            op: ChangeOp::Change,
            old: Some(old),
            new: Some(new),
            weight: TYPING + 2,
        })
    }

    /// What it takes to type the words and values of a new node. A wrapper's are not new.
    fn typed(&self, n: usize) -> usize {
        let is_value = |token: Token| usize::from(token.kind.inner_mode().is_none());
        let mut values = is_value(self.new.token(n));
        if self.new.is_free(n) && !self.new.nodes[n].wraps {
            self.new
                .digests
                .survey(self.new.token(n), usize::MAX, |_, token| {
                    values += is_value(token)
                });
        }
        TYPING * values * usize::from(self.new.is_free(n))
    }

    fn compare_lists(&self, old: Range<usize>, new: Range<usize>, found: &mut Vec<Found>) {
        let pair = |op, o: usize, n: usize, weight| Found {
            op,
            old: bodies(&self.old, o..o + 1),
            new: bodies(&self.new, n..n + 1),
            weight,
        };
        for (o, n) in new.clone().filter_map(|n| Some((self.new.partner(n)?, n))) {
            if self.new.kind(n).inner_mode().is_none()
                && self.old.body(o) != self.new.body(n)
                && self.old.hash(o) != self.new.hash(n)
            {
                found.push(pair(ChangeOp::Change, o, n, TYPING + 2));
            }
        }
        for (gone, fresh) in self.hunks(old, new) {
            let is_prose = gone.clone().any(|o| self.old.is_word(o))
                || fresh.clone().any(|n| self.new.is_word(n));
            let is_move = |n: &usize| !self.new.is_free(*n) && self.new.kind(*n) != Kind::Attribute;

            if is_prose {
                let op = match (gone.is_empty(), fresh.is_empty()) {
                    (true, _) => ChangeOp::Add,
                    (_, true) => ChangeOp::Delete,
                    _ => ChangeOp::Change,
                };
                let weight = usize::from(!gone.is_empty())
                    + usize::from(!fresh.is_empty())
                    + fresh.clone().map(|n| self.typed(n)).sum::<usize>();
                found.push(Found {
                    op,
                    old: bodies(&self.old, gone),
                    new: bodies(&self.new, fresh),
                    weight,
                });
                continue;
            }
            let deleted = gone.filter(|&o| self.old.is_free(o));
            found.extend(deleted.map(|o| Found {
                op: ChangeOp::Delete,
                old: bodies(&self.old, o..o + 1),
                new: None,
                weight: 1,
            }));
            for n in fresh {
                match self.new.partner(n) {
                    None => found.push(Found {
                        op: ChangeOp::Add,
                        old: None,
                        new: bodies(&self.new, n..n + 1),
                        weight: 1 + self.typed(n),
                    }),
                    Some(o) => found.extend(is_move(&n).then(|| pair(ChangeOp::Move, o, n, 1))),
                }
            }
        }
    }
}

/// Each change from `old` to `new` in the order of the text, or one for the layout if that is all.
pub fn differences(old: &str, new: &str, kind: FileKind, rules: &Rules) -> Vec<Difference> {
    compare([old, new], None, kind, rules, |matching, mut found| {
        found.sort_by_key(|found| {
            found
                .new
                .as_ref()
                .or(found.old.as_ref())
                .map(|range| range.start)
        });
        let mut locators = [
            Locator::new(matching.old.digests),
            Locator::new(matching.new.digests),
        ];
        let mut path = |side: usize, range: &Option<Range<usize>>| {
            range.clone().map(|range| {
                if kind.mode() == Mode::Content {
                    locators[side].path(range)
                } else {
                    "/".to_owned()
                }
            })
        };
        let tell = |Found {
                        op,
                        old: was,
                        new: now,
                        ..
                    }| {
            let (from, to) = (path(0, &was), path(1, &now));
            let path = to.clone().or(from.clone()).unwrap_or_default();
            let at = [&was, &now].map(|range| range.as_ref().map(|range| range.start));
            match op {
                ChangeOp::Move => Difference {
                    path,
                    at,
                    ..Difference::whole(op, from, to)
                },
                _ => {
                    let place = now
                        .clone()
                        .map(|range| (new, range))
                        .or(was.clone().map(|range| (old, range)))
                        .filter(|_| !path.contains("/@"));
                    let context = place
                        .map(|(text, range)| words_around(text, range, kind == FileKind::Xml))
                        .unwrap_or_default();
                    Difference {
                        member: None,
                        at,
                        path,
                        op,
                        old: was.map(|range| old[range].to_owned()),
                        new: now.map(|range| new[range].to_owned()),
                        context,
                    }
                }
            }
        };
        let mut told: Vec<Difference> = found.into_iter().map(tell).collect();
        if (told.is_empty() && old != new) || matching.is_reformatted() {
            told.push(Difference::whole(ChangeOp::Layout, None, None));
        }
        told
    })
}

/// What changed from one version of a file to another, as people know the file. Either may be none.
pub fn between(old: Option<&Saved>, new: Option<&Saved>, rules: &Rules) -> Vec<Difference> {
    let source = |saved: Option<&Saved>| {
        let text = saved?.text()?;
        Some(text.inside().readable(&text.text, None))
    };
    let whole = |op| vec![Difference::whole(op, source(old), source(new))];
    let packing = |text: &Text| text.packing.clone().unwrap_or_default();
    let (old, new) = match (old, new) {
        (Some(Saved::Text(old)), Some(Saved::Text(new)))
            if old.kind() == new.kind() && packing(old).is_like(&packing(new)) =>
        {
            (old, new)
        }
        (Some(Saved::Blob(old)), Some(Saved::Blob(new))) if old == new => return Vec::new(),
        (Some(_), Some(_)) => return whole(ChangeOp::Change),
        (Some(_), None) => return whole(ChangeOp::Delete),
        (None, _) => return whole(ChangeOp::Add),
    };
    let rules = Rules {
        volatile: Default::default(),
        ..rules.clone()
    };
    let mut found = differences(&old.text, &new.text, new.kind(), &rules);
    let is_repacked = found.is_empty() && old.packing != new.packing;
    if (old.form != new.form || is_repacked)
        && found.last().is_none_or(|last| last.op != ChangeOp::Layout)
    {
        found.push(Difference::whole(ChangeOp::Layout, None, None));
    }
    if !packing(new).is_none() {
        let insides = [old.inside(), new.inside()];
        found
            .iter_mut()
            .for_each(|difference| difference.look_inside(&insides));
        // What a program notes for itself, such as the time of the save, has no words for people.
        let is_blank = |text: &Option<String>| text.as_deref() == Some("");
        for unseen in found
            .iter_mut()
            .filter(|it| is_blank(&it.old) && is_blank(&it.new))
        {
            (unseen.op, unseen.old, unseen.new) = (ChangeOp::Layout, None, None);
        }
        found.dedup_by(|next, kept| {
            next.op == ChangeOp::Layout
                && (next.op, &next.member, &next.path) == (kept.op, &kept.member, &kept.path)
        });
    }
    found
}

impl Difference {
    /// Tells a difference of two normal forms as one of the file that people know.
    fn look_inside(&mut self, insides: &[Inside; 2]) {
        let side = usize::from(self.at[1].is_some());
        let Some(at) = self.at[side] else { return };
        let spot = insides[side].spot(at, &self.path, None);
        (self.member, self.path) = (spot.member, spot.path);
        let piece = self.new.as_deref().or(self.old.as_deref());
        if piece.is_some_and(|piece| insides[side].is_spelling(piece, at)) {
            (self.op, self.old, self.new) = (ChangeOp::Layout, None, None);
        }
        self.context = (self.context.each_ref()).map(|words| insides[side].words(words, Some(at)));
        for ((text, inside), at) in [&mut self.old, &mut self.new]
            .into_iter()
            .zip(insides)
            .zip(self.at)
        {
            *text = text.as_deref().map(|text| match self.op {
                ChangeOp::Move => inside.spot(at.unwrap_or(0), text, None).path,
                _ => inside.readable(text, at),
            });
        }
    }
}

impl Matching<'_> {
    /// Whether the layout changed anywhere but next to a change of content.
    fn is_reformatted(&self) -> bool {
        let is_among_unchanged = |n: usize| {
            self.new.nodes[n].stays
                && self
                    .new
                    .partner(n)
                    .is_some_and(|o| self.old.nodes[o - 1].stays && self.new.nodes[n - 1].stays)
        };
        let is_unmoved = |n: usize| {
            std::iter::successors(Some(n), |&n| Some(self.new.parent(n)))
                .take_while(|&n| n != TOP)
                .take(64)
                .all(|n| self.new.nodes[n].stays)
        };
        (1..self.new.nodes.len()).any(|n| {
            let is_closed = self.new.kind(n).inner_mode().is_some() && !self.new.is_open(n);
            let differs = |o: usize| {
                (self.old.lead(o) != self.new.lead(n) && is_among_unchanged(n))
                    || (is_closed && self.old.body(o) != self.new.body(n))
            };
            self.new.partner(n).is_some_and(differs) && is_unmoved(n)
        })
    }
}

/// How much editing it takes to get from `old` to `new`. Layout counts for nothing.
pub fn distance(old: &str, new: &str, kind: FileKind, rules: &Rules) -> usize {
    compare([old, new], None, kind, rules, weigh)
}

/// The part of that which is inside the elements `within` a part of `old`, an XML text.
pub fn distance_within(old: &str, within: Range<usize>, new: &str, rules: &Rules) -> usize {
    compare([old, new], Some(within), FileKind::Xml, rules, weigh)
}

fn weigh(_: &Matching, found: Vec<Found>) -> usize {
    found.iter().map(|found| found.weight).sum()
}

/// The stretches of `old` that differ in `new`, each with enough around it to be found again.
pub(super) fn patches(old: &str, new: &str) -> Vec<(String, String)> {
    const CONTEXT: usize = 3;
    let [a, b] = [old, new].map(|text| text.split_inclusive(['\n', '>']).collect::<Vec<_>>());
    let [x, y] = [&a, &b].map(|pieces| {
        pieces
            .iter()
            .map(|piece| hash(0, piece))
            .collect::<Vec<_>>()
    });
    let mut wide: Vec<(Range<usize>, Range<usize>)> = Vec::new();
    for (gone, fresh) in hunks(&common(&x, &y), (a.len(), b.len())) {
        match wide.last_mut() {
            Some(last) if gone.start <= last.0.end + 2 * CONTEXT => {
                (last.0.end, last.1.end) = (gone.end, fresh.end)
            }
            _ => wide.push((gone, fresh)),
        }
    }
    let around = |pieces: &[&str], range: Range<usize>| {
        pieces[range.start.saturating_sub(CONTEXT)..(range.end + CONTEXT).min(pieces.len())]
            .concat()
    };
    wide.into_iter()
        .map(|(gone, fresh)| (around(&a, gone), around(&b, fresh)))
        .collect()
}
