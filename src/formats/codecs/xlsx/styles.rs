//! The style sheet: what its indices stand for when reading, and new indices when writing.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::spelling::{is_empty, tidy};
use crate::formats::codecs::grid::Fields;
use crate::formats::codecs::grid::elements::{number, unpacked};
use crate::formats::codecs::packed::{is_packed, pack, sort_children};
use crate::formats::xml::Element;

/// The facets that are lists of the style sheet: (facet, list, index in a format, flag in a format).
const LISTED: [(&str, &str, &str, &str); 3] = [
    ("font", "fonts", "fontId", "applyFont"),
    ("fill", "fills", "fillId", "applyFill"),
    ("border", "borders", "borderId", "applyBorder"),
];
/// The facets that are children of a format, with their flags.
const INNER: [(&str, &str); 3] = [
    ("alignment", "applyAlignment"),
    ("protection", "applyProtection"),
    ("extLst", ""),
];
/// The number formats that are the same in every locale. LibreOffice spells them out.
const BUILT_IN: [(u32, &str); 12] = [
    (0, "General"),
    (1, "0"),
    (2, "0.00"),
    (3, "#,##0"),
    (4, "#,##0.00"),
    (9, "0%"),
    (10, "0.00%"),
    (11, "0.00E+00"),
    (12, "# ?/?"),
    (13, "# ??/??"),
    (48, "##0.0E+0"),
    (49, "@"),
];
/// Starts the name of another built-in number format. No format code is like it.
const BY_NUMBER: &str = "built-in ";
const FIRST_CUSTOM: u32 = 164;
const FONT_ORDER: [&str; 15] = [
    "b",
    "i",
    "strike",
    "condense",
    "extend",
    "outline",
    "shadow",
    "u",
    "vertAlign",
    "sz",
    "color",
    "name",
    "family",
    "charset",
    "scheme",
];

/// How many of those are facets of their own. The rest name the typeface.
const FONT_FACETS: usize = 11;
/// The value of such a facet that a font lacks.
const ABSENT: &str = "-";

fn font_facets() -> impl Iterator<Item = (&'static str, String)> {
    FONT_ORDER[..FONT_FACETS]
        .iter()
        .map(|name| (*name, format!("font-{name}")))
}

/// A packed font as its facets. LibreOffice rewrites the colour of every font at once, so that is no
/// change to a cell that is merely bold.
fn split_font(packed: &str) -> Vec<(String, String)> {
    let mut font = unpacked(packed).unwrap_or_else(|| Element::new("font"));
    let own = |(name, facet)| {
        (
            facet,
            font.take_child(name)
                .map_or(ABSENT.to_owned(), |child| pack([&child])),
        )
    };
    let mut facets: Vec<_> = font_facets().map(own).collect();
    facets.push(("font".to_owned(), pack([&font])));
    facets
}

/// The font that a format's facets make up.
pub fn font_of(look: &Fields, default: &Fields) -> Element {
    let facet = |name: &str| unpacked(look.get(name).or(default.get(name))?);
    let mut font = facet("font").unwrap_or_else(|| Element::new("font"));
    let own = font_facets().filter_map(|(_, name)| facet(&name));
    font.children.splice(0..0, own.map(Into::into));
    font
}

/// What names a font's typeface, and all else about it, in one spelling.
pub fn typeface_and_rest(font: &Element) -> (Element, Element) {
    let mut typeface = unpacked(&facet(font)).unwrap_or_default();
    let rest = typeface.take_children(|child| FONT_ORDER[..FONT_FACETS].contains(&&*child.name));
    let rest = rest
        .into_iter()
        .fold(Element::new("font"), Element::with_child);
    (typeface, rest)
}

fn typeface(font: &str) -> Option<Element> {
    unpacked(font)?.take_child("name")
}

/// A facet as one value.
fn facet(element: &Element) -> String {
    let mut element = element.clone();
    element.visit_mut(tidy);
    match element.name.as_str() {
        "font" => {
            element.children.retain_mut(|node| {
                let Some(child) = node.element_mut() else {
                    return false;
                };
                let is_switch = FONT_ORDER[..7].contains(&child.name.as_str());
                match (child.name.as_str(), child.get("val").unwrap_or_default()) {
                    (_, "0" | "false") if is_switch => return false,
                    ("charset", "1") | ("u", "none") | ("vertAlign", "baseline") => return false,
                    _ if is_switch => drop(child.remove("val")),
                    _ => {}
                }
                true
            });
            sort_children(&mut element, &FONT_ORDER);
        }
        "border" => drop(element.take_children(is_empty)),
        _ => {
            let is_solid = |pattern: &&mut Element| pattern.get("patternType") == Some("solid");
            let solid = element.child_mut("patternFill").filter(is_solid);
            solid.map(|pattern| pattern.take_child("bgColor"));
        }
    }
    pack([&element])
}

#[derive(Default)]
pub struct Styles {
    /// The format of a cell that has none, and for each index how a cell's differs from it.
    pub default: Fields,
    looks: Vec<Fields>,
    /// Each named style's entry, with its facets as attributes.
    pub named: Vec<Element>,
    codes: HashMap<u32, String>,
    differential: Vec<String>,
}

impl Styles {
    pub fn read(sheet: &Element) -> Styles {
        let list = |name: &'static str| sheet.all(name).flat_map(Element::elements);
        let code = |format: &Element| {
            Some((
                number(format, "numFmtId")?,
                format.get("formatCode")?.to_owned(),
            ))
        };
        let differential = |format: &Element| {
            // Excel wraps a few in an alternative for its older versions.
            let plain = format
                .descendants()
                .filter(|inner| inner.name == "dxf")
                .last();
            let mut format = plain.cloned().unwrap_or_else(|| Element::new("dxf"));
            format.visit_mut(|element| drop(element.remove("numFmtId")));
            pack([&format])
        };
        let mut styles = Styles {
            codes: list("numFmts").filter_map(code).collect(),
            differential: list("dxfs").map(differential).collect(),
            ..Styles::default()
        };
        let listed = LISTED.map(|(name, list_name, ..)| {
            let plain = |entry: &Element| {
                entry
                    .descendants()
                    .filter(|e| e.name == name)
                    .last()
                    .map(facet)
            };
            list(list_name).map(plain).collect::<Vec<_>>()
        });
        let facets = |format: &Element| -> Vec<(String, String)> {
            let outer = LISTED
                .iter()
                .zip(&listed)
                .map(|((name, _, index, _), entries)| {
                    let entry = entries.get(number(format, index).unwrap_or(0) as usize);
                    (
                        *name,
                        entry
                            .cloned()
                            .flatten()
                            .unwrap_or_else(|| format!("<{name}/>")),
                    )
                });
            let inner = INNER.iter().map(|(name, _)| {
                (
                    *name,
                    format
                        .child(name)
                        .map_or_else(|| format!("<{name}/>"), facet),
                )
            });
            let code = styles.code(number(format, "numFmtId").unwrap_or(0));
            let split = |(name, value): (&str, String)| match name {
                "font" => split_font(&value),
                _ => vec![(name.to_owned(), value)],
            };
            outer
                .chain(inner)
                .chain([("format", code)])
                .flat_map(split)
                .collect()
        };
        let bases: Vec<&Element> = list("cellStyleXfs").collect();
        let (mut names, mut named) = (HashMap::default(), Vec::new());
        for entry in list("cellStyles") {
            let (mut entry, index) = (entry.clone(), number(entry, "xfId").unwrap_or(0));
            entry
                .attributes
                .retain(|held| held.name != "xfId" && !held.name.contains(':'));
            names
                .entry(index)
                .or_insert(entry.get("name").unwrap_or_default().to_owned());
            for (name, value) in bases
                .get(index as usize)
                .into_iter()
                .flat_map(|it| facets(it))
            {
                entry.set(&name, value);
            }
            named.push(entry);
        }
        let whole = |format: &Element| -> Fields {
            let base = number(format, "xfId").filter(|&index| index > 0);
            let style = base.and_then(|index| names.get(&index)).cloned();
            let quote =
                matches!(format.get("quotePrefix"), Some("1" | "true")).then(|| "1".to_owned());
            let others = [("style", style), ("quote", quote)];
            let others = others
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value.unwrap_or_default()));
            facets(format).into_iter().chain(others).collect()
        };
        let default = whole(list("cellXfs").next().unwrap_or(&Element::default()));
        let relative = |format: &Element| {
            let whole = whole(format);
            let differs = |&(name, value): &(&str, &str)| match default.get(name) {
                Some(usual) if name == "font" && usual != value => {
                    typeface(usual) != typeface(value)
                }
                usual => usual != Some(value),
            };
            whole.iter().filter(differs).collect()
        };
        let looks = list("cellXfs").map(relative).collect();
        (styles.default, styles.looks, styles.named) = (default, looks, named);
        styles
    }

    fn code(&self, id: u32) -> String {
        let built_in = || {
            BUILT_IN
                .iter()
                .find(|known| known.0 == id)
                .map(|known| known.1)
        };
        match self.codes.get(&id).map(String::as_str).or_else(built_in) {
            Some(code) if !code.is_empty() && !code.eq_ignore_ascii_case("General") => {
                code.to_owned()
            }
            None if id < FIRST_CUSTOM => format!("{BY_NUMBER}{id}"),
            _ => "General".to_owned(),
        }
    }

    pub fn look(&self, index: Option<u32>) -> Fields {
        let look = index.and_then(|index| self.looks.get(index as usize));
        look.cloned().unwrap_or_default()
    }

    /// Replaces an element's indices of differential formats by their definitions.
    pub fn expand(&self, element: &mut Element) {
        element.attributes.retain_mut(|held| {
            if !names_a_differential(&held.name) {
                return true;
            }
            let found = held
                .value
                .parse()
                .ok()
                .and_then(|at: usize| self.differential.get(at));
            found
                .map(|packed| held.value = packed.as_str().into())
                .is_some()
        });
    }

    /// The lists that parts which are not opened may count in, as an element for [`Pool::seed`].
    pub fn fixed_lists(&self) -> Element {
        let mut fixed = Element::new("fixed");
        for (id, code) in self.codes.iter().collect::<BTreeMap<_, _>>() {
            fixed.push(number_format(*id, code));
        }
        let formats = self
            .differential
            .iter()
            .filter_map(|packed| unpacked(packed));
        formats.fold(fixed, Element::with_child)
    }
}

fn names_a_differential(attribute: &str) -> bool {
    attribute == "dxfId" || attribute.ends_with("DxfId")
}

fn number_format(id: u32, code: &str) -> Element {
    Element::new("numFmt")
        .with("numFmtId", id.to_string())
        .with("formatCode", code)
}

/// Packed elements, each once.
#[derive(Default)]
struct List {
    entries: Vec<String>,
    indices: HashMap<String, usize>,
}

impl List {
    fn index(&mut self, packed: &str) -> String {
        let index = *self
            .indices
            .entry(packed.to_owned())
            .or_insert(self.entries.len());
        self.entries
            .extend((index == self.entries.len()).then(|| packed.to_owned()));
        index.to_string()
    }

    fn elements<'l>(&'l self, name: &'l str) -> impl Iterator<Item = Element> {
        let element = |packed: &String| unpacked(packed).filter(|entry| entry.name == *name);
        self.entries
            .iter()
            .map(move |packed| element(packed).unwrap_or_else(|| Element::new(name)))
    }
}

/// Numbers the formats of a workbook that is being written.
#[derive(Default)]
pub struct Pool {
    pub default: Fields,
    listed: [List; 3],
    differential: List,
    codes: BTreeMap<u32, String>,
    code_ids: HashMap<String, u32>,
    bases: Vec<Element>,
    named: Vec<Element>,
    formats: Vec<Element>,
    by_look: HashMap<Fields, usize>,
    /// The same by address. Each format is kept, so that nothing else gets its address.
    by_address: HashMap<usize, (usize, Fields)>,
}

impl Pool {
    pub fn new(default: Fields, mut named: Vec<Element>, fixed: Option<Element>) -> Pool {
        let mut pool = Pool {
            default,
            ..Pool::default()
        };
        pool.seed(fixed.unwrap_or_default());
        // Excel takes the first two fills for these, whatever the file says.
        pool.listed[1].index("<fill><patternFill/></fill>");
        pool.listed[1].index("<fill><patternFill patternType='gray125'/></fill>");
        pool.index(&Fields::default());
        named.sort_by_key(|entry| entry.get("builtinId") != Some("0"));
        if named
            .first()
            .is_none_or(|first| first.get("builtinId") != Some("0"))
        {
            named.retain(|entry| entry.get("name") != Some("Normal"));
            named.insert(
                0,
                Element::new("cellStyle")
                    .with("name", "Normal")
                    .with("builtinId", "0"),
            );
        }
        for mut entry in named {
            let names = LISTED
                .iter()
                .map(|it| it.0)
                .chain(INNER.iter().map(|it| it.0));
            let names = names
                .chain(["format"])
                .map(str::to_owned)
                .chain(font_facets().map(|it| it.1));
            let facet = |name: String| entry.remove(&name).map(|value| (name, value.to_string()));
            let look: Fields = names.filter_map(facet).collect();
            pool.named
                .push(entry.with("xfId", pool.bases.len().to_string()));
            let base = pool.format(&look);
            pool.bases.push(base);
        }
        pool
    }

    fn seed(&mut self, fixed: Element) {
        for entry in fixed.elements() {
            match number(entry, "numFmtId").zip(entry.get("formatCode")) {
                Some((id, code)) => {
                    self.codes.insert(id, code.to_owned());
                    self.code_ids.insert(code.to_owned(), id);
                }
                None => self.differential.entries.push(pack([entry])),
            }
        }
        self.differential.indices = self.differential.entries.iter().cloned().zip(0..).collect();
    }

    fn code_id(&mut self, code: &str) -> u32 {
        let by_number = code.strip_prefix(BY_NUMBER).and_then(|id| id.parse().ok());
        let built_in = BUILT_IN
            .iter()
            .find(|known| known.1 == code)
            .map(|known| known.0);
        by_number
            .or(built_in)
            .or(self.code_ids.get(code).copied())
            .unwrap_or_else(|| {
                let next = self
                    .codes
                    .keys()
                    .next_back()
                    .map_or(0, |last| last.saturating_add(1));
                let id = next.max(FIRST_CUSTOM);
                self.codes.insert(id, code.to_owned());
                self.code_ids.insert(code.to_owned(), id);
                id
            })
    }

    fn format(&mut self, look: &Fields) -> Element {
        let default = self.default.clone();
        let facet = |name: &str| look.get(name).or(default.get(name));
        let font = pack([&font_of(look, &default)]);
        let id = self.code_id(facet("format").unwrap_or("General"));
        let mut format = Element::new("xf").with("numFmtId", id.to_string());
        for ((name, _, index, _), list) in LISTED.iter().zip(&mut self.listed) {
            let packed = if *name == "font" {
                &font
            } else {
                facet(name).unwrap_or_default()
            };
            format.set(index, list.index(packed));
        }
        let inner = INNER.iter().filter_map(|(name, _)| unpacked(facet(name)?));
        inner
            .filter(|child| !is_empty(child))
            .fold(format, Element::with_child)
    }

    /// The index of a cell's format.
    pub fn index(&mut self, look: &Fields) -> usize {
        if let Some((index, _)) = self.by_address.get(&look.address()) {
            return *index;
        }
        let index = *self
            .by_look
            .entry(look.clone())
            .or_insert(self.formats.len());
        self.by_address
            .insert(look.address(), (index, look.clone()));
        if index == self.formats.len() {
            let is_meant = |entry: &Element| entry.get("name") == look.get("style");
            let base = self.named.iter().position(is_meant).unwrap_or(0);
            let mut format = self.format(look).with("xfId", base.to_string());
            let flags = LISTED
                .iter()
                .map(|it| (it.0, it.3))
                .chain(INNER[..2].iter().copied());
            for (name, flag) in flags.chain([("format", "applyNumberFormat")]) {
                if base > 0 || look.iter().any(|(facet, _)| facet.starts_with(name)) {
                    format.set(flag, "1");
                }
            }
            look.get("quote")
                .into_iter()
                .for_each(|on| format.set("quotePrefix", on));
            self.formats.push(format);
        }
        index
    }

    /// Replaces an element's definitions of differential formats by indices.
    pub fn contract(&mut self, element: &mut Element) {
        for held in &mut element.attributes {
            if names_a_differential(&held.name) && is_packed(&held.value) {
                held.value = self.differential.index(&held.value).into();
            }
        }
    }

    /// The lists of the style sheet, in order, each with its name.
    pub fn into_lists(mut self) -> Vec<(&'static str, Vec<Element>)> {
        let mut differential: Vec<Element> = self.differential.elements("dxf").collect();
        for format in differential
            .iter_mut()
            .filter_map(|it| it.child_mut("numFmt"))
        {
            let id = self.code_id(format.get("formatCode").unwrap_or("General"));
            format.set("numFmtId", id.to_string());
        }
        let codes = self.codes.iter().map(|(id, code)| number_format(*id, code));
        let listed = LISTED.iter().zip(&self.listed);
        [("numFmts", codes.collect())]
            .into_iter()
            .chain(
                listed.map(|((name, list_name, ..), list)| {
                    (*list_name, list.elements(name).collect())
                }),
            )
            .chain([
                ("cellStyleXfs", self.bases),
                ("cellXfs", self.formats),
                ("cellStyles", self.named),
                ("dxfs", differential),
            ])
            .collect()
    }
}
