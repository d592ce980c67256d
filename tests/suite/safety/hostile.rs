//! Files whose checksums are right and whose content no honest site could have written.

use std::fs;
use std::path::Path;

use xylem::crdt::{
    Change, DocId, Id, Key, Layout, Op, Place, Position, Save, Site, SiteId, Span, StateVector,
    Versions,
};
use xylem::disk::ProjectPath;
use xylem::remote::{Covers, FolderError, MARKER_NAME, Stretch};
use xylem::store::Frame;
use xylem::syntax::{Kind, Mode, check};
use xylem::view::{Body, Document, FileKind, Node, Origin, Part};
use xylem::workspace::{Creation, Error, Guards, Workspace};

use super::arrival;
use super::machine::{
    Pair, append, assert_same, done, files_in, folder, folder_files, put, secrets,
};

const STRANGER: SiteId = SiteId(7);
const DOC: DocId = DocId([7; 16]);
const PATH: &str = "innocent/x.xml";
const SOURCE: &str = "<r><a>word</a><b/></r>";
/// The ids that [`file`] gives out: the file, its body, and then one for each byte.
const BODY: Id = Id::new(STRANGER, 1);
const A: Id = Id::new(STRANGER, 5);
const WORD: Id = Id::new(STRANGER, 8);
const B: Id = Id::new(STRANGER, 16);

fn under(parent: Id) -> Position {
    Position {
        parent,
        key: Key::implied(BODY),
    }
}

fn run(parent: Id, mode: Mode, source: &str) -> Op<Node> {
    let origin = Origin {
        mode,
        seen: None,
        rules: None,
        wraps: None,
    };
    Op::AddRun {
        at: under(parent),
        origin,
        source: source.to_owned().into(),
    }
}

fn of(edge: Id) -> Versions {
    Versions {
        edge,
        replaces: [edge].into(),
        level: 1,
    }
}

fn file(source: &str, then: Vec<Op<Node>>) -> Vec<Op<Node>> {
    let path = Node::File(Box::new(ProjectPath::parse(PATH).unwrap()));
    let body = Node::Body(Box::new(Body {
        kind: FileKind::Xml,
        hash: [0; 32],
        size: 0,
    }));
    let start = [
        Op::Add {
            at: under(Id::ROOT),
            label: path,
        },
        Op::Add {
            at: under(Id::new(STRANGER, 0)),
            label: body,
        },
        run(BODY, Mode::Content, source),
    ];
    start.into_iter().chain(then).collect()
}

type Crafted = (Covers, Vec<Vec<u8>>);

/// The operations as a bundle, and their result as a snapshot.
fn both(ops: Vec<Op<Node>>) -> [Crafted; 2] {
    let (mut site, mut tree) = (Site::new(StateVector::default()), Document::default());
    tree.execute(Id::new(STRANGER, 0), &ops);
    let save: Save<Node> = site.generate(STRANGER, "eve", 0, "", vec![Change::new(DOC, ops)]);
    let stretches = vec![Stretch {
        site: STRANGER.0,
        from: 0,
        to: save.span().len,
        mark: save.mark,
    }];
    let document = {
        let mut frame = DOC.0.to_vec();
        Frame::encode(&tree.all(), false, &mut frame);
        frame
    };
    let frames = vec![postcard::to_vec(site.vector()).unwrap(), document];
    [
        (
            Covers::Bundle(stretches.clone()),
            vec![postcard::to_vec(&save).unwrap()],
        ),
        (Covers::Snapshot(stretches), frames),
    ]
}

fn plant(stick: &Path, is_encrypted: bool, (covers, frames): &Crafted) -> String {
    let folder = folder(stick, is_encrypted);
    let mut writer = folder.writer(covers).unwrap();
    frames.iter().for_each(|frame| writer.frame(frame).unwrap());
    writer.finish().unwrap().name
}

/// Ben pulls, and either names the file and stays as he was, or gets XML that opens. Either way
/// he can go on. Gives the reason for the refusal.
fn face(plant: impl FnOnce(&Path) -> String) -> Option<String> {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    let (name, before) = (plant(stick), ben.files());
    let refusal = ben.pull(stick).unwrap().refused.pop();
    match &refusal {
        Some(refused) => {
            assert_eq!(refused.path, stick.join(&name));
            assert_same(&ben.files(), &before);
            assert_eq!(ben.open().unwrap().status().unwrap().peers.len(), 1);
            fs::remove_file(&refused.path).unwrap();
        }
        None => drop(
            ben.files()
                .get(PATH)
                .map(|_| check(&ben.text(PATH)).unwrap()),
        ),
    }
    append(ben, "onward");
    pair.converge();
    done(ben.gc(stick));
    assert_same(&pair.newcomer("cy").files(), &ana.files());
    let names = fs::read_dir(pair.dir.path()).unwrap().count();
    assert_eq!(names, 4, "something was written outside the working copies");
    refusal.map(|refused| refused.reason)
}

fn face_crafted(crafted: &Crafted) -> Option<String> {
    face(|stick| plant(stick, false, crafted))
}

#[test]
fn an_honest_stranger_is_taken_in() {
    for crafted in both(file(SOURCE, vec![])) {
        let Pair { ben, stick, .. } = &Pair::new(false);
        plant(stick, false, &crafted);
        done(ben.pull(stick));
        assert_eq!(ben.text(PATH), SOURCE);
    }
}

#[test]
fn paths_that_escape_are_refused() {
    for start in [
        "../", "a/../../", "/", ".xylem/", ".XyLeM/", "a/.Git/", "GIT~1/", "..\\", "a\0",
    ] {
        let path = format!("{start:x<width$}", width = PATH.len());
        for mut crafted in both(file(SOURCE, vec![])) {
            let frame = crafted.1.last_mut().unwrap();
            let at = frame
                .windows(PATH.len())
                .position(|it| it == PATH.as_bytes())
                .unwrap();
            frame[at..][..PATH.len()].copy_from_slice(path.as_bytes());
            assert!(face_crafted(&crafted).unwrap().contains("path"), "{path}");
        }
    }
}

#[cfg(unix)]
#[test]
fn no_path_passes_through_a_link() {
    let pair = Pair::new(false);
    let outside = pair.path("outside");
    fs::create_dir(&outside).unwrap();
    std::os::unix::fs::symlink(&outside, pair.ben.root.join("innocent")).unwrap();
    plant(&pair.stick, false, &both(file(SOURCE, vec![]))[0]);
    assert!(pair.ben.pull(&pair.stick).unwrap().held.contains_key(PATH));
    assert!(files_in(&outside).is_empty());
}

#[test]
fn false_lengths_and_headers_are_refused() {
    let lies: [fn(&mut Crafted); 5] = [
        |(_, frames)| frames.last_mut().unwrap().truncate(30),
        |(_, frames)| frames.last_mut().unwrap().push(0),
        |(_, frames)| frames.clear(),
        |(_, frames)| {
            let frame = frames.last_mut().unwrap();
            let at = frame.windows(3).position(|it| it == b"<r>").unwrap();
            frame.splice(at - 1..at, [0xff; 8].into_iter().chain([0x3f]));
        },
        |(covers, _)| {
            if let Covers::Bundle(stretches) | Covers::Snapshot(stretches) = covers {
                stretches[0].to += 1;
            }
        },
    ];
    for lie in lies {
        for mut crafted in both(file(SOURCE, vec![])) {
            lie(&mut crafted);
            assert!(face_crafted(&crafted).is_some());
        }
    }
}

#[test]
fn a_bundle_that_would_fill_the_memory_is_refused() {
    let [(covers, frames), _] = both(file(&format!("<r>{}</r>", "x".repeat(1 << 20)), vec![]));
    let reason = face_crafted(&(covers, vec![frames[0].clone(); 20])).unwrap();
    assert!(reason.contains("larger"), "{reason}");
}

/// Rewrites a plain file's bytes, and puts its checksums right.
fn forge(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    let sign = |bytes: &mut [u8], at: usize, len: usize| {
        let hash = blake3::hash(&bytes[..at]);
        bytes[at..at + len].copy_from_slice(&hash.as_bytes()[..len]);
        at + len
    };
    let mut at = sign(&mut bytes, 14, 4);
    while let Some(word) = bytes[at..].first_chunk() {
        let len = (u32::from_le_bytes(*word) << 1 >> 1) as usize;
        at = sign(&mut bytes, at + 8 + len, 16);
    }
    put(path, bytes);
}

fn face_forged(change: fn(&mut Vec<u8>)) -> String {
    let plant = |stick: &Path| {
        let name = plant(stick, false, &both(file(SOURCE, vec![]))[0]);
        forge(&stick.join(&name), change);
        name
    };
    face(plant).unwrap()
}

#[test]
fn a_decompression_bomb_is_refused_unopened() {
    let reason = face_forged(|bytes| {
        let block = 18 + 8 + usize::from(bytes[18]) + 16 + 8;
        bytes[block + 1..][..4].copy_from_slice(&u32::MAX.to_le_bytes());
    });
    assert!(reason.contains("unpack"), "{reason}");
}

#[test]
fn impossible_ids_and_ill_formed_runs_are_refused() {
    let (future, nobody) = (Id::new(STRANGER, 999), Id::new(SiteId::NOBODY, 5));
    let beyond = Id::new(SiteId(8), u64::MAX);
    let runs = [future, nobody, beyond].map(|parent| run(parent, Mode::Content, "<c/>"));
    let ill_formed = [
        "<c>",
        "</c>",
        "<c></d>",
        "<c",
        "<!-- c",
        "<!DOCTYPE c [",
        " ",
    ]
    .map(|it| run(A, Mode::Content, it));
    for op in runs.into_iter().chain(ill_formed) {
        for crafted in both(file(SOURCE, vec![op.clone()])) {
            assert!(face_crafted(&crafted).is_some(), "{op:?}");
        }
    }
    let everything = Span {
        first: Id::new(SiteId(8), 0),
        len: u64::MAX,
    };
    let delete = Op::Del {
        born: vec![everything],
        later: vec![],
    };
    assert!(face_crafted(&both(file(SOURCE, vec![delete]))[0]).is_some());
}

#[test]
fn markup_in_labels_and_layout_never_breaks_a_file() {
    let mut ops = Vec::new();
    for text in ["</r><", "a b=\"", "--> ]]> ?> &"] {
        for kind in [
            Kind::Element,
            Kind::Attribute,
            Kind::Word,
            Kind::Comment,
            Kind::CData,
        ] {
            let label = Node::Token {
                kind,
                text: text.into(),
                volatile: false,
            };
            ops.push(Op::ChLab {
                of: of(WORD),
                label: label.clone(),
            });
            ops.push(Op::Add {
                at: under(A),
                label,
            });
        }
        for part in 0..=Part::Scope as u8 + 1 {
            let edge = if part < Part::Encoding as u8 { A } else { BODY };
            ops.push(Op::Lay {
                of: of(edge),
                layout: Layout::new(part, text),
            });
        }
        ops.push(run(A, Mode::Raw, text));
        ops.push(run(A, Mode::Attributes, text));
    }
    for op in ops {
        println!("{op:?}");
        for crafted in both(file(SOURCE, vec![op])) {
            face_crafted(&crafted);
        }
    }
}

#[test]
fn cycles_are_harmless() {
    let into = |edge, parent| Op::Move {
        of: of(edge),
        place: Place {
            at: under(parent),
            left: Some(Box::new(under(parent))),
        },
    };
    for moves in [
        vec![into(A, A)],
        vec![into(A, B), into(B, A)],
        vec![into(BODY, WORD)],
    ] {
        for crafted in both(file(SOURCE, moves)) {
            assert_eq!(face_crafted(&crafted), None);
        }
    }
}

#[test]
fn what_the_fuzzer_found_is_refused_or_harmless() {
    for seed in arrival::seeds() {
        assert_eq!(arrival::take_in(&seed), Some(1));
    }
    let found = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz/found");
    let found = files_in(&found);
    assert!(!found.is_empty());
    for (name, bytes) in found {
        println!("{name}");
        // An input that no longer decodes would test nothing.
        let (frames, _): arrival::Input = postcard::from_bytes(&bytes).unwrap();
        assert!(
            frames
                .iter()
                .all(|frame| Save::<Node>::decode(frame).is_some())
        );

        arrival::take_in(&bytes);
    }
}

fn with_check(mut marker: Vec<u8>) -> Vec<u8> {
    let hash = blake3::hash(&marker);
    marker.extend(&hash.as_bytes()[..16]);
    marker
}

#[test]
fn compaction_neither_removes_nor_relies_on_what_it_cannot_decode() {
    let pair = Pair::new(false);
    let Pair { ana, stick, .. } = &pair;
    let own = folder(stick, false).list().unwrap().0.remove(0);
    let covers = folder(stick, false).verify(&own.name).unwrap().covers;
    let stranger = Stretch {
        site: 7,
        from: 0,
        to: 9,
        mark: 1,
    };
    let [namesake, unknown] = [covers, Covers::Snapshot(vec![stranger])]
        .map(|covers| stick.join(plant(stick, false, &(covers, vec![b"\xff\xff".to_vec()]))));
    // Of two snapshots with one header, the lower name would stay.
    fs::rename(namesake, stick.join("0.xyl")).unwrap();
    assert_eq!(ana.pull(stick).unwrap().refused.len(), 1);
    ana.gc(stick).unwrap();
    assert!(unknown.exists() && !stick.join("0.xyl").exists());
    fs::remove_file(unknown).unwrap();
    assert_same(&pair.newcomer("cy").files(), &ana.files());
}

#[test]
fn newer_formats_say_upgrade() {
    assert!(face_forged(|bytes| bytes[4] += 1).contains("upgrade"));
    assert!(face_forged(|bytes| bytes[5] = 0x40).contains("upgrade"));

    let Pair {
        ana, ben, stick, ..
    } = &Pair::new(false);
    let newer = folder_files(stick).remove(0);
    forge(&newer, |bytes| bytes[4] += 1);
    let kept = stick.join("newer.xyl");
    fs::rename(newer, &kept).unwrap();
    ana.gc(stick).unwrap();
    assert!(kept.exists(), "compaction removed what it cannot read");
    let status = ana.open().unwrap().status().unwrap().remotes.remove(0);
    assert_eq!((status.damaged, status.newer), (vec![], vec![kept]));

    put(
        &stick.join(MARKER_NAME),
        with_check(b"\x89XYLMARK\x03".into()),
    );
    let anew = |it: &mut Workspace| it.push(Some(stick), &Guards::default(), Creation::Always);
    assert!(ana.run(anew).unwrap_err().to_string().contains("upgrade"));

    let store = rusqlite::Connection::open(ben.root.join(".xylem/store.db")).unwrap();
    store.pragma_update(None, "user_version", 3).unwrap();
    assert!(ben.commit().unwrap_err().to_string().contains("upgrade"));
}

#[test]
fn a_swapped_marker_never_makes_a_site_write_in_the_clear() {
    let pair = Pair::new(true);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    let same_id = with_check([&secrets(true).0.as_bytes()[..25], &[0]].concat());
    let anew = |it: &mut Workspace| it.push(Some(stick), &Guards::default(), Creation::Always);
    append(ana, "secret");
    for marker in [&same_id[..], secrets(false).0.as_bytes()] {
        put(&stick.join(MARKER_NAME), marker);
        let before = files_in(stick);
        for outcome in [
            ana.run(anew),
            ana.sync(stick),
            ana.gc(stick),
            ana.join(stick),
        ] {
            assert!(matches!(
                outcome,
                Err(Error::Folder {
                    error: FolderError::SwappedMarker | FolderError::OtherProject,
                    ..
                } | Error::AlreadyAWorkingCopy(_))
            ));
        }
        assert_same(&files_in(stick), &before);
    }
    fs::remove_file(stick.join(MARKER_NAME)).unwrap();
    done(ana.run(anew));
    assert!(
        folder_files(stick)
            .iter()
            .all(|path| fs::read(path).unwrap()[5] == 1)
    );

    let elsewhere = pair.path("elsewhere");
    let name = plant(&elsewhere, false, &both(file(SOURCE, vec![]))[0]);
    forge(&elsewhere.join(&name), |bytes| {
        bytes[6..14].copy_from_slice(&secrets(true).0.id()[..8])
    });
    fs::rename(elsewhere.join(&name), stick.join(&name)).unwrap();
    assert!(
        ben.pull(stick).unwrap().refused[0]
            .reason
            .contains("not encrypted")
    );
    assert!(ben.has("secret") && !ben.files().contains_key(PATH));
}
