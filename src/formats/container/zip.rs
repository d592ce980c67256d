//! Zip files. `rawzip` reads them. They are written here, since those bytes must never change.

use std::collections::BTreeSet;

use rawzip::{CompressionMethod, ZipArchive, ZipFileHeaderRecord};
use rayon::prelude::*;

use super::deflate::{Failure, deflate, inflate};
use super::{Entry, Fresh, Header, MAX_MEMBERS, Unopened};

/// The version of the specification that deflate needs, 2.0, and as a maker, MS-DOS.
pub const VERSION: u16 = 20;
const NAME_IS_UTF8: u16 = 1 << 11;
const LONGEST_NAME: usize = 1024;

fn damaged(member: &str) -> Unopened {
    Unopened::Broken(format!("this zip file is damaged at {member}"))
}

/// Whether every program takes it for the same path inside the archive.
fn is_plain(name: &str) -> bool {
    let is_part = |part: &str| !matches!(part, "" | "." | "..");
    let is_odd = |c: char| c.is_control() || matches!(c, '\\' | ':' | '\u{FFFE}' | '\u{FFFF}');
    name.len() <= LONGEST_NAME
        && !name.contains(is_odd)
        && (name.strip_suffix('/').unwrap_or(name).split('/')).all(is_part)
}

/// Whether a member of this name signs, encrypts or sums the others, so that no merge would pass.
fn seals_others(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_signature = |file: &str| {
        file.contains("signature") || file.ends_with(".sf") || file == "encryption.xml"
    };
    name.strip_prefix("meta-inf/").is_some_and(is_signature)
        || name.starts_with("_xmlsignatures/")
        || name.ends_with(".dist-info/record")
        || matches!(&*name, "appxsignature.p7x" | ".signature.p7s")
}

/// A member as the central directory has it.
struct Listed {
    entry: Entry,
    size: usize,
    checksum: u32,
}

fn name_of(record: &ZipFileHeaderRecord) -> Result<String, Unopened> {
    let path = record.file_path();
    let name = str::from_utf8(path.as_ref()).map_err(|_| Unopened::Whole)?;
    let is_packed_plainly = !record.flags().is_encrypted()
        && [CompressionMethod::STORE, CompressionMethod::DEFLATE]
            .contains(&record.compression_method());
    let is_usual =
        is_packed_plainly && is_plain(name) && !seals_others(name) && !record.mode().is_symlink();
    is_usual.then(|| name.to_owned()).ok_or(Unopened::Whole)
}

fn list(bytes: &[u8], mut room: usize) -> Result<Vec<Listed>, Unopened> {
    let cut = || Unopened::Broken("this zip file is cut short".to_owned());
    let archive = ZipArchive::from_slice(bytes).map_err(|_| cut())?;
    let (mut listed, mut names) = (Vec::new(), BTreeSet::new());
    for record in archive.entries() {
        let record = record.map_err(|_| damaged("its directory"))?;
        let name = name_of(&record)?;
        let size = usize::try_from(record.uncompressed_size_hint()).unwrap_or(usize::MAX);
        room = room.checked_sub(size).ok_or(Unopened::Whole)?;
        if !names.insert(name.clone()) || names.len() > MAX_MEMBERS {
            return Err(Unopened::Whole);
        }
        let local = archive.get_entry(record.wayfinder());
        let (start, end) = local.map_err(|_| damaged(&name))?.compressed_data_range();
        let modified = record.last_modified_dos();
        let header = Header {
            is_stored: record.compression_method() == CompressionMethod::STORE,
            modified: [modified.packed_date(), modified.packed_time()],
            made_by: record.version_made_by().as_u16(),
            attributes: record.external_attributes(),
        };
        listed.push(Listed {
            entry: Entry {
                name,
                header,
                stream: start as usize..end as usize,
                inflated: Vec::new(),
            },
            size,
            checksum: record.crc32(),
        });
    }
    // A file that is cut just after a stored zip file ends in that one's directory.
    let first = archive
        .entries()
        .flatten()
        .map(|record| record.local_header_offset());
    if listed.len() as u64 != archive.entries_hint() || first.min() != Some(0) {
        return Err(cut());
    }
    listed.sort_by_key(|member| member.entry.stream.start);
    let overlaps = |pair: &[Listed]| pair[0].entry.stream.end > pair[1].entry.stream.start;
    match listed.windows(2).any(overlaps) {
        true => Err(Unopened::Whole),
        false => Ok(listed),
    }
}

pub fn read(bytes: &[u8], room: usize) -> Result<Vec<Entry>, Unopened> {
    let unpack = |listed: Listed| {
        let mut entry = listed.entry;
        let mut content = bytes.get(entry.stream.clone()).ok_or(Unopened::Whole)?;
        // Some programs mark a directory as deflated, and give it no stream.
        entry.header.is_stored |= content.is_empty();
        if !entry.header.is_stored {
            entry.inflated = match inflate(content, listed.size, listed.size) {
                Ok(inflated) => inflated.content,
                Err(Failure::TooLarge) => return Err(Unopened::Whole),
                Err(_) => return Err(damaged(&entry.name)),
            };
            content = &entry.inflated;
        }
        match (content.len(), crc32fast::hash(content)) == (listed.size, listed.checksum) {
            true => Ok(entry),
            false => Err(damaged(&entry.name)),
        }
    };
    list(bytes, room)?.into_iter().map(unpack).collect()
}

fn put_short(out: &mut Vec<u8>, values: &[u16]) {
    out.extend(values.iter().flat_map(|value| value.to_le_bytes()));
}

fn put_long(out: &mut Vec<u8>, values: &[u32]) {
    out.extend(values.iter().flat_map(|value| value.to_le_bytes()));
}

/// Sizes stand before each member and there are no extra fields, as a stored `mimetype` needs.
pub fn write(members: &[Fresh]) -> Vec<u8> {
    let pack = |member: &Fresh| {
        (!member.header.is_stored && !member.content.is_empty()).then(|| deflate(&member.content))
    };
    let streams: Vec<Option<Vec<u8>>> = members.par_iter().map(pack).collect();
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for (member, deflated) in members.iter().zip(&streams) {
        let Fresh {
            name,
            header,
            content,
        } = member;
        let stream = deflated.as_ref().unwrap_or(content);
        let flags = if name.is_ascii() { 0 } else { NAME_IS_UTF8 };
        let method = if deflated.is_some() { 8 } else { 0 };
        let [date, time] = header.modified;
        let mut shared = Vec::new();
        put_short(&mut shared, &[VERSION, flags, method, time, date]);
        let sizes = [stream.len() as u32, content.len() as u32];
        put_long(&mut shared, &[crc32fast::hash(content), sizes[0], sizes[1]]);
        put_short(&mut shared, &[name.len() as u16, 0]);

        directory.extend(b"PK\x01\x02");
        put_short(&mut directory, &[header.made_by]);
        directory.extend(&shared);
        // No comment, the first disk, and no word on whether it is text.
        put_short(&mut directory, &[0, 0, 0]);
        put_long(&mut directory, &[header.attributes, file.len() as u32]);
        directory.extend(name.as_bytes());
        for piece in [b"PK\x03\x04", &shared[..], name.as_bytes(), stream] {
            file.extend_from_slice(piece);
        }
    }
    let (count, start) = (members.len() as u16, file.len() as u32);
    file.extend(&directory);
    file.extend(b"PK\x05\x06");
    put_short(&mut file, &[0, 0, count, count]);
    put_long(&mut file, &[directory.len() as u32, start]);
    put_short(&mut file, &[0]);
    file
}
