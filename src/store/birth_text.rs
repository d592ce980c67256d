//! The text that an element was added with, put together again from the facts that are left of it.
//!
//! It only serves to guess births by, so white space and places within it do not matter. A token
//! whose label has been replaced is there in its present form, or as a blank.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::crdt::{Edge, Id, Run};
use crate::syntax::{self, Kind, Mode, Path, Rules};
use crate::view::{Birth, Hints, Node};

/// How many paths of each kind are taken from the runs.
const MOST_PATHS: usize = 64;
const BLANK: &str = "x";

pub(super) struct BirthText {
    pub text: String,
    /// Where each of the edges is in it, if it is.
    pub ranges: Vec<Option<Range<usize>>>,
}

/// An edge whose children are being written.
struct Open<'e> {
    index: usize,
    end: Id,
    kind: Kind,
    name: &'e str,
    is_in_tag: bool,
}

/// The rules that the runs were added with. Each has those that can match in it, and an element
/// may have no run left, so all are taken together.
pub(super) fn rules_of(runs: &[(Id, &Run<Node>)]) -> Rules {
    let content = runs.iter().map(|(_, run)| &run.origin);
    let content = content.filter(|origin| origin.mode == Mode::Content);
    let mut hints: Vec<&Hints> = content.filter_map(|it| it.rules.as_deref()).collect();
    let mut met = foldhash::HashSet::default();
    hints.retain(|&hints| met.insert(std::ptr::from_ref(hints)));
    let paths = |list: fn(&Hints) -> &[String]| {
        let all = hints
            .iter()
            .flat_map(|hints| list(hints).iter().take(MOST_PATHS));
        let all: BTreeSet<&String> = all.collect();
        let first = all.into_iter().take(MOST_PATHS);
        first.filter_map(|path| Path::parse_field(path)).collect()
    };
    Rules {
        keys: paths(|hints| &hints.keys),
        volatile: paths(|hints| &hints.volatile),
        ..Rules::default()
    }
}

/// The kind and text that an edge was born with, or the nearest to them that it has.
pub(super) fn token_of<'e>(edge: &'e Edge<Node>, birth: &Birth) -> (Kind, &'e str) {
    let mut labels = edge.labels.iter().map(|fact| &fact.value);
    let weakest = labels.find_map(|label| Some((label.kind()?, label.text())));
    let is_word = birth.leaf && !birth.prose && birth.identity.traits().is_none();
    weakest.unwrap_or((if is_word { Kind::Word } else { Kind::Element }, BLANK))
}

impl BirthText {
    /// Of the first of the `edges`, in whose ids the others and the `runs` lie. Gives nothing unless
    /// that is well-formed.
    pub fn of(edges: &[(Id, &Edge<Node>)], runs: &[(Id, &Run<Node>)]) -> Option<BirthText> {
        let mut made = BirthText {
            text: String::new(),
            ranges: vec![None; edges.len()],
        };
        let (mut open, mut runs) = (Vec::new(), runs.iter().peekable());
        for (index, &(id, edge)) in edges.iter().enumerate() {
            while let Some((_, run)) = runs.next_if(|(first, _)| *first < id) {
                made.run(&mut open, run);
            }
            let Some(birth) = &edge.birth else { continue };
            let (kind, name) = token_of(edge, birth);
            made.approach(&mut open, id, kind == Kind::Attribute);
            let start = made.text.len();
            made.head(kind, name);
            made.ranges[index] = Some(start..made.text.len());
            open.extend(kind.inner_mode().map(|_| Open {
                index,
                end: id.plus(birth.len.into()),
                kind,
                name,
                is_in_tag: kind == Kind::Element,
            }));
        }
        runs.for_each(|(_, run)| made.run(&mut open, run));
        open.into_iter().rev().for_each(|edge| made.close(edge));
        // Blanks and the spaces between the pieces can make it longer than it was.
        let is_short = made.text.len() <= 2 * Run::<Node>::MAX_LEN;
        (is_short && syntax::check_content(&made.text).is_ok()).then_some(made)
    }

    fn run(&mut self, open: &mut Vec<Open>, run: &Run<Node>) {
        self.approach(open, run.first, run.origin.mode == Mode::Attributes);
        self.text.push_str(&run.source);
    }

    /// Closes what has ended before the piece at `id`.
    fn approach(&mut self, open: &mut Vec<Open>, id: Id, is_attribute: bool) {
        while let Some(ended) = open.pop_if(|edge| edge.end <= id) {
            self.close(ended);
        }
        if let Some(parent) = open.last_mut()
            && parent.is_in_tag
            && !is_attribute
        {
            parent.is_in_tag = false;
            self.text.push('>');
        }
        self.text.push(' ');
    }

    fn head(&mut self, kind: Kind, text: &str) {
        match (kind, text.split_once('=')) {
            (Kind::Element, _) => self.text.extend(["<", text]),
            (Kind::Attribute, Some((name, value))) => {
                let quote = if value.contains('"') { "'" } else { "\"" };
                self.text.extend([name, "=", quote, value, quote]);
            }
            _ => self.text.extend([kind.brackets().0, text]),
        }
    }

    fn close(&mut self, edge: Open) {
        match edge.kind {
            Kind::Element if edge.is_in_tag => self.text.push_str("/>"),
            Kind::Element => self.text.extend(["</", edge.name, ">"]),
            kind => self.text.extend([" ", kind.brackets().1]),
        }
        if let Some(range) = &mut self.ranges[edge.index] {
            range.end = self.text.len();
        }
    }
}
