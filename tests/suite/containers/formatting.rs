//! One person formats words and paragraphs at random, while another moves words and splits paragraphs.

use std::collections::BTreeMap;

use fastrand::Rng;
use xylem::formats::xml::{Document, Element};

use super::archives::unzip;
use super::documents::{word_document, zipped};
use crate::cli::{World, settle};
use crate::engine::soak;

/// Words by their numbers.
type Paragraphs = Vec<Vec<usize>>;

const WORDS: usize = 24;

#[derive(Clone, Debug, PartialEq)]
struct Looks {
    is_bold: Vec<bool>,
    /// For the paragraph of each word.
    is_centred: Vec<bool>,
}

fn file(paragraphs: &Paragraphs, looks: &Looks) -> Vec<u8> {
    let mut body = String::new();
    for words in paragraphs {
        body += ["<w:p>", "<w:p><w:pPr><w:jc w:val='center'/></w:pPr>"]
            [usize::from(looks.is_centred[words[0]])];
        let stretches = words.chunk_by(|&a, &b| looks.is_bold[a] == looks.is_bold[b]);
        let run = |words: &[usize]| {
            let text: Vec<_> = words.iter().map(|word| format!("w{word}")).collect();
            let format = ["", "<w:rPr><w:b/></w:rPr>"][usize::from(looks.is_bold[words[0]])];
            format!("<w:r>{format}<w:t>{}</w:t></w:r>", text.join(" "))
        };
        body += &(stretches.map(run).collect::<Vec<_>>().join("« »") + "</w:p>");
    }
    zipped(&word_document(&body))
}

fn read(file: &[u8]) -> (Paragraphs, Looks) {
    let members = unzip(file).into_iter().collect::<BTreeMap<_, _>>();
    let text = str::from_utf8(&members["word/document.xml"]).unwrap();
    let root = Document::parse(text).unwrap().root;
    let has = |element: &Element, name: &str| element.descendants().any(|it| it.name == name);
    let (mut paragraphs, mut looks) = (Vec::new(), BTreeMap::new());
    for paragraph in root.descendants().filter(|it| it.name == "w:p") {
        let mut words = Vec::new();
        for run in paragraph.all("w:r") {
            for word in run.text().split_whitespace() {
                let word: usize = word[1..].parse().unwrap();
                looks.insert(word, (has(run, "w:b"), has(paragraph, "w:jc")));
                words.push(word);
            }
        }
        assert!(!paragraph.text().contains("  "), "{text}");
        paragraphs.push(words);
    }
    let (is_bold, is_centred) = looks.into_values().unzip();
    (
        paragraphs,
        Looks {
            is_bold,
            is_centred,
        },
    )
}

/// Makes some stretches of words bold or plain.
fn reformat(rng: &mut Rng, looks: &mut Looks) {
    for _ in 0..rng.usize(1..4) {
        let (start, is_bold) = (rng.usize(..2 * WORDS), rng.u8(..3) > 0);
        let words = looks.is_bold.iter_mut().skip(start).take(rng.usize(1..14));
        words.for_each(|word| *word = is_bold);
    }
}

#[test]
fn each_word_has_the_format_that_it_was_given() {
    for seed in 0..u64::from(12 * soak()) {
        let mut rng = Rng::with_seed(seed);
        let base: Paragraphs = vec![(0..WORDS).collect(), (WORDS..2 * WORDS).collect()];
        let mut looks = Looks {
            is_bold: vec![false; 2 * WORDS],
            is_centred: vec![false; 2 * WORDS],
        };
        reformat(&mut rng, &mut looks);
        let (mut wanted, mut moved) = (looks.clone(), base.clone());
        reformat(&mut rng, &mut wanted);
        if rng.bool() {
            let (start, len) = (rng.usize(..WORDS - 8), rng.usize(5..9));
            let words: Vec<_> = moved[0].drain(start..start + len).collect();
            let home = &mut moved[rng.usize(..2)];
            let at = [0, home.len()][rng.usize(..2)];
            // Past fewer words than this, they would be read as retyped.
            if home[0] >= WORDS || at.abs_diff(start) >= 5 {
                home.splice(at..at, words);
            } else {
                moved.clone_from(&base);
            }
        } else {
            wanted.is_centred[..WORDS].fill(true);
            let half = moved[0].split_off(rng.usize(1..WORDS));
            moved.insert(1, half);
        }

        let world = World::new();
        let (ana, bob) = world.pair(&[]);
        ana.write("a.docx", file(&base, &looks));
        settle(&ana, &bob);
        ana.write("a.docx", file(&base, &wanted));
        bob.write("a.docx", file(&moved, &looks));
        // Each meets the other's save before hearing how that was put right.
        for command in ["push", "pull", "push", "pull"] {
            [&ana, &bob]
                .iter()
                .for_each(|it| drop(it.run(&[command], 0)));
        }
        for person in [&ana, &bob] {
            let merged = read(&std::fs::read(person.dir.join("a.docx")).unwrap());
            assert_eq!(merged, (moved.clone(), wanted.clone()), "seed {seed}");
            assert_eq!(
                person.json(&["conflicts"]),
                serde_json::json!([]),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_shuffled_paragraph_stays_listed_when_a_third_edit_of_it_arrives() {
    let save = |splits_after: usize, bold: usize| {
        let looks = Looks {
            is_bold: (0..WORDS).map(|word| word == bold).collect(),
            is_centred: vec![false; WORDS],
        };
        let halves = [(0..splits_after).collect(), (splits_after..WORDS).collect()];
        let halves = halves.into_iter().filter(|it: &Vec<usize>| !it.is_empty());
        file(&halves.collect(), &looks)
    };
    let world = World::new();
    world.person("ana").write("a.docx", save(0, WORDS));
    let (ana, bob) = world.pair(&[]);
    let cy = world.join("cy");
    ana.write("a.docx", save(2, WORDS));
    bob.write("a.docx", save(3, WORDS));
    cy.write("a.docx", save(0, 1));
    for person in [&ana, &bob, &ana, &cy, &bob, &ana] {
        person.run(&["sync"], 0);
    }
    let listed = ana.json(&["conflicts"]).to_string();
    assert!(listed.contains("not in the order"), "{listed}");
}
