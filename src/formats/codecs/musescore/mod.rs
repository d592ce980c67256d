//! MuseScore 3 and 4. A file has each staff's measures in a list of its own, and says which belong
//! together only by their places. Empty measures are all alike.
//!
//! The normal form goes bar by bar instead. Bars and staves have names that last from save to save:
//!
//! ```xml
//! <bar id="7">
//!   <Measure staff="Flute"><voice n="1" rhythm="3/4: half quarter-rest">...</voice></Measure>
//!   <Measure staff="Cello"/>
//! </bar>
//! ```
//!
//! So a bar is inserted into all staves at once, and an instrument into all bars. A voice whose rhythm
//! changes is rewritten whole, which keeps two people's notes from adding up to a longer bar.

mod align;
mod checks;
mod eids;
mod lift;
mod lower;
mod measure;

use memchr::memmem;

use super::siblings::{Indent, field};
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Member, Merging, Package};

pub struct MuseScore;

const SCORE: &str = "Score";

/// Whether a member is the full score. MuseScore 4 has the parts in directories.
fn is_main(member: &Member) -> bool {
    !member.name.contains('/') && score(member).is_some()
}

fn score(member: &Member) -> Option<&Element> {
    member.root()?.child(SCORE)
}

impl Codec for MuseScore {
    fn name(&self) -> &'static str {
        "musescore"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        match glance.root {
            "museScore" => memmem::find(glance.text.as_bytes(), b"<Score").is_some(),
            _ => {
                glance.has("META-INF/container.xml")
                    && glance.names.iter().any(|name| name.ends_with(".mscx"))
            }
        }
    }

    fn goes_by_position(&self) -> bool {
        true
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        let main = package
            .members
            .iter()
            .position(is_main)
            .ok_or("it has no score")?;
        let version = package.members[main]
            .root()
            .and_then(|root| root.get("version"));
        if version.is_none_or(|version| version.starts_with(['1', '2'])) {
            return Err("it is from before MuseScore 3".into());
        }
        let mut lifter = lift::Lifter::new(eids::are_linked(package));
        for index in
            std::iter::once(main).chain((0..package.members.len()).filter(|&index| index != main))
        {
            let member = &mut package.members[index];
            if member.name.starts_with("Thumbnails/") || member.name.ends_with("viewsettings.json")
            {
                member.merging = Merging::Volatile;
            }
            // The full score's member is named after the file, which may have been renamed.
            let is_it = |other: &&Member| {
                if index == main {
                    is_main(other)
                } else {
                    other.name == member.name
                }
            };
            let previous = context
                .previous()
                .and_then(|previous| score(previous.members.iter().find(is_it)?));
            let Some(root) = member.root_mut().filter(|root| root.child(SCORE).is_some()) else {
                continue;
            };
            eids::lift(root);
            let indent = Indent::of(root);
            for score in root.elements_mut().filter(|child| child.name == SCORE) {
                lifter.score(score, previous, &indent, 1)?;
            }
        }
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        let mut doubts = Vec::new();
        for root in package.members.iter_mut().filter_map(Member::root_mut) {
            let indent = Indent::of(root);
            for score in root.elements_mut().filter(|child| child.name == SCORE) {
                lower::score(score, &indent, 1, &mut doubts);
            }
            eids::lower(root);
        }
        if let Some(main) = package
            .members
            .iter()
            .find(|member| is_main(member))
            .and_then(score)
        {
            let others = package
                .members
                .iter()
                .filter(|member| !is_main(member))
                .filter_map(score);
            for part in others.chain(main.all(SCORE)) {
                let name = field(part, "name").unwrap_or_default();
                doubts.extend(
                    checks::part(main, part).map(|flaw| Doubt::new(format!("part {name}"), flaw)),
                );
            }
            doubts.extend(checks::whole_score(main));
        }
        doubts
    }

    fn place(&self, text: &str, offset: usize) -> Option<String> {
        // The offset may be that of a bar's or a measure's own tag.
        let before = &text[..offset + text.get(offset..)?.find('>')?];
        let bar = before
            .rfind("<bar ")
            .filter(|&bar| !before[bar..].contains("</bar>"))?;
        let number = before[before.rfind("<Score")?..].matches("<bar ").count();
        let staff = before[bar..]
            .rfind("<Measure")
            .and_then(|at| crate::syntax::Tag::at(&text[bar + at..]).attribute(measure::STAFF));
        Some(staff.map_or_else(
            || format!("bar {number}"),
            |staff| format!("{staff}, bar {number}"),
        ))
    }
}
