//! What each added node is to its siblings: a record of its own, a slot's value, part of a block.
//!
//! Only the author's site sees the whole list that an addition was made to, and the rules. So it
//! judges here, and the view acts on the result if someone else adds to the same list meanwhile.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::parallel::parallel_lists;
use super::side::{Side, TOP};
use crate::syntax::{Kind, Mode, Outline, Rules, Tag, Token, chain};
use crate::view::{Role, Standing};

/// How many children of one element are looked at.
const MOST_CHILDREN: usize = 256;
/// How many elements at the start of a file show what its records are like.
const SAMPLE: usize = 2048;

/// How often a name occurs among the children of the elements that were looked at.
#[derive(Default)]
struct Census<'o> {
    /// For a parent's name and a child's, the starts of the first two parents that have it once.
    once: HashMap<(&'o str, &'o str), Vec<usize>>,
    repeated: HashSet<(&'o str, &'o str)>,
    repeated_anywhere: HashSet<&'o str>,
    /// The nodes whose children have been counted, besides the sample.
    counted: HashSet<usize>,
}

/// What a list of siblings looks like, as far as it was read.
struct List<'o> {
    /// How often each element name occurs; none if the list is too long to tell.
    counts: Option<HashMap<&'o str, usize>>,
    has_words: bool,
    is_grouped: bool,
    /// The name of the elements that each name the sibling after them, if they seem to.
    naming: Option<&'o str>,
}

/// Judges the additions of one save.
#[derive(Default)]
pub(super) struct Roles<'o> {
    census: Option<Census<'o>>,
    list: Option<(usize, List<'o>)>,
    /// For each table, the hash of the columns that the save adds to it, if it adds any.
    columns: HashMap<usize, Option<u64>>,
    /// The same for those children of an element that are parallel lists.
    parallels: HashMap<usize, HashMap<usize, u64>>,
}

fn children<'o>(outline: &'o Outline<'o>, token: Token) -> impl Iterator<Item = Token> + 'o {
    let all = outline.children(token, &outline.shape(token));
    all.take(MOST_CHILDREN)
}

fn has_child(outline: &Outline, token: Token, kind: Kind) -> bool {
    let mut all = outline.children(token, &outline.shape(token));
    all.by_ref()
        .take(MOST_CHILDREN)
        .any(|child| child.kind == kind)
}

fn count_names<'o>(
    outline: &'o Outline<'o>,
    tokens: impl Iterator<Item = Token>,
) -> HashMap<&'o str, usize> {
    let mut counts = HashMap::default();
    for element in tokens.filter(|token| token.kind == Kind::Element) {
        *counts.entry(outline.name(element)).or_default() += 1;
    }
    counts
}

impl<'o> Census<'o> {
    fn count(&mut self, outline: &'o Outline<'o>, parents: impl Iterator<Item = Token>) {
        for parent in parents.filter(|token| token.kind == Kind::Element) {
            for (name, count) in count_names(outline, children(outline, parent)) {
                let field = (outline.name(parent), name);
                if count > 1 {
                    self.repeated.insert(field);
                    self.repeated_anywhere.insert(name);
                    continue;
                }
                let holders = self.once.entry(field).or_default();
                if holders.len() < 2 && !holders.contains(&parent.start()) {
                    holders.push(parent.start());
                }
            }
        }
    }
}

impl<'o> List<'o> {
    fn of(side: &Side<'o>, parent: usize) -> List<'o> {
        let outline = side.outline();
        let tokens: Vec<Token> = side.tokens(parent).take(MOST_CHILDREN).collect();
        let is_element = |token: &Token| token.kind == Kind::Element;
        let elements: Vec<Token> = tokens.iter().copied().filter(is_element).collect();
        let counts = count_names(outline, elements.iter().copied());
        let groups = elements.chunk_by(|&a, &b| outline.name(a) == outline.name(b));
        List {
            has_words: tokens.iter().any(|token| token.kind == Kind::Word),
            is_grouped: groups.count() == counts.len(),
            naming: naming_element(outline, &elements),
            counts: (tokens.len() < MOST_CHILDREN).then_some(counts),
        }
    }
}

/// In `<k>a</k><x/><k>b</k><y/>` every other element is a `k` with a text of its own.
fn naming_element<'o>(outline: &'o Outline<'o>, elements: &[Token]) -> Option<&'o str> {
    let name = outline.name(*elements.first()?);
    let mut texts = HashSet::default();
    let is_pair = |pair: &[Token; 2]| {
        outline.name(pair[0]) == name
            && outline.name(pair[1]) != name
            && has_child(outline, pair[0], Kind::Word)
            && !has_child(outline, pair[0], Kind::Element)
            && texts.insert(outline.slice(pair[0].body()))
    };
    let alternates = elements.len() >= 4 && elements.len().is_multiple_of(2);
    (alternates && elements.as_chunks().0.iter().all(is_pair)).then_some(name)
}

fn tag<'o>(side: &Side<'o>, node: usize) -> Tag<'o> {
    Tag::of(side.outline(), side.token(node))
}

fn ends_sentence(word: &str) -> bool {
    let bare = word.trim_end_matches(['"', '\'', ')', ']', '»', '”', '’', '」', '』', '）']);
    bare.ends_with([
        '.', '!', '?', '…', ';', '。', '！', '？', '；', '।', '؟', '።', '։',
    ])
}

/// Whether `fresh` was inserted where a second insertion would make nonsense: inside a sentence, or
/// after a milestone with nothing up to the next, as in an empty verse.
fn fills_a_gap(side: &Side, rules: &Rules, parent: usize, fresh: Range<usize>) -> bool {
    let siblings = side.children(parent);
    let counts = |node: &usize| {
        !side.is_element(*node) || !rules.marks.has_element(tag(side, parent), tag(side, *node))
    };
    let left = (siblings.start..fresh.start).rev().find(counts);
    let right = (fresh.end..siblings.end).find(counts);
    let Some(left) = left else { return false };
    let is_milestone = |node: usize| side.is_empty_element(node);
    if is_milestone(left) && right.is_none_or(is_milestone) {
        return fresh.clone().any(|node| side.is_word(node));
    }
    let Some(right) = right else { return false };
    let starts_line = |node: usize| side.lead(node).contains('\n');
    let is_whole_lines = starts_line(fresh.start) && starts_line(right);
    let is_in_text = side.is_word(left) || side.is_word(right);
    // In a script without spaces, a closing quotation mark is a word of its own.
    let is_closer = matches!(side.body(left), "」" | "』" | "）" | "”") && left > siblings.start;
    let last = left - usize::from(is_closer);
    let is_after_sentence = side.is_word(last) && ends_sentence(side.body(last));
    let has_words = fresh.clone().any(|node| side.is_word(node));
    has_words && is_in_text && !is_whole_lines && !is_after_sentence
}

/// Of several lines that are added to a text file, the words that the lines above have too are those
/// of every record. They do not show that two people's additions are one.
fn added_lines(side: &Side, fresh: Range<usize>) -> Vec<Standing> {
    let is_record = fresh.len() <= MOST_CHILDREN
        && fresh
            .clone()
            .skip(1)
            .any(|word| side.lead(word).contains('\n'));
    let above = (side.children(TOP).start..fresh.start).rev();
    let usual: HashSet<&str> = above
        .take(if is_record { 4 * fresh.len() } else { 0 })
        .map(|word| side.body(word))
        .collect();
    let standing = |word: usize| Standing {
        role: if usual.contains(side.body(word)) {
            Role::Exact
        } else {
            Role::Free
        },
        ..Standing::default()
    };
    fresh.map(standing).collect()
}

impl<'o> Roles<'o> {
    /// The standing of each node of `fresh`, which are siblings that stand together. They are an
    /// insertion if nothing went from that place.
    pub fn judge(
        &mut self,
        side: &Side<'o>,
        rules: &Rules,
        fresh: Range<usize>,
        is_insertion: bool,
    ) -> Vec<Standing> {
        let plain = |role| {
            vec![
                Standing {
                    role,
                    ..Standing::default()
                };
                fresh.len()
            ]
        };
        if fresh.clone().all(|node| !side.is_free(node))
            || side.kind(fresh.start) == Kind::Attribute
        {
            return plain(Role::Free);
        }
        let parent = side.parent(fresh.start);
        if is_insertion && fills_a_gap(side, rules, parent, fresh.clone()) {
            return plain(Role::Filling);
        } else if is_insertion && side.has_blocks(parent) {
            return added_lines(side, fresh);
        } else if is_insertion && side.is_caption(&fresh) {
            let opening = Standing {
                opens_section: true,
                ..Standing::default()
            };
            return vec![opening; fresh.len()];
        } else if parent == TOP
            || fresh.clone().any(|node| side.is_word(node))
            || fresh.clone().all(|node| !side.is_element(node))
        {
            return plain(Role::Free);
        }
        let list = match self.list.take() {
            Some((known, list)) if known == parent => list,
            _ => List::of(side, parent),
        };
        let is_record = |node: usize| !has_child(side.outline(), side.token(node), Kind::Word);
        let elements = || fresh.clone().filter(|&node| side.is_element(node));
        let name = elements().next().map(|node| side.name(node));
        let is_mixed = elements().any(|node| Some(side.name(node)) != name);
        let is_grouped = is_mixed && list.is_grouped && elements().all(is_record);
        let mut standings = Vec::with_capacity(fresh.len());
        // The element before, in a block whose members belong together.
        let mut before: Option<usize> = None;
        for node in fresh.clone() {
            let mut standing = Standing {
                is_grouped,
                opens_section: node == fresh.start && side.opens_section(&fresh),
                ..Standing::default()
            };
            if side.is_element(node) && side.is_free(node) {
                standing = self.judge_element(side, rules, &list, node, standing);
                let is_block = is_mixed && !is_grouped && !list.has_words && rules.infers();
                if let Some(before) = before.filter(|_| is_block) {
                    standing.role = bound_role(side, before, node, standing.role);
                }
                before = Some(node);
            }
            standings.push(standing);
        }
        self.list = Some((parent, list));
        standings
    }

    fn judge_element(
        &mut self,
        side: &Side<'o>,
        rules: &Rules,
        list: &List<'o>,
        node: usize,
        standing: Standing,
    ) -> Standing {
        let parent = side.parent(node);
        let (own, outer, grandparent) = (
            tag(side, node),
            tag(side, parent),
            tag(side, side.parent(parent)),
        );
        let is_single = rules.single.has_element(outer, own);
        let is_inferred = rules.infers() && !list.has_words && side.key(node).is_none();
        let role = if rules.marks.has_element(outer, own) {
            Role::Free
        } else if is_single {
            Role::Single
        } else if rules.united.has_element(outer, own) {
            Role::United
        } else if rules.paired.has_element(outer, own)
            || (is_inferred && list.naming == Some(own.name))
        {
            Role::Name
        } else if list.naming.is_some()
            || rules
                .paired
                .iter()
                .any(|name| name.depth() > 1 && name.may_be_in(outer))
        {
            Role::Follower
        } else if rules.unordered.has_element(grandparent, outer) {
            Role::SetMember
        } else if let Some(columns) = self.columns(side, rules, node, is_inferred) {
            Role::Cell(columns)
        } else if is_inferred && self.is_likely_single(side, list, node) {
            Role::LikelySingle
        } else if !rules.marks.is_empty() {
            Role::Exact
        } else {
            Role::Free
        };
        let is_value = is_single && has_child(side.outline(), side.token(node), Kind::Word);
        Standing {
            role,
            is_whole: is_value
                || rules.whole.has_element(outer, own)
                || rules
                    .shaped
                    .iter()
                    .any(|rule| rule.element.is_element(outer, own)),
            is_volatile: rules.volatile.has_element(outer, own),
            ..standing
        }
    }

    /// A field is taken to occur once if no record like its parent repeats it. If no other record
    /// has it at all, its parent must at least have other fields, or it may be an empty list.
    fn is_likely_single(&mut self, side: &Side<'o>, list: &List<'o>, node: usize) -> bool {
        let (outline, parent) = (side.outline(), side.parent(node));
        let field = (side.name(parent), side.name(node));
        let Some(counts) = list
            .counts
            .as_ref()
            .filter(|counts| counts.get(field.1) == Some(&1))
        else {
            return false;
        };
        let census = self.census.get_or_insert_with(|| {
            let mut census = Census::default();
            census.count(outline, outline.all_elements().take(SAMPLE));
            census
        });
        if census.counted.insert(side.parent(parent)) {
            census.count(
                outline,
                side.tokens(side.parent(parent)).take(MOST_CHILDREN),
            );
        }
        let start = side.token(parent).start();
        let mut holders = census.once.get(&field).into_iter().flatten();
        let is_among_fields = counts.len() > 1 && !census.repeated_anywhere.contains(field.1);
        !census.repeated.contains(&field)
            && (holders.any(|&other| other != start) || is_among_fields)
    }

    /// If the node is a cell of new columns, their hash. It is the same in every row, so that
    /// two people's columns keep one order, and share a cell only if they share them all.
    fn columns(
        &mut self,
        side: &Side<'o>,
        rules: &Rules,
        node: usize,
        is_inferred: bool,
    ) -> Option<u64> {
        let row = side.parent(node);
        let table = side.parent(row);
        let is_declared = rules.tables.iter().any(|shape| {
            shape.row.is_element(tag(side, table), tag(side, row))
                && shape.cells.has_element(tag(side, row), tag(side, node))
        });
        if !is_declared && !is_inferred {
            return None;
        }
        let columns = *self.columns.entry(table).or_insert_with(|| {
            let rows: Vec<usize> = side
                .children(table)
                .filter(|&other| side.name(other) == side.name(row))
                .collect();
            let added = |row: usize| {
                side.children(row)
                    .filter(|&cell| side.is_element(cell) && side.is_free(cell))
            };
            let gained = added(row).count();
            // Without a rule, a table is rows that all had cells of some name, and gained as many more.
            let gains_alike = |&other: &usize| {
                let is_old_cell = |name: &str| {
                    side.children(other)
                        .any(|cell| !side.is_free(cell) && side.name(cell) == name)
                };
                side.is_free(other)
                    || (added(other).count() == gained
                        && added(other)
                            .take(1)
                            .all(|cell| is_old_cell(side.name(cell))))
            };
            let is_table = is_declared || (rows.len() > 1 && rows.iter().all(gains_alike));
            let cells = rows
                .iter()
                .filter(|&&row| !side.is_free(row))
                .flat_map(|&row| added(row));
            let hash = |cell: usize| side.digests.hash(side.token(cell), Mode::Content);
            is_table.then(|| cells.map(hash).fold(0, chain))
        });
        columns.or_else(|| {
            let parallels = self.parallels.entry(table);
            let parallels = parallels.or_insert_with(|| parallel_lists(side, table));
            parallels.get(&row).copied()
        })
    }
}

/// In a block of unlike elements, one without a key or a role is no record of its own. The `<true/>`
/// after two different names is two things, and a text just before it may be its name.
fn bound_role(side: &Side, before: usize, node: usize, role: Role) -> Role {
    let (outline, token) = (side.outline(), side.token(before));
    let is_name = side.name(before) != side.name(node)
        && has_child(outline, token, Kind::Word)
        && !has_child(outline, token, Kind::Element);
    match role {
        Role::Free if side.key(node).is_some() => role,
        Role::Free if is_name => Role::LikelyValue,
        Role::Free => Role::Follower,
        _ => role,
    }
}
