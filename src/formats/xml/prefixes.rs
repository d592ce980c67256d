//! Giving namespaces their usual prefixes, so that a codec can go by names alone.

use std::collections::BTreeMap;

use compact_str::{CompactString, format_compact};

use super::Element;

/// For each prefix in scope that changes, the one that takes its place.
type Changes = BTreeMap<CompactString, CompactString>;

/// The prefix that an attribute declares; the empty one for `xmlns` alone.
fn declared(attribute: &str) -> Option<&str> {
    match attribute.strip_prefix("xmlns")? {
        "" => Some(""),
        rest => rest.strip_prefix(':'),
    }
}

fn qualified(prefix: &str, local: &str) -> CompactString {
    match prefix {
        "" => local.into(),
        _ => format_compact!("{prefix}:{local}"),
    }
}

impl Element {
    /// The URI that this element itself declares for its own prefix, as a root does.
    pub fn namespace(&self) -> Option<&str> {
        match self.name.split_once(':') {
            Some((prefix, _)) => self.get(&qualified("xmlns", prefix)),
            None => self.get("xmlns"),
        }
    }

    /// Renames prefixes throughout to the `usual` ones, given as (prefix, URI). The empty prefix is
    /// the default namespace. Prefixes inside values are left alone.
    ///
    /// Returns false, with the tree half changed, where that would alter what a name means: a usual
    /// prefix is in use for another namespace, or an attribute would lose its prefix.
    #[must_use]
    pub fn use_prefixes(&mut self, usual: &[(&str, &str)]) -> bool {
        self.rename_prefixes(usual, &Changes::new())
    }

    fn rename_prefixes(&mut self, usual: &[(&str, &str)], outer: &Changes) -> bool {
        let mut own: Option<Changes> = None;
        for attribute in &mut self.attributes {
            let Some(prefix) = declared(&attribute.name) else {
                continue;
            };
            let uri = attribute.value.as_str();
            let changes = own.get_or_insert_with(|| outer.clone());
            changes.remove(prefix);
            match usual.iter().find(|(_, known)| *known == uri) {
                _ if usual.contains(&(prefix, uri)) => {}
                Some(&(wanted, _)) => {
                    changes.insert(prefix.into(), wanted.into());
                    attribute.name = match wanted {
                        "" => "xmlns".into(),
                        _ => qualified("xmlns", wanted),
                    };
                }
                None if !prefix.is_empty() && usual.iter().any(|(taken, _)| *taken == prefix) => {
                    return false;
                }
                None => {}
            }
        }
        let changes = own.as_ref().unwrap_or(outer);
        (changes.is_empty() || self.apply(changes))
            && self
                .elements_mut()
                .all(|child| child.rename_prefixes(usual, changes))
    }

    fn apply(&mut self, changes: &Changes) -> bool {
        let (prefix, local) = self.name.split_once(':').unwrap_or(("", &self.name));
        if let Some(wanted) = changes.get(prefix) {
            self.name = qualified(wanted, local);
        }
        for attribute in &mut self.attributes {
            let Some((prefix, local)) = attribute.name.split_once(':') else {
                continue;
            };
            match changes.get(prefix) {
                Some(wanted) if wanted.is_empty() => return false,
                Some(wanted) => attribute.name = qualified(wanted, local),
                None => {}
            }
        }
        // Two prefixes of one namespace are now declared alike.
        let mut seen = BTreeMap::new();
        let mut agree = true;
        self.attributes.retain(|attribute| {
            let earlier = seen.insert(attribute.name.clone(), attribute.value.clone());
            agree &= earlier.as_ref().is_none_or(|was| *was == attribute.value);
            earlier.is_none()
        });
        agree
    }
}
