//! References in the normal form, where they name lines and sheets rather than count them.
//!
//! They stand in braces, and a brace of the text is doubled: `=SUM({D2:D6})*{Rates!$B$1}`. That
//! looks like an address until a line is inserted, and `{D2:D/6_0kqbzdm}` after. A line is named
//!
//! | | |
//! |---|---|
//! | `8`, `8-k3` | by its id, if it is in the slot that it was first seen in |
//! | `3=8` | by its slot and its id, if it has been moved |
//! | `8=` | by its slot alone |
//! | `6+` | at the end of a range, as a slot with the lines that were added just after it |
//! | `*` | at the end of a range, as the sheet's last |
//!
//! A reference to cells that others have [left](super::paste) ends with the notes of that which its
//! author had seen, as in `{B2^kqbzdmwaxe}`.

use std::borrow::Cow;
use std::ops::Range;

use compact_str::{CompactString, format_compact};

use super::axis::Axis;
use super::paste::{Paste, cells_of, put_on};
use super::reference::{
    CLOSE, Direction, Hold, OPEN, Part, Reference, Span, pieces, respell, split_corner,
};
use super::slot::{Origin, Slot, first_slot};

/// Why a reference may not mean what its author meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trouble {
    Deleted,
    Replaced,
    Moved,
    Cut,
}

impl Trouble {
    /// A sentence about `subject`, which holds the reference.
    pub fn message(self, subject: &str) -> String {
        let object = match self {
            Trouble::Deleted => "cells that someone else deleted",
            Trouble::Replaced => "a row or column that someone else rewrote",
            Trouble::Moved => "a range that someone else sorted or rearranged",
            Trouble::Cut => "cells whose values someone else moved elsewhere",
        };
        format!("{subject} refers to {object}")
    }
}

/// The lines of one sheet.
pub struct Frame {
    pub id: CompactString,
    pub rows: Axis,
    pub columns: Axis,
    /// The stretches of rows, and of columns, that the save being lifted has added.
    pub added: [Vec<Range<u32>>; 2],
    pub pastes: Vec<Paste>,
}

impl Frame {
    pub fn axis(&self, direction: Direction) -> &Axis {
        match direction {
            Direction::Rows => &self.rows,
            Direction::Columns => &self.columns,
        }
    }

    /// What a formula calls one line.
    pub fn name_line(&self, direction: Direction, position: u32) -> CompactString {
        let reference = Reference {
            hold: Hold::Content,
            ..Reference::line(direction, position)
        };
        let [name, _] = name_span(self, direction, &reference);
        name.map(|part| part.at).unwrap_or_default()
    }

    /// Where the line of that name is, unless it is gone or has been rewritten.
    pub fn find_line(&self, direction: Direction, name: &str) -> Option<u32> {
        let (axis, mut trouble) = (self.axis(direction), None);
        let position = LineName::read(name, axis, Hold::Content)?.follow(axis, &mut trouble);
        position.filter(|&at| trouble.is_none() && at < direction.limit())
    }
}

/// All sheets, and the one that a reference without a sheet means.
#[derive(Clone, Copy)]
pub struct Scope<'f> {
    pub frames: &'f [Frame],
    pub home: Option<usize>,
}

/// A text of the normal form with marks in place of its braces.
pub fn unbraced(text: &str) -> Cow<'_, str> {
    if !text.contains('{') {
        return text.into();
    }
    let (mut out, mut rest) = (String::with_capacity(text.len() + 16), text);
    while let Some((literal, after)) = rest.split_once('{') {
        out.push_str(literal);
        rest = match (after.strip_prefix('{'), after.split_once('}')) {
            (None, Some((name, after))) => {
                out.push(OPEN);
                out.push_str(name);
                out.push(CLOSE);
                after
            }
            (escaped, _) => {
                out.push('{');
                escaped.unwrap_or(after)
            }
        };
    }
    (out + rest).into()
}

impl Scope<'_> {
    /// The normal form of a marked text. A reference keeps its name in the `previous` text for as long
    /// as that comes to the same, so that it is not changed by deleting the last row of its range.
    pub fn name(&self, text: &str, previous: Option<&str>) -> CompactString {
        if !text.contains([OPEN, '{']) {
            return text.into();
        }
        let previous = unbraced(previous.unwrap_or_default());
        let mut earlier = pieces(&previous).filter_map(|(_, name)| name);
        let escape = |literal: &str, out: &mut String| match literal.contains('{') {
            true => out.push_str(&literal.replace('{', "{{")),
            false => out.push_str(literal),
        };
        let named = respell(text, escape, |reference, out| {
            let kept = earlier
                .next()
                .filter(|name| self.comes_to(name, &reference));
            out.push('{');
            match kept {
                Some(name) => out.push_str(name),
                None => self.write(&reference, out),
            }
            out.push('}');
        });
        named.into()
    }

    /// Programs differ in how they spell a sheet that nobody typed: one that a paste has added to a
    /// reference, or the same one again at the end of a range.
    fn comes_to(&self, name: &str, reference: &Reference) -> bool {
        let plain = |mut it: Reference| {
            let [first, last] = it.sheets;
            let first = first.map(|sheet| {
                if name.contains('!') {
                    sheet
                } else {
                    Part::relative(sheet.at)
                }
            });
            it.sheets = [
                first,
                last.filter(|last| first.is_none_or(|first| first.at != last.at)),
            ];
            it
        };
        let (found, trouble) = self.find(name);
        trouble.is_none() && plain(found) == plain(*reference)
    }

    /// The marked text that one of the normal form comes to.
    pub fn resolve(&self, text: &str, mut report: impl FnMut(Trouble)) -> CompactString {
        if !text.contains('{') {
            return text.into();
        }
        let mut out = String::with_capacity(2 * text.len());
        for (literal, name) in pieces(&unbraced(text)) {
            out.push_str(literal);
            if let Some((reference, trouble)) = name.map(|name| self.find(name)) {
                reference.mark(&mut out);
                trouble.into_iter().for_each(&mut report);
            }
        }
        out.into()
    }

    fn frame(&self, sheet: Option<Part<u32>>) -> Option<&Frame> {
        self.frames
            .get(sheet.map(|part| part.at as usize).or(self.home)?)
    }

    fn write(&self, reference: &Reference, out: &mut String) {
        out.push_str(match reference.hold {
            Hold::Content => "",
            Hold::Area => "~",
            Hold::Spot => "@",
        });
        for (end, sheet) in reference.sheets.iter().flatten().enumerate() {
            let id = self.frame(Some(*sheet)).map_or("", |frame| &frame.id);
            out.extend([if end > 0 { ":" } else { "" }, sheet.dollar(), id]);
        }
        out.extend(reference.sheets[0].map(|_| '!'));
        let Some(frame) = self.frame(reference.sheets[0]) else {
            return;
        };
        let [columns, rows] = [Direction::Columns, Direction::Rows]
            .map(|direction| name_span(frame, direction, reference));
        for end in 0..=usize::from(reference.is_range()) {
            out.extend((end > 0).then_some(':'));
            if let Some(column) = &columns[end] {
                out.extend([column.dollar(), &column.at]);
            }
            let is_plain = |part: &Option<Part<CompactString>>, is_fit: fn(u8) -> bool| {
                part.as_ref().is_none_or(|part| part.at.bytes().all(is_fit))
            };
            if !is_plain(&columns[end], |byte| byte.is_ascii_uppercase())
                || !is_plain(&rows[end], |byte| byte.is_ascii_digit())
            {
                out.push('/');
            }
            if let Some(row) = &rows[end] {
                out.extend([row.dollar(), &row.at]);
            }
        }
        for paste in self.pastes_of(reference) {
            out.extend(["^", &paste.id]);
        }
    }

    /// The notes of cells that have left the place that a reference names.
    fn pastes_of(&self, reference: &Reference) -> impl Iterator<Item = &Paste> + use<'_> {
        let frame = self.frame(reference.sheets[0]);
        let pastes = frame.map_or(&[][..], |frame| &frame.pastes);
        let may_follow = reference.hold == Hold::Content && !pastes.is_empty();
        let area = may_follow.then(|| cells_of(reference)).flatten();
        (pastes.iter()).filter(move |paste| area.is_some_and(|area| paste.touches(area)))
    }

    /// Takes a reference along with its cells through each paste that its author had not `seen`.
    fn follow_pastes(&self, reference: &mut Reference, mut seen: &str) -> Option<Trouble> {
        let mut order = 0;
        loop {
            let is_later = |it: &&Paste| it.order > order && seen.split('^').all(|id| id != it.id);
            let later = self.pastes_of(reference).filter(is_later);
            let paste = later.min_by_key(|it| (it.order, it.sheet.is_some(), &it.id))?;
            let Some((sheet, moved)) = paste.sheet.zip(paste.carry(reference)) else {
                return Some(Trouble::Cut);
            };
            (*reference, order, seen) = (moved, paste.order, "");
            put_on(reference, sheet, self.home);
        }
    }

    fn find(&self, name: &str) -> (Reference, Option<Trouble>) {
        let (hold, name) = match name.split_at_checked(1) {
            Some(("~", rest)) => (Hold::Area, rest),
            Some(("@", rest)) => (Hold::Spot, rest),
            _ => (Hold::Content, name),
        };
        let mut reference = Reference {
            hold,
            ..Reference::default()
        };
        let ((name, seen), mut trouble) = (name.split_once('^').unwrap_or((name, "")), None);
        if self.fill(name, &mut reference, &mut trouble).is_none() {
            reference.is_lost = true;
            trouble = Some(Trouble::Deleted);
        }
        let trouble = trouble.or_else(|| self.follow_pastes(&mut reference, seen));
        (reference, trouble.filter(|_| hold == Hold::Content))
    }

    fn fill(&self, name: &str, into: &mut Reference, trouble: &mut Option<Trouble>) -> Option<()> {
        let (sheets, cells) = name.split_once('!').unwrap_or(("", name));
        let index_of = |id| Some(self.frames.iter().position(|frame| frame.id == id)? as u32);
        for (part, id) in into.sheets.iter_mut().zip(sheets.split(':')) {
            *part = Part::read(id, index_of)?;
        }
        if cells.is_empty() {
            return into.sheets[0].map(drop);
        }
        let (mut columns, mut rows): (Span<&str>, Span<&str>) = Default::default();
        for (end, corner) in cells.splitn(2, ':').enumerate() {
            let (column, row) = corner
                .split_once('/')
                .unwrap_or_else(|| split_corner(corner));
            (columns[end], rows[end]) = (Part::read(column, Some)?, Part::read(row, Some)?);
        }
        let frame = self.frame(into.sheets[0])?;
        into.columns = find_span(&frame.columns, columns, into.hold, trouble)?;
        into.rows = find_span(&frame.rows, rows, into.hold, trouble)?;
        Some(())
    }
}

/// The names of a reference's lines: the most telling of those that come to the same again.
fn name_span(frame: &Frame, direction: Direction, reference: &Reference) -> Span<CompactString> {
    let (axis, span) = (frame.axis(direction), *reference.span(direction));
    let slot = |position| axis.slots.at(position).name(direction);
    let by_slot = |position| match reference.hold {
        Hold::Content => format_compact!("{}=", slot(position)),
        _ => slot(position),
    };
    let by_id = |position| match axis.line_at(position) {
        Some(line) if line.is_at_home && is_followed(&line.id, reference.hold) => line.id.clone(),
        Some(line) if reference.hold == Hold::Content => {
            format_compact!("{}={}", slot(position), line.id)
        }
        _ => slot(position),
    };
    let named =
        |name: &dyn Fn(u32) -> CompactString| span.map(|end| end.map(|p| p.with(name(p.at))));
    let holds = |names: &Span<CompactString>| {
        let (names, mut trouble) = (names.each_ref(), None);
        let names = names.map(|end| end.as_ref().map(|part| part.with(part.at.as_str())));
        find_span(axis, names, reference.hold, &mut trouble) == Some(span) && trouble.is_none()
    };
    let mut names = named(&by_id);
    if !holds(&names) {
        names = named(&by_slot);
    }
    if let [Some(first), Some(last)] = span
        && first.at < last.at
    {
        let added = &frame.added[direction as usize];
        let block = added.get(added.partition_point(|block| block.end <= last.at));
        let open_end = match block {
            _ if last.at + 1 >= direction.limit() => "*".into(),
            Some(block) if block.end == last.at + 1 && first.at < block.start => {
                format_compact!("{}+", slot(block.start - 1))
            }
            _ => return names,
        };
        let open = [names[0].clone(), Some(last.with(open_end))];
        if holds(&open) {
            return open;
        }
    }
    names
}

/// Whether a reference goes by a line's id. Any does for an appended line, which may have to make way.
fn is_followed(id: &str, hold: Hold) -> bool {
    hold == Hold::Content || matches!(Origin::of(id), Origin::Appended(_))
}

/// A line's name taken apart.
struct LineName<'n> {
    slot: Slot,
    id: Option<&'n str>,
}

impl<'n> LineName<'n> {
    fn read(name: &'n str, axis: &Axis, hold: Hold) -> Option<LineName<'n>> {
        let (slot, id) = name.split_once('=').unwrap_or((first_slot(name), name));
        Some(LineName {
            slot: Slot::read(slot, axis.direction)?,
            id: (!id.is_empty() && is_followed(id, hold)).then_some(id),
        })
    }

    /// Where the line is now. One that has been emptied is where its slot is.
    fn follow(&self, axis: &Axis, trouble: &mut Option<Trouble>) -> Option<u32> {
        if let Some(line) = self.id.and_then(|id| axis.line(id)) {
            return Some(line.position);
        }
        let position = axis.slots.find(&self.slot).ok()?;
        if let (Some(id), Some(other)) = (self.id, axis.line_at(position)) {
            match (Origin::of(id), Origin::of(&other.id)) {
                _ if !other.is_at_home => return None,
                (Origin::Plain, Origin::Appended(_)) | (Origin::Appended(_), Origin::Plain) => {}
                _ => *trouble = Some(Trouble::Replaced),
            }
        }
        Some(position)
    }

    /// Where the line is, if it has not left its slot. A range does not follow it elsewhere.
    fn in_place(&self, axis: &Axis, trouble: &mut Option<Trouble>) -> Option<u32> {
        let line = axis.line(self.id?)?;
        if line.slot != self.slot {
            *trouble = Some(Trouble::Moved);
            return None;
        }
        Some(line.position)
    }
}

fn find_span(
    axis: &Axis,
    names: Span<&str>,
    hold: Hold,
    trouble: &mut Option<Trouble>,
) -> Option<Span<u32>> {
    let Some(first) = names[0] else {
        return Some([None, None]);
    };
    let (start, last_line) = (
        LineName::read(first.at, axis, hold)?,
        axis.direction.limit() - 1,
    );
    let ends = match names[1].filter(|last| last.at != first.at) {
        None if hold == Hold::Spot => {
            [start
                .in_place(axis, trouble)
                .unwrap_or_else(|| axis.start_of(&start.slot)); 2]
        }
        None => [start.follow(axis, trouble)?; 2],
        Some(last) => find_range(axis, &start, last.at, hold, trouble)?,
    };
    Some([0, 1].map(|end| names[end].map(|part| part.with(ends[end].min(last_line)))))
}

fn find_range(
    axis: &Axis,
    start: &LineName,
    last: &str,
    hold: Hold,
    trouble: &mut Option<Trouble>,
) -> Option<[u32; 2]> {
    let first = start.in_place(axis, trouble);
    let first = first.unwrap_or_else(|| axis.start_of(&start.slot));
    if last == "*" {
        return Some([first, axis.direction.limit()]);
    }
    let open = last.strip_suffix('+');
    let end = LineName::read(
        open.unwrap_or(last),
        axis,
        open.map_or(hold, |_| Hold::Area),
    )?;
    if end.slot < start.slot {
        // Written backwards, as `B9:B2` may be.
        return Some([start.follow(axis, trouble)?, end.follow(axis, trouble)?]);
    }
    let last = end.in_place(axis, trouble).or(axis.end_of(&end.slot));
    let mut after = last.map_or(0, |last| last + 1);
    if open.is_some() {
        let from = axis.occupants.partition_point(|line| line.position < after);
        for line in &axis.occupants[from..] {
            let is_added =
                line.slot.is_inserted() || matches!(Origin::of(&line.id), Origin::Appended(_));
            if !is_added || line.position > after {
                break;
            }
            after = line.position + 1;
        }
    }
    // A sort that takes one line to the very top or bottom looks like a move out of the range.
    let has_left = |position: Option<u32>| {
        let line = position.and_then(|position| axis.line_at(position));
        let moved = line.filter(|line| !line.is_at_home && line.slot.is_inserted());
        let home = moved.and_then(|line| Slot::read(first_slot(&line.id), axis.direction));
        home.is_some_and(|home| (&start.slot..=&end.slot).contains(&&home))
    };
    if start.id.is_some() && (has_left(first.checked_sub(1)) || has_left(Some(after))) {
        *trouble = Some(Trouble::Moved);
    }
    match hold {
        _ if first < after => Some([first, after - 1]),
        Hold::Spot => Some([first; 2]),
        _ => None,
    }
}
