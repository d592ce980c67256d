//! The content of a paragraph as it merges: plain text, with a mark where each format begins or ends.
//!
//! ```xml
//! The <on b=""/>old <on i=""/>orchard<off b=""/> lies,<off i="" without=","/> as ever
//! ```
//!
//! Formatting words only adds marks, so it never meets an edit of those words, and how a program cuts
//! text into runs does not show. Marks are counted: a format holds where it has begun more often than
//! it has ended. That is a three-way merge for each character, however two people's ranges overlap.
//!
//! An `on` stands just before a word and an `off` just after one, so marks never cut a word or its
//! spaces. `with` names the spaces outside the mark that belong to the range, and `without` the part of
//! the word inside it that does not.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::runs::{self, Formats, Item, Run};
use super::wording::first_words;
use crate::formats::xml::{Element, Node};
use crate::formats::{Doubt, FIRST};
use crate::syntax::{fuses, is_name};

const ON: &str = "on";
const OFF: &str = "off";
const WITH: &str = "with";
const WITHOUT: &str = "without";
/// Marks a mark that does cut a word, because the word is longer than `MAX_WORD`.
const INSIDE: &str = "inside";
const MAX_WORD: usize = 200;
/// Holds the spaces that a paragraph begins with, which would otherwise pass for layout.
const SPACE: &str = "space";
/// Stands for an element in a line of text. XML cannot hold it.
const ELEMENT: char = '\0';
/// Over how many paragraphs a range may have been spread by someone else's splitting one.
const MAX_SPREAD: usize = 2;

const UNCLEAR: &str = "two people's changes leave it unclear where a format begins or ends";

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// Whether two characters in a row are of one word.
fn are_joined(left: Option<char>, right: Option<char>) -> bool {
    let is_letter = |c: &char| !is_space(*c) && *c != ELEMENT;
    match (left.filter(is_letter), right.filter(is_letter)) {
        (Some(left), Some(right)) => fuses(
            left.encode_utf8(&mut [0; 4]),
            right.encode_utf8(&mut [0; 4]),
            false,
        ),
        _ => false,
    }
}

fn is_inside_word(line: &str, at: usize) -> bool {
    are_joined(line[..at].chars().next_back(), line[at..].chars().next())
}

/// Turns runs into text and marks.
pub fn from_runs(given: Vec<Run>) -> Vec<Node> {
    let mut runs = Vec::with_capacity(given.len());
    given.into_iter().for_each(|run| runs::push(&mut runs, run));
    hold_leading_spaces(&mut runs);
    bridge_points(&mut runs);
    let (mut line, mut elements, mut changes) = (String::new(), Vec::new(), Vec::new());
    let mut current = Rc::<Formats>::default();
    let end = Run::new(Item::Text(String::new()), &current);
    for run in runs.into_iter().chain([end]) {
        if run.formats != current {
            changes.push((
                line.len(),
                std::mem::replace(&mut current, run.formats),
                current.clone(),
            ));
        }
        match run.item {
            Item::Text(text) => line.push_str(&text),
            Item::Object(element) | Item::Point(element) => {
                elements.push((line.len(), 2, element));
                line.push(ELEMENT);
            }
        }
    }
    for (at, before, after) in changes {
        for (name, of, not_of, rank) in [(OFF, &before, &after, 0), (ON, &after, &before, 1)] {
            for (format, value) in of
                .iter()
                .filter(|&(format, value)| not_of.get(format) != Some(value))
            {
                let mut mark = Element::new(name).with(format, value.as_str());
                elements.push((place_mark(&mut mark, &line, at), rank, mark));
            }
        }
    }
    elements.sort_by_key(|&(at, rank, _)| (at, rank));
    let (mut nodes, mut done) = (Vec::new(), 0);
    for (at, _, element) in elements {
        if at > done {
            nodes.push(Node::text(&line[done..at]));
        }
        done = at + usize::from(!is_mark(&element));
        nodes.push(element.into());
    }
    nodes.extend((done < line.len()).then(|| Node::text(&line[done..])));
    nodes
}

fn hold_leading_spaces(runs: &mut Vec<Run>) {
    for index in 0..runs.len() {
        let Item::Text(text) = &mut runs[index].item else {
            return;
        };
        let words = text.split_off(text.len() - text.trim_start_matches(is_space).len());
        if text.is_empty() {
            *text = words;
            return;
        }
        runs[index].item = Item::Object(Element::new(SPACE).with("text", text.as_str()));
        if !words.is_empty() {
            let rest = Run::new(Item::Text(words), &runs[index].formats);
            return runs.insert(index + 1, rest);
        }
    }
}

/// Gives points the formats that are on both sides of them.
fn bridge_points(runs: &mut [Run]) {
    let solid: Vec<usize> = (0..runs.len())
        .filter(|&at| !matches!(runs[at].item, Item::Point(_)))
        .collect();
    for pair in solid.windows(2).filter(|pair| pair[1] > pair[0] + 1) {
        let mut shared = Formats::clone(&runs[pair[0]].formats);
        shared.retain(|name, value| runs[pair[1]].formats.get(name) == Some(value));
        for point in &mut runs[pair[0] + 1..pair[1]] {
            let own = Formats::clone(&point.formats);
            point.formats = Rc::new(shared.clone().into_iter().chain(own).collect());
        }
    }
}

/// Where a mark stands for a range that begins or ends at `at`. It notes what lies between.
fn place_mark(mark: &mut Element, line: &str, at: usize) -> usize {
    let is_edge = |&edge: &usize| line.is_char_boundary(edge) && !is_inside_word(line, edge);
    let (how, edge) = match (is_inside_word(line, at), mark.name == ON) {
        (true, true) => (
            WITHOUT,
            (at.saturating_sub(MAX_WORD)..at).rev().find(is_edge),
        ),
        (true, false) => (WITHOUT, (at..=line.len()).take(MAX_WORD).find(is_edge)),
        (false, true) => (
            WITH,
            Some(line.len() - line[at..].trim_start_matches(is_space).len()),
        ),
        (false, false) => (WITH, Some(line[..at].trim_end_matches(is_space).len())),
    };
    match edge {
        Some(edge) if edge != at => mark.set(how, &line[edge.min(at)..edge.max(at)]),
        Some(_) => {}
        None => mark.set(INSIDE, ""),
    }
    edge.unwrap_or(at)
}

pub(super) fn is_mark(element: &Element) -> bool {
    element.name == ON || element.name == OFF
}

/// The name and the value of a mark's format, and whether it begins there.
pub(super) fn format_of(mark: &Element) -> Option<(&str, &str, bool)> {
    let ((name, value), step) = steps(mark).next().filter(|_| is_mark(mark))?;
    Some((name, value, step > 0))
}

/// The formats that a mark begins or ends, each with 1 or -1.
fn steps(mark: &Element) -> impl Iterator<Item = ((&str, &str), i32)> {
    let step = if mark.name == ON { 1 } else { -1 };
    let formats = mark
        .attributes
        .iter()
        .filter(|held| ![WITH, WITHOUT, INSIDE].contains(&held.name.as_str()));
    formats.map(move |held| ((held.name.as_str(), held.value.as_str()), step))
}

/// How much more often each format begins than ends.
#[derive(Default, Clone)]
struct Balance(BTreeMap<(String, String), i32>);

impl Balance {
    fn add<'m>(&mut self, marks: impl Iterator<Item = &'m Element>) {
        let mut sums: BTreeMap<(&str, &str), i32> = BTreeMap::new();
        for (format, step) in marks.filter(|mark| is_mark(mark)).flat_map(steps) {
            *sums.entry(format).or_default() += step;
        }
        for ((name, value), sum) in sums.into_iter().filter(|&(_, sum)| sum != 0) {
            *self
                .0
                .entry((name.to_owned(), value.to_owned()))
                .or_default() += sum;
        }
        self.0.retain(|_, sum| *sum != 0);
    }

    /// Marks that add up to it, or to its opposite.
    fn marks(&self, sign: i32) -> impl Iterator<Item = Element> {
        self.0.iter().flat_map(move |((name, value), &sum)| {
            let mark =
                Element::new(if sum * sign > 0 { ON } else { OFF }).with(name, value.as_str());
            std::iter::repeat_n(mark, sum.unsigned_abs() as usize)
        })
    }
}

/// Renames those attributes of a paragraph that belong to its beginning.
pub fn name_first(paragraph: &mut Element, names: &[&str]) {
    for held in &mut paragraph.attributes {
        if names.contains(&held.name.as_str()) {
            held.name.insert_str(0, FIRST);
        }
    }
}

/// Takes back what [`name_first`] did.
pub fn unname_first(paragraph: &mut Element) {
    let first = paragraph
        .attributes
        .extract_if(.., |held| held.name.starts_with(FIRST));
    for held in first.collect::<Vec<_>>() {
        let name = &held.name[FIRST.len()..];
        if is_name(name) {
            paragraph.set(name, held.value);
        }
    }
}

/// Where one person split a paragraph inside a range that another made, gives each half its own marks.
pub fn close_at_splits(parent: &mut Element, paragraph: &str) {
    let mut paragraphs: Vec<&mut Element> = parent
        .elements_mut()
        .filter(|child| child.name == paragraph)
        .collect();
    for first in 0..paragraphs.len() {
        let (mut balance, mut open) = (Balance::default(), Vec::new());
        for paragraph in paragraphs[first..].iter().take(MAX_SPREAD) {
            balance.add(paragraph.elements());
            if balance.0.is_empty() {
                break;
            }
            open.push(balance.clone());
        }
        for (index, open) in (first..).zip(open).filter(|_| balance.0.is_empty()) {
            let last = paragraphs[index].children.last();
            let last = if let Some(Node::Text(text)) = last {
                text.as_str()
            } else {
                ""
            };
            let spaces = last[last.trim_end_matches(is_space).len()..].to_owned();
            let closing = open.marks(-1).map(|mark| {
                if mark.name == OFF {
                    mark.with(WITH, spaces.as_str())
                } else {
                    mark
                }
            });
            paragraphs[index].children.extend(closing.map(Node::from));
            paragraphs[index + 1]
                .children
                .splice(0..0, open.marks(1).map(Node::from));
        }
    }
}

/// A paragraph's text in one string, and where its marks and its other elements stand in it.
#[derive(Default)]
struct Line {
    text: String,
    elements: Vec<Element>,
    marks: Vec<(usize, Element)>,
    /// The marks and the white space since the last word.
    gap_marks: Vec<Element>,
    gap_space: String,
}

impl Line {
    fn of(nodes: Vec<Node>) -> Line {
        let mut line = Line::default();
        for node in nodes {
            match node {
                Node::Element(mark) if is_mark(&mark) => line.gap_marks.push(mark),
                Node::Element(space) if space.name == SPACE => {
                    line.push(space.get("text").unwrap_or_default())
                }
                Node::Element(element) => {
                    line.push(ELEMENT.encode_utf8(&mut [0]));
                    line.elements.push(element);
                }
                Node::Text(text) => {
                    let rest = text.trim_start_matches(is_space);
                    let words = rest.trim_end_matches(is_space);
                    line.add_space(&text[..text.len() - rest.len()]);
                    if !words.is_empty() {
                        line.push(words);
                        line.add_space(&rest[words.len()..]);
                    }
                }
                Node::Other(_) => {}
            }
        }
        line.push("");
        line
    }

    /// A merge may leave a space on each side of a mark. They are one space.
    fn add_space(&mut self, space: &str) {
        if space.len() > self.gap_space.len() && !self.text.is_empty() {
            space.clone_into(&mut self.gap_space);
        }
    }

    fn push(&mut self, words: &str) {
        let cuts_no_word = !self.gap_marks.is_empty()
            && self.gap_marks.iter().all(|mark| mark.get(INSIDE).is_none());
        if cuts_no_word && are_joined(self.text.chars().next_back(), words.chars().next()) {
            self.add_space(" ");
        }
        let before = self.text.len();
        self.text.push_str(&std::mem::take(&mut self.gap_space));
        let after = self.text.len();
        let placed = self
            .gap_marks
            .drain(..)
            .map(|mark| (if mark.name == ON { after } else { before }, mark));
        self.marks.extend(placed);
        self.text.push_str(words);
    }

    /// Where a mark's range begins or ends; none if it was within a word that has been retyped.
    fn reach(&self, at: usize, mark: &Element) -> Option<usize> {
        let (outside, inside) = (mark.get(WITH), mark.get(WITHOUT));
        let between = outside.or(inside).unwrap_or_default();
        let moved = match (mark.name == ON) == outside.is_some() {
            true => self.text[..at]
                .ends_with(between)
                .then(|| at - between.len()),
            false => self.text[at..]
                .starts_with(between)
                .then(|| at + between.len()),
        };
        moved.or((!between.contains(char::is_alphanumeric)).then_some(at))
    }
}

/// Turns merged text and marks into runs. Their elements are all objects.
///
/// Of two values for one format, the one that began later holds. That is a doubt unless `is_quiet`
/// says otherwise of the format's name.
pub fn to_runs(nodes: Vec<Node>, is_quiet: fn(&str) -> bool, doubts: &mut Vec<Doubt>) -> Vec<Run> {
    let mut line = Line::of(nodes);
    let mut elements = std::mem::take(&mut line.elements).into_iter();
    let mut balance = Balance::default();
    balance.add(line.marks.iter().map(|(_, mark)| mark));
    let mut trouble = (!balance.0.keys().all(|(name, _)| is_quiet(name))).then_some(UNCLEAR);
    let mut events = Vec::new();
    for (at, mark) in &line.marks {
        let reach = line.reach(*at, mark);
        if reach.is_none() && !steps(mark).all(|((name, _), _)| is_quiet(name)) {
            trouble = Some("one person formatted part of a word that another retyped");
        }
        events.extend(steps(mark).map(|(format, step)| (reach.unwrap_or(*at), format, step)));
    }
    events.sort_by_key(|&(at, _, step)| (at, -step));
    // How often each format has begun and not ended, and where it began last.
    let mut open: BTreeMap<(&str, &str), (i32, usize)> = BTreeMap::new();
    let (mut runs, mut done) = (Vec::new(), 0);
    for (at, format, step) in events.into_iter().chain([(line.text.len(), ("", ""), 0)]) {
        if at > done {
            let (formats, contested) = holding(&open);
            let text = &line.text[done..at];
            if !text.chars().all(|c| is_space(c) || c == ELEMENT) {
                // More ends than beginnings: someone may have moved one past the other.
                let is_reversed = open
                    .iter()
                    .any(|((name, _), (count, _))| *count < 0 && !is_quiet(name));
                let rivals = (!contested.into_iter().all(is_quiet))
                    .then_some("two people gave the same words different formats");
                trouble = rivals.or(is_reversed.then_some(UNCLEAR)).or(trouble);
            }
            for (index, words) in text.split(ELEMENT).enumerate() {
                let element = if index > 0 { elements.next() } else { None };
                runs.extend(element.map(|element| Run::new(Item::Object(element), &formats)));
                runs::push(&mut runs, Run::new(Item::Text(words.to_owned()), &formats));
            }
            done = at;
        }
        let (count, began) = open.remove(&format).unwrap_or_default();
        // An end whose beginning is lost must not cancel a later range.
        let is_stray = count + step < 0
            && balance
                .0
                .contains_key(&(format.0.to_owned(), format.1.to_owned()));
        if count + step != 0 && !is_stray {
            open.insert(format, (count + step, if step > 0 { at } else { began }));
        }
    }
    doubts.extend(
        trouble.map(|message| Doubt::new(first_words(&line.text.replace(ELEMENT, "")), message)),
    );
    runs
}

/// The formats that hold, and the names of those that have more than one value.
fn holding<'f>(open: &BTreeMap<(&'f str, &str), (i32, usize)>) -> (Rc<Formats>, Vec<&'f str>) {
    let mut positive: Vec<_> = open.iter().filter(|(_, (count, _))| *count > 0).collect();
    positive.sort_by_key(|(_, (_, began))| *began);
    let (mut formats, mut contested) = (Formats::new(), Vec::new());
    for (&(name, value), _) in positive {
        if formats.insert(name.to_owned(), value.to_owned()).is_some() {
            contested.push(name);
        }
    }
    (Rc::new(formats), contested)
}
