//! Telling people about a normal form: which member a place is in, and what a piece of it says.

use std::cell::OnceCell;
use std::ops::Range;

use super::blob::Blob;
use super::codec::{Codec, Guide};
use super::codecs::ids;
use super::normal::{self, Located, MEMBER};
use super::packing::Packing;
use super::xml::Element;
use crate::syntax::{Outline, line_and_column};

/// A normal form, or any other text, whose members have been found.
pub struct Inside<'t> {
    text: &'t str,
    codec: Option<&'static dyn Codec>,
    is_zip: bool,
    members: Vec<Located>,
    guide: OnceCell<Option<Guided<'t>>>,
}

/// A codec's guide, with the part of the text that it is for.
type Guided<'t> = (Range<usize>, Box<dyn Guide + 't>);

/// A place in a file.
#[derive(Debug, Clone, PartialEq)]
pub struct Spot {
    pub member: Option<String>,
    /// An XPath inside the member, or what the format's users call the place.
    pub path: String,
    pub line: Option<usize>,
}

fn binary(blob: Blob) -> String {
    format!("({} bytes)", blob.size)
}

/// What follows the first two steps of an XPath, whose predicates may quote anything.
fn below_member(xpath: &str) -> &str {
    let mut quote = None;
    let mut slashes = xpath.char_indices().filter(|&(_, c)| {
        match quote {
            None if matches!(c, '"' | '\'') => quote = Some(c),
            Some(open) if open == c => quote = None,
            _ => {}
        }
        c == '/' && quote.is_none()
    });
    let rest = slashes.nth(2).map(|(at, _)| &xpath[at..]);
    rest.filter(|rest| !rest.starts_with("/@")).unwrap_or("/")
}

impl<'t> Inside<'t> {
    pub fn of(text: &'t str, packing: &Packing) -> Inside<'t> {
        Inside::with(text, packing.codec(), packing.is_zip())
    }

    fn with(text: &'t str, codec: Option<&'static dyn Codec>, is_zip: bool) -> Inside<'t> {
        Inside {
            text,
            codec,
            is_zip,
            members: match is_zip {
                true => normal::members(&Outline::of(text)),
                false => Vec::new(),
            },
            guide: OnceCell::new(),
        }
    }

    /// The codec's guide, and the stretch of the text that it is for.
    fn guided(&self) -> Option<&(Range<usize>, Box<dyn Guide + 't>)> {
        let make = || {
            let members = self.members.iter().filter(|member| member.is_xml());
            let whole = (!self.is_zip).then_some(0..self.text.len());
            let mut ranges = members.map(|member| member.inside.clone()).chain(whole);
            ranges.find_map(|range| Some((range.clone(), self.codec?.guide(&self.text[range])?)))
        };
        self.guide.get_or_init(make).as_ref()
    }

    /// The words or cells of an office document, without all that its program adds to them.
    pub fn wording(&self) -> Option<String> {
        self.codec?.readable(&self.text[self.guided()?.0.clone()])
    }

    /// The paragraphs or rows of an office document that replacing these stretches would change: as
    /// they are, and as they would be.
    pub fn reworded(&self, patches: &[(String, String)]) -> Option<[String; 2]> {
        let patch = |text: String, (old, new): &(String, String)| text.replacen(old, new, 1);
        let patched = patches.iter().fold(self.text.to_owned(), patch);
        let other = Inside::with(&patched, self.codec, self.is_zip).wording()?;
        let own = self.wording()?;
        let only_in = |text: &str, other: &str| {
            let other: foldhash::HashSet<&str> = other.lines().collect();
            let lines = text.lines().filter(|line| !other.contains(line));
            lines.collect::<Vec<_>>().join("\n")
        };
        Some(match own == other {
            true => ["(formats or settings)"; 2].map(str::to_owned),
            false => [only_in(&own, &other), only_in(&other, &own)],
        })
    }

    /// The codec's guide, and where `offset` is in the text that it is for.
    fn guide(&self, offset: usize) -> Option<(&dyn Guide, usize)> {
        let (range, guide) = self.guided()?;
        range
            .contains(&offset)
            .then(|| (&**guide, offset - range.start))
    }

    fn member_at(&self, offset: usize) -> Option<&Located> {
        let next = self
            .members
            .partition_point(|member| member.whole.end <= offset);
        self.members
            .get(next)
            .filter(|member| member.whole.start <= offset)
    }

    /// An XPath of the normal form, as one inside its member.
    fn xpath<'x>(&self, xpath: &'x str) -> &'x str {
        if self.is_zip {
            below_member(xpath)
        } else {
            xpath
        }
    }

    /// Whether the text at `offset` is just what the file's users see there.
    pub fn is_as_people_read(&self, offset: usize) -> bool {
        let guided = self.guide(offset);
        guided.is_none_or(|(guide, at)| guide.is_as_people_read(at))
    }

    /// Some words from about `offset`, if they are any that people would know.
    pub fn words(&self, words: &str, offset: Option<usize>) -> String {
        match offset.and_then(|offset| self.member_at(offset)) {
            _ if offset.is_some_and(|offset| !self.is_as_people_read(offset)) => String::new(),
            Some(member) if !member.is_xml() => self.content(words, false),
            _ => words.to_owned(),
        }
    }

    /// What people call the records around `offset`, which have this name in the normal form.
    pub fn record(&self, offset: usize, name: Option<String>) -> Option<String> {
        match (self.guide(offset), self.codec) {
            (Some((guide, at)), _) => guide.record(at),
            (None, Some(_)) if self.place(offset).is_some() => None,
            (None, Some(_)) => name.map(|name| ids::without_tags(&name).unwrap_or(name)),
            (None, None) => name,
        }
    }

    /// What people call a piece that was deleted at `offset`, if not by that place.
    pub fn place_of_deleted(&self, piece: &str, offset: usize) -> Option<String> {
        let (guide, at) = self.guide(offset)?;
        guide.place_of_deleted(piece, at)
    }

    /// The text of the member around `offset`, and where that is in it.
    fn within(&self, offset: usize) -> Option<(&str, usize)> {
        let member = self.member_at(offset);
        let range = member.map_or(0..self.text.len(), |member| member.inside.clone());
        let at = offset
            .checked_sub(range.start)
            .filter(|_| offset <= range.end)?;
        Some((&self.text[range], at))
    }

    fn place(&self, offset: usize) -> Option<String> {
        let (text, at) = self.within(offset)?;
        self.codec?.place(text, at)
    }

    /// The place at `offset`, which has this XPath and line in the normal form.
    pub fn spot(&self, offset: usize, xpath: &str, line: Option<usize>) -> Spot {
        // Such a text is the codec's own. The file has no member of its name, and no such XPath.
        if let Some((guide, at)) = self.guide(offset) {
            return Spot {
                member: None,
                path: guide.place(at).unwrap_or_else(|| "/".to_owned()),
                line: None,
            };
        }
        let (member, path, place) = (
            self.member_at(offset),
            self.xpath(xpath),
            self.place(offset),
        );
        Spot {
            member: member.map(|member| member.name().to_owned()),
            path: (place.or_else(|| self.codec.and(ids::without_tags(path))))
                .unwrap_or_else(|| path.to_owned()),
            line: match self.codec {
                Some(codec) if !codec.merges_unlifted() => None,
                _ if self.is_zip => line
                    .and(member)
                    .and(self.within(offset))
                    .map(|(text, at)| line_and_column(text, at).0),
                _ => line,
            },
        }
    }

    /// The name of the member that `piece` is, as a deleted one has no place.
    pub fn member_in(&self, piece: &str) -> Option<String> {
        Some(self.members_in(piece).first()?.name().to_owned())
    }

    fn members_in(&self, piece: &str) -> Vec<Located> {
        if !self.is_zip || !piece.contains(MEMBER) {
            return Vec::new();
        }
        let outline = Outline::of(piece);
        match normal::members_in(&outline, 0..piece.len()) {
            siblings if siblings.is_empty() => normal::members(&outline),
            siblings => siblings,
        }
    }

    /// Whether `piece`, at `offset`, only says how a member is spelt, or what a counted id was saved as.
    pub fn is_spelling(&self, piece: &str, offset: usize) -> bool {
        let is_in_tag = self
            .member_at(offset)
            .is_some_and(|member| offset < member.inside.start);
        (is_in_tag && piece.starts_with(normal::SPELLING))
            || (self.codec.is_some() && piece.starts_with(ids::NUMBER))
    }

    /// The blob that `piece` is no more than a reference to.
    pub fn blob_in(&self, piece: &str) -> Option<Blob> {
        if let [member] = &self.members_in(piece)[..] {
            return member.blob();
        }
        let (name, value) = piece.split_once('=').filter(|_| self.is_zip)?;
        let blob = Blob::parse(value.get(1..)?)?;
        matches!(name, "blob" | "whole").then_some(blob)
    }

    /// A piece of source from about `offset`, without what only the normal form has.
    pub fn readable(&self, piece: &str, offset: Option<usize>) -> String {
        if self.codec.is_none() && !self.is_zip {
            return piece.to_owned();
        } else if let Some(blob) = self.blob_in(piece) {
            return binary(blob);
        }
        let content = |member: &Located| match member.blob() {
            Some(blob) => binary(blob),
            None => self.content(piece[member.inside.clone()].trim(), member.is_xml()),
        };
        match &self.members_in(piece)[..] {
            [] => {
                let member = offset.and_then(|offset| self.member_at(offset));
                let guide = offset.and_then(|offset| self.guide(offset));
                match guide.and_then(|(guide, at)| guide.readable(piece, at)) {
                    Some(told) => without_blobs(&told),
                    None => self.content(piece, member.is_none_or(Located::is_xml)),
                }
            }
            [member] => content(member),
            members => {
                let named = |member| format!("{}: {}", Located::name(member), content(member));
                members.iter().map(named).collect::<Vec<_>>().join("\n")
            }
        }
    }

    fn content(&self, piece: &str, is_xml: bool) -> String {
        if !is_xml {
            let wrapped = Element::parse(&format!("<text>{piece}</text>"));
            return wrapped.map_or_else(|_| piece.to_owned(), |text| text.text());
        }
        let own = self.codec.and_then(|codec| codec.readable(piece));
        without_blobs(own.as_deref().unwrap_or(piece))
    }
}

fn without_blobs(piece: &str) -> String {
    let (mut told, mut done) = (String::new(), 0);
    for (at, blob) in Blob::all_in(piece) {
        told.extend([piece.get(done..at).unwrap_or_default(), &binary(blob)]);
        done = at + blob.to_string().len();
    }
    told + piece.get(done..).unwrap_or_default()
}
