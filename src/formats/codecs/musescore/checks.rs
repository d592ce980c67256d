//! What a merge can break in a score that still opens.

use std::collections::BTreeMap;

use super::measure::{MEASURE, time_signature};
use crate::formats::Doubt;
use crate::formats::codecs::siblings::field;
use crate::formats::xml::Element;

pub fn whole_score(score: &Element) -> Vec<Doubt> {
    let mut doubts = loose_ends(score);
    let signatures = |staff: &Element| -> Vec<Option<String>> {
        staff.all(MEASURE).map(time_signature).collect()
    };
    let staves: Vec<_> = score.all("Staff").map(signatures).collect();
    if staves.windows(2).any(|pair| pair[0] != pair[1]) {
        doubts.push(Doubt::new(
            "",
            "the staves do not all have the same time signatures",
        ));
    }
    doubts
}

/// Both ends of a tie, slur or line say how many bars away the other is. That is wrong if someone else
/// inserted a bar between them, or rewrote the bar at one end.
fn loose_ends(score: &Element) -> Vec<Doubt> {
    // For each kind, first bar and last bar: how many more start than end.
    let mut open: BTreeMap<(&str, i64, i64), i64> = BTreeMap::new();
    for (bar, measure) in score
        .all("Staff")
        .flat_map(|staff| (1..).zip(staff.all(MEASURE)))
    {
        for spanner in measure
            .descendants()
            .filter(|element| element.name == "Spanner")
        {
            for (end, sign) in [("next", 1), ("prev", -1)] {
                let Some(location) = spanner.child(end).and_then(|end| end.child("location"))
                else {
                    continue;
                };
                let other = bar
                    + field(location, "measures")
                        .and_then(|bars| bars.parse::<i32>().ok())
                        .map_or(0, i64::from);
                *open
                    .entry((
                        spanner.get("type").unwrap_or_default(),
                        bar.min(other),
                        bar.max(other),
                    ))
                    .or_default() += sign;
            }
        }
    }
    // A line that runs to the end of the piece has no last bar.
    let bars = score
        .child("Staff")
        .map_or(0, |staff| staff.all(MEASURE).count()) as i64;
    let loose = open
        .into_iter()
        .filter(|&((.., last), count)| count != 0 && last <= bars);
    loose
        .map(|((kind, first, _), _)| {
            Doubt::new(
                format!("bar {first}"),
                format!("a {kind} has lost one of its ends"),
            )
        })
        .collect()
}

fn pitches(staff: &Element) -> Vec<Vec<String>> {
    let of = |measure: &Element| {
        measure
            .descendants()
            .filter(|note| note.name == "Note")
            .filter_map(|note| field(note, "pitch"))
            .collect()
    };
    staff.all(MEASURE).map(of).collect()
}

fn declared(score: &Element) -> impl Iterator<Item = (&Element, &Element)> {
    score
        .all("Part")
        .flat_map(|part| part.all("Staff"))
        .zip(score.all("Staff"))
}

/// What is wrong with a part that one person extracted while another changed the full score.
pub fn part(main: &Element, part: &Element) -> Option<&'static str> {
    let differs = |(own, music): (&Element, &Element)| {
        let link = field(own, "linkedTo")?;
        let is_linked = |(number, (staff, _)): &(usize, (&Element, &Element))| {
            number.to_string() == link || field(staff, "eid").as_ref() == Some(&link)
        };
        let (_, (_, linked)) = (1..).zip(declared(main)).find(is_linked)?;
        Some(pitches(linked) != pitches(music))
    };
    let is_stale = declared(part).any(|staff| differs(staff) == Some(true));
    is_stale.then_some("it differs from the full score, and has to be made anew")
}
