//! Finding the references in OpenDocument's formulas and attributes, and writing them again.

use crate::formats::codecs::grid::elements::Notation;
use crate::formats::codecs::grid::reference::{
    Hold, Part, Reference, SheetNames, quoted, quoted_len, unquoted,
};
use crate::formats::xml::{Element, local};

/// Attributes that say which cells their element is about.
const SUBJECTS: [&str; 4] = [
    "target-range-address",
    "cell-address",
    "label-cell-range-address",
    "sparklines",
];

pub struct Addresses<'s>(pub &'s SheetNames);

/// Where `wanted` first stands outside quotes.
fn find_unquoted(text: &str, wanted: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        at += match *text.as_bytes().get(at)? {
            byte if byte == wanted => return Some(at),
            b'\'' | b'"' => quoted_len(&text[at..]),
            _ => 1,
        };
    }
}

fn split_unquoted(text: &str, separator: u8) -> (&str, Option<&str>) {
    find_unquoted(text, separator).map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

impl Addresses<'_> {
    /// The sheet and the cell of `$Sheet.A1` or `.A1`.
    fn corner<'t>(&self, text: &'t str) -> Option<(Option<Part<u32>>, &'t str)> {
        let (sheet, cell) = text.rsplit_once('.')?;
        Some((
            Part::read(sheet, |name| self.0.find(&unquoted(name)))?,
            cell,
        ))
    }

    /// Marks `$Sheet.A1:.B2`. The cells of several sheets at once are adjusted by no program.
    fn mark_address(
        &self,
        address: &str,
        hold: impl Fn(&Reference) -> Option<Hold>,
    ) -> Option<String> {
        let (first, last) = split_unquoted(address, b':');
        let first = self.corner(first)?;
        let last = last.map_or(Some(None), |last| self.corner(last).map(Some))?;
        let sheets = [first.0, last.and_then(|last| last.0)];
        let cells = Reference::read(first.1, last.map(|last| last.1), Hold::Content)?;
        let is_flat =
            sheets[1].is_none_or(|last| sheets[0].is_some_and(|first| first.at == last.at));
        if let Some(hold) = hold(&cells).filter(|_| is_flat) {
            return Some(
                Reference {
                    hold,
                    sheets,
                    ..cells
                }
                .marked(),
            );
        }
        let loose = |(sheet, cell): (Option<Part<u32>>, &str)| {
            let sheet = sheet.map(|_| {
                Reference {
                    sheets: [sheet, None],
                    ..Reference::default()
                }
                .marked()
            });
            format!("{}.{cell}", sheet.unwrap_or_default())
        };
        Some(
            [Some(first), last]
                .into_iter()
                .flatten()
                .map(loose)
                .collect::<Vec<_>>()
                .join(":"),
        )
    }

    fn mark_list(&self, list: &str, hold: impl Fn(&Reference) -> Option<Hold>) -> String {
        let (mut marked, mut rest) = (Vec::new(), Some(list));
        while let Some(text) = rest {
            let address;
            (address, rest) = split_unquoted(text, b' ');
            marked.push(
                self.mark_address(address, &hold)
                    .unwrap_or_else(|| address.to_owned()),
            );
        }
        marked.join(" ")
    }

    fn mark_brackets(&self, formula: &str, hold: impl Fn(&Reference) -> Option<Hold>) -> String {
        let (mut out, mut rest) = (String::with_capacity(2 * formula.len()), formula);
        while let (before, Some(inside)) = split_unquoted(rest, b'[')
            && let (address, Some(after)) = split_unquoted(inside, b']')
        {
            let marked = self.mark_address(address, &hold);
            out.extend([before, "[", marked.as_deref().unwrap_or(address), "]"]);
            rest = after;
        }
        out + rest
    }

    pub fn mark_formula(&self, formula: &str) -> String {
        self.mark_brackets(formula, |_| Some(Hold::Content))
    }

    /// Marks the references of an element and all inside it.
    pub fn mark(&self, piece: &mut Element) {
        // What is relative in a rule counts from the rule's own cell, and in a name from any.
        let in_rule = |cells: &Reference| {
            Some(if cells.is_absolute() {
                Hold::Content
            } else {
                Hold::Spot
            })
        };
        let in_name = |cells: &Reference| cells.is_absolute().then_some(Hold::Content);
        piece.visit_mut(|element| {
            let is_name = element.name.starts_with("table:named-");
            for held in &mut element.attributes {
                let (name, text) = (local(&held.name), held.value.as_str());
                held.value = match name {
                    "expression" => self.mark_brackets(text, in_name),
                    "condition" => self.mark_brackets(text, in_rule),
                    "value" if held.name == "calcext:value" => self.mark_brackets(text, in_rule),
                    "href" if text.starts_with('#') => {
                        format!("#{}", self.mark_list(&text[1..], |_| Some(Hold::Content)))
                    }
                    "base-cell-address" if is_name => self.mark_list(text, |_| None),
                    "cell-range-address" if is_name => self.mark_list(text, in_name),
                    "base-cell-address" | "end-cell-address" => {
                        self.mark_list(text, |_| Some(Hold::Spot))
                    }
                    "values-cell-range-address" => self.mark_list(text, |_| Some(Hold::Content)),
                    "print-ranges"
                    | "notify-on-update-of-ranges"
                    | "data-range"
                    | "linked-cell"
                    | "buttons" => self.mark_list(text, |_| Some(Hold::Area)),
                    _ if name.contains("cell-range") || name.ends_with("-address") => {
                        self.mark_list(text, |_| Some(Hold::Area))
                    }
                    _ => continue,
                }
                .into();
            }
        });
    }
}

impl Notation for Addresses<'_> {
    fn write(&self, reference: &Reference, out: &mut String) {
        for end in 0..=usize::from(reference.is_range()) {
            out.extend((end > 0).then_some(':'));
            if let Some(sheet) = reference.sheets[end] {
                out.extend([sheet.dollar(), &quoted(self.0.name(sheet.at))]);
            }
            if reference.has_cells() {
                out.extend([".", &reference.corner(end)]);
            }
        }
    }

    fn is_subject(&self, name: &str) -> bool {
        SUBJECTS.contains(&name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::codecs::grid::reference::references;

    #[test]
    fn references_are_found_and_nothing_else_is() {
        let names = SheetNames::new(["Jan", "It's [表].", "Dec"]);
        for (formula, count) in [
            ("SUM([.A1:.$B$2];[.C:.C];[$Jan.3:.4])", 3),
            ("\"[.A1]\"&[$'It''s [表].'.C3]", 1),
            ("['file:///a.ods'#$Jan.A1]+[.#REF!]+[#REF!]", 0),
            ("SUM([$Jan.B5:$Dec.B5])+[Jan.A1:Jan.A2]", 3),
        ] {
            let marked = Addresses(&names).mark_formula(formula);
            assert_eq!(references(&marked).count(), count, "{formula}");
            assert_eq!(Addresses(&names).spell(&marked), formula);
        }
    }
}
