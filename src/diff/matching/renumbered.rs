//! Lists whose records are numbered anew when one is inserted or deleted, as bars or folders are.
//!
//! The number says where a record stands and not which it is. Without it the records can be compared
//! as a list, also where several are equal.

use foldhash::HashMap;

use super::census::Census;
use super::features::Features;
use super::readings::{CHANGE, Slides, read};
use super::records::{has_declared_key, namesakes};
use super::{Groups, Matching};
use crate::diff::side::Side;
use crate::syntax::{Kind, Token, hash};

/// How many of a record's first tokens may be its number.
const FIRST_TOKENS: usize = 24;
const LONGEST_RECORD: usize = 1 << 15;
/// One record that equals its neighbour's old content may have been typed so. This many were shifted.
const LEAST_SHIFTED: usize = 2;

/// The values of a record that end in a number. Each has a hash of its field, and that number.
fn numbers(side: &Side, node: usize) -> Vec<(u64, u64, Token)> {
    let outline = side.outline();
    let mut numbers: Vec<(u64, u64, Token)> = Vec::new();
    let visit = |parent: Token, token: Token| {
        if !matches!(token.kind, Kind::Attribute | Kind::Word) {
            return;
        }
        let text = outline.slice(outline.shape(token).content);
        let prefix = text.trim_end_matches(|c: char| c.is_ascii_digit());
        if let Ok(number) = text[prefix.len()..].parse() {
            let names = [outline.name(parent), outline.name(token), prefix];
            let mut field = names.into_iter().fold(0, hash);
            while numbers.iter().any(|&(other, ..)| other == field) {
                field = field.wrapping_add(1);
            }
            numbers.push((field, number, token));
        }
    };
    side.digests.survey(side.token(node), FIRST_TOKENS, visit);
    numbers
}

/// Where a node and its namesakes stand among each other.
fn places(side: &Side, node: usize) -> HashMap<usize, u64> {
    let siblings = side.children(side.parent(node));
    let records = siblings.filter(|&other| side.name(other) == side.name(node));
    records.zip(0..).collect()
}

/// Whether the serials of these siblings cannot have been given by their places, since they do not
/// go in even steps. That is never sure of the times of a day, which follow from durations.
fn are_uneven(side: &Side, records: &[Features]) -> bool {
    let [first, _, _, ..] = records else {
        return false;
    };
    let number = |record: &Features| {
        let text = record.serial?.text;
        let is_time = text.contains(':') && !text.contains(['-', '/']);
        let digits: String = text.matches(|c: char| c.is_ascii_digit()).collect();
        digits.parse::<u64>().ok().filter(|_| !is_time)
    };
    if number(first).is_none() {
        return false;
    }
    let places = places(side, first.node);
    let point = |record: &Features| Some([number(record)?, places[&record.node]].map(i128::from));
    let points: Vec<[i128; 2]> = records.iter().filter_map(point).collect();
    let is_bent =
        |[a, b, c]: &[[i128; 2]; 3]| (b[0] - a[0]) * (c[1] - b[1]) != (c[0] - b[0]) * (b[1] - a[1]);
    points.array_windows().any(is_bent)
}

/// For each field that counts up along with the places of these siblings, its token in each.
fn counters(side: &Side, nodes: &[usize]) -> Vec<(u64, Vec<Token>)> {
    let places = places(side, nodes[0]);
    let first = numbers(side, nodes[0]).into_iter();
    let mut counters: Vec<_> = first
        .map(|(field, number, token)| (field, number, vec![token]))
        .collect();
    for node in &nodes[1..] {
        if counters.is_empty() {
            break;
        }
        let (own, step) = (numbers(side, *node), places[node] - places[&nodes[0]]);
        counters.retain_mut(|(field, start, tokens)| {
            let goes_on =
                |it: &&(u64, u64, Token)| it.0 == *field && it.1.checked_sub(*start) == Some(step);
            let next = own.iter().find(goes_on);
            tokens.extend(next.map(|it| it.2));
            next.is_some()
        });
    }
    let counters = counters.into_iter();
    counters.map(|(field, _, tokens)| (field, tokens)).collect()
}

/// A hash of all that a record says but for its numbers.
fn apart_from(side: &Side, node: usize, numbers: &[Token]) -> u64 {
    let (outline, mut sum) = (side.outline(), 0);
    let visit = |_, token: Token| {
        let is_value = token.kind.inner_mode().is_none() && !numbers.contains(&token);
        let value = if is_value {
            outline.slice(outline.shape(token).content)
        } else {
            ""
        };
        sum = match token.kind {
            // Their order means nothing.
            Kind::Attribute => hash(hash(0, outline.name(token)), value).wrapping_add(sum),
            _ => hash(hash(sum, outline.name(token)), value),
        };
    };
    side.digests.survey(side.token(node), usize::MAX, visit);
    sum
}

impl Matching<'_> {
    pub(super) fn link_renumbered(&mut self, free: &[Vec<usize>; 2]) {
        if !self.old.digests.rules.infers() {
            return;
        }
        for group in self.group(free, namesakes).values() {
            let pairs = self.renumbered(group).unwrap_or_default();
            self.link_all(pairs);
        }
    }

    /// Records with one serial are one, unless the save may have given the serials anew.
    pub(super) fn link_by_serial(&mut self, census: &Census) {
        if !are_uneven(&self.new, &census.new) {
            return;
        }
        let mut serials = Groups::new();
        for (index, all) in [&census.old, &census.new].into_iter().enumerate() {
            for (serial, own) in all.iter().filter_map(|own| Some((own.serial?, own))) {
                serials.entry(serial.value).or_default()[index].push(own.node);
            }
        }
        let pairs = super::unique_pairs(&serials);
        let is_refuted = |&(a, b): &(usize, usize)| {
            self.old.partner(a).is_some_and(|it| it != b)
                || self.new.partner(b).is_some_and(|it| it != a)
        };
        if !pairs.iter().any(is_refuted) {
            self.link_all(pairs);
        }
    }

    /// The records that are unchanged but for their numbers, if the list was numbered anew.
    fn renumbered(&self, group: &[Vec<usize>; 2]) -> Option<Vec<(usize, usize)>> {
        let [old, new] = group;
        let is_short = |side: usize| {
            let mut nodes = group[side].iter();
            nodes.all(|&node| self.side(side).body(node).len() <= LONGEST_RECORD)
        };
        if old.len() == new.len()
            || old.len().min(new.len()) < LEAST_SHIFTED
            || !self.old.is_element(old[0])
            || has_declared_key(&self.old, old[0])
            || !(0..2).all(is_short)
        {
            return None;
        }
        let [mut was, mut now] = [0, 1].map(|side| counters(self.side(side), &group[side]));
        was.retain(|(field, _)| now.iter().any(|(other, _)| other == field));
        now.retain(|(field, _)| was.iter().any(|(other, _)| other == field));
        was.first()?;
        let [a, b] = [(0, &was), (1, &now)].map(|(side, counters)| {
            let content = |(index, &node): (usize, &usize)| {
                let numbers: Vec<Token> = counters.iter().map(|(_, all)| all[index]).collect();
                apart_from(self.side(side), node, &numbers)
            };
            let nodes = group[side].iter().enumerate();
            nodes.map(content).collect::<Vec<_>>()
        });
        let mut pairs = read(&a, &b, &|_, _| Some(CHANGE), Slides::Harmless).pairs;
        pairs.retain(|&(i, j)| a[i] == b[j]);
        let in_place = a.iter().zip(&b).filter(|(x, y)| x == y).count();
        let nodes = pairs.iter().map(|&(i, j)| (old[i], new[j]));
        (pairs.len() >= in_place + LEAST_SHIFTED).then(|| nodes.collect())
    }
}
