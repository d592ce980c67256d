//! Naming a place in a text by XPath.

use std::ops::Range;

use foldhash::HashMap;

use super::{Digests, Kind, Mode, Outline, Token, canonical};

/// Finds the XPaths of many places, reading each list of children once.
pub struct Locator<'o> {
    digests: &'o Digests<'o>,
    /// The children other than words, with their steps, by their parent's start.
    children: HashMap<Option<usize>, Vec<(Token, String)>>,
}

impl<'o> Locator<'o> {
    pub fn new(digests: &'o Digests<'o>) -> Locator<'o> {
        Locator {
            digests,
            children: HashMap::default(),
        }
    }

    /// The path of the innermost element, attribute or comment that holds the whole range.
    pub fn path(&mut self, range: Range<usize>) -> String {
        let outline = self.digests.outline;
        let holds = |token: &Token| token.start() <= range.start && range.end <= token.end();
        let inside = |token: &Token| {
            !range.is_empty() || (token.start() < range.start && range.end < token.end())
        };
        let (mut path, mut parent) = (String::new(), None);
        loop {
            let digests = self.digests;
            let children = self
                .children
                .entry(parent.map(Token::start))
                .or_insert_with(|| steps(digests, parent));
            let after = children.partition_point(|(token, _)| token.start() <= range.start);
            let Some((token, step)) = children[..after]
                .last()
                .filter(|(token, _)| holds(token) && inside(token))
            else {
                return if path.is_empty() {
                    "/".to_owned()
                } else {
                    path
                };
            };
            path = path + "/" + step;
            if let Some(attribute) = outline
                .attributes(&outline.shape(*token))
                .find(|a| holds(a) && inside(a))
            {
                return format!("{path}/@{}", outline.name(attribute));
            } else if token.kind != Kind::Element {
                return path;
            }
            parent = Some(*token);
        }
    }
}

/// Each child's step: by its key where no sibling shares it, else by its number, if it needs one.
fn steps(digests: &Digests, parent: Option<Token>) -> Vec<(Token, String)> {
    let outline = digests.outline;
    let children = parent.map_or_else(
        || outline.top(Mode::Content),
        |p| outline.children(p, &outline.shape(p)),
    );
    let mut counts: HashMap<String, usize> = HashMap::default();
    let mut count = |step: &str| {
        *counts
            .entry(step.to_owned())
            .and_modify(|n| *n += 1)
            .or_insert(1)
    };
    let mut found = Vec::new();
    for token in children {
        let test = match token.kind {
            Kind::Element => outline.name(token),
            Kind::Comment => "comment()",
            Kind::Instruction => "processing-instruction()",
            _ => continue,
        };
        let keyed = predicate(digests, token)
            .filter(|_| parent.is_some())
            .map(|key| format!("{test}{key}"));
        keyed.as_deref().map(&mut count);
        found.push((token, test, count(test), keyed));
    }
    let step = |(token, test, number, keyed): (Token, &str, usize, Option<String>)| match keyed {
        Some(keyed) if counts[&keyed] == 1 => (token, keyed),
        _ if counts[test] == 1 => (token, test.to_owned()),
        _ => (token, format!("{test}[{number}]")),
    };
    found.into_iter().map(step).collect()
}

fn predicate(digests: &Digests, token: Token) -> Option<String> {
    let outline: &Outline = digests.outline;
    let shape = outline.shape(*digests.key_attributes(&outline.shape(token)).first()?);
    let value = canonical(outline.slice(shape.content));
    (!value.contains(['\'', '&'])).then(|| format!("[@{}='{value}']", outline.slice(shape.name)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::Rules;

    #[test]
    fn steps_use_a_key_or_a_number_only_where_needed() {
        let text =
            "<r><e id='a'><g>one</g></e><e id='b'>two</e><e id='b' n='three'/><!-- four --></r>";
        let (outline, rules) = (Outline::of(text), Rules::default());
        let digests = Digests::new(&outline, &rules);
        let mut locator = Locator::new(&digests);
        let paths = ["one", "two", "three", "four"].map(|word| {
            let at = text.find(word).unwrap();
            locator.path(at..at + word.len())
        });
        assert_eq!(
            paths,
            ["/r/e[@id='a']/g", "/r/e[2]", "/r/e[3]/@n", "/r/comment()"]
        );
    }
}
