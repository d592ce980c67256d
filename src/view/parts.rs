//! Merging rival values of one attribute by their parts: words, tokens, or `name:value` pairs.
//!
//! A label replaces its predecessor, so nothing would say what two rivals both began with. The save
//! that changes such a value therefore notes the last few values before it, in [`Part::Ancestry`].

use std::ops::Range;

use super::{Node, Part};
use crate::crdt::{Edge, Fact};
use crate::syntax::{Mode, Outline, common, hash, hunks};

/// How many earlier values are noted, and how many bytes those beyond the first may take.
const MOST_ANCESTORS: usize = 8;
const MOST_BYTES: usize = 512;

/// What a value is made of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parts {
    Prose,
    Tokens,
    Properties,
}

const LETTERS: [(Parts, char); 3] = [
    (Parts::Prose, 'w'),
    (Parts::Tokens, 't'),
    (Parts::Properties, 'p'),
];

/// A value and those before it, the newest first.
#[derive(Debug, Clone, PartialEq)]
pub struct Ancestry {
    pub parts: Parts,
    pub values: Vec<String>,
}

impl Ancestry {
    /// A letter for the parts. Then each earlier value, as `start,end,length:` and what it has
    /// between the start and the end that it shares with the value before it in the list.
    pub fn to_layout(&self) -> String {
        let letter = LETTERS.iter().filter(|(parts, _)| *parts == self.parts);
        let mut text: String = letter.map(|(_, letter)| letter).collect();
        for (number, pair) in self.values.windows(2).take(MOST_ANCESTORS).enumerate() {
            let shared = |(a, b): (char, char)| (a == b).then(|| a.len_utf8());
            let start: usize = pair[0].chars().zip(pair[1].chars()).map_while(shared).sum();
            let [newer, older] = [&pair[0][start..], &pair[1][start..]];
            let end: usize = newer
                .chars()
                .rev()
                .zip(older.chars().rev())
                .map_while(shared)
                .sum();
            let middle = &older[..older.len() - end];
            if number > 0 && text.len() + middle.len() > MOST_BYTES {
                break;
            }
            text += &format!("{start},{end},{}:{middle}", middle.len());
        }
        text
    }

    /// What the save that gave an attribute's `edge` this `label` noted, if anything.
    pub fn of(edge: &Edge<Node>, label: &Fact<Node>) -> Option<Ancestry> {
        let note = edge.layouts.iter().find(|fact| {
            fact.value.part == Part::Ancestry as u8
                && fact.id.site == label.id.site
                && fact.id > label.id
        })?;
        let mut letters = note.value.text.chars();
        let letter = letters.next()?;
        let (parts, _) = LETTERS.into_iter().find(|&(_, own)| own == letter)?;
        let (mut values, mut rest) = (vec![label.value.attribute().1.to_owned()], letters.as_str());
        while let Some((numbers, text)) = rest
            .split_once(':')
            .filter(|_| values.len() <= MOST_ANCESTORS)
        {
            let mut numbers = numbers
                .split(',')
                .map(|number| number.parse::<usize>().ok());
            let (start, end, len) = (numbers.next()??, numbers.next()??, numbers.next()??);
            let (newer, middle);
            (newer, (middle, rest)) = (values.last()?, text.split_at_checked(len)?);
            values.push(
                [
                    newer.get(..start)?,
                    middle,
                    newer.get(newer.len().checked_sub(end)?..)?,
                ]
                .concat(),
            );
        }
        Some(Ancestry { parts, values })
    }

    /// One value with the changes of both, if they changed different parts of a value that both note.
    pub(super) fn merge(mut self, other: Ancestry) -> Option<Ancestry> {
        let shared = self
            .values
            .iter()
            .enumerate()
            .skip(1)
            .filter_map(|(own, value)| {
                let theirs = other.values.iter().skip(1).position(|it| it == value)?;
                Some((own + theirs, value))
            });
        let (_, base) = shared
            .min_by_key(|&(distance, _)| distance)
            .filter(|_| self.parts == other.parts)?;
        let versions = [base.as_str(), self.values.first()?, other.values.first()?];
        let merged = match self.parts {
            Parts::Prose => merge_prose(versions)?,
            Parts::Tokens => merge_tokens(versions)?,
            Parts::Properties => merge_named(versions.map(properties))?.join(";"),
        };
        self.values.insert(0, merged);
        self.values.extend(other.values);
        Some(self)
    }
}

/// One part of a list, and the name by which it is known in the other versions.
#[derive(Clone, Copy)]
struct Named<'v> {
    name: &'v str,
    text: &'v str,
}

/// Splits at each `;` that is not in brackets or quotes, and does not end a reference.
fn properties(value: &str) -> Vec<Named<'_>> {
    let (mut depth, mut is_quoted, mut is_reference) = (0usize, false, false);
    let is_separator = |c: char| {
        match c {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            '\'' | '"' => is_quoted = !is_quoted,
            '&' => is_reference = true,
            ';' => return !std::mem::take(&mut is_reference) && depth == 0 && !is_quoted,
            _ => {}
        }
        false
    };
    let named = |text| Named {
        name: str::split(text, [':', '='])
            .next()
            .unwrap_or(text)
            .trim_ascii(),
        text,
    };
    value.split(is_separator).map(named).collect()
}

fn merge_tokens(versions: [&str; 3]) -> Option<String> {
    let lists = versions.map(|value| {
        let tokens = value.split_ascii_whitespace();
        tokens
            .map(|text| Named { name: text, text })
            .collect::<Vec<_>>()
    });
    let [base, a, b] = &lists;
    let lacks = |list: &[Named], token: &Named| list.iter().all(|own| own.name != token.name);
    let adds_alone =
        |own: &[Named], other: &[Named]| own.iter().any(|it| lacks(base, it) && lacks(other, it));
    // From `red`, `blue` and `green` are rivals, not two additions.
    let both_replaced =
        base.iter().any(|it| lacks(a, it) && lacks(b, it)) && adds_alone(a, b) && adds_alone(b, a);
    let merged = merge_named(lists).filter(|_| !both_replaced)?;
    Some(merged.join(" "))
}

/// The first version's order holds. What the second added follows what it followed there.
fn merge_named<'v>(lists: [Vec<Named<'v>>; 3]) -> Option<Vec<&'v str>> {
    const MOST_PARTS: usize = 512;
    let find = |list: &[Named<'v>], name: &str| {
        list.iter()
            .find(|part| part.name == name)
            .map(|part| part.text)
    };
    let is_sound = |list: &Vec<Named<'v>>| {
        list.len() <= MOST_PARTS
            && (0..list.len()).all(|index| find(&list[..index], list[index].name).is_none())
    };
    if !lists.iter().all(is_sound) {
        return None;
    }
    let [_, a, b] = &lists;
    let mut names: Vec<&str> = a.iter().map(|part| part.name).collect();
    let mut next = 0;
    for part in b {
        match names.iter().position(|name| *name == part.name) {
            Some(index) => next = index + 1,
            None => {
                // The empty part after a last `;` stays last.
                let index = if part.name.is_empty() {
                    names.len()
                } else {
                    next
                };
                names.insert(index, part.name);
                next = index + 1;
            }
        }
    }
    let mut merged = Vec::new();
    for name in names {
        let texts = lists.each_ref().map(|list| find(list, name));
        let [was, x, y] = texts.map(|text| text.map(str::trim_ascii));
        if x != was && y != was && x != y {
            return None;
        }
        merged.extend(if x == was && y != was {
            texts[2]
        } else {
            texts[1]
        });
    }
    Some(merged)
}

/// The words of a value, each with the white space before it, and the white space at its end.
fn words(value: &str) -> Vec<&str> {
    let outline = Outline::flat(value);
    let mut words: Vec<&str> = outline
        .top(Mode::Content)
        .map(|word| outline.slice(word.whole()))
        .collect();
    words.push(&value[words.iter().map(|word| word.len()).sum::<usize>()..]);
    words
}

/// What one version put in place of some words of the base.
#[derive(PartialEq)]
struct Edit<'w> {
    replaced: Range<usize>,
    words: &'w [&'w str],
    /// The words that it could as well be said to replace, where they repeat its own.
    reach: Range<usize>,
}

fn edits<'w>(base: &[&str], version: &'w [&'w str]) -> Vec<Edit<'w>> {
    let hashes = |words: &[&str]| words.iter().map(|word| hash(0, word)).collect::<Vec<_>>();
    let pairs = common(&hashes(base), &hashes(version));
    let edit = |(replaced, written): (Range<usize>, Range<usize>)| {
        let words = &version[written];
        let repeats = |word: &&&str| words.contains(word) || base[replaced.clone()].contains(word);
        let before = base[..replaced.start]
            .iter()
            .rev()
            .take_while(repeats)
            .count();
        let after = base[replaced.end..].iter().take_while(repeats).count();
        Edit {
            reach: replaced.start - before..replaced.end + after,
            replaced,
            words,
        }
    };
    hunks(&pairs, (base.len(), version.len()))
        .into_iter()
        .map(edit)
        .collect()
}

/// Edits that overlap or touch are rivals, unless they are the same.
fn merge_prose(versions: [&str; 3]) -> Option<String> {
    const MOST_WORDS: usize = 4096;
    let [base, a, b] = versions.map(words);
    if base.len().max(a.len()).max(b.len()) > MOST_WORDS {
        return None;
    }
    let (mut all, theirs) = (edits(&base, &a), edits(&base, &b));
    let theirs: Vec<Edit> = theirs
        .into_iter()
        .filter(|edit| !all.contains(edit))
        .collect();
    let touches = |x: &Edit, y: &Edit| x.reach.start <= y.reach.end && y.reach.start <= x.reach.end;
    if theirs.iter().any(|x| all.iter().any(|y| touches(x, y))) {
        return None;
    }
    all.extend(theirs);
    all.sort_by_key(|edit| edit.replaced.start);
    let (mut merged, mut done) = (String::new(), 0);
    for edit in all {
        merged.extend(
            base.get(done..edit.replaced.start)?
                .iter()
                .chain(edit.words)
                .copied(),
        );
        done = edit.replaced.end;
    }
    Some(merged + &base[done..].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(parts: Parts, [base, a, b]: [&str; 3]) -> Option<String> {
        let ancestry = |value: &str| Ancestry {
            parts,
            values: vec![value.to_owned(), base.to_owned()],
        };
        ancestry(a)
            .merge(ancestry(b))
            .map(|it| it.values[0].clone())
    }

    #[test]
    fn properties_merge_by_name() {
        let merge = |versions| merged(Parts::Properties, versions);
        assert_eq!(
            merge(["a=1;b=2;", "a=1;b=2;c=3;", "b=5;"]).unwrap(),
            "b=5;c=3;"
        );
        let quoted = [
            "f:&quot;x&quot;;u:url(a;b)",
            "f:&quot;y&quot;;u:url(a;b)",
            "f:&quot;x&quot;;u:url(a;c)",
        ];
        assert_eq!(merge(quoted).unwrap(), "f:&quot;y&quot;;u:url(a;c)");
        assert_eq!(merge(["a:1;b:2", "a:2;b:2", "b:2"]), None);
        assert_eq!(merge(["a:1;a:2;b:1", "a:1;a:3;b:1", "a:1;a:2;b:2"]), None);
    }

    #[test]
    fn tokens_are_a_set_but_two_replacements_are_rivals() {
        assert_eq!(
            merged(Parts::Tokens, ["a b", "b c", "a d b"]).unwrap(),
            "d b c"
        );
        assert_eq!(
            merged(Parts::Tokens, ["big red", "big blue", "big green"]),
            None
        );
    }

    #[test]
    fn words_merge_only_where_the_edits_are_apart() {
        let merge = |versions| merged(Parts::Prose, versions);
        assert_eq!(
            merge(["один два три", "раз два три", "один два три, всё"]).unwrap(),
            "раз два три, всё"
        );
        assert_eq!(
            merge(["sat on mat", "sat on a mat", "sat on the mat"]),
            None
        );
        assert_ne!(
            merge(["so: x 1 y", "so: x 1 z x 1 y", "so: x 2 y"]).as_deref(),
            Some("so: x 2 z x 1 y")
        );
    }
}
