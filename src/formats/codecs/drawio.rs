//! draw.io's packed pages: a page's XML, percent-encoded, deflated and written in base64.
//!
//! The normal form has every page in the open. The program reads both kinds, so a merge is written
//! that way too.

use base64::prelude::{BASE64_STANDARD, Engine};
use miniz_oxide::inflate::decompress_to_vec_with_limit;

use crate::formats::xml::{Element, Node};
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};
use crate::syntax::check;

pub struct Drawio;

/// How many bytes the pages of one file may unpack to.
const MAX_UNPACKED: usize = 64 << 20;

impl Codec for Drawio {
    fn name(&self) -> &'static str {
        "drawio"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.root == "mxfile"
    }

    fn lift(&self, package: &mut Package, _: &Context) -> Result<(), Declined> {
        let root = package.root_mut(Package::ONLY).ok_or("it is not XML")?;
        let mut room = MAX_UNPACKED;
        for page in root.elements_mut().filter(|page| page.name == "diagram") {
            if page.elements().next().is_none() && !page.children.iter().all(Node::is_blank) {
                let model = unpack(&page.text(), &mut room).ok_or("a page does not unpack")?;
                page.children = vec![model.into()];
            }
        }
        Ok(())
    }

    fn lower(&self, _: &mut Package) -> Vec<Doubt> {
        Vec::new()
    }

    fn merges_unlifted(&self) -> bool {
        true
    }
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
