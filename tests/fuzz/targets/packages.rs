//! What must hold for any bytes that are read as a container, and for any normal form and recipe
//! that arrive. The fuzzer and the seeded tests share it.

use base64::prelude::{BASE64_STANDARD, Engine};
use xylem::diff::{Opening, Saved};
use xylem::formats::xml::Document;
use xylem::formats::{Blobs, Inside, Packed, Packing};
use xylem::syntax::{Form, check};

/// A file as it is recorded, and the blobs that it names.
pub fn record(bytes: &[u8], name: &str) -> (Saved, Blobs) {
    let opening = Opening::read(bytes.to_vec(), name);
    let mut lifting = opening.lift_first();
    let blobs = opening.pack(&mut lifting, None, &|_| None);
    (lifting.saved, blobs)
}

pub fn write(packed: Packed, blobs: &Blobs) -> Option<Vec<u8>> {
    packed
        .bytes(&|blob| blobs.get(blob).map(<[u8]>::to_vec))
        .ok()
}

/// The same packing without its recipe, so that the file is lowered afresh.
pub fn afresh(packing: &Packing) -> Packing {
    let words: Vec<&str> = packing.as_layout().split(' ').take(2).collect();
    Packing::from_layout(&words.join(" "))
}

/// Any file comes back exactly, and what is written afresh holds the same. Says if it was opened.
pub fn examine_file(bytes: &[u8]) -> bool {
    let (saved, blobs) = record(bytes, "file");
    let Some(packed) = saved.packed().filter(|packed| !packed.packing.is_none()) else {
        return false;
    };
    assert!(
        write(packed, &blobs).as_deref() == Some(bytes),
        "other bytes came back"
    );
    let packing = &afresh(packed.packing);
    let fresh = write(Packed { packing, ..packed }, &blobs).unwrap();
    if packing.codec().is_none() {
        let (again, _) = record(&fresh, "file");
        assert_eq!(again.packed().map(|again| again.text), Some(packed.text));
    }
    true
}

/// Any text can be lowered and told of, as the normal form of each kind of file.
pub fn examine_normal_form(text: &str, layout: &str) {
    let (form, packing) = (&Form::default(), &Packing::from_layout(layout));
    let packed = Packed {
        text,
        form,
        packing,
    };
    write(packed, &Blobs::default());
    packed.doubts();
    let inside = Inside::of(text, packing);
    for (at, _) in text.char_indices().step_by(text.len() / 8 + 1) {
        inside.spot(at, "/a/b[@c='/']/d", Some(1));
        inside.readable(&text[at..], Some(at));
    }
    if let (Ok(_), Ok(document)) = (check(text), Document::parse(text)) {
        assert_eq!(document.source(), text);
    }
}

/// The recipe of a packing, before it is compressed.
pub fn recipe_of(packing: &Packing) -> Vec<u8> {
    let word = packing.as_layout().split(' ').nth(3).unwrap();
    zstd::decode_all(&BASE64_STANDARD.decode(word).unwrap()[..]).unwrap()
}

/// Whatever bytes stand for its recipe, a normal form gives the saved file, a fresh one, or none.
pub fn examine_recipe(packed: Packed, blobs: &Blobs, recipe: &[u8]) {
    let word = BASE64_STANDARD.encode(zstd::encode_all(recipe, 1).unwrap());
    let mut words: Vec<&str> = packed.packing.as_layout().split(' ').collect();
    words[3] = &word;
    let packing = &Packing::from_layout(&words.join(" "));
    write(Packed { packing, ..packed }, blobs);
}
