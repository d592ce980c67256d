//! Moves each annotation into the one that it depends on, and gives it the times of its slots.

use foldhash::{HashMap, HashSet};

use super::names::*;
use crate::formats::Declined;
use crate::formats::codecs::siblings::{self, Indent};
use crate::formats::xml::Element;

/// How many tiers may depend on each other in a row.
const MAX_NESTING: usize = 40;

struct Annotation {
    element: Element,
    id: String,
    tier: usize,
    /// Its two time slots, if it is aligned.
    slots: Option<[String; 2]>,
    /// The annotations that depend on it, tier by tier.
    dependents: Vec<usize>,
}

struct Tier {
    name: String,
    parent: Option<String>,
    is_association: bool,
    annotations: std::ops::Range<usize>,
}

struct Transcript {
    times: HashMap<String, Option<u64>>,
    tiers: Vec<Tier>,
    annotations: Vec<Annotation>,
    indent: Indent,
}

pub fn nest(root: &mut Element) -> Result<(), Declined> {
    let mut transcript = Transcript::take_from(root)?;
    let tops = transcript.link()?;
    for (tier, tops) in root
        .elements_mut()
        .filter(|child| child.name == TIER)
        .zip(tops)
    {
        let nested: Result<Vec<Element>, Declined> = tops
            .into_iter()
            .map(|top| transcript.nested(top, None, None, 2))
            .collect();
        transcript.indent.fill(tier, 1, nested?);
    }
    match transcript
        .annotations
        .iter()
        .all(|left| left.element.name.is_empty())
    {
        true => Ok(()),
        false => Err("annotations depend on each other in a circle".into()),
    }
}

impl Transcript {
    fn take_from(root: &mut Element) -> Result<Transcript, Declined> {
        let indent = Indent::of(root);
        let mut times = HashMap::default();
        let order = root.child_mut("TIME_ORDER").ok_or("it has no time order")?;
        for slot in siblings::drain(order) {
            let time = slot
                .get("TIME_VALUE")
                .map(|value| value.trim().parse().map_err(|_| "a time is no number"));
            times.insert(
                slot.get("TIME_SLOT_ID").unwrap_or_default().to_owned(),
                time.transpose()?,
            );
        }
        *order = Element::new("TIME_ORDER");
        let associations = root
            .all(TYPE)
            .filter(|kind| kind.get(CONSTRAINTS) == Some(ASSOCIATION));
        let associations: HashSet<String> = associations
            .filter_map(|kind| Some(kind.get(TYPE_ID)?.to_owned()))
            .collect();
        let (mut tiers, mut annotations) = (Vec::new(), Vec::new());
        for tier in root.elements_mut().filter(|child| child.name == TIER) {
            let start = annotations.len();
            for wrapper in siblings::drain(tier) {
                let [element] =
                    <[Element; 1]>::try_from(wrapper.into_elements().collect::<Vec<_>>())
                        .map_err(|_| "an annotation is not one")?;
                annotations.push(
                    Annotation::of(element, tiers.len(), &times)
                        .ok_or("an annotation is incomplete")?,
                );
            }
            tiers.push(Tier {
                name: tier.get(TIER_ID).ok_or("a tier has no name")?.to_owned(),
                parent: tier.get(PARENT_TIER).map(str::to_owned),
                is_association: tier
                    .get(TYPE_REF)
                    .is_some_and(|kind| associations.contains(kind)),
                annotations: start..annotations.len(),
            });
        }
        Ok(Transcript {
            times,
            tiers,
            annotations,
            indent,
        })
    }

    fn time(&self, slot: &str) -> Option<u64> {
        *self.times.get(slot)?
    }

    /// Gives each annotation its dependents, and returns each tier's annotations that depend on none.
    fn link(&mut self) -> Result<Vec<Vec<usize>>, Declined> {
        let by_id: HashMap<&str, usize> = self
            .annotations
            .iter()
            .enumerate()
            .map(|(at, own)| (own.id.as_str(), at))
            .collect();
        let by_name: HashMap<&str, &Tier> = self
            .tiers
            .iter()
            .map(|tier| (tier.name.as_str(), tier))
            .collect();
        if by_id.len() < self.annotations.len() || by_name.len() < self.tiers.len() {
            return Err("an id is used twice".into());
        }
        let (mut tops, mut links) = (Vec::new(), Vec::new());
        for tier in &self.tiers {
            let above = tier.parent.as_deref().and_then(|name| by_name.get(name));
            let mut parents =
                Parents::of(self, above.map_or(0..0, |above| above.annotations.clone()));
            let mut own = Vec::new();
            for at in self.in_order(tier) {
                let annotation = &self.annotations[at];
                let referred = annotation
                    .element
                    .get(PARENT_ANNOTATION)
                    .and_then(|id| by_id.get(id).copied());
                let parent = match &annotation.slots {
                    Some(slots) => parents.around(self, slots),
                    None => Some(referred.ok_or("an annotation refers to none")?),
                };
                match parent {
                    Some(parent) => links.push((parent, at)),
                    None => own.push(at),
                }
            }
            tops.push(own);
        }
        // By name, so that moving a tier up or down does not move its annotations.
        links.sort_by_key(|&(_, at)| &self.tiers[self.annotations[at].tier].name);
        for (parent, at) in links {
            self.annotations[parent].dependents.push(at);
        }
        Ok(tops)
    }

    /// The annotations of a tier, each straight after the one that it continues.
    fn in_order(&self, tier: &Tier) -> Vec<usize> {
        let all = tier.annotations.clone();
        // What each continues, and what it is continued by.
        let joints = |at: usize| match &self.annotations[at] {
            Annotation {
                slots: Some([start, end]),
                ..
            } => (Some(start.as_str()), end.as_str()),
            Annotation { element, id, .. } => (element.get(PREVIOUS_ANNOTATION), id.as_str()),
        };
        let ends: HashSet<&str> = all.clone().map(|at| joints(at).1).collect();
        let next: HashMap<&str, usize> = all
            .clone()
            .filter_map(|at| Some((joints(at).0?, at)))
            .collect();
        let mut heads: Vec<usize> = all
            .clone()
            .filter(|&at| joints(at).0.is_none_or(|start| !ends.contains(start)))
            .collect();
        let start = |at: usize| self.time(&self.annotations[at].slots.as_ref()?[0]);
        if heads.iter().all(|&at| start(at).is_some()) {
            heads.sort_by_key(|&at| start(at));
        }
        let (mut order, mut seen) = (Vec::new(), HashSet::default());
        for head in heads.into_iter().chain(all) {
            let chain = std::iter::successors(Some(head), |&at| next.get(joints(at).1).copied());
            order.extend(chain.take_while(|&at| seen.insert(at)));
        }
        order
    }

    /// An annotation in its normal form, with its dependents.
    fn nested(
        &mut self,
        at: usize,
        parent: Option<usize>,
        previous: Option<usize>,
        depth: usize,
    ) -> Result<Element, Declined> {
        if depth > 2 * MAX_NESTING {
            return Err("its tiers are nested too deeply".into());
        }
        let mut element = std::mem::take(&mut self.annotations[at].element);
        let slot =
            |of: Option<usize>, side: usize| Some(&self.annotations[of?].slots.as_ref()?[side]);
        for (side, own) in self.annotations[at].slots.iter().flatten().enumerate() {
            let bound = if slot(parent, side) == Some(own) {
                OF_PARENT.to_owned()
            } else if side == 0 && slot(previous, 1) == Some(own) {
                OF_PREVIOUS.to_owned()
            } else {
                self.time(own)
                    .map(|time| time.to_string())
                    .unwrap_or_default()
            };
            element.remove(SLOT_REFS[side]);
            element.set(BOUNDS[side], bound);
        }
        element.remove(PARENT_ANNOTATION);
        element.remove(PREVIOUS_ANNOTATION);
        let mut children = siblings::drain(&mut element);
        let dependents = std::mem::take(&mut self.annotations[at].dependents);
        let tiers: Vec<(usize, usize)> = dependents
            .into_iter()
            .map(|at| (self.annotations[at].tier, at))
            .collect();
        for group in tiers.chunk_by(|one, other| one.0 == other.0) {
            let (tier, first) = (&self.tiers[group[0].0], group[0].1);
            let (name, is_referring) = (tier.name.clone(), self.annotations[first].slots.is_none());
            if tier.is_association && is_referring && group.len() == 1 {
                let mut only = self.nested(first, Some(at), None, depth + 1)?;
                only.name = ASSOCIATED.into();
                children.push(only.with(TIER, name));
                continue;
            }
            let (mut parts, mut before) = (Vec::new(), None);
            for &(_, part) in group {
                let nested = self.nested(part, Some(at), before, depth + 2)?;
                parts.push(if is_referring && before.is_none() {
                    nested.with(FIRST, "")
                } else {
                    nested
                });
                before = Some(part);
            }
            children.push(self.indent.filled(
                Element::new(DEPENDENT).with(TIER, name),
                depth + 1,
                parts,
            ));
        }
        Ok(self.indent.filled(element, depth, children))
    }
}

impl Annotation {
    fn of(
        element: Element,
        tier: usize,
        times: &HashMap<String, Option<u64>>,
    ) -> Option<Annotation> {
        let slot = |name| {
            element
                .get(name)
                .filter(|slot| times.contains_key(*slot))
                .map(str::to_owned)
        };
        let slots = match element.name.as_str() {
            ALIGNED => Some([slot(SLOT_REFS[0])?, slot(SLOT_REFS[1])?]),
            REFERRING => None,
            _ => return None,
        };
        let id = element.get(ID)?.to_owned();
        Some(Annotation {
            element,
            id,
            tier,
            slots,
            dependents: Vec::new(),
        })
    }
}

/// Finds the parents of a tier's aligned annotations, which the file does not name.
struct Parents<'t> {
    /// The parent of an annotation that starts at a slot.
    by_slot: HashMap<&'t str, usize>,
    /// The start, end and index of each parent that has both times, in order.
    by_time: Vec<(u64, u64, usize)>,
}

impl<'t> Parents<'t> {
    fn of(transcript: &'t Transcript, candidates: std::ops::Range<usize>) -> Parents<'t> {
        let (mut by_slot, mut by_time) = (HashMap::default(), Vec::new());
        for at in candidates {
            if let Some([start, end]) = &transcript.annotations[at].slots {
                by_slot.insert(start.as_str(), at);
                by_time.extend(
                    transcript
                        .time(start)
                        .zip(transcript.time(end))
                        .map(|(start, end)| (start, end, at)),
                );
            }
        }
        by_time.sort_unstable();
        Parents { by_slot, by_time }
    }

    /// The parent of the next annotation of the tier.
    fn around(&mut self, transcript: &Transcript, [start, end]: &'t [String; 2]) -> Option<usize> {
        let by_time = || {
            let time = transcript.time(start)?;
            let &(_, until, parent) =
                self.by_time[..self.by_time.partition_point(|&(from, ..)| from <= time)].last()?;
            (time < until).then_some(parent)
        };
        let parent = self.by_slot.get(start.as_str()).copied().or_else(by_time)?;
        if transcript.annotations[parent]
            .slots
            .as_ref()
            .is_some_and(|[_, last]| last != end)
        {
            self.by_slot.entry(end).or_insert(parent);
        }
        Some(parent)
    }
}
