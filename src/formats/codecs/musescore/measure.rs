//! One staff's share of a bar: its voices, their rhythm, and the rest that fills an empty one.

use super::eids::EID;
use crate::formats::codecs::siblings::{self, Indent, field};
use crate::formats::xml::{Element, Node};
use crate::syntax::{chain, hash};

pub const BAR: &str = "bar";
pub const MEASURE: &str = "Measure";
/// Names a measure's staff by its label.
pub const STAFF: &str = "staff";
pub const LABEL: &str = "label";
/// What stands between the measures of the first staff.
pub const FRAMES: [&str; 4] = ["VBox", "HBox", "TBox", "FBox"];
const VOICE: &str = "voice";
const NUMBER: &str = "n";
const RHYTHM: &str = "rhythm";
/// How many chords and rests of its voice come before an element.
const AT: &str = "at";
/// What a voice has one of at any time.
const TIMED: [&str; 10] = [
    "Chord",
    "Rest",
    "Clef",
    "KeySig",
    "TimeSig",
    "Dynamic",
    "Tempo",
    "Harmony",
    "RehearsalMark",
    "BarLine",
];
const MAX_VOICES: usize = 4;

/// The time signature that a measure starts with.
pub fn time_signature(measure: &Element) -> Option<String> {
    let mut start = measure
        .child(VOICE)?
        .elements()
        .take_while(|child| step(child).is_none());
    let signature =
        start.find(|child| child.name == "TimeSig" && child.child("stretchN").is_none())?;
    Some(format!(
        "{}/{}",
        field(signature, "sigN")?,
        field(signature, "sigD")?
    ))
}

/// Follows the time signatures from bar to bar.
pub struct Meter(String);

impl Default for Meter {
    fn default() -> Meter {
        Meter("4/4".to_owned())
    }
}

impl Meter {
    /// The length of the next bar, which has these measures.
    pub fn length(&mut self, measures: &[Element]) -> String {
        if let Some(signature) = measures.iter().find_map(time_signature) {
            self.0 = signature;
        }
        measures
            .iter()
            .find_map(|measure| measure.get("len"))
            .unwrap_or(&self.0)
            .to_owned()
    }
}

/// What a child of a voice does to the time, if anything.
fn step(child: &Element) -> Option<String> {
    let values = |names: &[&str]| {
        names
            .iter()
            .filter_map(|name| field(child, name))
            .collect::<Vec<_>>()
            .join(":")
    };
    let is_grace = |inner: &Element| {
        inner.name.starts_with("grace")
            || ["acciaccatura", "appoggiatura"].contains(&inner.name.as_str())
    };
    let duration = || values(&["durationType", "dots", "duration"]);
    match child.name.as_str() {
        "Chord" if child.elements().any(is_grace) => Some("grace".to_owned()),
        "Chord" => Some(duration()),
        "Rest" => Some(duration() + "-rest"),
        "RepeatMeasure" | "MeasureRepeat" => Some("repeat".to_owned()),
        "Tuplet" => Some(format!("({}", values(&["actualNotes", "normalNotes"]))),
        "endTuplet" => Some(")".to_owned()),
        "location" => Some(format!("+{}", values(&["fractions"]))),
        _ => None,
    }
}

fn rhythm(voice: &Element, length: &str) -> String {
    let steps: Vec<String> = voice.elements().filter_map(step).collect();
    format!("{length}: {}", steps.join(" "))
}

/// Whether a voice has nothing but the rest that lowering would give it.
fn is_plain_rest(voice: &Element, length: &str, needs_eid: bool) -> bool {
    let is_plain = |rest: &Element| {
        step(rest) == Some(format!("measure:{length}-rest"))
            && rest.elements().count() == 2
            && !(needs_eid && rest.get(EID).is_some())
    };
    voice.elements().count() == 1 && voice.elements().all(is_plain)
}

pub fn lift(measure: &mut Element, length: &str, needs_eids: bool, indent: &Indent, depth: usize) {
    let (mut children, mut number) = (siblings::drain(measure), 0);
    children.retain_mut(|voice| {
        if voice.name != VOICE {
            return true;
        }
        number += 1;
        if voice.elements().next().is_none()
            || (number == 1 && is_plain_rest(voice, length, needs_eids))
        {
            return false;
        }
        voice.set(NUMBER, number.to_string());
        voice.set(RHYTHM, rhythm(voice, length));
        let mut at = 0;
        for child in voice.elements_mut() {
            if TIMED.contains(&child.name.as_str()) {
                child.set(AT, at.to_string());
            }
            at += usize::from(step(child).is_some());
            for lyrics in child.elements_mut().filter(|inner| inner.name == "Lyrics") {
                lyrics.set(
                    NUMBER,
                    field(lyrics, "no").unwrap_or_else(|| "0".to_owned()),
                );
            }
        }
        true
    });
    indent.fill(measure, depth, children);
}

/// Returns whether each voice still has the rhythm that it was saved with, for a bar of this length.
pub fn lower(measure: &mut Element, length: &str, indent: &Indent, depth: usize) -> bool {
    let (mut voices, mut children): (Vec<Element>, Vec<Element>) = siblings::drain(measure)
        .into_iter()
        .partition(|child| child.name == VOICE);
    let number = |voice: &Element| {
        voice
            .get(NUMBER)
            .and_then(|number| number.parse().ok())
            .unwrap_or(1)
            .min(MAX_VOICES)
    };
    let mut is_sound = true;
    for wanted in 1..=voices.iter().map(number).max().unwrap_or(1).max(1) {
        let Some(at) = voices.iter().position(|voice| number(voice) == wanted) else {
            let rest = (wanted == 1).then(|| rest(length, indent, depth + 2));
            children.push(indent.filled(Element::new(VOICE), depth + 1, rest));
            continue;
        };
        let mut voice = voices.remove(at);
        is_sound &= voice
            .remove(RHYTHM)
            .is_some_and(|saved| *saved == rhythm(&voice, length));
        voice.remove(NUMBER);
        for child in voice.elements_mut() {
            child.remove(AT);
            for lyrics in child.elements_mut().filter(|inner| inner.name == "Lyrics") {
                lyrics.remove(NUMBER);
            }
        }
        children.push(voice);
    }
    indent.fill(measure, depth, children);
    is_sound && voices.is_empty()
}

fn rest(length: &str, indent: &Indent, depth: usize) -> Element {
    let fields = [("durationType", "measure"), ("duration", length)];
    indent.filled(
        Element::new("Rest"),
        depth,
        fields.map(|(name, value)| Element::new(name).with_child(Node::text(value))),
    )
}

/// What a lifted measure is known by. Both are 0 if it is empty.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Print {
    pub content: u64,
    pub rhythm: u64,
}

impl Print {
    pub fn of(measure: &Element) -> Print {
        let is_link = |element: &&Element| element.name.starts_with("linked");
        let is_blank_rest = |rest: &Element| {
            field(rest, "durationType").as_deref() == Some("measure") && rest.name == "Rest"
        };
        let mut print = Print::default();
        for child in measure.elements().filter(|child| !is_link(child)) {
            if child.name == VOICE && child.elements().all(is_blank_rest) {
                continue;
            }
            print.rhythm = child
                .get(RHYTHM)
                .map_or(print.rhythm, |rhythm| hash(print.rhythm, rhythm));
            for leaf in child
                .descendants()
                .filter(|inner| inner.elements().next().is_none() && !is_link(inner))
            {
                print.content = chain(print.content, hash(hash(0, &leaf.name), leaf.text().trim()));
            }
        }
        print
    }
}
