//! From staves of measures to bars, with the names that the save before gave them.

use foldhash::{HashMap, HashSet};

use super::align::{Bar, align};
use super::measure::{self, BAR, FRAMES, LABEL, MEASURE, Meter, Print, STAFF};
use crate::formats::Declined;
use crate::formats::codecs::siblings::{self, Indent, field};
use crate::formats::xml::Element;
use crate::syntax::{chain, hash};

pub struct Lifter {
    needs_eids: bool,
    /// The ids of the full score's bars, which its parts share.
    bar_ids: Option<Vec<String>>,
}

/// A staff as its instrument declares it, with its music.
struct Staff {
    label: String,
    name: String,
    /// What it may be known by in another save, the best first. 0 is nothing.
    keys: [u64; 4],
    measures: Vec<Print>,
}

/// The staves of a score, given the prints of each from its place and label.
fn staves(score: &Element, prints: impl Fn(usize, &str) -> Vec<Print>) -> Vec<Staff> {
    let declared = score.all("Part").flat_map(|part| {
        (0..)
            .zip(part.all("Staff"))
            .map(move |(index, staff)| (part, index, staff))
    });
    let staff = |(at, (part, index, staff)): (usize, (&Element, u64, &Element))| {
        let of_instrument = |name| {
            part.child("Instrument")
                .and_then(|instrument| field(instrument, name))
        };
        let names = [of_instrument("longName"), field(part, "trackName")];
        let name = names
            .into_iter()
            .flatten()
            .find(|name| !name.is_empty())
            .unwrap_or_else(|| "Staff".to_owned());
        let label = staff.get(LABEL).unwrap_or_default().to_owned();
        let measures = prints(at, &label);
        let music = measures
            .iter()
            .map(|print| print.content)
            .filter(|&content| content != 0)
            .fold(0, chain);
        let kind = of_instrument("instrumentId").map_or(0, |kind| hash(index, &kind));
        let keys = [
            chain(hash(index, &name), music),
            music,
            hash(index, &name),
            kind,
        ];
        Staff {
            label,
            name,
            keys,
            measures,
        }
    };
    declared.enumerate().map(staff).collect()
}

/// Gives each new staff the label of the old one that it is, or else one of its own.
fn label(old: &[Staff], new: &mut [Staff]) {
    let mut left: Vec<&Staff> = old.iter().collect();
    for round in 0..4 {
        for staff in new
            .iter_mut()
            .filter(|staff| staff.label.is_empty() && staff.keys[round] != 0)
        {
            if let Some(at) = left
                .iter()
                .position(|old| old.keys[round] == staff.keys[round])
            {
                staff.label = left.remove(at).label.clone();
            }
        }
    }
    let mut taken: HashSet<String> = old.iter().map(|staff| staff.label.clone()).collect();
    for staff in new.iter_mut().filter(|staff| staff.label.is_empty()) {
        let numbered = (2..).map(|number: usize| format!("{} {number}", staff.name));
        let mut labels = std::iter::once(staff.name.clone()).chain(numbered);
        staff.label = labels
            .find(|label| taken.insert(label.clone()))
            .unwrap_or_default();
    }
}

/// The ids of `count` bars. A new one is named after the one before it, so two people who append
/// bars get the same ones.
fn bar_ids(previous: Option<&Element>, old: &[Staff], new: &[Staff], count: usize) -> Vec<String> {
    let Some(previous) = previous else {
        return (1..=count).map(|number| number.to_string()).collect();
    };
    let known: Vec<&str> = previous
        .all(BAR)
        .map(|bar| bar.get("id").unwrap_or_default())
        .collect();
    let shared: Vec<[&Staff; 2]> = new
        .iter()
        .filter_map(|new| Some([old.iter().find(|old| old.label == new.label)?, new]))
        .collect();
    let bars = |side: usize, count: usize| -> Vec<Bar> {
        (0..count)
            .map(|at| {
                shared
                    .iter()
                    .map(|staves| staves[side].measures[at])
                    .collect()
            })
            .collect()
    };
    let mut taken: HashSet<String> = known.iter().map(|id| id.to_string()).collect();
    let mut ids: Vec<String> = Vec::new();
    for old in align(&bars(0, known.len()), &bars(1, count)) {
        let before = ids.last().map_or("", String::as_str);
        let mut fresh = (0..).map(|seed| format!("{:08x}", hash(seed, before) as u32));
        let id = old
            .map(|old| known[old].to_owned())
            .or_else(|| fresh.find(|id| taken.insert(id.clone())));
        ids.extend(id);
    }
    ids
}

/// The bars of a score, each with its measures from the top down.
struct Music {
    bars: Vec<Vec<Element>>,
    /// Each frame, and how many bars are before it.
    frames: Vec<(usize, Element)>,
}

impl Music {
    fn of(staves: Vec<Element>) -> Result<Music, Declined> {
        let (mut bars, mut frames) = (Vec::<Vec<Element>>::new(), Vec::new());
        for (index, staff) in staves.into_iter().enumerate() {
            let mut count = 0;
            // A rest of many bars is laid out anew when the score is opened.
            for child in staff
                .into_elements()
                .filter(|child| child.child("multiMeasureRest").is_none())
            {
                if index == 0 && FRAMES.contains(&child.name.as_str()) {
                    frames.push((count, child));
                    continue;
                } else if child.name != MEASURE || child.all("voice").count() > 4 {
                    return Err("a staff has something unknown".into());
                } else if index == 0 {
                    bars.push(Vec::new());
                }
                bars.get_mut(count)
                    .ok_or("its staves differ in length")?
                    .push(child);
                count += 1;
            }
            if count < bars.len() {
                return Err("its staves differ in length".into());
            }
        }
        Ok(Music { bars, frames })
    }
}

impl Lifter {
    pub fn new(needs_eids: bool) -> Lifter {
        Lifter {
            needs_eids,
            bar_ids: None,
        }
    }

    /// Lifts a score at `depth`, and the parts that it holds. The full score has to be the first.
    pub fn score(
        &mut self,
        score: &mut Element,
        previous: Option<&Element>,
        indent: &Indent,
        depth: usize,
    ) -> Result<(), Declined> {
        let count = score.all("Staff").count();
        let declared = score.all("Part").flat_map(|part| part.all("Staff")).count();
        if declared != count {
            return Err("its instruments do not match its staves".into());
        }
        let place = score.elements().position(|child| child.name == "Staff");
        let Music { mut bars, frames } =
            Music::of(siblings::take(score, |child| child.name == "Staff"))?;
        let mut meter = Meter::default();
        for measures in &mut bars {
            let length = meter.length(measures);
            measures
                .iter_mut()
                .for_each(|one| measure::lift(one, &length, self.needs_eids, indent, depth + 2));
        }
        let mut new = staves(score, |at, _| {
            bars.iter()
                .map(|measures| Print::of(&measures[at]))
                .collect()
        });
        let old = previous.map_or_else(Vec::new, earlier_staves);
        label(&old, &mut new);
        let shared = self.bar_ids.clone().filter(|ids| ids.len() == bars.len());
        let ids = shared.unwrap_or_else(|| bar_ids(previous, &old, &new, bars.len()));
        self.bar_ids.get_or_insert_with(|| ids.clone());
        label_parts(score, &new);
        let (mut music, mut frames) = (Vec::new(), frames.into_iter().peekable());
        for (at, (measures, id)) in bars.into_iter().zip(ids).enumerate() {
            music.extend(std::iter::from_fn(|| {
                Some(frames.next_if(|(before, _)| *before == at)?.1)
            }));
            let labelled = measures
                .into_iter()
                .zip(&new)
                .map(|(measure, staff)| measure.with(STAFF, &staff.label));
            music.push(indent.filled(Element::new(BAR).with("id", id), depth + 1, labelled));
        }
        music.extend(frames.map(|(_, frame)| frame));
        let mut children = siblings::drain(score);
        let place = place.unwrap_or(children.len());
        children.splice(place..place, music);
        for part in children.iter_mut().filter(|child| child.name == "Score") {
            let is_it = |other: &&Element| field(other, "name") == field(part, "name");
            let previous = previous.and_then(|previous| previous.all("Score").find(is_it));
            self.score(part, previous, indent, depth + 1)?;
        }
        indent.fill(score, depth, children);
        Ok(())
    }
}

fn earlier_staves(previous: &Element) -> Vec<Staff> {
    fn prints(bar: &Element) -> HashMap<&str, Print> {
        bar.elements()
            .filter_map(|measure| Some((measure.get(STAFF)?, Print::of(measure))))
            .collect()
    }
    let bars: Vec<HashMap<&str, Print>> = previous.all(BAR).map(prints).collect();
    staves(previous, |_, label| {
        bars.iter()
            .map(|bar| bar.get(label).copied().unwrap_or_default())
            .collect()
    })
}

/// A staff's `id` is its place from the top, so lowering counts it again.
fn label_parts(score: &mut Element, staves: &[Staff]) {
    let mut labels = staves.iter().map(|staff| &staff.label).peekable();
    for part in score.elements_mut().filter(|child| child.name == "Part") {
        if let Some(&first) = labels.peek() {
            part.set(LABEL, first);
        }
        for (staff, label) in part
            .elements_mut()
            .filter(|child| child.name == "Staff")
            .zip(&mut labels)
        {
            staff.set(LABEL, label);
            if staff.get("id").is_some() {
                staff.set("id", "");
            }
        }
    }
}
