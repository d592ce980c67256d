//! Finding the references in Excel's formulas, and writing them again.

use crate::formats::codecs::grid::elements::Notation;
use crate::formats::codecs::grid::reference::{
    Direction, Hold, Part, Reference, SheetNames, Span, quoted, quoted_len, unquoted,
};

/// Where a formula stands, which decides what its relative references mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// In a cell that shares the formula of one so many rows above it and columns to its left.
    Cell(i64, i64),
    /// In a rule for a range, where they count from the range's first cell.
    Rule,
    /// In a name, where they count from whichever cell uses it, and so name no cell.
    Name(Hold),
}

impl Use {
    pub const PLAIN: Use = Use::Cell(0, 0);
}

pub struct A1<'s>(pub &'s SheetNames);

fn word_len(text: &str) -> usize {
    let is_inside = |c: char| c.is_ascii_alphanumeric() || !c.is_ascii() || "_.\\$?".contains(c);
    text.find(|c| !is_inside(c)).unwrap_or(text.len())
}

/// The length of the brackets that `text` starts with. In them, `'` escapes the next character.
pub fn brackets_len(text: &str) -> usize {
    let (mut depth, mut bytes) = (0, text.bytes().enumerate());
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\'' => drop(bytes.next()),
            b'[' => depth += 1,
            b']' if depth <= 1 => return at + 1,
            b']' => depth -= 1,
            _ => {}
        }
    }
    text.len()
}

/// The cells that `text` starts with, and their length.
fn cells(text: &str) -> Option<(Reference, usize)> {
    let first = word_len(text);
    let ends_well = |len: usize| !text[len..].starts_with(['(', '[', '!']);
    let range = || {
        let rest = text[first..].strip_prefix(':')?;
        let (last, len) = (&rest[..word_len(rest)], first + 1 + word_len(rest));
        let reference = Reference::read(&text[..first], Some(last), Hold::Content)?;
        ends_well(len).then_some((reference, len))
    };
    let cell = || Reference::read(&text[..first], None, Hold::Content).filter(|_| ends_well(first));
    range().or_else(|| Some((cell()?, first)))
}

/// The length of the `Sheet!`, `'A b'!`, `Jan:Dec!` or `[1]Sheet!` that `text` starts with.
fn prefix_len(text: &str) -> Option<usize> {
    let mut len = match text.bytes().next()? {
        b'\'' => quoted_len(text),
        b'[' => brackets_len(text),
        _ => 0,
    };
    if !text.starts_with('\'') {
        len += word_len(&text[len..]);
        // In `A1:Sheet!B2`, the colon is the operator.
        if len > 0 && text[len..].starts_with(':') && cells(text).is_none() {
            len += 1 + word_len(&text[len + 1..]);
        }
    }
    (len > 0 && text[len..].starts_with('!')).then_some(len + 1)
}

fn shift(reference: &mut Reference, rows: i64, columns: i64) {
    let spans = [
        (&mut reference.rows, rows, Direction::Rows),
        (&mut reference.columns, columns, Direction::Columns),
    ];
    for (span, by, direction) in spans {
        for part in span.iter_mut().flatten().filter(|part| !part.is_absolute) {
            part.at = (i64::from(part.at) + by).rem_euclid(direction.limit().into()) as u32;
        }
    }
}

impl A1<'_> {
    /// The sheets of a prefix without its `!`, if they are in this workbook.
    fn sheets(&self, prefix: &str) -> Option<Span<u32>> {
        let mut sheets = [None; 2];
        for (part, name) in sheets.iter_mut().zip(unquoted(prefix).split(':')) {
            *part = Some(Part::relative(self.0.find(name)?));
        }
        Some(sheets)
    }

    pub fn mark(&self, formula: &str, place: Use) -> String {
        let (mut out, mut rest) = (String::with_capacity(2 * formula.len()), formula);
        while let Some(first) = rest.chars().next() {
            let prefix = prefix_len(rest).unwrap_or(0);
            let found = cells(&rest[prefix..]);
            let len = match (prefix, found, first) {
                (0, None, '"' | '\'') => quoted_len(rest),
                (0, None, '[') => brackets_len(rest),
                (0, None, '#') if rest.starts_with("#REF!") => "#REF!".len(),
                (0, None, _) => word_len(rest).max(first.len_utf8()),
                _ => {
                    self.mark_one(&rest[..prefix], found.map(|found| found.0), place, &mut out);
                    rest = &rest[prefix + found.map_or(0, |found| found.1)..];
                    continue;
                }
            };
            out.push_str(&rest[..len]);
            rest = &rest[len..];
        }
        out
    }

    /// No program adjusts the cells of another workbook, or of several sheets at once.
    fn mark_one(&self, prefix: &str, mut cells: Option<Reference>, place: Use, out: &mut String) {
        if let (Some(cells), Use::Cell(rows, columns)) = (&mut cells, place) {
            shift(cells, rows, columns);
        }
        let sheets = prefix
            .strip_suffix('!')
            .map_or(Some([None; 2]), |it| self.sheets(it));
        let hold = cells.and_then(|cells| match place {
            Use::Rule if !cells.is_absolute() => Some(Hold::Spot),
            Use::Name(hold) => cells.is_absolute().then_some(hold),
            _ => Some(Hold::Content),
        });
        match (sheets, cells.zip(hold)) {
            (Some(sheets @ [_, None]), Some((cells, hold))) => {
                return Reference {
                    hold,
                    sheets,
                    ..cells
                }
                .mark(out);
            }
            (Some(sheets @ [Some(_), _]), _) => Reference {
                sheets,
                ..Reference::default()
            }
            .mark(out),
            _ => out.push_str(prefix),
        }
        out.extend(cells.map(|cells| cells.address()));
    }
}

/// Marks the addresses of a list such as `A1:B2 D4`.
pub fn mark_list(list: &str) -> String {
    let mark = |address: &str| match Reference::read_address(address, Hold::Area) {
        Some(reference) => reference.marked(),
        None => address.to_owned(),
    };
    list.split_ascii_whitespace()
        .map(mark)
        .collect::<Vec<_>>()
        .join(" ")
}

impl Notation for A1<'_> {
    fn write(&self, reference: &Reference, out: &mut String) {
        let names = reference
            .sheets
            .map(|sheet| sheet.map(|part| self.0.name(part.at)));
        match names {
            [Some(first), Some(last)] if quoted(first) == first && quoted(last) == last => {
                out.extend([first, ":", last, "!"]);
            }
            [Some(first), Some(last)] => out.extend([&quoted(&format!("{first}:{last}")), "!"]),
            [Some(only), None] => out.extend([&quoted(only), "!"]),
            _ => {}
        }
        out.push_str(&reference.address());
    }

    fn is_subject(&self, name: &str) -> bool {
        matches!(name, "ref" | "sqref" | "sparklines")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::codecs::grid::reference::references;

    #[test]
    fn references_are_found_and_nothing_else_is() {
        let names = SheetNames::new(["Jan", "It's 表", "Dec"]);
        for (formula, count) in [
            ("SUM(A1:$B$2,C:C,3:4)+LOG10(1E5)", 3),
            ("\"A1 \"\"B2\"\"\"&'It''s 表'!C3", 1),
            ("Table1[[#This Row],[A1]]+Tax2024rate", 0),
            ("[1]Jan!A1+'[2]a b'!B2+#REF!", 0),
            ("SUM(Jan:Dec!B5)+Jan!Total+A1:Dec!B2", 4),
            ("{1,2;3,4}+A1#+XFE1", 1),
        ] {
            let marked = A1(&names).mark(formula, Use::PLAIN);
            assert_eq!(references(&marked).count(), count, "{formula}");
            assert_eq!(A1(&names).spell(&marked), formula);
        }
    }

    #[test]
    fn a_shared_formula_moves_what_is_relative() {
        let names = SheetNames::new(["Jan", "Dec"]);
        let marked = A1(&names).mark("A1+$A1+A$1+SUM(Jan:Dec!B2)+[1]X!C3", Use::Cell(2, 1));
        assert_eq!(
            A1(&names).spell(&marked),
            "B3+$A3+B$1+SUM(Jan:Dec!C4)+[1]X!D5"
        );
    }
}
