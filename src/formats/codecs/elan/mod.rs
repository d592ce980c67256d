//! ELAN's annotation files. The program numbers the time slots anew at each save, and counts the ids
//! of annotations up.
//!
//! In the normal form an annotation has its own times, and holds the annotations that depend on it:
//!
//! ```xml
//! <TIER TIER_ID="speech">
//!   <ALIGNABLE_ANNOTATION ANNOTATION_ID="a1" START="500" END="2000">
//!     <ANNOTATION_VALUE>good morning</ANNOTATION_VALUE>
//!     <DEPENDENT TIER="words">
//!       <ALIGNABLE_ANNOTATION ANNOTATION_ID="a2" START="parent" END="900">...</ALIGNABLE_ANNOTATION>
//!       <ALIGNABLE_ANNOTATION ANNOTATION_ID="a3" START="previous" END="parent">...</ALIGNABLE_ANNOTATION>
//!     </DEPENDENT>
//!     <ASSOCIATED TIER="free" ANNOTATION_ID="a4">...</ASSOCIATED>
//!   </ALIGNABLE_ANNOTATION>
//! </TIER>
//! ```
//!
//! So a boundary that several tiers share is one value, a gloss of a word that someone else deleted is
//! a conflict like any other, and two translations of one utterance are rivals.

mod lift;
mod lower;
mod names;
mod slots;

use super::ids::{self, Counter, Field, Scheme, Space};
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct Elan;

const IDS: Scheme = Scheme {
    spaces: &[Space {
        ids: &[Field::attribute("*", names::ID)],
        references: &[
            Field::attribute("CROSS_REF_LINK", "REF1"),
            Field::attribute("CROSS_REF_LINK", "REF2"),
            Field::attribute("GROUP_REF_LINK", "REFS").holding(ids::Syntax::Words),
        ],
        counter: Some(Counter::Last(
            Field::text("PROPERTY").when("NAME", "lastUsedAnnotationId"),
        )),
    }],
    is_counted: |_, _| true,
    is_unstable: false,
};

impl Codec for Elan {
    fn name(&self) -> &'static str {
        "elan"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.root == "ANNOTATION_DOCUMENT"
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        lift::nest(package.root_mut(Package::ONLY).ok_or("it is not XML")?)?;
        IDS.lift(package, Package::ONLY, context);
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        IDS.lower(package, Package::ONLY);
        package
            .root_mut(Package::ONLY)
            .map(lower::flatten)
            .unwrap_or_default()
    }

    fn readable(&self, piece: &str) -> Option<String> {
        ids::without_tags(piece)
    }
}
