//! Finding the cells that a save has cut and pasted, and writing [notes](super::paste) of them.
//!
//! A save shows only that values left some cells and turned up in others. That is a paste if a
//! formula of the workbook went along, or if the values went to a free part of a sheet and are not
//! likely to have been typed there by chance. Anything less is noted as doubtful.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};

use super::align::Entry;
use super::book::{Book, Evidence, VOLATILE, gist};
use super::naming::{Frame, Scope};
use super::paste::{PASTE, Paste, cells_of};
use super::reference::{Direction, Reference, references};
use super::stored::{Stored, id, order_of, read_pastes, short};
use crate::formats::xml::Element;
use crate::syntax::{chain, hash};

/// How many blocks of one save are told apart. What else has moved is doubtful.
const MOST_BLOCKS: usize = 8;
/// How many notes of earlier saves a workbook keeps, and how many bytes of them.
const MOST_KEPT: usize = 32;
const MOST_KEPT_BYTES: usize = 256 << 10;

/// A sheet as it was before the save.
#[derive(Clone, Copy)]
pub struct Earlier<'e> {
    pub stored: &'e Stored<'e>,
    pub frame: &'e Frame,
    pub entries: &'e [Entry],
}

/// A value on one of the saved sheets, or at the place there that it has left.
#[derive(Clone, Copy)]
struct Placed {
    sheet: usize,
    entry: Entry,
}

/// The way from one cell to another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Shift {
    sheets: [usize; 2],
    by: [i64; 2],
}

impl Shift {
    fn between(from: Placed, to: Placed) -> Shift {
        let by = |from: u32, to: u32| i64::from(to) - i64::from(from);
        Shift {
            sheets: [from.sheet, to.sheet],
            by: [
                by(from.entry.row, to.entry.row),
                by(from.entry.column, to.entry.column),
            ],
        }
    }

    fn line(self, direction: Direction, from: u32) -> Option<u32> {
        u32::try_from(i64::from(from) + self.by[direction as usize]).ok()
    }
}

/// Values that left one sheet, all in one way if that is known.
struct Block {
    sheet: usize,
    cells: Vec<Entry>,
    shift: Option<Shift>,
}

impl Block {
    fn lines(&self, direction: Direction) -> BTreeSet<u32> {
        let line = |cell: &Entry| [cell.row, cell.column][direction as usize];
        self.cells.iter().map(line).collect()
    }

    fn as_paste(&self) -> Paste {
        let lines = |direction| {
            let with_end = |from| (from, self.shift.and_then(|it| it.line(direction, from)));
            self.lines(direction).into_iter().map(with_end).collect()
        };
        Paste {
            lines: Direction::BOTH.map(lines),
            ..Paste::default()
        }
    }
}

/// What a save did to the values of a workbook.
struct Survey<'s> {
    new: &'s [Vec<Entry>],
    /// The old values of each sheet, at the places that their lines have now.
    old: Vec<Vec<Entry>>,
    /// For each new value, whether its cell had it before.
    has_stayed: Vec<Vec<bool>>,
    left: Vec<Placed>,
}

/// The notes for each sheet: the latest of those that it had, and those of this save. `frames` get
/// them too.
pub fn note_pastes(
    book: &Book,
    earlier: &[Earlier],
    new: &[Vec<Entry>],
    frames: &mut [Frame],
) -> Vec<Vec<Element>> {
    let mut notes = latest(earlier);
    let read = |notes: &[Vec<Element>], frames: &mut [Frame]| {
        read_pastes(frames, notes.iter().map(|notes| notes.iter()));
    };
    read(&notes, frames);
    if earlier
        .iter()
        .zip(new)
        .all(|(old, new)| old.entries.is_empty() || old.entries == new)
    {
        return notes;
    }
    let survey = Survey::of(earlier, new, frames);
    let blocks = survey.blocks();
    if blocks.is_empty() {
        return notes;
    }
    let changes = reference_changes(book, earlier, frames);
    let order = notes.iter().flatten().map(order_of).max().unwrap_or(0);
    for block in blocks {
        let Some(is_sure) = survey.is_sure(&block, &changes) else {
            continue;
        };
        let note = note(&block, is_sure, frames, &notes[block.sheet]);
        notes[block.sheet].push(note.with(VOLATILE, order.saturating_add(1).to_string()));
    }
    read(&notes, frames);
    notes
}

fn latest(earlier: &[Earlier]) -> Vec<Vec<Element>> {
    let mut all: Vec<&Element> = earlier.iter().flat_map(|it| it.stored.pastes()).collect();
    all.sort_by_key(|note| std::cmp::Reverse(order_of(note)));
    let mut bytes = 0;
    let fits = |note: &&Element| {
        let has_room = bytes < MOST_KEPT_BYTES;
        bytes += note
            .attributes
            .iter()
            .map(|it| it.value.len())
            .sum::<usize>();
        has_room
    };
    let oldest = all.into_iter().take(MOST_KEPT).take_while(fits).last();
    let is_kept = |note: &&Element| Some(order_of(note)) >= oldest.map(order_of);
    let of_sheet = |it: &Earlier| it.stored.pastes().filter(is_kept).cloned().collect();
    earlier.iter().map(of_sheet).collect()
}

/// Two people who cut the same cells come to one id, so that their places for them are rivals.
fn note(block: &Block, is_sure: bool, frames: &[Frame], others: &[Element]) -> Element {
    let names = |frame: &Frame, shift: Option<Shift>| {
        let names = |direction| {
            let lines = block.lines(direction).into_iter();
            let lines = lines.filter_map(|at| shift.map_or(Some(at), |it| it.line(direction, at)));
            let names: Vec<CompactString> =
                lines.map(|at| frame.name_line(direction, at)).collect();
            names.join(" ")
        };
        format!("{}/{}", names(Direction::Columns), names(Direction::Rows))
    };
    let from = names(&frames[block.sheet], None);
    let to = block.shift.map(|shift| {
        let frame = &frames[shift.sheets[1]];
        format!("{}!{}", frame.id, names(frame, Some(shift)))
    });
    let mut seed = (block.cells.iter()).fold(hash(0, &from), |sum, cell| chain(sum, cell.gist));
    while others.iter().any(|other| id(other) == short(seed)) {
        seed = chain(seed, 1);
    }
    let doubt = if is_sure { "" } else { "?" };
    Element::new(PASTE)
        .with("id", short(seed))
        .with("from", from)
        .with("to", format!("{doubt}{}", to.unwrap_or_default()))
}

/// A reference of a formula that is in the cell where it was, before and after the save, each with
/// the sheet that it means.
type ReferenceChange = [(usize, Reference); 2];

fn reference_changes(book: &Book, earlier: &[Earlier], frames: &[Frame]) -> Vec<ReferenceChange> {
    let mut changes = Vec::new();
    for (home, (sheet, frame)) in book.sheets.iter().zip(frames).enumerate() {
        let scope = Scope {
            frames,
            home: Some(home),
        };
        let former = |row: u32, column: u32| {
            let line = earlier[home]
                .stored
                .line(Direction::Rows, &frame.rows.line_at(row)?.id)?;
            Some(scope.resolve(line.get(&frame.columns.line_at(column)?.id)?, drop))
        };
        let placed = |it: Reference| (it.sheets[0].map_or(home, |sheet| sheet.at as usize), it);
        for (row, cell) in sheet
            .filled()
            .filter(|(_, cell)| cell.value.starts_with('='))
        {
            if let Some(was) = former(row, cell.column).filter(|was| gist(was) == gist(&cell.value))
            {
                let pairs = references(&was).zip(references(&cell.value));
                changes.extend(pairs.map(|(was, is)| [placed(was), placed(is)]));
            }
        }
    }
    changes
}

fn index_of(entries: &[Entry], row: u32, column: u32) -> Option<usize> {
    let place = |entry: &Entry| (entry.row, entry.column);
    entries.binary_search_by_key(&(row, column), place).ok()
}

impl<'s> Survey<'s> {
    fn of(earlier: &[Earlier], new: &'s [Vec<Entry>], frames: &[Frame]) -> Survey<'s> {
        let mut survey = Survey {
            new,
            old: Vec::new(),
            has_stayed: new.iter().map(|it| vec![false; it.len()]).collect(),
            left: Vec::new(),
        };
        for (sheet, (was, frame)) in earlier.iter().zip(frames).enumerate() {
            let mut known: [HashMap<u32, Option<u32>>; 2] = Default::default();
            let mut now = |direction: Direction, at: u32| {
                let find = || frame.find_line(direction, &was.frame.name_line(direction, at));
                *known[direction as usize].entry(at).or_insert_with(find)
            };
            let placed = |entry: &Entry| {
                Some(Entry {
                    row: now(Direction::Rows, entry.row)?,
                    column: now(Direction::Columns, entry.column)?,
                    ..*entry
                })
            };
            let old: Vec<Entry> = was.entries.iter().filter_map(placed).collect();
            for &entry in &old {
                let there = index_of(&new[sheet], entry.row, entry.column);
                match there.filter(|&index| new[sheet][index].gist == entry.gist) {
                    Some(index) => survey.has_stayed[sheet][index] = true,
                    None => survey.left.push(Placed { sheet, entry }),
                }
            }
            survey.old.push(old);
        }
        survey
    }

    /// The new values that their cells had before, or those that they had not.
    fn values(&self, have_stayed: bool) -> impl Iterator<Item = Placed> {
        let sheets = self.new.iter().zip(&self.has_stayed).enumerate();
        sheets.flat_map(move |(sheet, (entries, marks))| {
            let wanted = entries
                .iter()
                .zip(marks)
                .filter(move |it| *it.1 == have_stayed);
            wanted.map(move |(&entry, _)| Placed { sheet, entry })
        })
    }

    /// The index of the equal value that a shift leads to.
    fn arrival(&self, cell: &Entry, shift: Shift) -> Option<usize> {
        let entries = &self.new[shift.sheets[1]];
        let row = shift.line(Direction::Rows, cell.row)?;
        let index = index_of(entries, row, shift.line(Direction::Columns, cell.column)?)?;
        (entries[index].gist == cell.gist).then_some(index)
    }

    fn is_emptied(&self, sheet: usize, cell: &Entry) -> bool {
        index_of(&self.new[sheet], cell.row, cell.column).is_none()
    }

    /// A value that left one cell and came to one shows the way, and those beside it go along.
    fn blocks(&self) -> Vec<Block> {
        let mut ends: HashMap<u64, [Vec<Placed>; 2]> = HashMap::default();
        for &cell in &self.left {
            ends.entry(cell.entry.gist).or_default()[0].push(cell);
        }
        for cell in self.values(false) {
            ends.entry(cell.entry.gist)
                .and_modify(|it| it[1].push(cell));
        }
        let mut votes: BTreeMap<Shift, usize> = BTreeMap::new();
        for [from, to] in ends.values() {
            if let ([from], [to]) = (&from[..], &to[..]) {
                *votes.entry(Shift::between(*from, *to)).or_default() += 1;
            }
        }
        let mut votes = Vec::from_iter(votes);
        votes.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        let (mut rest, mut blocks) = (self.left.clone(), Vec::new());
        rest.retain(|cell| !ends[&cell.entry.gist][1].is_empty());
        for (shift, _) in votes.into_iter().take(MOST_BLOCKS) {
            let [sheet, to] = shift.sheets;
            let goes = |cell: &mut Placed| {
                let arrival = self.arrival(&cell.entry, shift);
                cell.sheet == sheet && arrival.is_some_and(|index| !self.has_stayed[to][index])
            };
            let cells = rest.extract_if(.., goes).map(|it| it.entry).collect();
            let shift = Some(shift);
            blocks.push(Block {
                sheet,
                cells,
                shift,
            });
        }
        blocks.extend(rest.chunk_by(|a, b| a.sheet == b.sheet).map(|cells| Block {
            sheet: cells[0].sheet,
            cells: cells.iter().map(|it| it.entry).collect(),
            shift: None,
        }));
        blocks
    }

    /// Whether a block was surely cut and pasted. None if nothing speaks for that at all.
    fn is_sure(&self, block: &Block, changes: &[ReferenceChange]) -> Option<bool> {
        let (paste, old) = (block.as_paste(), &self.old[block.sheet]);
        let (mut has_followed, mut has_stayed) = (false, false);
        for [(sheet, was), (now, is)] in changes {
            let is_inside =
                |area| paste.touches(area) && (area.is_cell() || paste.carry(was).is_some());
            if *sheet == block.sheet && cells_of(was).is_some_and(is_inside) {
                let end = block.shift.zip(paste.carry(was));
                has_followed |= end.is_some_and(|(shift, to)| {
                    (shift.sheets[1], cells_of(&to)) == (*now, cells_of(is))
                });
                has_stayed |= (sheet, cells_of(was)) == (now, cells_of(is));
            }
        }
        let mut counts: HashMap<u64, usize> = block.cells.iter().map(|it| (it.gist, 0)).collect();
        for entry in old {
            counts.entry(entry.gist).and_modify(|count| *count += 1);
        }
        let is_rare = |cell: &Entry| cell.evidence > Evidence::Formula && counts[&cell.gist] == 1;
        let is_emptied = |cell: &Entry| self.is_emptied(block.sheet, cell);
        let is_suspect = has_followed
            || block.cells.iter().any(is_emptied)
            || (!has_stayed && block.cells.iter().any(is_rare));
        let is_sure = block.shift.is_some_and(|shift| {
            let [rows, columns] = &paste.lines;
            let is_inside =
                |it: &&Entry| rows.contains_key(&it.row) && columns.contains_key(&it.column);
            let is_whole = old
                .iter()
                .filter(is_inside)
                .all(|it| self.arrival(it, shift).is_some());
            let is_telling = block.cells.len() == self.values(false).count()
                || block.cells.iter().filter(|it| is_rare(it)).count() > 1
                || block
                    .cells
                    .iter()
                    .any(|it| is_rare(it) && it.evidence == Evidence::Text);
            let is_plain =
                is_telling && block.cells.iter().all(is_emptied) && self.is_set_apart(block, shift);
            is_whole && !has_stayed && (has_followed || is_plain)
        });
        is_suspect.then_some(is_sure)
    }

    /// Whether no value went into a table. One that did may only have been typed in the wrong row
    /// or column, and a formula for the whole table does not mean to follow it.
    fn is_set_apart(&self, block: &Block, shift: Shift) -> bool {
        let others = || self.values(true).filter(|it| it.sheet == shift.sheets[1]);
        let rows: HashSet<_> = others().map(|it| Some(it.entry.row)).collect();
        let columns: HashSet<_> = others().map(|it| Some(it.entry.column)).collect();
        !block.cells.iter().any(|cell| {
            rows.contains(&shift.line(Direction::Rows, cell.row))
                && columns.contains(&shift.line(Direction::Columns, cell.column))
        })
    }
}
