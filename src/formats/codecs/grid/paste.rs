//! Cells that were cut and pasted.
//!
//! A reference names a row and a column, so by itself it does not go along with one cell. The save
//! that moves cells leaves a note among the rows of their sheet:
//!
//! ```xml
//! <paste id="kqbzdmwaxe" from="B C/2 3" to="Rates!E F/7 8" volatile="4"/>
//! ```
//!
//! A reference whose author had not seen the note goes where the cells went. If `to` starts with
//! `?`, the values may as well have been deleted and typed, and the reference is listed instead.
//! `volatile` counts the saves with such notes, so that cells are followed from one to the next.

use compact_str::CompactString;
use foldhash::HashMap;

use super::reference::{Area, Part, Reference};

pub const PASTE: &str = "paste";

#[derive(Debug, Clone, Default)]
pub struct Paste {
    pub id: CompactString,
    /// From 1 on.
    pub order: u32,
    /// The sheet that the cells went to, if that is sure.
    pub sheet: Option<usize>,
    /// The rows and the columns that they left, each with the one that they went to.
    pub lines: [HashMap<u32, Option<u32>>; 2],
}

impl Paste {
    /// Whether it took the first or the last cell of an area. A range does not notice that a cell
    /// leaves its middle, as in the programs.
    pub fn touches(&self, area: Area) -> bool {
        let [rows, columns] = &self.lines;
        let has = |row, column| columns.contains_key(&column) && rows.contains_key(&row);
        has(area.top, area.left) || has(area.bottom, area.right)
    }

    /// The reference with the lines that its cells went to, if they all went together.
    pub fn carry(&self, reference: &Reference) -> Option<Reference> {
        let mut moved = *reference;
        for (span, lines) in [&mut moved.rows, &mut moved.columns]
            .into_iter()
            .zip(&self.lines)
        {
            let (first, last) = (span[0]?.at, span[1].or(span[0])?.at);
            let (start, end) = ((*lines.get(&first)?)?, (*lines.get(&last)?)?);
            let is_inside = |(from, _): &(&u32, _)| (first..=last).contains(from);
            let is_level = |(&from, &to): (&u32, &Option<u32>)| to == Some(start + (from - first));
            if first != last
                && (end.checked_sub(start)? != last.checked_sub(first)?
                    || !lines.iter().filter(is_inside).all(is_level))
            {
                return None;
            }
            *span = [
                span[0].map(|it| it.with(start)),
                span[1].map(|it| it.with(end)),
            ];
        }
        Some(moved)
    }
}

/// The cells of a reference, if it is of a kind that goes along with them.
pub fn cells_of(reference: &Reference) -> Option<Area> {
    let is_bounded = reference.rows[0].is_some() && reference.columns[0].is_some();
    let [first, last] = reference.sheets.map(|sheet| sheet.map(|it| it.at));
    (is_bounded && (last.is_none() || last == first)).then(|| reference.area())?
}

/// Makes a reference that stands on the sheet `home` name cells of `sheet`.
pub fn put_on(reference: &mut Reference, sheet: usize, home: Option<usize>) {
    let is_absolute = reference.sheets[0].is_none_or(|it| it.is_absolute);
    let at = sheet as u32;
    let is_named = reference.sheets[0].is_some() || home != Some(sheet);
    reference.sheets = [is_named.then_some(Part { at, is_absolute }), None];
}
