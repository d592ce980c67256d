//! From bars to staves of measures.

use foldhash::HashSet;

use super::measure::{self, BAR, FRAMES, LABEL, MEASURE, Meter, STAFF};
use crate::formats::Doubt;
use crate::formats::codecs::siblings::{self, Indent};
use crate::formats::xml::Element;

/// Lowers a score at `depth`, and the parts that it holds.
pub fn score(score: &mut Element, indent: &Indent, depth: usize, doubts: &mut Vec<Doubt>) {
    let labels = number_staves(score);
    let is_music = |child: &Element| child.name == BAR || FRAMES.contains(&child.name.as_str());
    let first = score.elements().position(is_music);
    let (music, mut children): (Vec<Element>, Vec<Element>) =
        siblings::drain(score).into_iter().partition(is_music);
    let mut staves: Vec<Vec<Element>> = vec![Vec::new(); labels.len()];
    let (mut meter, mut number) = (Meter::default(), 0);
    for bar in music {
        if bar.name != BAR {
            staves
                .iter_mut()
                .take(1)
                .for_each(|top| top.push(bar.clone()));
            continue;
        }
        number += 1;
        let mut measures: Vec<Element> = bar.into_elements().collect();
        let length = meter.length(&measures);
        let is_irregular = measures.iter().any(|measure| measure.get("len").is_some());
        for (label, staff) in labels.iter().zip(&mut staves) {
            let at = measures
                .iter()
                .position(|measure| measure.get(STAFF) == Some(label));
            let mut measure = at.map_or_else(|| Element::new(MEASURE), |at| measures.remove(at));
            measure.remove(STAFF);
            if is_irregular {
                measure.set("len", &length);
            }
            if !measure::lower(&mut measure, &length, indent, depth + 2) {
                doubts.push(Doubt::grave(format!(
                    "the notes of {label} do not fit bar {number}"
                )));
            }
            staff.push(measure);
        }
        for left in measures
            .iter()
            .filter(|measure| measure::Print::of(measure).content != 0)
        {
            let label = left.get(STAFF).unwrap_or_default();
            doubts.push(Doubt::grave(format!(
                "there is no staff for what was written for {label}"
            )));
        }
    }
    for part in children.iter_mut().filter(|child| child.name == "Score") {
        self::score(part, indent, depth + 1, doubts);
    }
    let after_parts = children
        .iter()
        .rposition(|child| child.name == "Part")
        .map_or(0, |at| at + 1);
    let place = first.unwrap_or(0).max(after_parts);
    let staff = |(number, measures): (usize, Vec<Element>)| {
        indent.filled(
            Element::new("Staff").with("id", number.to_string()),
            depth + 1,
            measures,
        )
    };
    children.splice(place..place, (1..).zip(staves).map(staff));
    indent.fill(score, depth, children);
}

/// Numbers the staves that the instruments declare, and returns their labels. Of two instruments that
/// were added with one id, the second gets the next that is free.
fn number_staves(score: &mut Element) -> Vec<String> {
    let id = |part: &Element| part.get("id")?.parse::<u32>().ok();
    let mut highest = u64::from(score.all("Part").filter_map(id).max().unwrap_or(0));
    let (mut labels, mut seen) = (Vec::new(), HashSet::default());
    for part in score.elements_mut().filter(|child| child.name == "Part") {
        part.remove(LABEL);
        if id(part).is_some_and(|id| !seen.insert(id)) {
            highest += 1;
            part.set("id", highest.to_string());
        }
        for staff in part.elements_mut().filter(|child| child.name == "Staff") {
            labels.push(staff.remove(LABEL).unwrap_or_default().to_string());
            if staff.get("id").is_some() {
                staff.set("id", labels.len().to_string());
            }
        }
    }
    labels
}
