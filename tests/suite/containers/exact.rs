//! Which containers are opened, that they come back exactly, and what a merge is written as.

use flate2::{Compress, Compression, FlushCompress};
use xylem::formats::{Blobs, Packed, Packing};
use xylem::syntax::Form;

use super::archives::*;
use super::packages::{afresh, examine_file, record, write};
use crate::cli::BOOK;

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// A zip file with a member of each kind.
pub fn mixed() -> Vec<u8> {
    let page = "<?xml version='1.0'?>\r\n<!-- a -->\r\n<!DOCTYPE p [<!ENTITY e \"&#60;b/>\">]>\r\n<p>&e;&nbsp;</p>";
    let members: [(&str, &[u8]); 9] = [
        ("mimetype", b"application/x-book"),
        ("book.xml", BOOK.as_bytes()),
        ("caf\u{E9} & \"co\".xhtml", page.as_bytes()),
        (
            "wide.xml",
            &utf16("\u{FEFF}<?xml version=\"1.0\" encoding=\"UTF-16\"?><a>\u{4E2D}</a>"),
        ),
        ("latin.txt", b"caf\xE9 <1> & ]]>\r\n\r\n"),
        ("mixed ends.txt", b"  one\r\ntwo\n\tthree\r"),
        ("bell.txt", b"\x07"),
        ("empty", b""),
        ("a/photo.jpg", &picture(1, 300)),
    ];
    zip(&members, 6)
}

/// As LibreOffice deflates a large member: each block alone, with the bytes before it to refer to.
fn in_blocks(content: &[u8]) -> Vec<u8> {
    let mut stream = Vec::with_capacity(2 * content.len());
    for start in (0..content.len()).step_by(1 << 17) {
        let end = content.len().min(start + (1 << 17));
        let mut compressor = Compress::new(Compression::new(6), false);
        compressor
            .set_dictionary(&content[start.saturating_sub(1 << 15)..start])
            .unwrap();
        let flush = if end == content.len() {
            FlushCompress::Finish
        } else {
            FlushCompress::Sync
        };
        compressor
            .compress_vec(&content[start..end], &mut stream, flush)
            .unwrap();
    }
    stream
}

#[test]
fn every_kind_of_container_comes_back_exactly() {
    let text = prose(1, 300);
    let one = [("doc.xml", text.as_bytes())];
    let mut named = gzip(BOOK, 6);
    named[3] = 4 | 8 | 16;
    named.splice(10..10, *b"\x02\0xybook.xml\0a note\0");
    let mut files = vec![
        mixed(),
        named,
        gzip("plain\r\nwords", 6),
        zip64("doc.xml", BOOK.as_bytes()),
        [zip(&one, 6), b"padding".to_vec()].concat(),
        drawio(&[BOOK, &text]).into_bytes(),
    ];
    files.extend((0..=9).flat_map(|level| [gzip(&text, level), zip(&one, level)]));
    files.extend(
        [1, 6, 10]
            .map(|level| zip_with(&one, |it| miniz_oxide::deflate::compress_to_vec(it, level))),
    );
    for (number, file) in files.iter().enumerate() {
        assert!(examine_file(file), "file {number} was not opened");
    }
}

#[test]
fn a_stream_of_zlib_costs_a_few_bytes() {
    let text = prose(2, 6000);
    let one = [("doc.xml", text.as_bytes())];
    for file in [
        zip(&one, 1),
        zip(&one, 9),
        zip_with(&one, in_blocks),
        gzip(&text, 6),
    ] {
        let (saved, blobs) = record(&file, "file");
        let packed = saved.packed().unwrap();
        assert!(packed.packing.as_layout().len() < 400 && packed.blobs().is_empty());
        assert!(write(packed, &blobs).unwrap() == file);
    }
}

#[test]
fn what_cannot_be_merged_safely_is_not_opened() {
    let book = BOOK.as_bytes();
    let with = |name, content| zip(&[("doc.xml", book), (name, content)], 6);
    let renamed = |name: &[u8; 7]| {
        let mut file = with("XXXXXXX", book);
        while let Some(at) = memchr::memmem::find(&file, b"XXXXXXX") {
            file[at..at + 7].copy_from_slice(name);
        }
        file
    };
    assert!(examine_file(&renamed(b"a/b.xml")));
    let mut encrypted = with("b.xml", book);
    let directory = memchr::memmem::find(&encrypted, b"PK\x01\x02").unwrap();
    encrypted[directory + 8] |= 1;
    let swollen = " ".repeat(40 << 20);
    let reference = format!("<a b='xylem-blob:{}:5'/>", "0".repeat(64));
    let files = [
        ("encrypted", encrypted),
        ("signed", with("META-INF/documentsignatures.xml", b"<s/>")),
        ("a signed jar", with("META-INF/ANA.SF", b"x")),
        (
            "a presentation",
            with(
                "mimetype",
                b"application/vnd.oasis.opendocument.presentation",
            ),
        ),
        (
            "an office file that is not known",
            with("[Content_Types].xml", b"<Types/>"),
        ),
        ("nested", zip(&[("in.zip", &with("b.xml", book))], 6)),
        ("gzipped twice", gzip(gzip(BOOK, 6), 6)),
        ("two streams", [gzip("<a>", 6), gzip("</a>", 6)].concat()),
        ("upwards", renamed(b"../.xml")),
        ("absolute", renamed(b"/ab.xml")),
        ("a backslash", renamed(b"a\\b.xml")),
        ("not UTF-8", renamed(b"ab\xE9.xml")),
        ("one name twice", renamed(b"doc.xml")),
        ("swollen gzip", gzip(&swollen, 6)),
        ("swollen zip", with("b.txt", swollen.as_bytes())),
        ("a false reference", with("b.xml", reference.as_bytes())),
    ];
    for (what, file) in files {
        assert!(!examine_file(&file), "{what} was opened");
    }
}

/// These bytes are part of the stored format: sites that wrote others would differ for good.
#[test]
fn a_merge_is_written_as_it_always_was() {
    let text = prose(3, 300);
    let hashes = [mixed(), gzip(&text, 9)].map(|file| {
        let (saved, blobs) = record(&file, "file");
        let packed = saved.packed().unwrap();
        let packing = &afresh(packed.packing);
        let fresh = write(Packed { packing, ..packed }, &blobs).unwrap();
        blake3::hash(&fresh).to_hex()[..12].to_owned()
    });
    assert_eq!(hashes, ["54d734e67432", "a1e664c52367"]);
}

#[test]
fn a_merge_that_no_zip_file_could_be_is_doubted_and_still_opens() {
    let cases = [
        "<xylem:member name='a'><p/></xylem:member><xylem:member name='a'><q/></xylem:member>",
        "<xylem:member name='a'><p/><q/></xylem:member>",
        "<xylem:member name='a' kind='text'><p/>words</xylem:member>",
        "<xylem:member name='a.json' kind='text'>[1 2]</xylem:member>",
    ];
    for members in cases {
        let text =
            &format!("<xylem:package xmlns:xylem='urn:xylem:package'>{members}</xylem:package>");
        let (form, packing) = (&Form::default(), &Packing::from_layout("zip -"));
        let packed = Packed {
            text,
            form,
            packing,
        };
        assert!(
            matches!(&packed.doubts()[..], [doubt] if doubt.is_grave),
            "{members}"
        );
        assert_eq!(unzip(&write(packed, &Blobs::default()).unwrap()).len(), 1);
    }
}
