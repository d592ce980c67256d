//! Making and reading containers as other programs do.

use std::collections::BTreeMap;
use std::io::{Read, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::read::{DeflateDecoder, GzDecoder};
use flate2::write::{DeflateEncoder, GzEncoder};
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveWriter};

pub type Members = BTreeMap<String, Vec<u8>>;

pub fn gzip(content: impl AsRef<[u8]>, level: u32) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(level));
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn gunzip(bytes: &[u8]) -> String {
    std::io::read_to_string(GzDecoder::new(bytes)).unwrap()
}

/// With a data descriptor after each member. `mimetype` is stored.
pub fn zip(members: &[(&str, &[u8])], level: u32) -> Vec<u8> {
    zip_with(members, |content| {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::new(level));
        encoder.write_all(content).unwrap();
        encoder.finish().unwrap()
    })
}

pub fn zip_with(members: &[(&str, &[u8])], deflate: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = ZipArchiveWriter::new(&mut bytes);
    for &(name, content) in members {
        let (method, stream) = match name {
            "mimetype" => (CompressionMethod::STORE, content.to_vec()),
            _ => (CompressionMethod::DEFLATE, deflate(content)),
        };
        let (mut entry, config) = archive
            .new_file(name)
            .compression_method(method)
            .start()
            .unwrap();
        let mut sums = config.wrap(std::io::sink());
        sums.write_all(content).unwrap();
        entry.write_all(&stream).unwrap();
        entry.finish(sums.finish().unwrap().1).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

/// One stored member, with every size and offset in the fields of zip64.
pub fn zip64(name: &str, content: &[u8]) -> Vec<u8> {
    let short = |value: usize| (value as u16).to_le_bytes().to_vec();
    let long = |value: usize| (value as u64).to_le_bytes().to_vec();
    let checksum = crc32fast::hash(content).to_le_bytes().to_vec();
    let (size, name) = (long(content.len()), name.as_bytes().to_vec());
    let shared = [
        short(45),
        vec![0; 8],
        checksum,
        vec![0xFF; 8],
        short(name.len()),
        short(20),
    ]
    .concat();
    let named = [name, short(1), short(16), size.clone(), size].concat();
    let local = [b"PK\x03\x04", &shared[..], &named, content].concat();
    let central = [b"PK\x01\x02", &short(45)[..], &shared, &[0; 14], &named].concat();
    let counts = [long(1), long(1), long(central.len()), long(local.len())].concat();
    let end = [
        b"PK\x06\x06",
        &long(44)[..],
        &short(45),
        &short(45),
        &[0; 8],
        &counts,
    ]
    .concat();
    let locator = [
        b"PK\x06\x07",
        &[0; 4][..],
        &long(local.len() + central.len()),
        &[1, 0, 0, 0],
    ]
    .concat();
    let old_end = [b"PK\x05\x06", &[0; 4][..], &[0xFF; 12], &[0; 2]].concat();
    [local, central, end, locator, old_end].concat()
}

/// Checks each member's size and checksum.
pub fn unzip(bytes: &[u8]) -> Members {
    let archive = ZipArchive::from_slice(bytes).unwrap();
    let read = |record: rawzip::ZipFileHeaderRecord| {
        let entry = archive.get_entry(record.wayfinder()).unwrap();
        let source: Box<dyn Read> = match record.compression_method() {
            CompressionMethod::STORE => Box::new(entry.data()),
            _ => Box::new(DeflateDecoder::new(entry.data())),
        };
        let mut content = Vec::new();
        entry
            .verifying_reader(source)
            .read_to_end(&mut content)
            .unwrap();
        (
            String::from_utf8(record.file_path().as_ref().to_vec()).unwrap(),
            content,
        )
    };
    archive.entries().map(Result::unwrap).map(read).collect()
}

/// Binary content that does not compress.
pub fn picture(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes[1..]);
    bytes
}

/// Paragraphs of invented words.
pub fn prose(seed: u64, paragraphs: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut word = || {
        (0..rng.usize(2..6))
            .map(|_| rng.char('a'..='h'))
            .collect::<String>()
    };
    let paragraph = |_| format!("<p>{}</p>\n", [(); 12].map(|()| word()).join(" "));
    format!(
        "<doc>\n{}</doc>\n",
        (0..paragraphs).map(paragraph).collect::<String>()
    )
}

/// A draw.io file whose pages are packed.
pub fn drawio(pages: &[&str]) -> String {
    let page = |(number, model): (usize, &&str)| {
        let encoded: String = model.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let packed = miniz_oxide::deflate::compress_to_vec(encoded.as_bytes(), 6);
        let id = "p".repeat(number + 1);
        format!(
            "<diagram id=\"{id}\">{}</diagram>",
            BASE64_STANDARD.encode(packed)
        )
    };
    format!(
        "<mxfile>{}</mxfile>",
        pages.iter().enumerate().map(page).collect::<String>()
    )
}
