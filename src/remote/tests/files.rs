//! What is written is read back, and accidents on the way are told apart.

use super::*;
use crate::remote::block::BLOCK_BYTES;

#[test]
fn frames_come_back_across_block_edges() {
    let (edge, long) = (noise(BLOCK_BYTES - 6), b"<a>b</a>".repeat(BLOCK_BYTES));
    let cases: [&[&[u8]]; 3] = [
        &[],
        &[&noise(BLOCK_BYTES - 4)],
        &[&edge, b"", &long, b"end"],
    ];
    for hub in Hub::both() {
        for frames in cases {
            let file = hub.write(frames);
            assert_eq!(hub.folder.verify(&file.name).unwrap().covers, bundle());
            assert!(hub.frames(&file.name).unwrap() == frames);
        }
    }
}

#[test]
fn blobs_of_any_kind_are_published_together() {
    let mut blobs = vec![vec![], vec![0; 9 * BLOCK_BYTES], noise(2 * BLOCK_BYTES + 1)];
    blobs.extend((1..40).map(|n| vec![0; n * n * n]));
    for hub in Hub::both() {
        let stage = |blob: &Vec<u8>| {
            hub.folder
                .stage_blob(&blob_of(blob), &mut &blob[..])
                .unwrap()
        };
        let staged = blobs.iter().map(stage).collect();
        assert_eq!(hub.folder.list().unwrap().0, []);
        let mut files = hub.folder.publish(staged).unwrap();
        for (file, blob) in files.iter().zip(&blobs) {
            assert_eq!(hub.folder.verify(&file.name).unwrap().covers, blob_of(blob));
            assert!(hub.blob(&file.name).unwrap() == *blob);
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        assert_eq!(hub.folder.list().unwrap().0, files);
    }
}

#[test]
fn a_failed_or_dropped_file_leaves_nothing() {
    let hub = Hub::of(&plain());
    for mut changed in [&b"ab"[..], b"abd", b"abcd"] {
        let staged = hub.folder.stage_blob(&blob_of(b"abc"), &mut changed);
        assert!(matches!(staged, Err(FolderError::BlobChanged)));
    }
    drop(hub.folder.writer(&bundle()).unwrap());
    drop(hub.folder.writer(&bundle()).unwrap().stage().unwrap());
    assert_eq!(hub.names(), ["xylem.marker"]);
}

#[test]
fn writing_again_gives_the_same_bytes_and_mends_a_namesake() {
    for hub in Hub::both() {
        let file = hub.write(&[b"one"]);
        let bytes = hub.bytes(&file);
        fs::write(hub.folder.path().join(&file.name), b"ruined").unwrap();
        assert_eq!(hub.write(&[b"one"]).name, file.name);
        assert_eq!(hub.bytes(&file), bytes);
        assert_ne!(hub.write(&[b"two"]).name, file.name);
        let is_unkeyed = file.name == format!("{}.xyl", &blake3::hash(&bytes).to_hex()[..32]);
        assert_eq!(is_unkeyed, !hub.folder.project().marker().is_encrypted());
    }
}

#[test]
fn a_small_edit_stays_small_and_only_encryption_hides_it() {
    let payload = noise(200);
    for (hub, most, shows) in [
        (Hub::of(&plain()), 310, true),
        (Hub::of(&encrypted()), 390, false),
    ] {
        let bytes = hub.bytes(&hub.write(&[&payload]));
        assert!(bytes.len() <= most, "{} bytes", bytes.len());
        for part in [&payload[..16], &postcard::to_vec(&bundle()).unwrap()[..16]] {
            assert_eq!(bytes.windows(16).any(|window| window == part), shows);
        }
    }
}

#[test]
fn every_cut_is_short_and_every_flip_is_damage() {
    for hub in Hub::both() {
        let whole = hub.bytes(&hub.write(&[&b"word ".repeat(30)]));
        let faults = |bytes: &[u8]| {
            let name = hub.plant(bytes);
            [
                hub.folder.verify(name).unwrap_err(),
                hub.frames(name).unwrap_err(),
            ]
        };
        for at in 0..whole.len() {
            for fault in faults(&whole[..at]) {
                assert!(
                    matches!(fault.kind, FaultKind::Short),
                    "cut at {at}: {fault}"
                );
            }
            for bit in [1, 0x80] {
                let mut flipped = whole.clone();
                flipped[at] ^= bit;
                for fault in faults(&flipped) {
                    assert!(
                        matches!(fault.kind, FaultKind::Damaged(_)),
                        "flip at {at}: {fault}"
                    );
                }
            }
        }
        for fault in faults(&whole[..whole.len() - 1])
            .into_iter()
            .chain(faults(&[&whole[..], b"\n"].concat()))
        {
            assert_eq!(fault.covers, Some(bundle()));
        }
    }
}

#[test]
fn strangers_are_told_apart() {
    let project = encrypted();
    let posing = Project::new(project.marker().stripped(), None).unwrap();
    let (sealed, clear, other) = (Hub::of(&project), Hub::of(&posing), Hub::of(&plain()));
    let carry = |from: &Hub, to: &Hub| {
        to.folder
            .verify(to.plant(&from.bytes(&from.write(&[b"x"]))))
            .unwrap_err()
            .kind
    };
    assert!(matches!(carry(&clear, &sealed), FaultKind::NotEncrypted));
    assert!(matches!(carry(&sealed, &clear), FaultKind::Encrypted));
    assert!(matches!(carry(&other, &sealed), FaultKind::OtherProject));
    assert!(matches!(
        other.folder.verify("gone.xyl").unwrap_err().kind,
        FaultKind::Unreadable(_)
    ));
    for (version, flags) in [(FORMAT_VERSION + 1, 0), (FORMAT_VERSION, 2)] {
        let newer = record::prelude(version, flags, &posing.marker().id()[..8]);
        let fault = clear.folder.verify(clear.plant(&newer)).unwrap_err();
        assert!(fault.to_string().contains("upgrade"));
    }
}
