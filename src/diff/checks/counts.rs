//! Numbers that say how many children an element has, in a format with no rule for them.
//!
//! Two people each add an item and raise `count` from 3 to 4. That is the same change twice, so nothing
//! else would list it. A number is taken for a count if it is called one and was right before the merge.

use std::ops::Range;

use super::subject::Subject;
use super::walk::{Places, Visit, child_elements};
use crate::syntax::{Outline, Token, name_parts};
use crate::view::{Fault, Finding};

/// Among how many first children a count is looked for. An element with no more may also count
/// what one of them holds.
const FEW_CHILDREN: usize = 8;

/// Whether a field is called like `count`, `totalRows` or `num_items`.
fn is_called_a_count(name: &str) -> bool {
    const WORDS: [&str; 7] = ["count", "size", "length", "total", "num", "number", "n"];
    let parts = name_parts(name);
    // A lone `number` or `n` says which one it is.
    let words = &WORDS[..if parts.len() > 1 { 7 } else { 4 }];
    let is_word = |part: &&str| words.iter().any(|word| word.eq_ignore_ascii_case(part));
    parts.iter().any(is_word)
}

/// An attribute or a child that may count what its element holds.
struct Tally<'o> {
    outline: &'o Outline<'o>,
    holder: Token,
    field: Token,
    said: usize,
}

impl<'o> Tally<'o> {
    fn all_in(visit: Visit<'_, 'o>) -> Vec<Tally<'o>> {
        let (outline, holder) = (visit.outline, visit.token);
        let children = child_elements(outline, holder).take(FEW_CHILDREN);
        let fields = outline.attributes(&outline.shape(holder)).chain(children);
        let tally = |field: Token| {
            let text = outline.slice(outline.shape(field).content);
            Some(Tally {
                outline,
                holder,
                field,
                said: text.trim_ascii().parse().ok()?,
            })
        };
        let named = fields.filter(|&field| is_called_a_count(outline.name(field)));
        named.filter_map(tally).collect()
    }

    fn name(&self) -> &'o str {
        self.outline.name(self.field)
    }

    /// The elements whose children it may count.
    fn lists(&self) -> Vec<Token> {
        let children = child_elements(self.outline, self.holder);
        let mut lists: Vec<Token> = children.take(FEW_CHILDREN + 1).collect();
        if lists.len() > FEW_CHILDREN {
            lists.clear();
        }
        lists.push(self.holder);
        lists
    }

    /// Whether one of those has as many children, or as many of the name that comes last.
    fn is_right(&self) -> bool {
        self.lists().into_iter().any(|list| {
            let children = child_elements(self.outline, list).filter(|&it| it != self.field);
            let names: Vec<&str> = children.map(|child| self.outline.name(child)).collect();
            let namesakes = names.iter().filter(|&name| Some(name) == names.last());
            [names.len(), namesakes.count()].contains(&self.said)
        })
    }
}

/// Whether the element has a wrong count of this name.
pub(super) fn is_miscounted(visit: Visit, name: &str) -> bool {
    let mut tallies = Tally::all_in(visit).into_iter();
    tallies.any(|tally| tally.name() == name && !tally.is_right())
}

/// Whether a text has such counts in elements of this name, and all are right.
fn keeps_count(text: &str, element: &str, field: &str) -> bool {
    let mut verdicts = Vec::new();
    Places::everywhere().walk(&Outline::of(text), |visit| {
        if visit.tag().name == element {
            let tallies = Tally::all_in(visit).into_iter();
            let same = tallies.filter(|tally| tally.name() == field);
            verdicts.extend(same.map(|tally| tally.is_right()));
        }
    });
    !verdicts.is_empty() && !verdicts.contains(&false)
}

/// What the version before the merge says of each kind of count. It is read once for each.
pub(super) struct Counting<'c> {
    before: &'c dyn Fn() -> Option<&'c str>,
    known: Vec<([String; 2], bool)>,
}

impl<'c> Counting<'c> {
    pub fn new(before: &'c dyn Fn() -> Option<&'c str>) -> Counting<'c> {
        Counting {
            before,
            known: Vec::new(),
        }
    }

    fn was_kept(&mut self, element: &str, field: &str) -> bool {
        if let Some((_, known)) = self.known.iter().find(|it| it.0 == [element, field]) {
            return *known;
        }
        let was_kept = (self.before)().is_some_and(|text| keeps_count(text, element, field));
        self.known
            .push(([element, field].map(str::to_owned), was_kept));
        was_kept
    }
}

impl Subject<'_> {
    /// Lists a count that two people's additions or deletions have made wrong, unless it `is_listed`.
    pub fn check_count(
        &self,
        visit: Visit,
        counting: &mut Counting,
        is_listed: impl Fn(Range<usize>) -> bool,
    ) -> Option<Finding> {
        let (changes, rules) = (self.changes, self.rules);
        if !rules.infers() || !rules.counted.is_empty() || self.file.packing.codec().is_some() {
            return None;
        }
        Tally::all_in(visit).into_iter().find_map(|tally| {
            let resized = tally.lists().into_iter().flat_map(|list| {
                let added =
                    child_elements(self.outline, list).filter_map(|it| changes.at(it.start()));
                added.chain(changes.removals_from(list.start()))
            });
            let sites = changes.rivals(resized)?;
            self.reads_all.set(true);
            let (element, name) = (visit.tag().name, tally.name());
            let is_wrong = !tally.is_right() && !is_listed(tally.field.body());
            (is_wrong && counting.was_kept(element, name)).then(|| {
                let message = format!("`{name}` is no longer the number of items in <{element}>");
                let sides = self.both(sites, tally.field);
                let finding = self.finding(Fault::Miscounted, visit.token, message, sides);
                let subject = format!("{name} {}", finding.subject);
                finding.about(subject)
            })
        })
    }
}
