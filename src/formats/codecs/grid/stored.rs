//! Reading a normal form, which may be any merge: its sheets, and where their lines are.

use std::collections::BTreeSet;

use compact_str::{CompactString, format_compact};
use foldhash::{HashMap, HashSet};

use super::axis::{Axis, Occupant};
use super::book::VOLATILE;
use super::naming::Frame;
use super::paste::{PASTE, Paste};
use super::reference::Direction;
use super::slot::{Origin, Slot, first_slot};
use crate::formats::xml::Element;

pub const BOOK: &str = "book";
/// Starts the attributes that give a line's own format.
pub const LOOK: &str = "look.";

impl Direction {
    /// The names of the element that holds the lines, and of a line.
    pub(super) fn elements(self) -> (&'static str, &'static str) {
        match self {
            Direction::Rows => ("rows", "row"),
            Direction::Columns => ("columns", "column"),
        }
    }
}

/// The children called `name` of the child called `list`.
pub fn listed<'n>(
    owner: &'n Element,
    list: &'static str,
    name: &'static str,
) -> impl Iterator<Item = &'n Element> {
    owner.all(list).flat_map(move |list| list.all(name))
}

pub fn id(element: &Element) -> &str {
    element.get("id").unwrap_or_default()
}

/// What an attribute of a row says about a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Aspect<'n> {
    Value,
    Extra(&'n str),
    Look(&'n str),
}

/// The column's id and the aspect, if the attribute is about a cell.
pub fn aspect(attribute: &str) -> Option<(&str, Aspect<'_>)> {
    let is_capital = |name: &str| name.starts_with(|c: char| c.is_ascii_uppercase() || c == '_');
    is_capital(attribute).then(|| match attribute.split_once('.') {
        None => (attribute, Aspect::Value),
        Some((column, extra)) if is_capital(extra) => (column, Aspect::Extra(extra)),
        Some((column, facet)) => (column, Aspect::Look(facet)),
    })
}

/// A row's values and extras, as (column, aspect, text).
pub fn contents(row: &Element) -> impl Iterator<Item = (&str, Aspect<'_>, &str)> {
    row.attributes
        .iter()
        .filter_map(|held| match aspect(&held.name)? {
            (_, Aspect::Look(_)) => None,
            (column, aspect) => Some((column, aspect, held.value.as_str())),
        })
}

pub struct Stored<'n> {
    pub element: &'n Element,
    /// The rows and the columns by id, each with its number in the order of the text.
    lines: [HashMap<CompactString, (usize, &'n Element)>; 2],
    /// Columns that someone has deleted, and that stay because someone else has typed into them.
    pub revived: Vec<&'n str>,
}

/// The sheets of a normal form, and their lines.
pub fn read(book: &Element) -> (Vec<Stored<'_>>, Vec<Frame>) {
    let sheets = listed(book, "sheets", "sheet").map(Stored::read);
    let (stored, mut frames): (Vec<Stored>, Vec<Frame>) = sheets.unzip();
    read_pastes(&mut frames, stored.iter().map(Stored::pastes));
    (stored, frames)
}

pub fn order_of(paste: &Element) -> u32 {
    let order = paste.get(VOLATILE).and_then(|order| order.parse().ok());
    order.unwrap_or(0).max(1)
}

/// Gives each frame the pastes that its sheet has notes of.
pub fn read_pastes<'n>(
    frames: &mut [Frame],
    notes: impl Iterator<Item = impl Iterator<Item = &'n Element>>,
) {
    fn positions(frame: &Frame, names: &str, direction: Direction) -> Vec<Option<u32>> {
        let (columns, rows) = names.split_once('/').unwrap_or_default();
        let names = [rows, columns][direction as usize].split(' ');
        names.map(|name| frame.find_line(direction, name)).collect()
    }
    for (home, notes) in notes.enumerate() {
        let read = |note: &Element| {
            let [from, to] = ["from", "to"].map(|name| note.get(name).unwrap_or_default());
            let (sheet, to) = to.split_once('!').unwrap_or(("?", ""));
            let sheet = frames.iter().position(|frame| frame.id == sheet);
            let lines = |direction| {
                let ends = sheet.map(|sheet| positions(&frames[sheet], to, direction));
                let ends = ends.into_iter().flatten().chain(std::iter::repeat(None));
                let pairs = positions(&frames[home], from, direction)
                    .into_iter()
                    .zip(ends);
                pairs.filter_map(|(from, to)| Some((from?, to))).collect()
            };
            Paste {
                id: id(note).into(),
                order: order_of(note),
                sheet,
                lines: Direction::BOTH.map(lines),
            }
        };
        frames[home].pastes = notes.map(read).collect();
    }
}

impl<'n> Stored<'n> {
    pub fn line(&self, direction: Direction, id: &str) -> Option<&'n Element> {
        Some(self.lines[direction as usize].get(id)?.1)
    }

    pub fn rank(&self, direction: Direction, id: &str) -> Option<usize> {
        Some(self.lines[direction as usize].get(id)?.0)
    }

    pub fn spans(&self, direction: Direction) -> impl Iterator<Item = &'n Element> + use<'n> {
        listed(self.element, direction.elements().0, "span")
    }

    pub fn pastes(&self) -> impl Iterator<Item = &'n Element> + use<'n> {
        listed(self.element, "rows", PASTE)
    }

    pub fn read(element: &'n Element) -> (Stored<'n>, Frame) {
        let mut stored = Stored {
            element,
            lines: Default::default(),
            revived: Vec::new(),
        };
        let rows = stored.occupants(Direction::Rows);
        let columns = stored.columns();
        let placed = |row: &str| {
            let cells = stored
                .line(Direction::Rows, row)
                .into_iter()
                .flat_map(contents);
            let place = |(column, aspect, text)| {
                let extra = if let Aspect::Extra(name) = aspect {
                    name
                } else {
                    ""
                };
                Some(((columns.line(column)?.position, extra), text))
            };
            cells.filter_map(place).collect::<HashMap<_, &str>>()
        };
        let collide = |a: &str, b: &str| {
            let other = placed(b);
            let differs = |(place, text)| other.get(&place).is_some_and(|&theirs| theirs != text);
            placed(a).into_iter().any(differs)
        };
        let rows = Axis::new(
            Direction::Rows,
            stored.deleted(Direction::Rows),
            rows,
            collide,
        );
        let frame = Frame {
            id: id(element).into(),
            rows,
            columns,
            added: Default::default(),
            pastes: Vec::new(),
        };
        (stored, frame)
    }

    pub fn deleted(&self, direction: Direction) -> Vec<std::ops::RangeInclusive<u32>> {
        let range = |element: &Element| {
            let (first, last) = id(element).split_once(':')?;
            Some(Slot::read(first, direction)?.base..=Slot::read(last, direction)?.base)
        };
        let elements = listed(self.element, direction.elements().0, "deleted");
        elements.filter_map(range).collect()
    }

    fn occupants(&mut self, direction: Direction) -> Vec<Occupant> {
        let (list, name) = direction.elements();
        let lines = &mut self.lines[direction as usize];
        let mut occupants = Vec::new();
        for (rank, element) in listed(self.element, list, name).enumerate() {
            let own = first_slot(id(element));
            let Some(slot) = Slot::read(element.get("at").unwrap_or(own), direction) else {
                continue;
            };
            // A deleted line that is brought back may meet one that has taken its name.
            let id = match lines.contains_key(id(element)) {
                true => format_compact!("{own}-{}{rank}", Origin::RENEWED),
                false => id(element).into(),
            };
            occupants.push(Occupant::new(&id, slot, direction));
            lines.insert(id, (rank, element));
        }
        occupants
    }

    fn columns(&mut self) -> Axis {
        let direction = Direction::Columns;
        let (mut occupants, deleted) = (self.occupants(direction), self.deleted(direction));
        let rows = || listed(self.element, "rows", "row");
        let used: HashSet<&str> = rows()
            .flat_map(contents)
            .map(|(column, ..)| column)
            .collect();
        let is_missing = |column: &&str| self.line(direction, column).is_none();
        for column in used.into_iter().filter(is_missing).collect::<BTreeSet<_>>() {
            let Some(slot) = Slot::read(first_slot(column), direction) else {
                continue;
            };
            if slot.is_inserted()
                || deleted.iter().any(|gone| gone.contains(&slot.base))
                || occupants.iter().any(|other| other.slot == slot)
            {
                self.revived.push(column);
            }
            occupants.push(Occupant::new(column, slot, direction));
        }
        let collide = |a: &str, b: &str| {
            let differs = |row: &Element| row.get(a).zip(row.get(b)).is_some_and(|(x, y)| x != y);
            self.revived.contains(&a) || self.revived.contains(&b) || rows().any(differs)
        };
        Axis::new(direction, deleted, occupants, collide)
    }
}

/// The first and the last position of a span, if any of its lines are left.
pub fn span_ends(span: &Element, axis: &Axis) -> Option<(u32, u32)> {
    let (first, last) = id(span).split_once(':')?;
    let first = axis.start_of(&Slot::read(first, axis.direction)?);
    let end = axis.direction.limit() - 1;
    let last = match last {
        "*" => end,
        slot => axis.end_of(&Slot::read(slot, axis.direction)?)?.min(end),
    };
    (first <= last).then_some((first, last))
}

/// A few letters that stand for a hash.
pub fn short(hash: u64) -> CompactString {
    let letter = |place| char::from(b'a' + (hash / 26u64.pow(place) % 26) as u8);
    (0..10).map(letter).collect()
}

/// A list with one child to a line.
pub fn list(name: &str, children: impl IntoIterator<Item = Element>) -> Element {
    let mut list = Element::new(name);
    for child in children {
        list.push(crate::formats::xml::Node::text("\n"));
        list.push(child);
    }
    list
}

/// Puts elements back into the order that they had, given their old ranks, so that the merge sees no
/// moves. A new one stays behind the one before it.
pub fn in_former_order(elements: Vec<(Option<usize>, Element)>) -> impl Iterator<Item = Element> {
    let (mut ranked, mut last) = (Vec::with_capacity(elements.len()), None);
    for (rank, element) in elements {
        last = rank.or(last);
        ranked.push((last, element));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, element)| element)
}
