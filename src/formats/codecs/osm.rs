//! OpenStreetMap data as editors save it. What is not uploaded yet has a negative id, and what is to be
//! deleted stays in the file with `action="delete"`.

use foldhash::HashMap;
use memchr::memmem;

use super::ids::{self, Field, Scheme, Space};
use super::siblings;
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct Osm;

const IDS: Scheme = Scheme {
    spaces: &[
        Space {
            ids: &[Field::attribute("node", "id")],
            references: &[
                Field::attribute("nd", "ref"),
                Field::attribute("member", "ref").when("type", "node"),
            ],
            counter: None,
        },
        Space {
            ids: &[Field::attribute("way", "id")],
            references: &[Field::attribute("member", "ref").when("type", "way")],
            counter: None,
        },
        Space {
            ids: &[Field::attribute("relation", "id")],
            references: &[Field::attribute("member", "ref").when("type", "relation")],
            counter: None,
        },
    ],
    is_counted: |_, id| id.starts_with('-'),
    is_unstable: true,
};

impl Codec for Osm {
    fn name(&self) -> &'static str {
        "osm"
    }

    /// A download that nobody has edited may be very large, and hides nothing.
    fn recognises(&self, glance: &Glance) -> bool {
        let has = |mark: &str| memmem::find(glance.text.as_bytes(), mark.as_bytes()).is_some();
        glance.root == "osm" && [" id='-", " id=\"-", " action="].into_iter().any(has)
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        IDS.lift(package, Package::ONLY, context);
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        let Some(root) = package.root_mut(Package::ONLY) else {
            return Vec::new();
        };
        // Most tools need a way's nodes to come before it.
        siblings::sort_by_name(root, &["bounds", "node", "way", "relation"]);
        let doubts = drop_deleted_members(root);
        IDS.lower(package, Package::ONLY);
        doubts
    }

    fn merges_unlifted(&self) -> bool {
        true
    }

    fn readable(&self, piece: &str) -> Option<String> {
        ids::without_tags(piece)
    }
}

fn is_deleted(element: &Element) -> bool {
    element.get("action") == Some("delete")
}

fn title(element: &Element) -> String {
    let name = element.all("tag").find(|tag| tag.get("k") == Some("name"));
    let id = element.get("id").map(ids::untagged);
    format!(
        "{} {}",
        element.name,
        name.and_then(|tag| tag.get("v")).or(id).unwrap_or_default()
    )
}

/// JOSM refuses a file that refers to a negative id which it lacks. A positive one may just be
/// outside the area that was downloaded.
fn drop_deleted_members(root: &mut Element) -> Vec<Doubt> {
    let key = |kind: &str, id: &str| format!("{kind} {id}");
    let state =
        |element: &Element| Some((key(&element.name, element.get("id")?), is_deleted(element)));
    let deleted: HashMap<String, bool> = root.elements().filter_map(state).collect();
    let mut doubts = Vec::new();
    for holder in root
        .elements_mut()
        .filter(|holder| holder.name != "node" && !is_deleted(holder))
    {
        let mut gone = Vec::new();
        siblings::take(holder, |member| {
            let Some(id) = member.get("ref") else {
                return false;
            };
            let kind = member.get("type").unwrap_or("node");
            let is_gone = deleted
                .get(&key(kind, id))
                .copied()
                .unwrap_or(id.starts_with('-'));
            gone.extend(is_gone.then(|| key(kind, ids::untagged(id))));
            is_gone
        });
        let doubt = |member| {
            Doubt::new(
                title(holder),
                format!("its {member} was deleted, and is left out"),
            )
        };
        doubts.extend(gone.into_iter().map(doubt));
    }
    doubts
}
