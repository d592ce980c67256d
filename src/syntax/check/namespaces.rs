//! Follows namespace prefixes through a document. What it finds is noted, never refused.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use foldhash::{HashMap, HashSet};

const XML_URI: &str = "http://www.w3.org/XML/1998/namespace";

pub(super) struct Attribute<'a> {
    pub name: &'a str,
    pub value: &'a str,
    /// With the white space before it.
    pub span: Range<usize>,
}

#[derive(Default)]
pub(super) struct Namespaces<'a> {
    pub unbound: BTreeSet<&'a str>,
    pub bindings: BTreeMap<&'a str, &'a str>,
    pub clashes: Vec<Range<usize>>,
    scope: HashMap<&'a str, &'a str>,
    /// For each declaration in scope: its element's depth, its prefix, and the URI that it hides.
    declared: Vec<(usize, &'a str, Option<&'a str>)>,
}

impl<'a> Namespaces<'a> {
    pub fn enter(&mut self, depth: usize, element: &'a str, attributes: &[Attribute<'a>]) {
        for attribute in attributes {
            if let Some(prefix) = attribute.name.strip_prefix("xmlns:") {
                self.bindings.entry(prefix).or_insert(attribute.value);
                let hidden = self.scope.insert(prefix, attribute.value);
                self.declared.push((depth, prefix, hidden));
            }
        }
        self.expand(element);
        // Only two prefixes can clash: one name twice has been refused already.
        let (mut first_prefix, mut mixed) = (None, false);
        for attribute in attributes {
            if let Some((prefix, ..)) = self.expand(attribute.name) {
                mixed |= *first_prefix.get_or_insert(prefix) != prefix;
            }
        }
        if mixed {
            let mut seen = HashSet::default();
            for attribute in attributes {
                if let Some((_, uri, local)) = self.expand(attribute.name)
                    && !seen.insert((uri, local))
                {
                    self.clashes.push(attribute.span.clone());
                }
            }
        }
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        while let Some((_, prefix, hidden)) = self.declared.pop_if(|last| last.0 == depth) {
            match hidden {
                Some(uri) => self.scope.insert(prefix, uri),
                None => self.scope.remove(prefix),
            };
        }
    }

    /// The prefix, URI and local part of a name whose prefix is bound. Notes one that is not.
    fn expand(&mut self, name: &'a str) -> Option<(&'a str, &'a str, &'a str)> {
        let colon = name.bytes().position(|byte| byte == b':')?;
        let (prefix, local) = (&name[..colon], &name[colon + 1..]);
        let uri = match prefix {
            "" | "xmlns" => None,
            "xml" => Some(XML_URI),
            _ => self.scope.get(prefix).copied().or_else(|| {
                self.unbound.insert(prefix);
                None
            }),
        };
        Some((prefix, uri?, local))
    }
}
