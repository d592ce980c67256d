//! The layout of a file as a whole: its encoding, its line ends, and what it leaves undeclared.

use std::collections::{BTreeMap, BTreeSet};

use super::Part;
use super::item::{Member, layout};
use crate::syntax::{Encoding, Form, LineEnd, Summary};

/// How many namespaces that are no longer declared are remembered.
const MOST_SPARES: usize = 32;

/// What the authors of a file allowed themselves, so that the view repairs only what a merge broke.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Scope {
    pub is_fragment: bool,
    pub has_clashes: bool,
    /// References such as `&name;` that are declared elsewhere.
    pub entities: BTreeSet<String>,
    /// Prefixes that were used without a declaration.
    pub unbound: BTreeSet<String>,
    /// The URIs of prefixes whose declaration was removed, in case somebody still needs one.
    pub spares: BTreeMap<String, Spare>,
}

/// The URI of a declaration that was removed.
#[derive(Debug, Clone, PartialEq)]
pub struct Spare {
    pub uri: String,
    /// Whether the file went on to use the prefix elsewhere for another URI, which is not the one
    /// that whoever still needs this declaration means.
    pub is_rebound: bool,
}

impl Scope {
    /// Whether its authors allowed themselves nothing that a strict parser refuses.
    pub fn is_strict(&self) -> bool {
        !self.is_fragment
            && !self.has_clashes
            && self.entities.is_empty()
            && self.unbound.is_empty()
    }

    pub fn of(summary: &Summary, text: &str) -> Scope {
        Scope {
            is_fragment: summary.roots > 1,
            has_clashes: !summary.clashes.is_empty(),
            entities: summary
                .undeclared
                .iter()
                .map(|range| text[range.clone()].to_owned())
                .collect(),
            unbound: summary.unbound.clone(),
            spares: BTreeMap::new(),
        }
    }

    /// Notes the `removed` declarations, as (prefix, URI), and keeps the `earlier` notes, as far as
    /// the file's `bindings` do not give the same.
    pub fn remember(
        &mut self,
        removed: Vec<(String, String)>,
        earlier: &Scope,
        bindings: &BTreeMap<String, String>,
    ) {
        let earlier = earlier
            .spares
            .iter()
            .map(|(prefix, spare)| (prefix.clone(), spare.uri.clone()));
        for (prefix, uri) in removed.into_iter().chain(earlier) {
            let bound = bindings.get(&prefix);
            if self.spares.len() < MOST_SPARES && bound != Some(&uri) {
                self.spares.entry(prefix).or_insert(Spare {
                    uri: uri.replace(['\n', '\r'], " "),
                    is_rebound: bound.is_some(),
                });
            }
        }
    }

    /// One line for each entry, after a letter that says what it is.
    pub fn to_layout(&self) -> String {
        let flags = [(self.is_fragment, "f\n"), (self.has_clashes, "c\n")]
            .into_iter()
            .filter(|(set, _)| *set);
        let mut text: String = flags.map(|(_, line)| line).collect();
        text.extend(self.entities.iter().map(|entity| format!("e{entity}\n")));
        text.extend(self.unbound.iter().map(|prefix| format!("u{prefix}\n")));
        text.extend(
            self.spares
                .iter()
                .map(|(prefix, Spare { uri, is_rebound })| {
                    format!("{}{prefix} {uri}\n", if *is_rebound { 'r' } else { 's' })
                }),
        );
        text
    }

    /// What any of the concurrent versions allows.
    pub(super) fn read(bodies: &[Member]) -> Scope {
        let facts = bodies
            .iter()
            .flat_map(|body| &body.edge.layouts)
            .filter(|fact| fact.value.part == Part::Scope as u8);
        let mut scope = Scope::default();
        for line in facts.flat_map(|fact| fact.value.text.lines()) {
            match line.split_at_checked(1) {
                Some(("f", _)) => scope.is_fragment = true,
                Some(("c", _)) => scope.has_clashes = true,
                Some(("e", entity)) => drop(scope.entities.insert(entity.to_owned())),
                Some(("u", prefix)) => drop(scope.unbound.insert(prefix.to_owned())),
                Some((letter @ ("s" | "r"), spare)) => {
                    scope.spares.extend(spare.split_once(' ').map(|(p, uri)| {
                        (
                            p.to_owned(),
                            Spare {
                                uri: uri.to_owned(),
                                is_rebound: letter == "r",
                            },
                        )
                    }))
                }
                _ => {}
            }
        }
        scope
    }
}

/// The text of [`Part::Encoding`]. The declaration is in it, since the two must agree.
pub fn encoding_layout(form: &Form, declaration: &str) -> String {
    let name = if form.encoding == Encoding::default() {
        ""
    } else {
        form.encoding.name()
    };
    format!("{name}{}{declaration}", if form.bom { "+" } else { "" })
}

pub fn line_end_layout(form: &Form) -> &'static str {
    match form.line_end {
        LineEnd::AsIs => "",
        LineEnd::CrLf => "\r\n",
        LineEnd::Cr => "\r",
    }
}

/// A body's form and XML declaration.
pub(super) fn read_form<'t>(bodies: &[Member<'t>]) -> (Form, &'t str) {
    let text = layout(bodies, Part::Encoding);
    let (name, declaration) = text.split_at(text.find('<').unwrap_or(text.len()));
    let line_end = match layout(bodies, Part::LineEnd) {
        "\r\n" => LineEnd::CrLf,
        "\r" => LineEnd::Cr,
        _ => LineEnd::AsIs,
    };
    let encoding = Encoding::from_name(name.trim_end_matches('+')).unwrap_or_default();
    (
        Form {
            encoding,
            bom: name.ends_with('+'),
            line_end,
        },
        declaration,
    )
}
