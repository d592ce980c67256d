//! Tables whose cells stay in their columns.
//!
//! A file knows a cell's column only by counting. In the normal form each column has a tag, and each
//! cell names its own. So a row that one person adds gets a cell for the column that another adds.
//!
//! ```xml
//! <table><column key="1"/><column key="x3fa…"/>
//!   <row><cell column="1"/><cell column="x3fa…"/></row>
//! ```
//!
//! A row that does not fill the table's width has no such names, and notes how many `columns` it was
//! made for.

use std::collections::{BTreeMap, BTreeSet};

use super::tags::{new_tag, partners, text_clue};
use super::wording::first_words;
use crate::formats::Doubt;
use crate::formats::xml::Element;
use crate::syntax::hash;

/// The children of a table that stand for its columns, and the attribute by which a cell names one.
pub const COLUMN: &str = "column";
const MADE_FOR: &str = "columns";

/// What a format calls the parts of a table.
pub struct Tables {
    pub table: &'static str,
    pub row: &'static str,
    pub cells: &'static [&'static str],
    /// The attribute that says how many columns a cell takes the place of, if any does.
    pub span: &'static str,
    /// An empty cell that looks like another.
    pub empty_cell: fn(&Element) -> Element,
}

/// A table's columns, each with its tag and the texts of its cells.
struct Survey {
    tags: Vec<String>,
    clues: Vec<Vec<u64>>,
}

impl Tables {
    fn is_cell(&self, element: &Element) -> bool {
        self.cells.contains(&element.name.as_str())
    }

    fn width(&self, cell: &Element) -> usize {
        let span = cell
            .get(self.span)
            .and_then(|span| span.parse::<u16>().ok());
        span.map_or(1, |span| usize::from(span.max(1)))
    }

    /// A table's rows, through any groups that they are in.
    pub fn rows<'t>(&self, table: &'t mut Element) -> Vec<&'t mut Element> {
        let (mut rows, mut waiting) = (Vec::new(), Vec::from_iter(table.elements_mut().rev()));
        while let Some(element) = waiting.pop() {
            match element.name == self.row {
                true => rows.push(element),
                false => waiting.extend(element.elements_mut().rev()),
            }
        }
        rows
    }

    /// Each cell of a row with the index of its first column.
    fn placed<'r>(&self, row: &'r Element) -> impl Iterator<Item = (usize, &'r Element)> {
        row.elements()
            .filter(|cell| self.is_cell(cell))
            .scan(0, |next, cell| {
                let index = std::mem::replace(next, *next + self.width(cell));
                Some((index, cell))
            })
    }

    fn survey(&self, table: &Element) -> Survey {
        let tag = |column: &Element| column.get("key").unwrap_or_default().to_owned();
        let tags: Vec<String> = table.all(COLUMN).map(tag).collect();
        let places: BTreeMap<&str, usize> = tags.iter().map(String::as_str).zip(0..).collect();
        let (mut clues, mut waiting) = (vec![Vec::new(); tags.len()], vec![table]);
        while let Some(element) = waiting.pop() {
            if element.name != self.row {
                waiting.extend(element.elements());
                continue;
            }
            for (index, cell) in self.placed(element) {
                let index = cell.get(COLUMN).map_or(Some(&index), |tag| places.get(tag));
                if let Some(known) = index.and_then(|&index| clues.get_mut(index)) {
                    known.extend(text_clue(cell));
                }
            }
        }
        Survey { tags, clues }
    }

    /// Tags the columns and cells of all tables.
    pub fn lift(&self, tree: &mut Element, previous: Option<&Element>) {
        let surveys = |tree: Option<&Element>| -> Vec<Survey> {
            let all = tree.into_iter().flat_map(Element::descendants);
            all.filter(|table| table.name == self.table)
                .map(|table| self.survey(table))
                .collect()
        };
        let new = surveys(Some(tree));
        if new.is_empty() {
            return;
        }
        let old = surveys(previous);
        let [now, before] =
            [&new, &old].map(|all| Vec::from_iter(all.iter().map(|table| table.clues.concat())));
        let mut tables = new.iter().zip(in_order(paired(&now, &before), old.len()));
        tree.visit_mut(|table| {
            if let Some((survey, partner)) =
                (table.name == self.table).then(|| tables.next()).flatten()
            {
                let tags = match partner {
                    Some(partner) => kept_tags(survey, &old[partner]),
                    None => (1..=survey.tags.len())
                        .map(|number| number.to_string())
                        .collect(),
                };
                self.tag(table, &tags);
            }
        });
    }

    fn tag(&self, table: &mut Element, tags: &[String]) {
        for (column, tag) in table
            .elements_mut()
            .filter(|column| column.name == COLUMN)
            .zip(tags)
        {
            column.set("key", tag.as_str());
        }
        for row in self.rows(table) {
            let starts: Vec<usize> = self.placed(row).map(|(index, _)| index).collect();
            let width: usize = self.placed(row).map(|(_, cell)| self.width(cell)).sum();
            if width != tags.len() {
                row.set(MADE_FOR, tags.len().to_string());
                continue;
            }
            for (cell, index) in row
                .elements_mut()
                .filter(|cell| self.is_cell(cell))
                .zip(starts)
            {
                cell.set(COLUMN, tags[index].as_str());
            }
        }
    }

    /// Puts the cells of a merged table into their columns, and drops the tags.
    pub fn lower(&self, table: &mut Element, doubts: &mut Vec<Doubt>) {
        let mut places = BTreeMap::new();
        let mut fits = true;
        for column in table.elements_mut().filter(|column| column.name == COLUMN) {
            let (tag, index) = (column.remove("key").unwrap_or_default(), places.len());
            fits &= *places.entry(tag.to_string()).or_insert(index) == index;
        }
        let mut rows = self.rows(table);
        let mut grid = Grid {
            models: vec![None; places.len()],
            is_spanned: vec![false; places.len()],
            places,
        };
        rows.iter().for_each(|row| grid.note(self, row));
        for row in &mut rows {
            fits &= match row.remove(MADE_FOR) {
                Some(count) => count.parse() == Ok(grid.places.len()),
                None => grid.arrange(self, row),
            };
            row.elements_mut()
                .for_each(|cell| drop(cell.remove(COLUMN)));
        }
        if !fits {
            let place = first_words(
                &Vec::from_iter(
                    rows.iter()
                        .take(1)
                        .flat_map(|row| row.elements())
                        .map(Element::text),
                )
                .join(" "),
            );
            doubts.push(Doubt {
                place,
                ..Doubt::grave("two people's changes to a table's columns do not fit together")
            });
        }
    }
}

/// What is known of the columns of a merged table.
struct Grid {
    places: BTreeMap<String, usize>,
    /// An empty cell for each column, like its last one.
    models: Vec<Option<Element>>,
    /// Whether a cell of an earlier column reaches over it, in any row.
    is_spanned: Vec<bool>,
}

impl Grid {
    fn place(&self, cell: &Element) -> Option<usize> {
        self.places.get(cell.get(COLUMN)?).copied()
    }

    fn note(&mut self, tables: &Tables, row: &Element) {
        for cell in row.elements() {
            match (self.place(cell), tables.width(cell)) {
                (Some(index), 1) => self.models[index] = Some((tables.empty_cell)(cell)),
                (Some(index), width) => self
                    .is_spanned
                    .iter_mut()
                    .take(index + width)
                    .skip(index + 1)
                    .for_each(|spanned| *spanned = true),
                (None, _) => {}
            }
        }
    }

    /// Gives a row one cell for each column, and says whether that could be done without a guess.
    fn arrange(&self, tables: &Tables, row: &mut Element) -> bool {
        let in_order = |row: &Element| {
            tables
                .placed(row)
                .all(|(index, cell)| self.place(cell) == Some(index))
        };
        let width: usize = tables.placed(row).map(|(_, cell)| tables.width(cell)).sum();
        if width == self.places.len() && in_order(row) {
            return true;
        }
        let mut cells = row.take_children(|cell| tables.is_cell(cell));
        // A cell of a deleted column may go if it holds no more than an empty paragraph.
        let is_empty = |cell: &Element| cell.text().is_empty() && cell.descendants().count() <= 2;
        cells.retain(|cell| self.place(cell).is_some() || !is_empty(cell));
        cells.sort_by_key(|cell| self.place(cell).unwrap_or(usize::MAX));
        let (mut next, mut fits) = (0, true);
        for cell in cells.into_iter().map(Some).chain([None]) {
            let place = cell
                .as_ref()
                .map_or(Some(self.places.len()), |cell| self.place(cell));
            fits &= place.is_some_and(|place| place >= next);
            for missing in next..place.unwrap_or(0) {
                fits &= !self.is_spanned[missing] && self.models[missing].is_some();
                row.children
                    .extend(self.models[missing].clone().map(Into::into));
            }
            if let Some(cell) = cell {
                next = place.unwrap_or(next) + tables.width(&cell);
                row.push(cell);
            }
        }
        fits
    }
}

fn paired(new: &[Vec<u64>], old: &[Vec<u64>]) -> Vec<Option<usize>> {
    let [new, old] = [new, old].map(|things| Vec::from_iter(things.iter().map(Vec::as_slice)));
    partners(&new, &old)
}

/// Pairs each thing that has no partner with the old one after its neighbour's, if that is free.
fn in_order(mut partners: Vec<Option<usize>>, old: usize) -> Vec<Option<usize>> {
    let mut taken: BTreeSet<usize> = partners.iter().flatten().copied().collect();
    let mut next = 0;
    for partner in &mut partners {
        if partner.is_none() && next < old && taken.insert(next) {
            *partner = Some(next);
        }
        next = partner.map_or(next, |partner| partner + 1);
    }
    partners
}

/// The tags of a table's columns, given those that it had before.
fn kept_tags(new: &Survey, old: &Survey) -> Vec<String> {
    let mut partners = paired(&new.clues, &old.clues);
    if new.tags.len() == old.tags.len() {
        // A few values that went to another column do not make it that column.
        for (index, partner) in partners.iter_mut().enumerate() {
            partner.take_if(|&mut partner| {
                let before: BTreeSet<&u64> = old.clues[partner].iter().collect();
                let shared = new.clues[index]
                    .iter()
                    .filter(|clue| before.contains(clue))
                    .count();
                partner != index && (shared < 2 || 2 * shared <= old.clues[partner].len())
            });
        }
    }
    let mut taken: BTreeSet<String> = old.tags.iter().cloned().collect();
    let mut tags: Vec<String> = Vec::new();
    for (clues, partner) in new.clues.iter().zip(in_order(partners, old.tags.len())) {
        let neighbour = hash(0, tags.last().map_or("", String::as_str));
        tags.push(match partner {
            Some(partner) => old.tags[partner].clone(),
            None => new_tag(&[clues, &[neighbour][..]].concat(), &mut taken),
        });
    }
    tags
}
