//! Giving each word of a merge the formats that people gave it, wherever it stands now.
//!
//! One person makes `a b c` bold while another moves `c d` to the end. The mark that ends the range
//! goes along with `c`, so all between would be bold. Or one centres a paragraph while another splits
//! it, and the new half knows nothing of that. The saves' notes say what each did to each word, and
//! the marks and attributes are put right by those.

use std::collections::BTreeSet;
use std::ops::Range;

use super::formattings::Formatting;
use super::halves::parted_halves;
use super::heads::{Heads, Mask};
use super::notes::{MOST_NOTES, noted};
use super::paragraphs::{Format, Mark, Paragraph, paragraphs};
use super::records::fingerprint;
use super::sequences::shuffled;
use super::subject::{finding_about, id_of};
use super::walk::Places;
use crate::crdt::{Edge, Id, SiteId};
use crate::formats::FIRST;
use crate::syntax::{Digests, Outline, Rules, Token, fuses};
use crate::view::{Document, Fault, FileView, Finding};

const UNKNOWN: &str = "one person formatted this paragraph while another moved or split its text; \
    see that it looks as it should";
const PARTED: &str = "one person split this off a paragraph that another moved or put into a list; \
    it has stayed behind";
const SHUFFLED: &str = "two people split, joined, moved or added paragraphs here, and the text is not \
    in the order or the paragraphs that one of them gave it";

/// A place in the text, and what is to stand there.
type Edit = (Range<usize>, String);
/// The formats that a word should have, unless it is one that somebody has just typed.
type Wanted<'n> = Option<BTreeSet<&'n Format>>;

#[derive(Default)]
pub(super) struct Reformatted {
    /// The text as it should be, if that is not as it is.
    pub text: Option<String>,
    /// The paragraphs that cannot be put right.
    pub findings: Vec<Finding>,
}

struct Notes<'h> {
    heads: &'h Heads,
    all: Vec<(Id, Formatting)>,
}

impl<'h> Notes<'h> {
    fn of(doc: &Document, file: &FileView, heads: &'h Heads) -> Notes<'h> {
        let mut all = noted::<Formatting>(doc, &file.body_ids);
        // Where a head lacks as many notes as are kept, it may lack older ones that are gone.
        for head in (0..heads.0.len()).map(|number| 1 << number) {
            let lacked = all.iter_mut().filter(|it| heads.having(it.0) & head == 0);
            if let Some((_, oldest)) = lacked.rev().nth(MOST_NOTES - 1) {
                (oldest.is_partial, oldest.moves_words) = (true, true);
            }
        }
        Notes { heads, all }
    }

    /// The pairs of notes that were made apart and meet in this merge.
    fn rivals(&self) -> Vec<[&(Id, Formatting); 2]> {
        let is_new = |note: &&(Id, Formatting)| self.heads.having(note.0) != self.heads.all();
        let new: Vec<_> = self.all.iter().filter(is_new).collect();
        let pairs = (0..new.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let pairs = pairs.map(|(a, b)| [new[a], new[b]]);
        pairs
            .filter(|[a, b]| !a.1.saw(b.0) && !b.1.saw(a.0))
            .collect()
    }

    /// The formats that the last note of a word gives it, changed as by those which that had not seen.
    /// There is no answer if one of these notes is partial.
    fn wanted(&self, word: Id) -> Option<Wanted<'_>> {
        let mut notes = self.all.iter().filter(|(_, note)| note.covers(word));
        let Some((_, last)) = notes.next_back() else {
            return Some(None);
        };
        let mut formats = last.reformat(word)?.now;
        for (_, note) in notes.filter(|(id, _)| !last.saw(*id)) {
            let change = note.reformat(word)?;
            formats.retain(|format| change.now.contains(format) || !change.was.contains(format));
            formats.extend(change.now.difference(&change.was));
        }
        Some(Some(formats))
    }
}

/// `conflicts` are the places where an edit would settle one.
pub(super) fn reformat(
    doc: &Document,
    file: &FileView,
    heads: &Heads,
    conflicts: &Places,
    rules: &Rules,
) -> Reformatted {
    let notes = Notes::of(doc, file, heads);
    let (rivals, parted) = (notes.rivals(), parted_halves(doc, heads));
    let shuffled = shuffled(doc, file, heads, rules);
    if rivals.is_empty() && parted.is_empty() && shuffled.is_empty() {
        return Reformatted::default();
    }
    let outline = Outline::of(&file.text);
    let digests = Digests::new(&outline, rules);
    let (mut edits, mut findings, mut listed_until) = (Vec::new(), Vec::new(), 0);
    let mut list = |token: Token, message: &str, sites: [SiteId; 2]| {
        let finding = finding_about(file, Fault::Outdated, token, message.to_owned());
        let finding = finding.while_unchanged(fingerprint(&outline, token));
        findings.push(finding.between(sites.map(|it| (it, Some(String::new()))).into()));
        token.end()
    };
    // What the new first half of a paragraph has taken over from the old second half.
    let mut handed_on: Vec<&str> = Vec::new();
    for token in paragraphs(&digests) {
        // Any edit inside a paragraph would take it off the list.
        if token.start() < listed_until {
            continue;
        }
        let parted = id_of(file, token).and_then(|id| Some((PARTED, *parted.get(&id)?)));
        let shuffled = shuffled.range(token.body()).next();
        if let Some((message, sites)) = parted.or(shuffled.map(|it| (SHUFFLED, *it.1))) {
            listed_until = list(token, message, sites);
            continue;
        }
        let paragraph = Paragraph::read(&digests, token);
        let ids: Vec<_> = paragraph.words.iter().map(|&it| id_of(file, it)).collect();
        let meet_here = |[a, b]: &&[&(Id, Formatting); 2]| {
            let mut words = ids.iter().flatten();
            !(a.1.is_partial && b.1.is_partial) && words.any(|&it| a.1.covers(it) && b.1.covers(it))
        };
        let here: Vec<_> = rivals.iter().filter(meet_here).collect();
        let notes_here = here.iter().flat_map(|pair| pair.iter());
        let authors: Mask = notes_here.fold(0, |mask, note| mask | heads.having(note.0));
        if authors == 0 {
            continue;
        }
        let is_old = |id: &Id| heads.having(*id) & authors == authors;
        let wanted = ids
            .iter()
            .map(|id| id.filter(is_old).map_or(Some(None), |id| notes.wanted(id)));
        let mends = wanted.collect::<Option<Vec<_>>>().and_then(|wanted| {
            let mut mends = mend_marks(&digests, &paragraph, &wanted);
            if id_of(file, token).as_ref().is_some_and(is_old) {
                let (own, gone) = (paragraph.attributes.iter(), std::mem::take(&mut handed_on));
                let own = own.filter(|(_, source)| gone.contains(source));
                mends.extend(own.map(|(token, _)| (token.whole(), String::new())));
                // Words that were joined to its start would get a format that nobody gave them.
                let is_joined = |word: &Id| {
                    doc.edge(*word)
                        .and_then(Edge::place)
                        .is_some_and(|it| !is_old(&it.id))
                };
                if ids
                    .first()
                    .copied()
                    .flatten()
                    .as_ref()
                    .is_some_and(is_joined)
                {
                    let (removed, added) = mend_attributes(&paragraph, &wanted)?;
                    let is_own = |source: &&str| !source.starts_with(FIRST);
                    (removed.is_empty() && !added.iter().any(is_own)).then_some(())?;
                }
            } else {
                let (removed, added) = mend_attributes(&paragraph, &wanted)?;
                let at = outline.shape(token).name.end;
                mends.extend(removed);
                mends.extend(added.iter().map(|source| (at..at, format!(" {source}"))));
                handed_on.extend(added.into_iter().filter(|it| it.starts_with(FIRST)));
            }
            let settles = |(place, _): &Edit| conflicts.touch(place.clone());
            (!mends.iter().any(settles)).then_some(mends)
        });
        let with_a_move = here.iter().find(|it| it.iter().any(|it| it.1.moves_words));
        match (mends, with_a_move) {
            (Some(mends), _) => edits.extend(mends),
            (None, Some(pair)) => listed_until = list(token, UNKNOWN, pair.map(|it| it.0.site)),
            (None, None) => {}
        }
    }
    edits.sort_by_key(|(place, _)| (place.start, place.end));
    let (mut text, mut done) = (String::new(), 0);
    for (place, new) in &edits {
        text.extend([&file.text[done..place.start], new]);
        done = place.end;
    }
    Reformatted {
        text: (!edits.is_empty()).then(|| text + &file.text[done..]),
        findings,
    }
}

/// A paragraph that is new has the formats of the one that its first words came from. Gives the edits
/// that remove attributes, and those to add; or nothing, if two people gave it different values of one.
fn mend_attributes<'n>(
    paragraph: &Paragraph,
    wanted: &[Wanted<'n>],
) -> Option<(Vec<Edit>, BTreeSet<&'n str>)> {
    let Some(formats) = wanted.iter().flatten().next() else {
        return Some(Default::default());
    };
    let own = formats.iter().filter_map(|format| match format {
        Format::OfParagraph(name, source) if name == paragraph.name => Some(source.as_str()),
        _ => None,
    });
    let mut missing: BTreeSet<&str> = own.collect();
    let names: BTreeSet<_> = missing.iter().map(|it| it.split('=').next()).collect();
    if names.len() < missing.len() {
        return None;
    }
    let unwanted = paragraph.attributes.iter();
    let unwanted =
        unwanted.filter(|(_, source)| !missing.remove(*source) && !source.starts_with(FIRST));
    let removed = unwanted.map(|it| (it.0.whole(), String::new())).collect();
    Some((removed, missing))
}

/// Whether each word should have a format, given how often it has begun there. A word that somebody
/// has just typed goes by the neighbours that the marks treat as they treat it.
fn holds(format: &str, counts: &[i32], wanted: &[Wanted]) -> Vec<bool> {
    let format = Format::Marked(format.to_owned());
    let known = |index: usize| Some((counts[index], wanted[index].as_ref()?.contains(&format)));
    let decide = |index: usize| {
        let count = counts[index];
        let left = (0..=index).rev().find_map(known);
        let right = (index..wanted.len()).find_map(known);
        let beside = || left.into_iter().chain(right);
        let mut alike = beside().filter(|&(other, _)| other == count).peekable();
        match beside().find(|&(other, holds)| (other > 0) != holds) {
            None => count > 0,
            Some(_) if alike.peek().is_some() => alike.all(|(_, holds)| holds),
            Some((other, holds)) => count - other + i32::from(holds) > 0,
        }
    };
    (0..wanted.len()).map(decide).collect()
}

fn mend_marks(digests: &Digests, paragraph: &Paragraph, wanted: &[Wanted]) -> Vec<Edit> {
    let of_words = wanted.iter().flatten().flatten();
    let of_words = of_words.filter_map(|format| match format {
        Format::Marked(source) => Some(source.as_str()),
        Format::OfParagraph(..) => None,
    });
    let of_marks = paragraph.gaps.iter().flatten().map(|mark| mark.format);
    let misplaced = |format| {
        let counts = paragraph.counts(format);
        let holds = holds(format, &counts, wanted);
        let mut pairs = counts.iter().zip(&holds);
        let is_right = counts.last() == Some(&0)
            && pairs.all(|(&count, &holds)| count >= 0 && (count > 0) == holds);
        (!is_right).then_some((format, holds))
    };
    let formats: BTreeSet<&str> = of_words.chain(of_marks).collect();
    let misplaced: Vec<_> = formats.into_iter().filter_map(misplaced).collect();
    (0..paragraph.gaps.len())
        .filter_map(|index| mend_gap(digests, paragraph, index, &misplaced))
        .collect()
}

/// Writes the marks before a word anew, unless they fit the words on both sides.
fn mend_gap(
    digests: &Digests,
    paragraph: &Paragraph,
    index: usize,
    misplaced: &[(&str, Vec<bool>)],
) -> Option<Edit> {
    let (outline, gap) = (digests.outline, &paragraph.gaps[index]);
    let source = |mark: &Mark| outline.slice(mark.token.body()).to_owned();
    let mut marks: Vec<_> = gap
        .iter()
        .map(|it| (it.format, it.begins, source(it)))
        .collect();
    let mut is_changed = false;
    for (format, holds) in misplaced {
        let before = index.checked_sub(1).is_some_and(|last| holds[last]);
        let after = holds.get(index).is_some_and(|&holds| holds);
        let own = |begins: bool| {
            gap.iter()
                .filter(move |mark| (mark.format, mark.begins) == (*format, begins))
        };
        let found = (own(false).count(), own(true).count());
        if found == (before.into(), after.into()) || (before == after && found == (0, 0)) {
            continue;
        }
        is_changed = true;
        marks.retain(|mark| mark.0 != *format);
        if before != after {
            let name = digests.rules.marks.get(usize::from(before))?.last_element();
            let mark = own(after).next().map(source);
            marks.push((format, after, mark.unwrap_or(format!("<{name} {format}/>"))));
        }
    }
    if !is_changed {
        return None;
    }
    let left = index.checked_sub(1).map(|last| paragraph.words[last]);
    let right = paragraph.words.get(index).copied();
    let tokens = gap.iter().map(|mark| mark.token).chain(right);
    let tail = right.is_none().then(|| outline.shape(paragraph.token).tail);
    let spaces: Vec<_> = tokens.map(|token| token.lead()).chain(tail).collect();
    // A merge may leave a space on each side of a mark, or none between two words that it parted.
    let longest = spaces.iter().max_by_key(|space| space.len())?;
    let mut space = outline.slice(longest.clone());
    let [last, next] = [left, right].map(|word| word.map(|word| outline.slice(word.body())));
    let is_word = |text: &&str| !text.starts_with('<');
    match (last, last.filter(is_word).zip(next.filter(is_word))) {
        (None, _) => space = "",
        (_, Some((last, next))) if space.is_empty() && fuses(last, next, true) => space = " ",
        _ => {}
    }
    let all = |begins: bool| {
        let own = marks.iter().filter(|mark| mark.1 == begins);
        own.map(|mark| mark.2.as_str()).collect::<String>()
    };
    let place = spaces.first()?.start..spaces.last()?.end;
    Some((place, [&all(false), space, &all(true)].concat()))
}
