//! Between a map's numbers for tiles and names that do not depend on its other tilesets.
//!
//! A tile is written `grass-9f3:4`: a label for its tileset, and its number there. If it is flipped,
//! `:` and the flags follow. A number that is in no tileset stays as it is.

use std::collections::BTreeMap;

use super::data::number;
use crate::formats::xml::Element;
use crate::syntax::hash;

/// The bits of a number that are left for the tile.
const TILE_BITS: u32 = 28;
const TILE_MASK: u32 = (1 << TILE_BITS) - 1;

fn label(tileset: &Element) -> String {
    let source = tileset
        .get("source")
        .or(tileset.get("name"))
        .unwrap_or_default();
    let file = source.rsplit(['/', '\\']).next().unwrap_or_default();
    let start: String = file
        .chars()
        .take_while(|c| c.is_alphanumeric())
        .take(8)
        .collect();
    format!("{start}-{:03x}", hash(0, source) & 0xFFF)
}

/// The label and first number of each tileset, in order.
pub struct Tilesets(Vec<(String, u32)>);

struct Tile<'t> {
    label: &'t str,
    number: u32,
    flags: u32,
}

impl Tile<'_> {
    fn parse(name: &str) -> Option<Tile<'_>> {
        let mut parts = name.split(':');
        Some(Tile {
            label: parts.next()?,
            number: parts
                .next()?
                .parse()
                .ok()
                .filter(|&number| number <= TILE_MASK)?,
            flags: parts.next().map_or(Some(0), |flags| {
                flags.parse().ok().filter(|&flags| flags < 16)
            })?,
        })
    }
}

impl Tilesets {
    /// Those of a saved map, unless they are out of order or two have one label.
    pub fn of(map: &Element) -> Option<Tilesets> {
        let read = |tileset| Some((label(tileset), number(tileset, "firstgid")?));
        let tilesets: Vec<(String, u32)> = map.all("tileset").map(read).collect::<Option<_>>()?;
        let labels: foldhash::HashSet<&String> = tilesets.iter().map(|(label, _)| label).collect();
        let is_sound =
            labels.len() == tilesets.len() && tilesets.is_sorted_by(|one, next| one.1 < next.1);
        is_sound.then_some(Tilesets(tilesets))
    }

    /// Gives the tilesets of a merged map first numbers that leave room for the `used` tiles of each.
    pub fn number<'n>(map: &mut Element, used: impl Iterator<Item = &'n str>) -> Tilesets {
        let mut highest: BTreeMap<&str, u32> = BTreeMap::new();
        for tile in used.filter_map(Tile::parse) {
            let held = highest.entry(tile.label).or_default();
            *held = tile.number.max(*held);
        }
        let (mut tilesets, mut free) = (Vec::new(), 1u32);
        for tileset in map.elements_mut().filter(|child| child.name == "tileset") {
            let (label, first) = (
                label(tileset),
                number(tileset, "firstgid").unwrap_or(0).max(free),
            );
            tileset.set("firstgid", first.to_string());
            let needed = highest.get(label.as_str()).map_or(1, |number| number + 1);
            free = first.saturating_add(needed.max(number(tileset, "tilecount").unwrap_or(0)));
            tilesets.push((label, first));
        }
        Tilesets(tilesets)
    }

    pub fn name(&self, gid: u32) -> String {
        let (tile, flags) = (gid & TILE_MASK, gid >> TILE_BITS);
        match (
            self.0[..self.0.partition_point(|(_, first)| *first <= tile)].last(),
            flags,
        ) {
            (Some((label, first)), 0) => format!("{label}:{}", tile - first),
            (Some((label, first)), _) => format!("{label}:{}:{flags}", tile - first),
            (None, _) => gid.to_string(),
        }
    }

    /// None if its tileset is gone.
    pub fn gid(&self, name: &str) -> Option<u32> {
        let Some(tile) = Tile::parse(name) else {
            return name.parse().ok();
        };
        let (_, first) = self.0.iter().find(|(label, _)| label == tile.label)?;
        let number = first
            .checked_add(tile.number)
            .filter(|&number| number <= TILE_MASK)?;
        Some(number | tile.flags << TILE_BITS)
    }
}
