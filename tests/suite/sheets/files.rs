//! Writing and reading small workbooks, as a program would.
//!
//! A workbook is drawn as `Name: a|b; c|=B1 // Other: x`, with `|` between cells and `;` between rows.

use xylem::formats::xml::Element;

use crate::containers::archives::{unzip, zip};

pub type Rows = Vec<Vec<String>>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Xlsx,
    Ods,
    Fods,
}

pub const FORMATS: [Format; 3] = [Format::Xlsx, Format::Ods, Format::Fods];
pub const MAIN: &str = "xmlns='http://schemas.openxmlformats.org/spreadsheetml/2006/main' \
    xmlns:r='http://schemas.openxmlformats.org/officeDocument/2006/relationships'";

fn sheets(drawn: &str) -> Vec<(&str, Rows)> {
    let cells = |row: &str| row.split('|').map(|cell| cell.trim().to_owned()).collect();
    let named = drawn
        .split(" // ")
        .map(|sheet| sheet.split_once(": ").unwrap_or(("S", sheet)));
    named
        .map(|(name, rows)| (name, rows.split(';').map(cells).collect()))
        .collect()
}

pub fn draw(rows: &Rows) -> String {
    let row = |cells: &Vec<String>| cells.join("|").trim_end_matches('|').to_owned();
    let rows: Vec<String> = rows.iter().map(row).collect();
    rows.join("; ").trim_end_matches([';', ' ']).to_owned()
}

pub fn letter(column: usize) -> char {
    char::from(b'A' + column as u8)
}

impl Format {
    pub fn write(self, drawn: &str) -> Vec<u8> {
        match self {
            Format::Xlsx => Xlsx::of(drawn).bytes(),
            _ => self.around("", &tables(drawn)),
        }
    }

    /// An OpenDocument file with these automatic styles and this body.
    pub fn around(self, styles: &str, body: &str) -> Vec<u8> {
        const TYPE: &str = "application/vnd.oasis.opendocument.spreadsheet";
        let own = ["office", "table", "text", "style"].map(|name| (name, name));
        let names = own
            .into_iter()
            .chain([("fo", "xsl-fo-compatible"), ("draw", "drawing")]);
        let declare = |(prefix, name)| {
            format!(" xmlns:{prefix}='urn:oasis:names:tc:opendocument:xmlns:{name}:1.0'")
        };
        let namespaces: String = names.map(declare).collect();
        let inside = format!(
            "<office:automatic-styles>{styles}</office:automatic-styles>\
             <office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
        );
        if self == Format::Fods {
            return format!(
                "<office:document{namespaces} office:mimetype='{TYPE}'>{inside}</office:document>"
            )
            .into();
        }
        let content =
            format!("<office:document-content{namespaces}>{inside}</office:document-content>");
        zip(
            &[
                ("mimetype", TYPE.as_bytes()),
                ("content.xml", content.as_bytes()),
            ],
            1,
        )
    }

    /// The text of all members.
    pub fn text(self, file: &[u8]) -> String {
        match self {
            Format::Fods => String::from_utf8_lossy(file).into_owned(),
            _ => unzip(file)
                .values()
                .map(|bytes| String::from_utf8_lossy(bytes))
                .collect(),
        }
    }

    pub fn read(self, file: &[u8]) -> String {
        let parse = |bytes: &[u8]| Element::parse(str::from_utf8(bytes).unwrap()).unwrap();
        let sheets = match self {
            Format::Xlsx => {
                let members = unzip(file);
                read_xlsx(|name| parse(&members[name]))
            }
            Format::Ods => read_ods(&parse(&unzip(file)["content.xml"])),
            Format::Fods => read_ods(&parse(file)),
        };
        let named = |(name, rows): (String, Rows)| format!("{name}: {}", draw(&rows));
        let drawn = sheets
            .into_iter()
            .map(named)
            .collect::<Vec<_>>()
            .join(" // ");
        drawn.strip_prefix("S: ").unwrap_or(&drawn).to_owned()
    }
}

/// `Other!B2:B3` becomes `[$Other.B2:.B3]`.
fn bracketed(formula: &str) -> String {
    let word = |word: &str| {
        let name = word.trim_end_matches(['(', ')', '+', '*']);
        let (sheet, cells) = name
            .split_once('!')
            .map_or((String::new(), name), |(s, c)| (format!("${s}"), c));
        match cells.starts_with(char::is_uppercase) && cells.ends_with(|c: char| c.is_ascii_digit())
        {
            true => format!(
                "[{sheet}.{}]{}",
                cells.replace(':', ":."),
                &word[name.len()..]
            ),
            false => word.to_owned(),
        }
    };
    formula
        .split_inclusive(['(', ')', '+', '*'])
        .map(word)
        .collect()
}

/// The tables of a body, with equal neighbours written once. Each formula has the result 999.
pub fn tables(drawn: &str) -> String {
    let cell = |equal: &[String]| {
        let (text, start) = (
            &equal[0],
            format!(
                "<table:table-cell table:number-columns-repeated='{}'",
                equal.len()
            ),
        );
        let number = |value| format!("office:value-type='float' office:value='{value}'/>");
        match text.strip_prefix('=') {
            _ if text.is_empty() => format!("{start}/>"),
            Some(formula) => format!(
                "{start} table:formula='of:={}' {}",
                bracketed(formula),
                number("999")
            ),
            None if text.parse::<f64>().is_ok() => format!("{start} {}", number(text)),
            None => format!(
                "{start} office:value-type='string'><text:p>{text}</text:p></table:table-cell>"
            ),
        }
    };
    let row = |equal: &[Vec<String>]| {
        let cells: String = equal[0].chunk_by(|a, b| a == b).map(cell).collect();
        format!(
            "<table:table-row table:number-rows-repeated='{}'>{cells}</table:table-row>",
            equal.len()
        )
    };
    let table = |(name, rows): (&str, Rows)| {
        let rows: String = rows.chunk_by(|a, b| a == b).map(row).collect();
        format!("<table:table table:name='{name}'>{rows}</table:table>")
    };
    sheets(drawn).into_iter().map(table).collect()
}

fn read_ods(root: &Element) -> Vec<(String, Rows)> {
    let times = |it: &Element, name| {
        it.get(name)
            .map_or(1, |n| n.parse::<usize>().unwrap().min(500))
    };
    let cell = |cell: &Element| {
        let text = match cell.get("table:formula") {
            Some(formula) => {
                assert_eq!(cell.get("office:value"), None, "a result was kept");
                let plain = formula[3..]
                    .replace("[.", "")
                    .replace(":.", ":")
                    .replace("[$", "");
                plain.replace(['[', ']', '\''], "").replace('.', "!")
            }
            None => cell.all("text:p").map(Element::text).collect(),
        };
        vec![text; times(cell, "table:number-columns-repeated")]
    };
    let row = |row: &Element| {
        vec![row.elements().flat_map(cell).collect(); times(row, "table:number-rows-repeated")]
    };
    let table = |it: &Element| {
        (
            it.get("table:name").unwrap().to_owned(),
            it.all("table:table-row").flat_map(row).collect(),
        )
    };
    root.descendants()
        .filter(|it| it.name == "table:table")
        .map(table)
        .collect()
}

fn read_xlsx(member: impl Fn(&str) -> Element) -> Vec<(String, Rows)> {
    let strings: Vec<String> = member("xl/sharedStrings.xml")
        .elements()
        .map(Element::text)
        .collect();
    let sheet = |(entry, number): (&Element, usize)| {
        let mut rows = Rows::new();
        for cell in member(&format!("xl/worksheets/sheet{number}.xml"))
            .descendants()
            .filter(|it| it.name == "c")
        {
            let address = cell.get("r").unwrap();
            rows.resize(address[1..].parse().unwrap(), Vec::new());
            let row = rows.last_mut().unwrap();
            row.resize(usize::from(address.as_bytes()[0] - b'A'), String::new());
            row.push(match (cell.child("f"), cell.get("t")) {
                (Some(_), _) => format!("={}", cell.text().replace('\'', "")),
                (_, Some("s")) => strings[cell.text().parse::<usize>().unwrap()].clone(),
                _ => cell.text(),
            });
        }
        (entry.get("name").unwrap().to_owned(), rows)
    };
    member("xl/workbook.xml")
        .child("sheets")
        .unwrap()
        .elements()
        .zip(1..)
        .map(sheet)
        .collect()
}

/// The members of a workbook, each with its text.
#[derive(Clone)]
pub struct Xlsx {
    members: Vec<(String, String)>,
}

impl Xlsx {
    /// Strings are numbered as they come. Each formula has the result 999.
    pub fn of(drawn: &str) -> Xlsx {
        let types = "<Types xmlns='http://schemas.openxmlformats.org/package/2006/content-types'/>";
        let book = format!("<workbook {MAIN}><sheets></sheets></workbook>");
        let mut file = Xlsx {
            members: vec![("[Content_Types].xml".into(), types.into())],
        };
        file = file.link("", "officeDocument", "xl/workbook.xml", &book);
        let mut strings = String::new();
        for ((name, rows), number) in sheets(drawn).into_iter().zip(1..) {
            let mut data = String::new();
            for (cells, row) in rows.iter().zip(1..) {
                data += &format!("<row r='{row}'>");
                for (column, text) in cells
                    .iter()
                    .enumerate()
                    .filter(|(_, text)| !text.is_empty())
                {
                    data += &format!("<c r='{}{row}'", letter(column));
                    data += &match text.strip_prefix('=') {
                        Some(formula) => format!("><f>{formula}</f><v>999</v></c>"),
                        None if text.parse::<f64>().is_ok() => format!("><v>{text}</v></c>"),
                        None => {
                            strings += &format!("<si><t>{text}</t></si>");
                            format!(" t='s'><v>{}</v></c>", strings.matches("<si>").count() - 1)
                        }
                    };
                }
                data += "</row>";
            }
            let part = format!("xl/worksheets/sheet{number}.xml");
            let sheet = format!("<worksheet {MAIN}><sheetData>{data}</sheetData></worksheet>");
            let entry = format!("<sheet name='{name}' sheetId='{number}' r:id='{part}'/></sheets>");
            file = file
                .link("xl/workbook.xml", "worksheet", &part, &sheet)
                .replace("</sheets>", &entry);
        }
        let strings = format!("<sst {MAIN}>{strings}</sst>");
        file.link(
            "xl/workbook.xml",
            "sharedStrings",
            "xl/sharedStrings.xml",
            &strings,
        )
    }

    /// Adds a part. The id of the link to it is its name.
    pub fn link(mut self, owner: &str, kind: &str, name: &str, text: &str) -> Xlsx {
        let (folder, file) = owner.split_at(owner.rfind('/').map_or(0, |at| at + 1));
        let list = format!("{folder}_rels/{file}.rels");
        if !self.members.iter().any(|member| member.0 == list) {
            self.members
                .push((list.clone(), "<Relationships></Relationships>".into()));
        }
        let rel =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        let entry = format!("<Relationship Id='{name}' Type='{rel}' Target='/{name}'/></");
        let list = self
            .members
            .iter_mut()
            .find(|member| member.0 == list)
            .unwrap();
        list.1 = list.1.replace("</", &entry);
        self.members.push((name.into(), text.into()));
        self
    }

    /// Replaces the first occurrence in the first member that has one.
    pub fn replace(mut self, old: &str, new: &str) -> Xlsx {
        let member = self
            .members
            .iter_mut()
            .find(|member| member.1.contains(old))
            .expect(old);
        member.1 = member.1.replacen(old, new, 1);
        self
    }

    /// Adds to the end of the first sheet.
    pub fn with(self, more: &str) -> Xlsx {
        self.replace("</worksheet>", &format!("{more}</worksheet>"))
    }

    pub fn bytes(&self) -> Vec<u8> {
        let members = self
            .members
            .iter()
            .map(|(name, text)| (name.as_str(), text.as_bytes()));
        zip(&members.collect::<Vec<_>>(), 1)
    }
}
