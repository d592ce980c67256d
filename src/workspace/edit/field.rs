//! The piece of a file in which somebody can type a version of their own to settle a conflict.
//!
//! It is the whole text or value around the rival words, since people mend sentences. It stops at
//! any other conflict, which typing there would end unseen.

use std::collections::BTreeMap;
use std::ops::Range;

use super::markup::{self, Kind, Markup, Piece, SPACE, escape, unescape};
use crate::diff::Untakeable;
use crate::formats::Inside;
use crate::syntax::{check, is_escape, reference};
use crate::view::{Conflict, ConflictKind, FileKind, FileView, View};

/// A text that goes on for more bytes than this on one side is not taken in on that side.
const REACH: usize = 1000;

/// How what is typed is written into the file.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Spelling {
    /// As it is. In a comment or the like, it must not have these characters, which would end that.
    Verbatim(Option<&'static str>),
    /// As content, or as the value of an attribute that has this quote.
    Escaped(Option<char>),
    /// People type the markup themselves.
    Source,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    /// What it holds now, as people read and type it.
    pub text: String,
    /// What it has before and after the version that shows. In an XML file that is spelt as content.
    pub around: [String; 2],
    pub(in crate::workspace) range: Range<usize>,
    spelling: Spelling,
}

impl Field {
    /// The fields of those conflicts that have one, by their ids.
    pub(in crate::workspace) fn all(view: &View) -> BTreeMap<String, Field> {
        let of_file = |(index, file)| {
            let own = view.conflicts.iter().filter(|it| it.file == Some(index));
            fields_in(
                file,
                own.filter_map(|it| Some((it.at.clone()?, it))).collect(),
            )
        };
        view.files.iter().enumerate().flat_map(of_file).collect()
    }

    pub fn is_source(&self) -> bool {
        self.spelling == Spelling::Source
    }

    /// What is to stand in the file for `typed`.
    pub(in crate::workspace) fn spelt(&self, typed: &str) -> Result<String, Untakeable> {
        let typed = typed.replace("\r\n", "\n").replace(is_escape, "");
        match self.spelling {
            Spelling::Verbatim(Some(end)) if typed.contains(end) => Err(Untakeable(
                "it has the characters that end the comment or section that it is in",
            )),
            Spelling::Escaped(quote) => Ok(escape(&typed, quote)),
            Spelling::Verbatim(_) | Spelling::Source => Ok(typed),
        }
    }

    fn new(text: &str, range: Range<usize>, spelling: Spelling) -> Field {
        let source = &text[range.clone()];
        // An entity of the file's own would come back as plain characters.
        let is_entity = |(at, _)| reference(&source[at..]).is_none();
        let (text, spelling) = match spelling {
            Spelling::Escaped(_) if source.match_indices('&').any(is_entity) => {
                (source.replace(is_escape, ""), Spelling::Source)
            }
            Spelling::Escaped(_) => (unescape(source).into_owned(), spelling),
            _ => (source.replace(is_escape, ""), spelling),
        };
        Field {
            text,
            around: Default::default(),
            range,
            spelling,
        }
    }

    /// The field that has `at` and as much of `room` as is near.
    fn widened(text: &str, at: Range<usize>, room: Range<usize>, spelling: Spelling) -> Field {
        let [before, after] = [
            text[room.start..at.start].trim_start_matches(SPACE),
            text[at.end..room.end].trim_end_matches(SPACE),
        ]
        .map(|side| if side.len() > REACH { "" } else { side });
        Field {
            around: [before, after].map(|side| match spelling {
                Spelling::Verbatim(Some(_)) => escape(side, None),
                _ => side.to_owned(),
            }),
            ..Field::new(
                text,
                at.start - before.len()..at.end + after.len(),
                spelling,
            )
        }
    }
}

fn trimmed(text: &str, range: &Range<usize>) -> Range<usize> {
    let start = range.end - text[range.clone()].trim_start_matches(SPACE).len();
    start..start + text[start..range.end].trim_end_matches(SPACE).len()
}

fn fields_in(file: &FileView, mut placed: Vec<(Range<usize>, &Conflict)>) -> Vec<(String, Field)> {
    let is_typed =
        |conflict: &Conflict| matches!(conflict.kind, ConflictKind::Change | ConflictKind::Delete);
    if !placed
        .iter()
        .any(|(at, conflict)| is_typed(conflict) && !at.is_empty())
    {
        return Vec::new();
    }
    placed.sort_by_key(|(at, _)| (at.start, at.end));
    let (text, inside) = (&file.text, Inside::of(&file.text, &file.packing));
    let mut markup = match (file.body.kind == FileKind::Xml).then(|| check(text)) {
        Some(Ok(summary)) => Some(Markup::new(text, &summary).peekable()),
        Some(Err(_)) => return Vec::new(),
        None => None,
    };
    // The markup of such a normal form is ours, and nobody can be asked to type it.
    let is_lifted = file.packing.codec().is_some_and(|it| !it.merges_unlifted());
    let mut fields = Vec::new();
    for (index, (at, conflict)) in placed.iter().enumerate() {
        let at = trimmed(text, at);
        let earlier = placed[..index].last().map_or(0, |(other, _)| other.end);
        let later = placed.get(index + 1).map_or(text.len(), |it| it.0.start);
        if !is_typed(conflict) || at.is_empty() || later < at.end {
            continue;
        }
        let free = earlier.min(at.start)..later;
        let field = match &mut markup {
            None => Some(in_line(text, at.clone(), free)),
            Some(pieces) => {
                while pieces.next_if(|piece| piece.span.end <= at.start).is_some() {}
                let touched = pieces.clone().take_while(|piece| piece.span.start < at.end);
                in_markup(text, at.clone(), free, &touched.take(4).collect::<Vec<_>>())
            }
        };
        let is_plain = |field: &Field| {
            field.spelling == Spelling::Escaped(None) && inside.is_as_people_read(at.start)
        };
        let field = field.filter(|field| !is_lifted || is_plain(field));
        fields.extend(field.map(|field| (conflict.id(), field)));
    }
    fields
}

fn in_line(text: &str, at: Range<usize>, free: Range<usize>) -> Field {
    let start = text[free.start..at.start].rfind('\n');
    let end = text[at.end..free.end].find('\n');
    let room = free.start + start.unwrap_or(0)..end.map_or(free.end, |end| at.end + end);
    Field::widened(text, at, room, Spelling::Verbatim(None))
}

/// `pieces` are the first few that `at` touches.
fn in_markup(text: &str, at: Range<usize>, free: Range<usize>, pieces: &[Piece]) -> Option<Field> {
    let kinds: Vec<Kind> = pieces.iter().map(|piece| piece.kind).collect();
    let first = pieces.first()?;
    let is_within = first.inside.start <= at.start && at.end <= first.inside.end;
    let room = free.start.max(first.inside.start)..free.end.min(first.inside.end);
    let spelling = match kinds[..] {
        [Kind::Text] => Spelling::Escaped(None),
        [Kind::CData] if is_within => Spelling::Verbatim(Some("]]>")),
        [Kind::Comment] if is_within => Spelling::Verbatim(Some("--")),
        [Kind::Start | Kind::Empty] if is_within => {
            let mut attributes = markup::attributes(text, first);
            let value = attributes
                .find(|it| it.name.start <= at.start && at.end <= it.value.end + 1)?
                .value;
            let quote = text[value.end..].chars().next();
            return Some(Field::new(text, value, Spelling::Escaped(quote)));
        }
        [Kind::Start, Kind::Text, Kind::End] => {
            let words = trimmed(text, &pieces[1].span);
            return Some(Field::new(text, words, Spelling::Escaped(None)));
        }
        [Kind::Start | Kind::Prolog] => return None,
        _ => return Some(Field::new(text, at, Spelling::Source)),
    };
    Some(Field::widened(text, at, room, spelling))
}
