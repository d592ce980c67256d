//! Reading the formats of words from a normal form that has marks.
//!
//! A mark's first attribute is the format that it begins or ends. A word also has the formats of its
//! paragraph, which are that element's attributes; only the first word has those named as [`FIRST`].

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::walk::Places;
use crate::formats::FIRST;
use crate::syntax::{Digests, Kind, Rules, Tag, Token};
use crate::view::{FileKind, FileView};

/// Each holds the source of an attribute.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Format {
    Marked(String),
    /// With the name of the element that has it.
    OfParagraph(String, String),
}

pub(super) type Formats = BTreeSet<Format>;

/// Whether a file is a codec's normal form with marks. Other files' marks may mean anything.
pub(in crate::diff) fn has_formats(file: &FileView, rules: &Rules) -> bool {
    !rules.marks.is_empty() && file.body.kind == FileKind::Xml && file.packing.codec().is_some()
}

#[derive(Clone, Copy)]
pub(super) struct Mark<'o> {
    pub token: Token,
    pub format: &'o str,
    pub begins: bool,
}

pub(super) struct Paragraph<'o> {
    pub token: Token,
    pub name: &'o str,
    /// Those that are formats, each with its source.
    pub attributes: Vec<(Token, &'o str)>,
    /// Its words, and the elements that stand among them as words do.
    pub words: Vec<Token>,
    /// The marks before each word, and those after the last.
    pub gaps: Vec<Vec<Mark<'o>>>,
}

/// The elements that have words or marks as children, in the order of the text.
pub(super) fn paragraphs(digests: &Digests) -> Vec<Token> {
    let (outline, mut found) = (digests.outline, Vec::new());
    Places::everywhere().walk(outline, |visit| {
        let is_text = |child: Token| child.kind == Kind::Word || mark(digests, child).is_some();
        let mut children = outline.children(visit.token, &outline.shape(visit.token));
        found.extend(children.any(is_text).then_some(visit.token));
    });
    found
}

fn mark<'o>(digests: &Digests<'o>, token: Token) -> Option<Mark<'o>> {
    let outline = digests.outline;
    let tag = (token.kind == Kind::Element).then(|| Tag::of(outline, token))?;
    let mut kinds = digests.rules.marks.iter();
    let kind = kinds.position(|path| path.is_element(Tag::default(), tag))?;
    let format = outline.attributes(&outline.shape(token)).next()?;
    Some(Mark {
        token,
        format: outline.slice(format.body()),
        begins: kind == 0,
    })
}

impl<'o> Paragraph<'o> {
    pub fn read(digests: &Digests<'o>, token: Token) -> Paragraph<'o> {
        let (outline, shape) = (digests.outline, digests.outline.shape(token));
        let (mut words, mut gaps, mut gap) = (Vec::new(), Vec::new(), Vec::new());
        for child in outline.children(token, &shape) {
            match mark(digests, child) {
                Some(mark) => gap.push(mark),
                None => {
                    words.push(child);
                    gaps.push(std::mem::take(&mut gap));
                }
            }
        }
        gaps.push(gap);
        let keys = digests.key_attributes(&shape);
        let attributes = digests
            .lasting_attributes(&shape)
            .filter(|attribute| !keys.contains(attribute))
            .map(|attribute| (attribute, outline.slice(attribute.body())));
        Paragraph {
            token,
            name: outline.name(token),
            attributes: attributes.collect(),
            words,
            gaps,
        }
    }

    /// How much more often a format has begun than ended, at each word and at the end.
    pub fn counts(&self, format: &str) -> Vec<i32> {
        let add = |count: &mut i32, gap: &Vec<Mark>| {
            let own = gap.iter().filter(|mark| mark.format == format);
            *count += own.map(Mark::step).sum::<i32>();
            Some(*count)
        };
        self.gaps.iter().scan(0, add).collect()
    }

    /// The formats of each word.
    pub fn formats(&self) -> Vec<Rc<Formats>> {
        let format =
            |&(_, source): &(Token, &str)| Format::OfParagraph(self.name.into(), source.into());
        let (of_first, own): (Vec<_>, Vec<_>) = self
            .attributes
            .iter()
            .partition(|it| it.1.starts_with(FIRST));
        let own: Rc<Formats> = Rc::new(own.into_iter().map(format).collect());
        let (mut counts, mut current) = (BTreeMap::<&str, i32>::new(), Rc::clone(&own));
        let after = |gap: &Vec<Mark<'o>>| {
            if !gap.is_empty() {
                gap.iter()
                    .for_each(|mark| *counts.entry(mark.format).or_default() += mark.step());
                let marked = counts.iter().filter(|(_, count)| **count > 0);
                let marked = marked.map(|(&format, _)| Format::Marked(format.into()));
                current = Rc::new(marked.chain(own.iter().cloned()).collect());
            }
            Rc::clone(&current)
        };
        let mut formats: Vec<_> = self.gaps[..self.words.len()].iter().map(after).collect();
        if let Some(first) = formats.first_mut() {
            Rc::make_mut(first).extend(of_first.into_iter().map(format));
        }
        formats
    }
}

impl Mark<'_> {
    fn step(&self) -> i32 {
        if self.begins { 1 } else { -1 }
    }
}
