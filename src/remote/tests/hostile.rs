//! Files whose checksums are right and whose content is not.

use super::*;
use crate::remote::block::{self, BLOCK_BYTES, MAX_RATIO, ZSTD};
use crate::remote::record::{CHECK_BYTES, Encoder, LAST, PRELUDE_BYTES};

/// Plants a file with any header and any blocks.
fn forge(hub: &Hub, header: &[u8], blocks: &[&[u8]]) -> &'static str {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::start(hub.folder.project(), &mut bytes);
    encoder.record(header, false, &mut bytes);
    for (n, block) in blocks.iter().enumerate() {
        encoder.record(block, n + 1 == blocks.len(), &mut bytes);
    }
    hub.plant(&bytes)
}

fn pack(plain: &[u8]) -> Vec<u8> {
    block::pack(plain, 1)
}

fn header(covers: &Covers) -> Vec<u8> {
    postcard::to_vec(covers).unwrap()
}

#[track_caller]
fn assert_damaged<T>(outcome: Result<T, Fault>, cause: &str) {
    let fault = outcome.err().expect("the file was accepted");
    assert!(
        matches!(fault.kind, FaultKind::Damaged(why) if why.contains(cause)),
        "{fault}"
    );
}

#[test]
fn impossible_headers_are_neither_written_nor_read() {
    let hub = Hub::of(&plain());
    let one = |site, from, to| {
        vec![Stretch {
            site,
            from,
            to,
            mark: 0,
        }]
    };
    let blob = |size, counter| Covers::Blob {
        hash: [0; 32],
        size,
        site: 1,
        counter,
    };
    for (covers, cause) in [
        (Covers::Bundle(one(0, 0, 1)), "no site"),
        (Covers::Bundle(one(1, 4, 4)), "empty"),
        (Covers::Bundle(one(1, 0, (1 << 62) + 1)), "counter"),
        (Covers::Snapshot(one(1, 1, 2)), "beginning"),
        (blob(MAX_BLOB_BYTES + 1, 0), "2 GiB"),
        (blob(0, u64::MAX), "counter"),
    ] {
        assert!(matches!(
            Writer::start(&hub.folder, &covers),
            Err(FolderError::Unfit(_))
        ));
        assert_damaged(
            hub.folder
                .verify(forge(&hub, &header(&covers), &[&pack(b"")])),
            cause,
        );
    }
    let endless = postcard::to_vec(&(0u8, u64::MAX >> 1)).unwrap();
    let fault = hub
        .folder
        .verify(forge(&hub, &endless, &[&pack(b"")]))
        .err()
        .unwrap();
    assert!(matches!(fault.kind, FaultKind::Undecodable), "{fault}");
}

#[test]
fn bombs_are_refused_whether_or_not_they_own_up() {
    let hub = Hub::of(&plain());
    let zeros = zstd::bulk::compress(&vec![0; 16 * BLOCK_BYTES], 1).unwrap();
    let claiming = |size: usize| {
        let block = [&[ZSTD][..], &(size as u32).to_le_bytes(), &zeros].concat();
        forge(&hub, &header(&bundle()), &[&block])
    };
    assert_damaged(hub.folder.verify(claiming(16 * BLOCK_BYTES)), "far more");
    assert_damaged(hub.folder.verify(claiming(BLOCK_BYTES)), "far more");
    assert_damaged(
        hub.frames(claiming(zeros.len() * MAX_RATIO)),
        "does not unpack",
    );
}

#[test]
fn false_lengths_are_refused() {
    let hub = Hub::of(&plain());
    let frames = |body: &[u8]| hub.frames(forge(&hub, &header(&bundle()), &[&pack(body)]));
    assert_damaged(frames(&u32::MAX.to_le_bytes()), "600 MiB");
    assert_damaged(
        frames(&(MAX_FRAME_BYTES as u32).to_le_bytes()),
        "past the end",
    );
    assert_damaged(frames(&[1]), "past the end");

    let mut bytes = hub.bytes(&hub.write(&[]))[..PRELUDE_BYTES].to_vec();
    bytes.extend([!LAST, LAST].map(u32::to_le_bytes).concat());
    assert_damaged(hub.folder.verify(hub.plant(&bytes)), "length");
}

#[test]
fn a_blob_must_be_the_one_that_is_named() {
    let hub = Hub::of(&plain());
    let holding = |body: &[u8]| forge(&hub, &header(&blob_of(b"abc")), &[&pack(body)]);
    assert_eq!(hub.blob(holding(b"abc")).unwrap(), b"abc");
    assert_damaged(hub.blob(holding(b"abd")), "blob");
    assert_damaged(hub.folder.verify(holding(b"ab")), "blob");
    assert_damaged(hub.folder.verify(holding(b"abcd")), "blob");
}

#[test]
fn a_mangled_block_never_yields_more_than_the_ratio_allows() {
    let (hub, mut rng) = (Hub::of(&plain()), fastrand::Rng::with_seed(2));
    let sound = pack(
        &[&[200, 0, 0, 0][..], &b"some words".repeat(20)]
            .concat()
            .repeat(5),
    );
    let mut refused = 0;
    for _ in 0..1000 {
        let mut block = sound.clone();
        block[rng.usize(..sound.len())] = rng.u8(..);
        match hub.frames(forge(&hub, &header(&bundle()), &[&block])) {
            Ok(frames) => assert!(frames.concat().len() <= block.len() * MAX_RATIO),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 0);
}

/// The prelude of a file, and what its records hold.
fn take_apart(bytes: &[u8]) -> (&[u8], Vec<Vec<u8>>) {
    let (prelude, mut rest) = bytes.split_at(PRELUDE_BYTES);
    let mut records = Vec::new();
    while let Some(&word) = rest.first_chunk() {
        let end = 8 + (u32::from_le_bytes(word) & !LAST) as usize;
        records.push(rest[8..end].to_vec());
        rest = &rest[end + CHECK_BYTES..];
    }
    (prelude, records)
}

/// Does all that can be done without the key: lengths, the last mark and checksums are right.
fn put_together(prelude: &[u8], records: &[&[u8]]) -> Vec<u8> {
    let mut bytes = prelude.to_vec();
    for (n, record) in records.iter().enumerate() {
        let word = record.len() as u32 | if n + 1 == records.len() { LAST } else { 0 };
        bytes.extend([word, !word].map(u32::to_le_bytes).concat());
        bytes.extend_from_slice(record);
        let check = blake3::hash(&bytes);
        bytes.extend_from_slice(&check.as_bytes()[..CHECK_BYTES]);
    }
    bytes
}

#[test]
fn a_sealed_file_cannot_be_altered_cut_reordered_or_spliced() {
    let hub = Hub::of(&encrypted());
    let whole = hub.bytes(&hub.write(&[&vec![1; 2 * BLOCK_BYTES]]));
    let other = hub.bytes(&hub.write(&[&vec![2; 2 * BLOCK_BYTES]]));
    let ((prelude, records), (_, others)) = (take_apart(&whole), take_apart(&other));
    let [head, a, b, c] = [0, 1, 2, 3].map(|n| records[n].as_slice());
    let verify = |records: &[&[u8]]| {
        hub.folder
            .verify(hub.plant(&put_together(prelude, records)))
    };

    assert_eq!(verify(&[head, a, b, c]).unwrap().covers, bundle());
    assert_damaged(verify(&[head]), "altered");
    assert_damaged(verify(&[head, a, b]), "altered");
    assert_damaged(verify(&[head, a, c]), "altered");
    assert_damaged(verify(&[head, b, a, c]), "altered");
    assert_damaged(verify(&[head, a, b, c, c]), "altered");
    assert_damaged(verify(&[head, a, b, &others[3]]), "altered");
    assert_damaged(verify(&[head, a, b, b""]), "altered");
    for n in [0, 3] {
        for at in 0..records[n].len() {
            let (mut flipped, mut parts) = (records[n].clone(), [head, a, b, c]);
            flipped[at] ^= 1;
            parts[n] = &flipped;
            assert_damaged(verify(&parts), "altered");
        }
    }
}
