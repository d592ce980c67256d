//! From rows of named tiles to a map that Tiled reads.

use std::collections::BTreeMap;

use super::data::{
    self, CELLS, Cells, EMPTY, Encoding, FRAME, MAX_CELLS, Position, number, split_frame,
};
use super::tilesets::Tilesets;
use crate::formats::Doubt;
use crate::formats::codecs::siblings::{self, Indent};
use crate::formats::xml::Element;

const SHIFTED: &str =
    "one person resized the map and shifted what is on it, while another placed something";
const OUTSIDE: &str =
    "one person made the map smaller, while another painted the part that was cut off";
const NO_TILESET: &str = "one person removed or renamed a tileset, while another used it";
const TOO_LARGE: &str = "the map is too large";
const CHUNK: i32 = 16;

struct Writer {
    tilesets: Tilesets,
    indent: Indent,
    frame: String,
    /// The map's width and height.
    size: [String; 2],
    /// The width and height of a chunk, if the map is infinite.
    chunk: Option<[i32; 2]>,
    /// How many more cells may be written.
    room: usize,
    flaws: Vec<&'static str>,
}

pub fn lower(map: &mut Element) -> Vec<Doubt> {
    let before_layers = ["editorsettings", "properties", "tileset"];
    siblings::sort_by_key(map, |child| {
        before_layers
            .iter()
            .position(|name| child.name == name)
            .unwrap_or(usize::MAX)
    });
    let cells = map
        .descendants()
        .filter(|element| element.name == "row")
        .flat_map(|row| &row.attributes);
    let objects = map.descendants().filter_map(|element| element.get("gid"));
    let used: foldhash::HashSet<&str> = cells
        .map(|cell| split_frame(&cell.value).0)
        .chain(objects)
        .collect();
    let used: Vec<String> = used.into_iter().map(str::to_owned).collect();
    let chunk = map
        .child("editorsettings")
        .and_then(|settings| settings.child("chunksize"));
    let chunk = ["width", "height"].map(|name| {
        chunk
            .and_then(|chunk| number(chunk, name))
            .unwrap_or(CHUNK)
            .clamp(4, 1024)
    });
    let mut writer = Writer {
        tilesets: Tilesets::number(map, used.iter().map(String::as_str)),
        indent: Indent::of(map),
        frame: map.remove(FRAME).unwrap_or_default().to_string(),
        size: ["width", "height"].map(|name| map.get(name).unwrap_or_default().to_owned()),
        chunk: (map.get("infinite") == Some("1")).then_some(chunk),
        room: MAX_CELLS,
        flaws: Vec::new(),
    };
    writer.children(map, 1);
    writer.flaws.into_iter().map(Doubt::grave).collect()
}

impl Writer {
    fn flaw(&mut self, flaw: &'static str) {
        if !self.flaws.contains(&flaw) {
            self.flaws.push(flaw);
        }
    }

    fn gid(&mut self, tile: &str) -> u32 {
        self.tilesets.gid(tile).unwrap_or_else(|| {
            self.flaw(NO_TILESET);
            0
        })
    }

    fn children(&mut self, parent: &mut Element, depth: usize) {
        for child in parent.elements_mut() {
            match child.name.as_str() {
                "layer" => self.layer(child, depth),
                "object" => self.object(child),
                "tileset" => {}
                _ => self.children(child, depth + 1),
            }
        }
    }

    fn object(&mut self, object: &mut Element) {
        if *object.remove(FRAME).unwrap_or_default() != self.frame {
            self.flaw(SHIFTED);
        }
        if let Some(tile) = object.get("gid").map(str::to_owned) {
            object.set("gid", self.gid(&tile).to_string());
        }
    }

    fn layer(&mut self, layer: &mut Element, depth: usize) {
        for (name, size) in ["width", "height"].into_iter().zip(&self.size) {
            if layer.get(name) == Some("") {
                layer.set(name, size);
            }
        }
        let size = self
            .chunk
            .is_none()
            .then(|| data::size(layer, &mut self.room));
        let Some(data) = layer.child_mut(CELLS) else {
            return;
        };
        let gids = self.gids(data::read_rows(data));
        data.name = "data".into();
        data.children.clear();
        match (self.chunk, size.flatten()) {
            (Some(chunk), _) => self.chunks(data, gids, chunk, depth + 1),
            (None, Some((width, count))) => {
                let mut numbers = vec![0; count];
                for (Position { y, x }, gid) in gids {
                    let at = usize::try_from(i64::from(y) * i64::from(width) + i64::from(x)).ok();
                    match at
                        .filter(|_| (0..width).contains(&x))
                        .and_then(|at| numbers.get_mut(at))
                    {
                        Some(number) => *number = gid,
                        None => self.flaw(OUTSIDE),
                    }
                }
                Encoding::of(data).write(data, &numbers, width as usize, &self.indent, depth + 1);
            }
            (None, None) => self.flaw(TOO_LARGE),
        }
    }

    fn gids(&mut self, cells: Cells) -> Vec<(Position, u32)> {
        let painted = cells.into_iter().filter(|(_, cell)| cell != EMPTY);
        let gid = |(position, cell): (Position, String)| {
            let (tile, frame) = split_frame(&cell);
            if frame != self.frame {
                self.flaw(SHIFTED);
            }
            (position, self.gid(tile))
        };
        painted.map(gid).collect()
    }

    fn chunks(
        &mut self,
        data: &mut Element,
        gids: Vec<(Position, u32)>,
        [width, height]: [i32; 2],
        depth: usize,
    ) {
        let count = (width * height) as usize;
        let mut chunks: BTreeMap<Position, Vec<u32>> = BTreeMap::new();
        for (Position { y, x }, gid) in gids {
            let chunk = Position {
                y: y.div_euclid(height),
                x: x.div_euclid(width),
            };
            if !chunks.contains_key(&chunk) {
                let Some(room) = self.room.checked_sub(count) else {
                    return self.flaw(TOO_LARGE);
                };
                self.room = room;
            }
            let at = y.rem_euclid(height) * width + x.rem_euclid(width);
            chunks.entry(chunk).or_insert_with(|| vec![0; count])[at as usize] = gid;
        }
        let encoding = Encoding::of(data);
        let element = |(at, numbers): (Position, Vec<u32>)| {
            let mut chunk = Element::new("chunk");
            for (name, chunks, size) in [
                ("x", at.x, width),
                ("y", at.y, height),
                ("width", 1, width),
                ("height", 1, height),
            ] {
                chunk.set(name, (i64::from(chunks) * i64::from(size)).to_string());
            }
            encoding.write(
                &mut chunk,
                &numbers,
                width as usize,
                &self.indent,
                depth + 1,
            );
            chunk
        };
        self.indent
            .fill(data, depth, chunks.into_iter().map(element));
    }
}
