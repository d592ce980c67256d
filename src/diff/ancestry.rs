//! Noting what an attribute's value was, if it is one that merges by its parts.

use super::draft::Draft;
use crate::crdt::Id;
use crate::syntax::{Mode, Outline, Rules, Tag};
use crate::view::{Ancestry, Node, Part, Parts};

/// How many words a value needs to be taken for prose.
const LEAST_WORDS: usize = 6;

/// What the value of an attribute is made of, by the rules or else by its looks.
pub(super) fn parts_of(rules: &Rules, element: Tag, (name, value): (&str, &str)) -> Option<Parts> {
    let declared = [
        (&rules.whole, None),
        (&rules.volatile, None),
        (&rules.prose, Some(Parts::Prose)),
        (&rules.tokens, Some(Parts::Tokens)),
        (&rules.properties, Some(Parts::Properties)),
    ];
    match declared
        .iter()
        .find(|(paths, _)| paths.has_attribute(element, name))
    {
        Some((_, parts)) => *parts,
        None if !rules.infers() || rules.keys.has_attribute(element, name) => None,
        None if name == "class" => Some(Parts::Tokens),
        None if name == "style" && value.contains([':', '=']) => Some(Parts::Properties),
        None => is_prose(value).then_some(Parts::Prose),
    }
}

/// Path data has letters too, but only single ones between its numbers.
fn is_prose(value: &str) -> bool {
    let outline = Outline::flat(value);
    let words: Vec<&str> = outline
        .top(Mode::Content)
        .map(|word| outline.slice(word.body()))
        .collect();
    let is_word = |word: &&&str| {
        let bare = word.trim_matches(|c: char| ".,;:!?()".contains(c));
        bare.len() > 1
            && bare
                .chars()
                .all(|c| !c.is_ascii() || c.is_ascii_alphabetic() || c == '\'')
    };
    words.len() >= LEAST_WORDS && 3 * words.iter().filter(is_word).count() >= 2 * words.len()
}

impl Draft<'_> {
    /// Gives twin attributes a new label, and notes the value that they `had` and those before it.
    pub(super) fn relabel_in_parts(&mut self, twins: &[Id], label: &Node, had: &str, parts: Parts) {
        let mut values = vec![label.attribute().1.to_owned(), had.to_owned()];
        for edge in twins.iter().filter_map(|&id| self.doc.edge(id)) {
            let earlier = edge
                .labels
                .iter()
                .rev()
                .filter_map(|fact| Ancestry::of(edge, fact));
            for value in earlier.flat_map(|ancestry| ancestry.values) {
                if !values[1..].contains(&value) {
                    values.push(value);
                }
            }
        }
        self.relabel(twins, label);
        self.lay(
            twins,
            Part::Ancestry,
            &Ancestry { parts, values }.to_layout(),
        );
    }
}
