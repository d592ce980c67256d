//! Facts in columns: they come back as they were, whatever they are, and take little room.

use xylem::store::Frame;
use xylem::view::Document;

use crate::engine::soak;
use crate::{frozen, rounds};

pub fn encoded(doc: &Document, predicts: bool) -> Vec<u8> {
    let mut frame = Vec::new();
    Frame::encode(&doc.all(), predicts, &mut frame);
    frame
}

#[track_caller]
fn assert_comes_back(name: &str, doc: &Document) {
    for predicts in [true, false] {
        let back = Frame::decode(&encoded(doc, predicts)).and_then(Frame::into_facts);
        assert!(back.as_ref() == Some(doc), "{name}, predicts: {predicts}");
    }
}

/// Changes a few bytes, mostly by little.
fn mutated(bytes: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..bytes.len());
        bytes[at] = match rng.u8(..4) {
            0 => rng.u8(..),
            1 => bytes[rng.usize(..bytes.len())],
            _ => bytes[at] ^ 1 << rng.u8(..3),
        };
    }
    bytes
}

#[test]
fn facts_come_back_whole_and_in_parts() {
    let played = (100..100 + 10 * u64::from(soak())).map(|n| (n.to_string(), rounds::play(n)));
    for (name, doc) in frozen::documents().into_iter().chain(played) {
        assert_comes_back(&name, &doc);
        for part in doc.segments() {
            assert_comes_back(&name, &part.to_tree());
        }
    }
}

/// Guesses expect what honest sites make, but nothing may depend on their being right.
#[test]
fn facts_that_no_site_would_make_come_back_too() {
    let (mut rng, mut tried) = (fastrand::Rng::with_seed(1), 0);
    for (name, doc) in frozen::documents() {
        let plain = postcard::to_vec(&doc).unwrap();
        for _ in 0..6 * soak() {
            if let Ok(odd) = postcard::from_bytes::<Document>(&mutated(&plain, &mut rng)) {
                assert_comes_back(&name, &odd.all().to_tree());
                tried += 1;
            }
        }
    }
    assert!(tried > 200, "only {tried} could be read");
}

#[test]
fn a_damaged_frame_is_refused_or_gives_facts_that_can_be_stored() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (name, doc) in frozen::documents() {
        let frame = encoded(&doc, true);
        assert!(Frame::decode(&frame[..rng.usize(..frame.len())]).is_none());
        for _ in 0..6 * soak() {
            if let Some(Frame::Facts(odd)) = Frame::decode(&mutated(&frame, &mut rng)) {
                assert_comes_back(&name, &odd.all().to_tree());
            }
        }
    }
}
