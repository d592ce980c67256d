//! Tables whose columns one person changed while another changed the rows or the columns too.
//!
//! No name is needed to know a table: it is rows of like cells, and one author added, removed or
//! moved a cell in every row that they had.

use super::changes::Change;
use super::subject::Subject;
use super::walk::{Visit, child_elements};
use crate::syntax::{Outline, Rules, TableShape, Tag, Token};
use crate::view::{Fault, Finding};

/// The rows of an element, if it may be a table.
pub(super) struct Table<'t> {
    outline: &'t Outline<'t>,
    rows: Vec<Token>,
    shape: Option<&'t TableShape>,
}

impl<'t> Table<'t> {
    pub fn of(visit: Visit<'_, 't>, rules: &'t Rules) -> Option<Table<'t>> {
        let (outline, tag) = (visit.outline, visit.tag());
        let children = || child_elements(outline, visit.token);
        for shape in rules.tables.iter().filter(|shape| shape.row.may_be_in(tag)) {
            let is_row = |row: &Token| shape.row.is_element(tag, Tag::of(outline, *row));
            let rows: Vec<Token> = children().filter(is_row).collect();
            if !rows.is_empty() {
                return Some(Table {
                    outline,
                    rows,
                    shape: Some(shape),
                });
            }
        }
        let name = outline.name(children().last().filter(|_| rules.infers())?);
        let rows: Vec<Token> = children()
            .filter(|&row| outline.name(row) == name)
            .collect();
        let has_like_cells = |&row: &Token| {
            let mut names = child_elements(outline, row).map(|cell| outline.name(cell));
            // A row may begin with a heading.
            let (first, second) = (names.next(), names.next());
            first.is_some() && names.all(|name| Some(name) == second)
        };
        (rows.len() > 2 && rows.iter().all(has_like_cells)).then_some(Table {
            outline,
            rows,
            shape: None,
        })
    }

    fn cells(&self, row: Token) -> impl Iterator<Item = Token> {
        let tag = |token| Tag::of(self.outline, token);
        let is_cell = move |cell: &Token| {
            self.shape
                .is_none_or(|shape| shape.cells.has_element(tag(row), tag(*cell)))
        };
        child_elements(self.outline, row).filter(is_cell)
    }

    fn width(&self, row: Token) -> usize {
        let span = |cell: Token| {
            let field = *self
                .shape?
                .span
                .as_ref()?
                .below(self.outline, cell)
                .first()?;
            let number = self
                .outline
                .slice(self.outline.shape(field).content)
                .trim_ascii();
            number.parse::<u16>().ok()
        };
        self.cells(row)
            .map(|cell| usize::from(span(cell).unwrap_or(1)))
            .sum()
    }

    pub fn is_ragged(&self) -> bool {
        self.rows
            .windows(2)
            .any(|pair| self.width(pair[0]) != self.width(pair[1]))
    }
}

impl Subject<'_> {
    pub fn check_table(&self, visit: Visit) -> Option<Finding> {
        let changes = self.changes;
        changes.rivals(changes.within(visit.token.body()))?;
        let table = Table::of(visit, self.rules)?;
        // For each row, the change that added it, and those to its cells since.
        let rows = table.rows.iter().map(|&row| {
            let added = changes.at(row.start()).filter(|change| !change.is_move);
            let cells = table.cells(row).filter_map(|cell| changes.at(cell.start()));
            let later = cells.chain(changes.removals_from(row.start()));
            let later = later.filter(|change| added.is_none_or(|added| added.mask != change.mask));
            (row, added, later.collect::<Vec<Change>>())
        });
        let rows: Vec<_> = rows.collect();
        let (_, _, first) = rows.iter().find(|(_, added, _)| added.is_none())?;
        let is_in_every_row = |column: &&Change| {
            let mut old = rows.iter().filter(|(_, added, _)| added.is_none());
            old.all(|(_, _, cells)| cells.iter().any(|cell| cell.mask & column.mask != 0))
        };
        let is_ragged = table.is_ragged();
        let mut columns = first
            .iter()
            .filter(is_in_every_row)
            .filter(|column| is_ragged || column.is_move);
        let widest = rows
            .iter()
            .find(|(_, added, _)| added.is_none())
            .map(|(row, ..)| table.width(*row));
        let (column, other, row) = columns.find_map(|column| {
            let misfits = rows.iter().filter(|(row, added, _)| {
                Some(table.width(*row)) != widest || (column.is_move && added.is_some())
            });
            let mut others = misfits.flat_map(|(row, added, cells)| {
                added
                    .iter()
                    .chain(cells)
                    .map(move |other| (column, other, *row))
            });
            others.find(|(_, other, _)| other.mask & column.mask == 0)
        })?;
        let sides = vec![
            (column.site, self.quote(table.rows[0])),
            (other.site, self.quote(row)),
        ];
        let (fault, message) = match is_ragged {
            true => (
                Fault::RaggedTable,
                "the rows of this table are no longer equally wide",
            ),
            false => (
                Fault::Outdated,
                "one person moved a column of this table while another added a row",
            ),
        };
        let finding = self.finding(fault, visit.token, message.to_owned(), sides);
        Some(finding.while_unchanged(super::records::fingerprint(self.outline, visit.token)))
    }
}
