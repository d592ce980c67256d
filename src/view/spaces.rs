//! Rival changes to white space that is content, as under `xml:space="preserve"` or in a script.
//!
//! White space is layout, of which the strongest version shows without a word. A save that changes
//! some that is content marks its edge, and then the other versions are listed.

use super::graph::Graph;
use super::item::{Member, layout};
use super::{Conflict, ConflictKind, Part, Remedy, Target, Version};

impl Graph<'_> {
    /// Lists the rivals for the white space of twins, and returns the numbers of the conflicts.
    pub fn list_rival_spaces(&mut self, members: &[Member]) -> Vec<usize> {
        let is_marked = |member: &Member| member.edge.layout(Part::Significant as u8).is_some();
        if !members.iter().any(is_marked) {
            return Vec::new();
        }
        let parts = [Part::Lead, Part::Head, Part::Tail].into_iter();
        let conflicts = parts.filter_map(|part| rivals(members, part));
        conflicts.map(|conflict| self.list(conflict)).collect()
    }
}

fn rivals(members: &[Member], part: Part) -> Option<Conflict> {
    let shown = layout(members, part);
    let mut changes: Vec<_> = members
        .iter()
        .flat_map(|member| member.edge.layouts.iter().map(|fact| (member.id, fact)))
        .filter(|(_, fact)| fact.value.part == part as u8 && fact.level > 0)
        .collect();
    changes.sort_by_key(|&(_, fact)| (fact.value.text != shown, &fact.value.text, fact.id));
    let versions: Vec<&[_]> = changes
        .chunk_by(|a, b| a.1.value.text == b.1.value.text)
        .collect();
    let about = versions.get(1)?[0].1.id;
    let facts = |index: usize| {
        versions[index]
            .iter()
            .map(|&(edge, fact)| Target::Fact(edge, fact.id))
    };
    let version = |index: usize| {
        let (_, fact) = versions[index][0];
        let version = match index {
            0 => Version::shown(Some(fact.id.site)),
            _ => Version {
                take: facts(0).map(Remedy::Remove).collect(),
                ..Version::hidden(fact.id.site, facts(index).collect())
            },
        };
        Version {
            text: Some(spelt_out(&fact.value.text)),
            ..version
        }
    };
    Some(Conflict::new(
        ConflictKind::Change,
        about,
        (0..versions.len()).map(version).collect(),
    ))
}

/// White space in words, such as `(line break, 4 spaces)`.
fn spelt_out(space: &str) -> String {
    let name = |run: &[u8]| {
        let name = match run[0] {
            b' ' => "space",
            b'\t' => "tab",
            b'\r' => "carriage return",
            _ => "line break",
        };
        match run.len() {
            1 => name.to_owned(),
            count => format!("{count} {name}s"),
        }
    };
    let runs: Vec<String> = space.as_bytes().chunk_by(u8::eq).map(name).collect();
    format!(
        "({})",
        if runs.is_empty() {
            "no space".to_owned()
        } else {
            runs.join(", ")
        }
    )
}
