//! draw.io's packed pages: a page's XML, percent-encoded, deflated and written in base64.
//!
//! The normal form has every page in the open. The program reads both kinds, so a merge is written
//! that way too. Most editors give a cell a random id, but some count, page by page.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use foldhash::HashSet;
use miniz_oxide::inflate::decompress_to_vec_with_limit;

use super::ids::{self, Earlier, Field, Scheme, Space};
use crate::formats::xml::{Element, Node};
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};
use crate::syntax::check;

pub struct Drawio;

/// How many bytes the pages of one file may unpack to.
const MAX_UNPACKED: usize = 64 << 20;

const IDS: Scheme = Scheme {
    spaces: &[Space {
        ids: &[
            Field::attribute("mxCell", "id"),
            Field::attribute("object", "id"),
            Field::attribute("UserObject", "id"),
        ],
        references: &[
            Field::attribute("mxCell", "parent"),
            Field::attribute("mxCell", "source"),
            Field::attribute("mxCell", "target"),
        ],
        counter: None,
    }],
    is_counted: |_, id| id.parse::<u32>().is_ok(),
    is_unstable: false,
};

/// The pages of a file, each with its id.
fn pages(package: &mut Package) -> impl Iterator<Item = (String, &mut Element)> {
    let all = package
        .root_mut(Package::ONLY)
        .into_iter()
        .flat_map(Element::elements_mut);
    all.map(|page| (page.get("id").unwrap_or_default().to_owned(), page))
}

impl Codec for Drawio {
    fn name(&self) -> &'static str {
        "drawio"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.root == "mxfile"
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        let root = package.root_mut(Package::ONLY).ok_or("it is not XML")?;
        let mut room = MAX_UNPACKED;
        for page in root.elements_mut().filter(|page| page.name == "diagram") {
            if page.elements().next().is_none() && !page.children.iter().all(Node::is_blank) {
                let model = unpack(&page.text(), &mut room).ok_or("a page does not unpack")?;
                page.children = vec![model.into()];
            }
        }
        let Some(earlier) = Earlier::of(context, Package::ONLY) else {
            return Ok(());
        };
        let mut renumbered = BTreeMap::new();
        for (scope, page) in pages(package) {
            let is_it = |old: &&Element| old.get("id").unwrap_or_default() == scope;
            if let Some(root) = earlier.root.elements().find(is_it) {
                renumbered.extend(IDS.lift_over(
                    page,
                    Earlier {
                        root,
                        scope: &scope,
                        ..earlier
                    },
                    |_| true,
                ));
            }
        }
        package.renumbered = renumbered;
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        let (mut renumbered, mut doubts) = (BTreeMap::new(), Vec::new());
        for (scope, page) in pages(package) {
            doubts.extend(loose_cells(page));
            renumbered.extend(IDS.lower_in(page, &scope));
        }
        package.renumbered = renumbered;
        doubts
    }

    fn readable(&self, piece: &str) -> Option<String> {
        ids::without_tags(piece)
    }

    fn merges_unlifted(&self) -> bool {
        true
    }
}

/// The cells of a page that are in, or joined to, a cell that is gone.
fn loose_cells(page: &Element) -> Vec<Doubt> {
    let known: HashSet<&str> = page
        .descendants()
        .filter_map(|cell| cell.get("id"))
        .collect();
    let mut doubts = Vec::new();
    for cell in page.descendants().filter(|cell| cell.name == "mxCell") {
        let title = cell
            .get("value")
            .filter(|value| !value.is_empty())
            .or(cell.get("id").map(ids::untagged));
        for link in ["parent", "source", "target"] {
            if cell.get(link).is_some_and(|id| !known.contains(id)) {
                let place = format!(
                    "{}: {}",
                    page.get("name").unwrap_or_default(),
                    title.unwrap_or_default()
                );
                doubts.push(Doubt::new(place, format!("its {link} was deleted")));
            }
        }
    }
    doubts
}

fn unpack(packed: &str, room: &mut usize) -> Option<Element> {
    let deflated = BASE64_STANDARD
        .decode(packed.split_ascii_whitespace().collect::<String>())
        .ok()?;
    let encoded = decompress_to_vec_with_limit(&deflated, *room).ok()?;
    *room -= encoded.len();
    let text = String::from_utf8(percent_decoded(&encoded)?).ok()?;
    check(&text).ok()?;
    Element::parse(&text).ok()
}

fn percent_decoded(encoded: &[u8]) -> Option<Vec<u8>> {
    let mut pieces = encoded.split(|&byte| byte == b'%');
    let mut decoded = pieces.next()?.to_vec();
    for piece in pieces {
        let (hex, rest) = piece.split_at_checked(2)?;
        decoded.push(u8::from_str_radix(str::from_utf8(hex).ok()?, 16).ok()?);
        decoded.extend(rest);
    }
    Some(decoded)
}
