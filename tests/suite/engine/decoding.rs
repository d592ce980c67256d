//! The decoder of saves, which is written by hand, reads exactly what a derived one would.

use serde::Deserialize;
use xylem::crdt::{Change, DocId, Id, Op, Save, SiteId};
use xylem::view::Node;

use super::edits::{LEXICON, random_save};
use super::peer::Peer;

#[derive(Deserialize)]
struct Derived {
    first: Id,
    previous: [u8; 8],
    mark: [u8; 8],
    author: String,
    time: i64,
    known: u64,
    message: String,
    changes: Vec<(DocId, Vec<Op<Node>>)>,
}

fn derived(frame: &[u8]) -> Option<Box<Save<Node>>> {
    let save: Derived = postcard::from_bytes_exact(frame).ok()?;
    let changes = save.changes.into_iter();
    Some(Box::new(Save {
        first: save.first,
        previous: u64::from_le_bytes(save.previous),
        mark: u64::from_le_bytes(save.mark),
        author: save.author.into(),
        time: save.time,
        known: save.known,
        message: save.message,
        changes: changes.map(|(doc, ops)| Change::new(doc, ops)).collect(),
    }))
}

/// Random saves, and one of several changes with the longest numbers.
fn samples() -> Vec<Save<Node>> {
    let (mut peer, _) = Peer::with_file(1 << 55, LEXICON);
    let mut saves: Vec<_> = (0..40)
        .map(|seed| random_save(&mut peer, seed, false))
        .collect();
    let changes = saves[..3].iter().flat_map(|save| save.changes.clone());
    saves.push(Save {
        first: Id::new(SiteId(u64::MAX), u64::MAX),
        previous: 0x0102,
        time: i64::MIN,
        known: 300,
        message: "déjà".to_owned(),
        changes: changes.collect(),
        ..saves[0].clone()
    });
    saves
}

#[test]
fn a_frame_must_be_exactly_one_save() {
    for save in samples() {
        let frame = postcard::to_vec(&save).unwrap();
        assert_eq!(Save::decode(&frame), Some(Box::new(save)));
        for len in 0..frame.len() {
            assert_eq!(Save::<Node>::decode(&frame[..len]), None);
        }
        assert_eq!(Save::<Node>::decode(&[frame, vec![0]].concat()), None);
    }
}

#[test]
fn a_damaged_frame_is_read_or_refused_as_a_derived_decoder_does() {
    // Besides other small numbers: one that is padded, and those on each side of 32 and of 64 bits.
    let varint = |len: usize, last: u8| [vec![0xff; len - 1], vec![last]].concat();
    let mut replacements = vec![vec![], vec![0], vec![1], vec![3], vec![9], vec![0x81, 0]];
    replacements.extend([varint(5, 15), varint(5, 16), varint(10, 1), varint(10, 2)]);
    let (mut tried, mut read) = (0, 0);
    for save in samples() {
        let frame = postcard::to_vec(&save).unwrap();
        for at in 0..frame.len() {
            for replacement in &replacements {
                let damaged = [&frame[..at], replacement, &frame[at + 1..]].concat();
                let expected = derived(&damaged);
                assert_eq!(Save::decode(&damaged), expected, "{damaged:?}");
                tried += 1;
                read += usize::from(expected.is_some());
            }
        }
    }
    assert!(read > 1000 && tried - read > 1000, "{read} of {tried}");
}
