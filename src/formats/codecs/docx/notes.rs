//! Footnotes and endnotes. Each stands inside its reference, and has no number.

use std::collections::BTreeMap;

use super::parts;
use super::properties::sort;
use crate::formats::Declined;
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::Element;

const KINDS: [&str; 2] = ["footnote", "endnote"];
/// The notes that are no notes but the lines above them, with the ids that Word gives them.
const SEPARATORS: [(&str, i64); 3] = [
    ("separator", -1),
    ("continuationSeparator", 0),
    ("continuationNotice", 1),
];

/// Calls `visit` for each element of this name, but not for those inside one.
pub(super) fn each(root: &mut Element, name: &str, mut visit: impl FnMut(&mut Element)) {
    let mut waiting = vec![root];
    while let Some(element) = waiting.pop() {
        match element.name == name {
            true => visit(element),
            false => waiting.extend(element.elements_mut().rev()),
        }
    }
}

pub(super) fn lift(main: &mut Element) -> Result<(), Declined> {
    for kind in KINDS {
        let mut notes = BTreeMap::new();
        for mut note in parts::take(main, &format!("{kind}s")).into_elements() {
            let id = note.remove("w:id").unwrap_or_default();
            match SEPARATORS
                .iter()
                .find(|(name, _)| note.get("w:type") == Some(name))
            {
                Some((name, _)) => main.set(&format!("auto.{kind}.{name}"), pack([&note])),
                None => drop(notes.insert(id.to_string(), note.children)),
            }
        }
        let mut are_all_found = true;
        each(main, &format!("w:{kind}Reference"), |reference| {
            let note = reference
                .remove("w:id")
                .and_then(|id| notes.remove(id.as_str()));
            are_all_found &= note.is_some();
            reference.children = note.unwrap_or_default();
        });
        if !are_all_found {
            return Err(Declined(format!("a {kind} is missing or is used twice")));
        }
        if let Some(settings) = parts::root(main, "settings") {
            let name = format!("w:{kind}Pr");
            if let Some(own) = settings.child_mut(&name) {
                own.take_children(|child| child.name == format!("w:{kind}"));
            }
            settings.take_children(|own| own.name == name && own.children.is_empty());
        }
    }
    Ok(())
}

/// Numbers the notes in the order of the text, which is the order in which LibreOffice reads them.
pub(super) fn lower(main: &mut Element) {
    for kind in KINDS {
        let name = format!("w:{kind}");
        let (mut separators, mut last) = (Vec::new(), 0);
        for (role, id) in SEPARATORS {
            let saved = main
                .remove(&format!("auto.{kind}.{role}"))
                .and_then(|packed| unpack(&packed).pop());
            let line = Element::new("w:p")
                .with_child(Element::new("w:r").with_child(Element::new(format!("w:{role}"))));
            let usual = (id < 1).then(|| {
                Element::new(name.as_str())
                    .with("w:type", role)
                    .with_child(line)
            });
            let is_saved = saved.is_some();
            if let Some(note) = saved.or(usual) {
                separators.push((note.with("w:id", id.to_string()), is_saved));
                last = id;
            }
        }
        let mut notes = Vec::new();
        each(main, &format!("{name}Reference"), |reference| {
            last += 1;
            reference.set("w:id", last.to_string());
            let mut note = Element::new(name.as_str()).with("w:id", last.to_string());
            note.children = std::mem::take(&mut reference.children);
            notes.push(note);
        });
        if notes.is_empty() && separators.iter().all(|(_, is_saved)| !is_saved) {
            continue;
        }
        if let Some(settings) = parts::root(main, "settings") {
            let mut own = settings
                .take_child(&format!("{name}Pr"))
                .unwrap_or_else(|| Element::new(format!("{name}Pr")));
            for (note, _) in &separators {
                own.push(
                    Element::new(name.as_str()).with("w:id", note.get("w:id").unwrap_or_default()),
                );
            }
            settings.push(own);
            sort(settings);
        }
        if let Some(root) = parts::root(main, &format!("{kind}s")) {
            separators
                .into_iter()
                .map(|(note, _)| note)
                .chain(notes)
                .for_each(|note| root.push(note));
        }
    }
}
