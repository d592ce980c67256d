//! From a saved map to rows of named tiles.

use foldhash::HashMap;

use super::data::{
    self, CELLS, Cells, EMPTY, Encoding, FRAME, MAX_CELLS, Position, number, split_frame,
};
use super::tilesets::Tilesets;
use crate::formats::Declined;
use crate::formats::codecs::siblings::Indent;
use crate::formats::xml::Element;
use crate::syntax::hash;

const SIZE: [&str; 2] = ["width", "height"];

/// Old maps have no ids.
fn key(layer: &Element) -> String {
    layer
        .get("id")
        .or(layer.get("name"))
        .unwrap_or_default()
        .to_owned()
}

fn layers(map: &Element) -> impl Iterator<Item = &Element> {
    let outside_tilesets = map.elements().filter(|child| child.name != "tileset");
    outside_tilesets
        .flat_map(Element::descendants)
        .filter(|element| element.name == "layer")
}

pub fn lift(map: &mut Element, previous: Option<&Element>) -> Result<(), Declined> {
    let tilesets = Tilesets::of(map).ok_or("its tilesets cannot be told apart")?;
    let mut room = MAX_CELLS;
    let read = |layer| Some((key(layer), read_layer(layer, &tilesets, &mut room)?));
    let saved: Vec<(String, Cells)> = layers(map)
        .map(read)
        .collect::<Option<_>>()
        .ok_or("a layer cannot be read")?;
    let rows = |layer: &Element| Some((key(layer), data::read_rows(layer.child(CELLS)?)));
    let mut earlier: HashMap<String, Cells> = previous
        .into_iter()
        .flat_map(layers)
        .filter_map(rows)
        .collect();
    let mut frame = previous
        .and_then(|map| map.get(FRAME))
        .unwrap_or_default()
        .to_owned();
    let size = SIZE.map(|name| map.get(name).unwrap_or_default().to_owned());
    let is_resized =
        |previous: &Element| SIZE.map(|name| previous.get(name).unwrap_or_default()) != size;
    if previous.is_some_and(is_resized) && !stays_in_place(&earlier, &saved, map) {
        frame = format!("{:04x}", hash(hash(0, &frame), &size.join("x")) as u16);
    }
    let (indent, mut saved) = (Indent::of(map), saved.into_iter());
    if !frame.is_empty() {
        map.set(FRAME, &frame);
    }
    let mut lift = |element: &mut Element| match element.name.as_str() {
        "layer" => {
            let Some((key, mut cells)) = saved.next() else {
                return;
            };
            for cell in cells.values_mut().filter(|_| !frame.is_empty()) {
                cell.extend(["@", &frame]);
            }
            for position in earlier.remove(&key).unwrap_or_default().into_keys() {
                cells.entry(position).or_insert_with(|| EMPTY.to_owned());
            }
            for (name, size) in SIZE.into_iter().zip(&size) {
                if element.get(name) == Some(size) {
                    element.set(name, "");
                }
            }
            if let Some(data) = element.child_mut("data") {
                data.name = CELLS.into();
                indent.fill(data, 2, data::rows(cells));
            }
        }
        "object" => {
            if let Some(gid) = number(element, "gid") {
                element.set("gid", tilesets.name(gid));
            }
            if !frame.is_empty() {
                element.set(FRAME, &frame);
            }
        }
        _ => {}
    };
    for child in map.elements_mut().filter(|child| child.name != "tileset") {
        child.visit_mut(&mut lift);
    }
    Ok(())
}

fn read_layer(layer: &Element, tilesets: &Tilesets, room: &mut usize) -> Option<Cells> {
    let data = layer.child("data")?;
    let (encoding, mut cells) = (Encoding::of(data), Cells::new());
    let mut read = |holder: &Element, sized: &Element, origin: Position| {
        let (width, count) = data::size(sized, room)?;
        for (at, gid) in (0..)
            .zip(encoding.read(holder, count)?)
            .filter(|(_, gid)| *gid != 0)
        {
            let position = Position {
                y: origin.y.checked_add(at / width)?,
                x: origin.x.checked_add(at % width)?,
            };
            cells.insert(position, tilesets.name(gid));
        }
        Some(())
    };
    for chunk in data.all("chunk") {
        read(
            chunk,
            chunk,
            Position {
                y: number(chunk, "y")?,
                x: number(chunk, "x")?,
            },
        )?;
    }
    if data.child("chunk").is_none() && !data.children.iter().all(|node| node.is_blank()) {
        read(data, layer, Position { y: 0, x: 0 })?;
    }
    Some(cells)
}

/// Whether a map that was resized still has all its tiles where they were. One that had none in the
/// part that is left may have been shifted for all that can be told.
fn stays_in_place(
    earlier: &HashMap<String, Cells>,
    saved: &[(String, Cells)],
    map: &Element,
) -> bool {
    if map.get("infinite") == Some("1") {
        return true;
    }
    let [width, height] = SIZE.map(|name| number::<i32>(map, name).unwrap_or(0));
    let layers = saved
        .iter()
        .filter_map(|(key, cells)| Some((earlier.get(key)?, cells)));
    let is_left = |(position, cell): &(&Position, &String)| {
        position.x < width && position.y < height && *cell != EMPTY
    };
    let mut kept = layers
        .flat_map(|(old, new)| {
            let is_same = |(position, cell): (&Position, &String)| {
                new.get(position)
                    .is_some_and(|new| new == split_frame(cell).0)
            };
            old.iter().filter(is_left).map(is_same)
        })
        .peekable();
    kept.peek().is_some() && kept.all(|is_same| is_same)
}
