//! The ways in which a layer's numbers are written, and the rows that the normal form has instead.

use std::collections::BTreeMap;
use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use miniz_oxide::{deflate, inflate};

use crate::formats::codecs::siblings::Indent;
use crate::formats::container::gzip;
use crate::formats::xml::{Attribute, Element, Node};

/// How many cells all layers of a map may have.
pub const MAX_CELLS: usize = 1 << 24;
pub const CELLS: &str = "cells";
pub const FRAME: &str = "frame";
pub const EMPTY: &str = "0";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub y: i32,
    pub x: i32,
}

/// The tiles of a layer, each perhaps followed by `@` and its frame.
pub type Cells = BTreeMap<Position, String>;

pub fn number<N: std::str::FromStr>(element: &Element, attribute: &str) -> Option<N> {
    element.get(attribute)?.trim().parse().ok()
}

/// The width and height of an element, and how many cells that is, if there is `room` for them.
pub fn size(element: &Element, room: &mut usize) -> Option<(i32, usize)> {
    let [width, height] = ["width", "height"].map(|name| number::<u16>(element, name));
    let count = usize::from(width?) * usize::from(height?);
    *room = room.checked_sub(count)?;
    Some((i32::from(width?).max(1), count))
}

/// A cell's tile and frame.
pub fn split_frame(cell: &str) -> (&str, &str) {
    cell.split_once('@').unwrap_or((cell, ""))
}

pub fn read_rows(holder: &Element) -> Cells {
    let rows = holder
        .all("row")
        .filter_map(|row| Some((number(row, "y")?, row)));
    let cell = |y: i32, held: &Attribute| {
        Some((
            Position {
                y,
                x: held.name.strip_prefix('x')?.parse().ok()?,
            },
            held.value.to_string(),
        ))
    };
    rows.flat_map(|(y, row)| row.attributes.iter().filter_map(move |held| cell(y, held)))
        .collect()
}

pub fn rows(cells: Cells) -> Vec<Element> {
    let (mut rows, mut last) = (Vec::<Element>::new(), None);
    for (Position { y, x }, cell) in cells {
        if last.replace(y) != Some(y) {
            rows.push(Element::new("row").with("y", y.to_string()));
        }
        if let Some(row) = rows.last_mut() {
            row.attributes.push(Attribute::new(format!("x{x}"), cell));
        }
    }
    rows
}

/// What `<data>` says of how it and its chunks are written.
pub struct Encoding {
    encoding: String,
    compression: String,
}

impl Encoding {
    pub fn of(data: &Element) -> Encoding {
        let [encoding, compression] =
            ["encoding", "compression"].map(|name| data.get(name).unwrap_or_default().to_owned());
        Encoding {
            encoding,
            compression,
        }
    }

    /// The `count` numbers in a `<data>` or a `<chunk>`.
    pub fn read(&self, holder: &Element, count: usize) -> Option<Vec<u32>> {
        let numbers: Vec<u32> = match self.encoding.as_str() {
            "" => holder
                .elements()
                .map(|tile| tile.get("gid").map_or(Some(0), |gid| gid.parse().ok()))
                .collect::<Option<_>>()?,
            "csv" => holder
                .text()
                .split(',')
                .map(|number| number.trim().parse().ok())
                .collect::<Option<_>>()?,
            "base64" => {
                let packed = BASE64_STANDARD
                    .decode(holder.text().split_ascii_whitespace().collect::<String>())
                    .ok()?;
                let bytes = self
                    .unpack(packed, 4 * count)
                    .filter(|bytes| bytes.len() == 4 * count)?;
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&number| u32::from_le_bytes(number))
                    .collect()
            }
            _ => return None,
        };
        (numbers.len() == count).then_some(numbers)
    }

    fn unpack(&self, packed: Vec<u8>, len: usize) -> Option<Vec<u8>> {
        match self.compression.as_str() {
            "" => Some(packed),
            "zlib" => inflate::decompress_to_vec_zlib_with_limit(&packed, len + 1).ok(),
            "gzip" => gzip::unpack(&packed, len),
            "zstd" => {
                let (decoder, mut bytes) =
                    (zstd::Decoder::with_buffer(&packed[..]).ok()?, Vec::new());
                decoder.take(len as u64 + 1).read_to_end(&mut bytes).ok()?;
                Some(bytes)
            }
            _ => None,
        }
    }

    /// Fills a `<data>` or a `<chunk>` at `depth` as Tiled does.
    pub fn write(
        &self,
        holder: &mut Element,
        numbers: &[u32],
        width: usize,
        indent: &Indent,
        depth: usize,
    ) {
        match self.encoding.as_str() {
            "csv" => {
                let line =
                    |row: &[u32]| row.iter().map(u32::to_string).collect::<Vec<_>>().join(",");
                let lines: Vec<String> = numbers.chunks(width).map(line).collect();
                holder.set_text(format!("\n{}\n", lines.join(",\n")));
            }
            "base64" => {
                let bytes = self.pack(
                    numbers
                        .iter()
                        .flat_map(|number| number.to_le_bytes())
                        .collect(),
                );
                holder.children = vec![
                    indent.line(depth + 1),
                    Node::text(BASE64_STANDARD.encode(bytes)),
                    indent.line(depth),
                ];
            }
            _ => {
                let tile = |&gid: &u32| match gid {
                    0 => Element::new("tile"),
                    _ => Element::new("tile").with("gid", gid.to_string()),
                };
                indent.fill(holder, depth, numbers.iter().map(tile));
            }
        }
    }

    fn pack(&self, bytes: Vec<u8>) -> Vec<u8> {
        match self.compression.as_str() {
            "zlib" => deflate::compress_to_vec_zlib(&bytes, 6),
            "gzip" => gzip::write(&bytes),
            "zstd" => stored_frame(&bytes),
            _ => bytes,
        }
    }
}

/// A Zstandard frame that is not compressed (RFC 8878). What the compressor writes changes between
/// its releases, and a merge has to be the same on every site.
fn stored_frame(bytes: &[u8]) -> Vec<u8> {
    const MAGIC: u32 = 0xFD2F_B528;
    /// One segment, whose size follows in four bytes.
    const DESCRIPTOR: u8 = 0b1010_0000;
    const MAX_BLOCK: usize = 128 << 10;
    let mut frame = MAGIC.to_le_bytes().to_vec();
    frame.push(DESCRIPTOR);
    frame.extend((bytes.len() as u32).to_le_bytes());
    let mut rest = bytes;
    loop {
        let block;
        (block, rest) = rest.split_at(rest.len().min(MAX_BLOCK));
        let header = (block.len() as u32) << 3 | u32::from(rest.is_empty());
        frame.extend(&header.to_le_bytes()[..3]);
        frame.extend(block);
        if rest.is_empty() {
            return frame;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_what_it_writes() {
        let numbers: Vec<u32> = (0..40_000)
            .map(|at: u32| at.wrapping_mul(0x9E37_79B9) % 7 * 0x2000_0001)
            .collect();
        for (encoding, compression) in [
            ("", ""),
            ("csv", ""),
            ("base64", ""),
            ("base64", "zlib"),
            ("base64", "gzip"),
            ("base64", "zstd"),
        ] {
            let mut data = Element::new("data")
                .with("encoding", encoding)
                .with("compression", compression);
            let (encoding, indent) = (Encoding::of(&data), Indent::of(&data));
            encoding.write(&mut data, &numbers, 200, &indent, 2);
            assert!(
                encoding.read(&data, numbers.len()).as_ref() == Some(&numbers),
                "{compression}"
            );
            assert_eq!(encoding.read(&data, numbers.len() - 1), None);
        }
    }
}
