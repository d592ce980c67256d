//! Recognising a listed version that somebody has typed into the file.

use std::ops::Range;

use super::align::Alignment;
use super::resolve::{patch_splices, spliced};
use crate::crdt::Id;
use crate::view::{Conflict, ConflictKind, Remedy, Target, Version, View};

/// The listed versions that a save of one file has typed into it.
#[derive(Default)]
pub struct Typed {
    /// The facts that hold those which an edit at their place does not settle by itself.
    pub settled: Vec<Target>,
    splices: Vec<(Range<usize>, String)>,
}

/// A text apart from its layout. An attribute is listed in double quotes, whichever it was typed in.
fn squeezed(text: &str) -> String {
    super::align::squeezed(text).replace('\'', "\"")
}

impl Typed {
    /// Compares the file `id` of a view with the text that is `saved` over it. Only the conflicts
    /// that are `wanted` are looked for.
    pub fn of(view: &View, id: Id, saved: &str, wanted: impl Fn(&Conflict) -> bool) -> Typed {
        let mut typed = Typed::default();
        let index = view.files.iter().position(|file| file.ids.contains(&id));
        let mut conflicts = view
            .conflicts
            .iter()
            .filter(|it| it.file == index && wanted(it))
            .peekable();
        let Some(old) = index
            .filter(|_| conflicts.peek().is_some())
            .map(|it| &view.files[it].text)
        else {
            return typed;
        };
        let alignment = Alignment::of(old, saved);
        // An insertion can be seen at either side of a like neighbour, so the search reaches past both.
        let is_typed = |at: &Range<usize>, text: &str| {
            let (solid, reach) = (squeezed(text), 2 * text.len());
            let wide = old.floor_char_boundary(at.start.saturating_sub(reach))
                ..old.ceil_char_boundary(at.end + reach);
            let count =
                |text: Option<&str>| squeezed(text.unwrap_or_default()).matches(&solid).count();
            let is_in_place = saved
                .get(alignment.follow(at.clone()))
                .is_some_and(|it| squeezed(it) == solid);
            !solid.is_empty()
                && (is_in_place
                    || count(saved.get(alignment.follow(wide.clone()))) > count(old.get(wide)))
        };
        for conflict in conflicts {
            let splices = |version: &Version| match (version.take.first(), &conflict.at) {
                (Some(Remedy::Patch(patches)), _) => {
                    let splices = patch_splices(old, patches).ok()?;
                    let is_made = |(at, new): &(Range<usize>, &str)| {
                        saved.get(alignment.follow(at.clone())).map(squeezed) == Some(squeezed(new))
                    };
                    splices.iter().all(is_made).then(|| {
                        splices
                            .into_iter()
                            .map(|(at, new)| (at, new.to_owned()))
                            .collect()
                    })
                }
                (Some(Remedy::Restore(_, _, source)), Some(at)) if at.is_empty() => {
                    is_typed(at, source).then(|| vec![(at.clone(), source.clone())])
                }
                (_, Some(at)) if conflict.kind == ConflictKind::Change => {
                    let text = version.text.as_ref().filter(|text| is_typed(at, text))?;
                    // A name is listed as `<name>`, and its edit is found without a splice.
                    let is_name = text.starts_with('<') && !text.contains('/');
                    (!is_name).then(|| vec![(at.clone(), text.clone())])
                }
                _ => None,
            };
            let mut hidden = conflict.versions.iter().filter(|version| !version.shown);
            if let Some(splices) = hidden.find_map(splices) {
                typed.splices.extend(splices);
                if conflict.kind != ConflictKind::Change {
                    typed.settled.extend(conflict.hidden());
                }
            }
        }
        typed
    }

    /// The file's text `old` with those versions taken, if there are any.
    pub fn taken(self, old: &str) -> Option<String> {
        (!self.splices.is_empty()).then(|| spliced(old, self.splices))
    }
}
