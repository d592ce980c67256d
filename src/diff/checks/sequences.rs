//! Notes of the order in which the last few saves left paragraphs, and finding where a merge breaks it.
//!
//! To split or join paragraphs, or to make a list of them, moves words to other parents although they
//! stay in their order. Two such saves that meet can shuffle the text. So each notes the order that it
//! saw around what it changed, and which paragraphs it has really taken elsewhere. That order must hold
//! in a merge, but for what somebody else has taken elsewhere.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::heads::Heads;
use super::notes::{self, Note};
use super::paragraphs::{Paragraph, paragraphs};
use super::subject::id_of;
use crate::crdt::{Id, SiteId};
use crate::diff::Draft;
use crate::syntax::{Digests, Outline, Rules, Token};
use crate::view::{Document, FileView, Part};

#[derive(Default, Serialize, Deserialize)]
struct Sequence {
    /// Stretches of the text, as the first and the last word of each paragraph.
    chains: Vec<Vec<Id>>,
    /// The words on either side of each place where a paragraph was split.
    splits: Vec<[Id; 2]>,
    /// A word of each paragraph that has changed places with other text.
    reordered: Vec<Id>,
    /// There was too much to note, so any text may have.
    is_partial: bool,
}

impl Note for Sequence {
    const PART: Part = Part::Sequence;

    fn abridge(&mut self) {
        *self = Sequence {
            is_partial: true,
            ..Sequence::default()
        };
    }
}

/// A paragraph with some of its words, each as its offset and its id.
struct Block {
    id: Option<Id>,
    words: Vec<(usize, Id)>,
}

/// The paragraphs of both versions. Of one that both have as it is, only the ends are needed.
fn blocks(files: [&FileView; 2], rules: &Rules) -> [Vec<Block>; 2] {
    let outlines = files.map(|file| Outline::of(&file.text));
    let digests = outlines.each_ref().map(|it| Digests::new(it, rules));
    let named = [0, 1].map(|side| {
        let name = |token: Token| (id_of(files[side], token), token);
        Vec::from_iter(paragraphs(&digests[side]).into_iter().map(name))
    });
    [0, 1].map(|side| {
        let text = |side: usize, token: Token| &files[side].text[token.body()];
        let others: HashMap<_, _> = named[1 - side].iter().copied().collect();
        let block = |&(id, token): &(Option<Id>, Token)| {
            let mut words = Paragraph::read(&digests[side], token).words;
            let other = others.get(&id).map(|&it| text(1 - side, it));
            if other == Some(text(side, token)) && words.len() > 2 {
                words.drain(1..words.len() - 1);
            }
            let word = |word: Token| Some((word.start(), id_of(files[side], word)?));
            let words = words.into_iter().filter_map(word).collect();
            Block { id, words }
        };
        named[side].iter().map(block).collect()
    })
}

/// The words that are before one that they were after, or the reverse.
fn inverted(old: &[Block], new: &[Block]) -> BTreeSet<Id> {
    let words = |blocks: &[Block]| Vec::from_iter(blocks.iter().flat_map(|it| it.words.clone()));
    let was: HashMap<Id, usize> = words(old).into_iter().map(|(at, id)| (id, at)).collect();
    let mut now = words(new);
    now.sort_unstable();
    let now = now.iter().filter_map(|(_, id)| Some((*was.get(id)?, *id)));
    let (mut highest, mut lowest, mut found) = (0, usize::MAX, BTreeSet::new());
    for (at, id) in now.clone() {
        highest = highest.max(at);
        found.extend((at < highest).then_some(id));
    }
    for (at, id) in now.rev() {
        lowest = lowest.min(at);
        found.extend((at > lowest).then_some(id));
    }
    found
}

impl Sequence {
    /// `is_moved` tells whether the save moved an edge, or anything that it is in.
    fn of([old, new]: [Vec<Block>; 2], is_moved: impl Fn(Id) -> bool) -> Option<Sequence> {
        let inverted = inverted(&old, &new);
        let reordered = new.iter().filter_map(|block| {
            let mut words = block.words.iter().map(|word| word.1);
            words.find(|&word| inverted.contains(&word) && is_moved(word))
        });
        let followed: BTreeSet<_> = old.windows(2).map(|it| [it[0].id, it[1].id]).collect();
        let had: BTreeSet<_> = old.iter().map(|block| block.id).collect();
        let mut is_near = vec![false; new.len()];
        for (index, block) in new.iter().enumerate() {
            let previous = index.checked_sub(1).map(|it| [new[it].id, block.id]);
            if !had.contains(&block.id)
                || previous.is_some_and(|pair| !followed.contains(&pair))
                || block.words.iter().any(|word| is_moved(word.1))
            {
                is_near[index.saturating_sub(1)..new.len().min(index + 2)].fill(true);
            }
        }
        let marked: Vec<_> = new.iter().zip(is_near).collect();
        let chain = |stretch: &[(&Block, bool)]| {
            let ends = stretch
                .iter()
                .map(|it| [it.0.words.first(), it.0.words.last()]);
            let ends: BTreeSet<_> = ends.flatten().flatten().collect();
            ends.into_iter().map(|word| word.1).collect()
        };
        let stretches = marked.split(|it| !it.1).filter(|it| !it.is_empty());
        let homes = old
            .iter()
            .flat_map(|it| it.words.iter().map(|word| (word.1, it.id)));
        let homes: HashMap<Id, Option<Id>> = homes.collect();
        let split = |pair: &[Block]| {
            let mut ends = pair[0].words.iter().rev().map(|word| word.1);
            let mut starts = pair[1].words.iter().map(|word| word.1);
            let is_old = |word: &Id| homes.contains_key(word);
            let (last, first) = (ends.find(is_old)?, starts.find(is_old)?);
            (homes[&last] == homes[&first]).then_some([last, first])
        };
        let sequence = Sequence {
            splits: new.windows(2).filter_map(split).collect(),
            chains: stretches.map(chain).collect(),
            reordered: reordered.collect(),
            is_partial: false,
        };
        (!sequence.chains.is_empty()).then_some(sequence)
    }
}

impl Draft<'_> {
    /// Notes the order of what the requests from `first` on, which made `now` of `was`, have changed.
    pub(in crate::diff) fn note_sequence(
        &mut self,
        files: [&FileView; 2],
        first: Id,
        rules: &Rules,
    ) {
        let doc = &*self.doc;
        let parent = |&id: &Id| match doc.edge(id) {
            Some(edge) => Some(edge.place()?.value.at.parent),
            None => Some(doc.run_at(id)?.at.parent),
        };
        let has_moved = |id: Id| {
            let place = doc.edge(id).and_then(|edge| edge.place());
            place.is_some_and(|it| it.id != id && it.id.site == first.site && it.id >= first)
        };
        let is_moved = |id: Id| {
            // Facts may form a cycle, which only the view breaks.
            let outwards = std::iter::successors(Some(id), parent);
            outwards.take(crate::syntax::MAX_DEPTH).any(has_moved)
        };
        if let Some(sequence) = Sequence::of(blocks(files, rules), is_moved) {
            self.add_note(&files[1].body_ids, sequence);
        }
    }
}

/// Where a merge has words before others that their author had first, or has undone a split, and whose
/// work met there.
pub(super) fn shuffled(
    doc: &Document,
    file: &FileView,
    heads: &Heads,
    rules: &Rules,
) -> BTreeMap<usize, [SiteId; 2]> {
    let mut new = notes::noted::<Sequence>(doc, &file.body_ids);
    new.retain(|(id, _)| heads.having(*id) != heads.all());
    let mut found = BTreeMap::new();
    if new.len() < 2 || new.iter().any(|(_, sequence)| sequence.is_partial) {
        return found;
    }
    let (outline, offsets) = (Outline::of(&file.text), file.map.offsets());
    let all = paragraphs(&Digests::new(&outline, rules));
    let around = |word: &Id| {
        let offset = offsets.of(*word)?;
        let started = &all[..all.partition_point(|it| it.start() < offset)];
        let paragraph = started.iter().rfind(|it| offset < it.end())?;
        Some((offset, paragraph.body()))
    };
    for (id, sequence) in &new {
        let unseen = new.iter().filter(|it| it.0.site != id.site || it.0 > *id);
        let Some((rival, _)) = unseen.clone().rfind(|it| it.0.site != id.site) else {
            continue;
        };
        let elsewhere = unseen.flat_map(|it| &it.1.reordered).filter_map(around);
        let elsewhere: Vec<_> = elsewhere.map(|it| it.1).collect();
        // A note or a comment goes along with its paragraph.
        let has_stayed = |word: usize| !elsewhere.iter().any(|it| it.contains(&word));
        for chain in &sequence.chains {
            let stayed = chain.iter().filter_map(around);
            let stayed: Vec<_> = stayed.filter(|it| has_stayed(it.0)).collect();
            // One finding is enough to have a person look at this stretch.
            let early = stayed.windows(2).find(|pair| pair[1].0 < pair[0].0);
            found.extend(early.map(|pair| (pair[1].0, [id.site, rival.site])));
        }
        // Its own later save may have joined them again.
        let is_last = new.iter().all(|it| it.0.site != id.site || it.0 <= *id);
        for [last, first] in sequence.splits.iter().filter(|_| is_last) {
            let both = around(last).zip(around(first));
            let whole = both.filter(|(a, b)| a.1 == b.1 && a.0 < b.0 && has_stayed(a.0));
            found.extend(whole.map(|(_, first)| (first.0, [id.site, rival.site])));
        }
    }
    found
}
