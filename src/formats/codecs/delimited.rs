//! Comma- and tab-separated tables, whose separators are content although some are white space.
//!
//! As words, `1⇥⇥⇥Hund` has no empty cells and `1,dog,Hund` is one value. The normal form has an
//! element for each row and cell, and loses nothing:
//!
//! ```text
//! <xylem:table separator=",">
//! <row><cell>1</cell><cell/><cell quoted="yes">Hund</cell></row>
//! </xylem:table>
//! ```

use crate::formats::codec::{Codec, Context, Declined, Doubt, Glance};
use crate::formats::package::{Content, Package};
use crate::formats::xml::{Document, Element, Node};

/// A longer table is a data dump that nobody edits cell by cell, and merges as text.
const LONGEST: usize = 4 << 20;
const SEPARATORS: [char; 3] = [',', '\t', ';'];

/// The same codec twice, since a `.tsv` file's separator is not to be guessed.
pub struct Delimited {
    name: &'static str,
    extensions: &'static [&'static str],
    separators: &'static [char],
}

pub const CSV: Delimited = Delimited {
    name: "csv",
    extensions: &["csv"],
    separators: &SEPARATORS,
};
pub const TSV: Delimited = Delimited {
    name: "tsv",
    extensions: &["tsv", "tab"],
    separators: &['\t'],
};

impl Delimited {
    /// The separator that gives the most rows as many cells as the first, and then the most cells.
    fn separator(&self, text: &str) -> char {
        const FIRST_ROWS: usize = 20;
        let fit = |&&separator: &&char| {
            let rows = Rows {
                rest: text,
                separator,
            }
            .take(FIRST_ROWS);
            let widths: Vec<usize> = rows.map(|row| row.children.len()).collect();
            let first = widths.iter().copied().find(|&width| width > 1).unwrap_or(0);
            (
                widths.iter().filter(|&&width| width == first).count(),
                first,
            )
        };
        self.separators
            .iter()
            .rev()
            .max_by_key(fit)
            .copied()
            .unwrap_or(',')
    }
}

impl Codec for Delimited {
    fn name(&self) -> &'static str {
        self.name
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.root.is_empty()
            && self.extensions.contains(&glance.extension)
            && glance.text.len() <= LONGEST
    }

    fn lift(&self, package: &mut Package, _: &Context) -> Result<(), Declined> {
        let member = package
            .get_mut(Package::ONLY)
            .ok_or("it is no single file")?;
        let Content::Text(text) = &member.content else {
            return Err("it is not text".into());
        };
        if text.contains(|c| {
            (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{FFFE}' | '\u{FFFF}')
        }) {
            return Err("it has control characters".into());
        }
        let separator = self.separator(text);
        let mut table = Element::new("xylem:table")
            .with("xmlns:xylem", "urn:xylem")
            .with("separator", separator.to_string());
        if !text.ends_with('\n') {
            table.set("end", "none");
        }
        for row in (Rows {
            rest: text,
            separator,
        }) {
            table
                .children
                .extend([Node::text("\n"), Node::Element(row)]);
        }
        table.push(Node::text("\n"));
        member.content = Content::Xml(Document {
            root: table,
            ..Document::default()
        });
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        if let Some(member) = package.get_mut(Package::ONLY)
            && let Some(table) = member.root()
        {
            let separator = table.get("separator").and_then(|text| text.chars().next());
            let (mut text, mut end) = (String::new(), "");
            for row in table.elements() {
                text.extend([end, &write_row(row, separator.unwrap_or(','))]);
                end = if row.get("end").is_some() {
                    "\r\n"
                } else {
                    "\n"
                };
            }
            text.extend(table.get("end").is_none().then_some(end));
            member.content = Content::Text(text);
        }
        Vec::new()
    }

    fn place(&self, text: &str, offset: usize) -> Option<String> {
        let starts_tag = text.get(offset..)?.starts_with('<');
        let before = text
            .get(..text.ceil_char_boundary(offset + if starts_tag { "<cell".len() } else { 0 }))?;
        let (above, row) = before.rsplit_once("<row")?;
        let number = above.matches("<row").count() + 1;
        Some(match row.matches("<cell").count() {
            0 => format!("row {number}"),
            column => format!("row {number}, column {column}"),
        })
    }

    fn readable(&self, piece: &str) -> Option<String> {
        let siblings = Element::parse(&format!("<piece>{piece}</piece>")).ok()?;
        let rows: Vec<String> = siblings.all("row").map(|row| write_row(row, ',')).collect();
        Some(match siblings.child("cell") {
            Some(_) => write_row(&siblings, ','),
            None if rows.is_empty() => siblings.text(),
            None => rows.join("\n"),
        })
    }
}

/// The rows of a text, as elements.
struct Rows<'t> {
    rest: &'t str,
    separator: char,
}

impl Rows<'_> {
    /// The value of the quoted cell that comes next. A quote that is not closed at the end of a cell
    /// is an ordinary character.
    fn quoted(&mut self) -> Option<String> {
        let (mut value, mut rest) = (String::new(), self.rest.strip_prefix('"')?);
        loop {
            let (part, after) = rest.split_once('"')?;
            value.push_str(part);
            match after.strip_prefix('"') {
                Some(more) => rest = more,
                None => {
                    let ends = after.is_empty()
                        || after.starts_with([self.separator, '\n'])
                        || after.starts_with("\r\n");
                    self.rest = ends.then_some(after)?;
                    return Some(value);
                }
            }
            value.push('"');
        }
    }

    fn bare(&mut self) -> String {
        let (value, after) = self.rest.split_at(
            self.rest
                .find([self.separator, '\n'])
                .unwrap_or(self.rest.len()),
        );
        let value = value
            .strip_suffix('\r')
            .filter(|_| after.starts_with('\n'))
            .unwrap_or(value);
        self.rest = &self.rest[value.len()..];
        value.to_owned()
    }

    fn cell(&mut self) -> Element {
        let quoted = self.quoted();
        let is_quoted = quoted.is_some();
        let (mut cell, value) = (Element::new("cell"), quoted.unwrap_or_else(|| self.bare()));
        if is_quoted != (needs_quotes(&value, self.separator) || value.starts_with('"')) {
            cell.set("quoted", if is_quoted { "yes" } else { "no" });
        }
        cell.children
            .extend((!value.is_empty()).then(|| Node::text(value)));
        cell
    }
}

impl Iterator for Rows<'_> {
    type Item = Element;

    fn next(&mut self) -> Option<Element> {
        if self.rest.is_empty() {
            return None;
        }
        let mut row = Element::new("row").with_child(self.cell());
        while let Some(rest) = self.rest.strip_prefix(self.separator) {
            self.rest = rest;
            row.push(self.cell());
        }
        if let Some(rest) = self.rest.strip_prefix('\r') {
            self.rest = rest;
            row.set("end", "crlf");
        }
        self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
        Some(row)
    }
}

fn needs_quotes(value: &str, separator: char) -> bool {
    value.contains([separator, '\n'])
}

fn write_row(row: &Element, separator: char) -> String {
    let write = |cell: &Element| {
        let value = cell.text();
        let by_choice = cell
            .get("quoted")
            .map_or(value.starts_with('"'), |choice| choice == "yes");
        if by_choice || needs_quotes(&value, separator) {
            format!("\"{}\"", value.replace('"', "\"\""))
        } else {
            value
        }
    };
    let cells: Vec<String> = row.elements().map(write).collect();
    cells.join(&separator.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::package::Member;

    fn lifted(text: &str) -> Package {
        let mut package = Package::default();
        package
            .members
            .push(Member::new(Package::ONLY, Content::Text(text.to_owned())));
        CSV.lift(&mut package, &Context::FIRST).unwrap();
        package
    }

    #[test]
    fn any_text_is_lowered_to_itself() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let pieces = [
                "a", "ж", ",", ",", ";", "\t", "\"", "\"", "\n", "\r\n", "\r", " ", "<",
            ];
            let text: String = (0..rng.usize(..12))
                .map(|_| pieces[rng.usize(..pieces.len())])
                .collect();
            let mut package = lifted(&text);
            CSV.lower(&mut package);
            assert_eq!(package.members[0].content, Content::Text(text));
        }
    }

    #[test]
    fn cells_are_found_whatever_separates_and_quotes_them() {
        let package = lifted("name;price\n\"Nut; 5\"\" wide\";1,50\nBolt;\n");
        let table = package.root(Package::ONLY).unwrap();
        let cells: Vec<String> = table
            .elements()
            .flat_map(Element::elements)
            .map(Element::text)
            .collect();
        assert_eq!(
            cells,
            ["name", "price", "Nut; 5\" wide", "1,50", "Bolt", ""]
        );
        let source = table.source();
        let place = CSV.place(&source, source.find("1,50").unwrap());
        assert_eq!(place.as_deref(), Some("row 2, column 2"));
    }
}
