//! Styles. They go by their names, since each program, and Word in each language, has other ids for
//! the same style.

use std::collections::{BTreeMap, BTreeSet};

use super::parts;
use super::properties::{absorb, emit};
use crate::formats::Doubt;
use crate::formats::codecs::numbered::Names;
use crate::formats::codecs::opc;
use crate::formats::codecs::prose::retired;
use crate::formats::codecs::prose::runs::Formats;
use crate::formats::xml::Element;

const STYLE: &str = "w:style";
const LIST: &str = "pPr.numPr.numId";
const LEVEL: &str = "pPr.numPr.ilvl";
/// Begins what stands for an id that the file had no style for.
const UNKNOWN: char = '?';
/// How many styles may be based on one another.
const MAX_CHAIN: usize = 16;
/// What says only how a style shows in the program's menus.
const FOR_MENUS: [&str; 7] = [
    "name",
    "uiPriority",
    "semiHidden",
    "unhideWhenUsed",
    "qFormat",
    "locked",
    "latentStyles",
];

fn names_a_style(element: &Element) -> bool {
    let own = element.name.strip_prefix("w:").unwrap_or_default();
    let known = [
        "pStyle",
        "rStyle",
        "tblStyle",
        "basedOn",
        "next",
        "link",
        "styleLink",
        "numStyleLink",
        "clickAndTypeStyle",
        "defaultTableStyle",
    ];
    known.contains(&own) && element.get("w:val").is_some()
}

/// Gives each style a `key`, and makes that what names it.
pub(super) fn use_keys(main: &mut Element) {
    let (mut keys, mut taken) = (BTreeMap::new(), BTreeSet::new());
    for style in parts::root(main, "styles")
        .into_iter()
        .flat_map(Element::elements_mut)
        .filter(|style| style.name == STYLE)
    {
        let id = style.remove("w:styleId").unwrap_or_default();
        let name = style.child("w:name").and_then(|name| name.get("w:val"));
        let mut key = name.unwrap_or(&id).to_ascii_lowercase();
        // LibreOffice gives several styles one name.
        while !taken.insert(key.clone()) {
            key = format!(
                "{key} {}",
                if key.ends_with(&*id) {
                    taken.len().to_string()
                } else {
                    id.to_string()
                }
            );
        }
        style.set("key", key.as_str());
        keys.entry(id.to_string()).or_insert(key);
        style.set("auto.id", id);
    }
    rename_references(main, |id| {
        keys.get(id)
            .cloned()
            .unwrap_or_else(|| format!("{UNKNOWN}{id}"))
    });
}

fn rename_references(main: &mut Element, mut rename: impl FnMut(&str) -> String) {
    main.visit_mut(|element| {
        if let Some(name) = element.get("w:val").filter(|_| names_a_style(element)) {
            element.set("w:val", rename(name));
        }
    });
}

pub(super) fn lift(main: &mut Element, previous: Option<&Element>) -> Inherited {
    let Some(styles) = parts::root(main, "styles") else {
        return Inherited::default();
    };
    absorb(
        styles,
        |name| name != STYLE,
        |path| FOR_MENUS.contains(&path),
    );
    for style in styles.elements_mut() {
        absorb(style, |_| true, |path| FOR_MENUS.contains(&path));
        for switch in ["w:default", "w:customStyle"] {
            if matches!(style.remove(switch).as_deref(), Some("1" | "true" | "on")) {
                style.set(switch, "1");
            }
        }
    }
    let inherited = Inherited::of(styles);
    retired::keep(
        styles,
        previous.and_then(|previous| opc::content(opc::find(previous, "styles")?)),
    );
    inherited
}

/// What a paragraph of each style has anyway.
///
/// LibreOffice writes much of that again on every paragraph. Were it recorded, it would be a rival of
/// what another person really set, and would outlast their change of style.
#[derive(Default)]
pub(super) struct Inherited {
    by_key: BTreeMap<String, Formats>,
    /// The list and the level of each style that has one, and no indents to set against the list's.
    lists: BTreeMap<String, [String; 2]>,
    default: String,
}

impl Inherited {
    fn of(styles: &Element) -> Inherited {
        let by_key: BTreeMap<&str, &Element> = styles
            .elements()
            .filter_map(|style| Some((style.get("key")?, style)))
            .collect();
        let mut inherited = Inherited::default();
        for (&key, &style) in by_key
            .iter()
            .filter(|(_, style)| style.get("w:type") == Some("paragraph"))
        {
            let chain = std::iter::successors(Some(style), |style| {
                by_key.get(style.get("basedOn")?).copied()
            });
            let own = chain
                .take(MAX_CHAIN)
                .chain([styles])
                .flat_map(|style| &style.attributes);
            let own = own.map(|held| {
                (
                    held.name.trim_start_matches("docDefaults.pPrDefault."),
                    held.value.as_str(),
                )
            });
            let find = |wanted: &str| own.clone().find(|(path, _)| path.starts_with(wanted));
            if let (Some((_, list)), None) = (find(LIST), find("pPr.ind")) {
                let level = find(LEVEL).map_or("0", |(_, level)| level);
                let item = [list, level].map(str::to_owned);
                inherited.lists.insert(key.to_owned(), item);
            }
            let mut properties = Formats::new();
            for (path, value) in own.chain([
                ("pPr.jc", "left"),
                ("pPr.bidi", "0"),
                ("pPr.spacing.before", "0"),
                ("pPr.spacing.after", "0"),
            ]) {
                // A list has a say in the indents and tab stops of its items.
                let is_plain = ["pPr.ind", "pPr.tabs", "pPr.numPr"]
                    .iter()
                    .all(|start| !path.starts_with(start));
                if path.starts_with("pPr.") && is_plain {
                    properties
                        .entry(path.to_owned())
                        .or_insert(value.to_owned());
                }
            }
            if style.get("w:default").is_some() || (key == "normal" && inherited.default.is_empty())
            {
                inherited.default = key.to_owned();
            }
            inherited.by_key.insert(key.to_owned(), properties);
        }
        inherited
    }

    pub fn drop_from(&self, paragraph: &mut Element) {
        let style = paragraph.get("pPr.pStyle").unwrap_or(&self.default);
        let (properties, item) = (self.by_key.get(style), self.lists.get(style));
        if let Some([list, level]) = item
            && paragraph.get(LIST) == Some(list)
            && paragraph.get(LEVEL).unwrap_or("0") == level
        {
            paragraph.remove(LIST);
            paragraph.remove(LEVEL);
        }
        if let Some(properties) = properties {
            paragraph.attributes.retain(|held| {
                properties
                    .get(held.name.as_str())
                    .is_none_or(|value| *value != *held.value)
            });
        }
        if paragraph.get("pPr.pStyle") == Some(&self.default) {
            paragraph.remove("pPr.pStyle");
        }
    }
}

/// Writes the styles, with those of the retired ones that are in use. They still go by their keys.
pub(super) fn lower(main: &mut Element) {
    let Some(styles) = parts::root(main, "styles") else {
        return;
    };
    let keyed = |style: Element| Some((style.get("key")?.to_owned(), style));
    let mut retired: BTreeMap<String, Element> = retired::take(styles)
        .into_iter()
        .filter_map(keyed)
        .collect();
    retired.retain(|key, _| styles.elements().all(|style| style.get("key") != Some(key)));
    styles.elements_mut().for_each(emit_style);
    emit(styles);
    let used = |root: &Element| -> Vec<String> {
        let references = root.descendants().filter(|element| names_a_style(element));
        references
            .filter_map(|element| Some(element.get("w:val")?.to_owned()))
            .collect()
    };
    let mut waiting = if retired.is_empty() {
        Vec::new()
    } else {
        used(main)
    };
    while let Some(key) = waiting.pop() {
        if let (Some(mut style), Some(styles)) = (retired.remove(&key), parts::root(main, "styles"))
        {
            emit_style(&mut style);
            waiting.extend(used(&style));
            styles.push(style);
        }
    }
}

fn emit_style(style: &mut Element) {
    let kept: Vec<_> = style
        .attributes
        .extract_if(.., |held| held.name == "key" || held.name == "auto.id")
        .collect();
    emit(style);
    style.attributes.extend(kept);
}

/// Gives each style an id, and makes that what names it.
pub(super) fn use_ids(main: &mut Element, doubts: &mut Vec<Doubt>) {
    let (mut ids, mut names) = (BTreeMap::new(), Names::default());
    for style in parts::root(main, "styles")
        .into_iter()
        .flat_map(Element::elements_mut)
        .filter(|style| style.name == STYLE)
    {
        let key = style.remove("key").unwrap_or_default();
        let id = names.like(&style.remove("auto.id").unwrap_or("Style".into()));
        style.set("w:styleId", id.as_str());
        if ids.insert(key.to_string(), id).is_some() {
            doubts.push(Doubt::grave(format!(
                "two people each made a style called {}",
                &*key
            )));
        }
    }
    rename_references(main, |key| {
        match (ids.get(key), key.strip_prefix(UNKNOWN)) {
            (Some(id), _) => id.clone(),
            (None, Some(id)) => id.to_owned(),
            (None, None) => {
                doubts.push(Doubt::new(
                    key,
                    "one person deleted a style that another has used",
                ));
                key.to_owned()
            }
        }
    });
}
