//! What recording judged about an addition, and sends along with it.
//!
//! Rules may differ from site to site and from release to release. The view never sees them, only
//! these hints, which are facts like any other.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::syntax::{Outline, Path, Paths, Rules, Shape, Tag};

/// What an added node is to its siblings.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// A record of its own among its like.
    #[default]
    Free,
    /// An element that its parent has one of.
    Single,
    /// An element that no record like its parent repeats.
    LikelySingle,
    /// An element whose text names the sibling after it.
    Name,
    /// An element that came with the short text before it, and seems to be its value.
    LikelyValue,
    /// An element that only came as part of a block.
    Follower,
    /// A member of a set, which equals its like wherever it stands.
    SetMember,
    /// An element that is one with any other that has its key.
    United,
    /// A cell of the new columns that have this hash.
    Cell(u64),
    /// Part of what was put into a gap that takes one filling, as inside a sentence.
    Filling,
    /// A record that is the twin only of an equal one, since most of its values may be formatting.
    /// Or a word that every record of a text file has.
    Exact,
}

/// The part that an added node plays.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Standing {
    pub role: Role,
    /// Whether it is one value, which is never united with a different one.
    pub is_whole: bool,
    pub is_volatile: bool,
    /// Whether its author kept the siblings grouped by name.
    pub is_grouped: bool,
    /// Whether it is a heading or a comment, which would take over whatever someone else added after it.
    pub opens_section: bool,
}

/// The hints that format 1 lacks.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Judged {
    /// Of the run's own siblings, not of what is inside them.
    pub standing: Standing,
    /// The names of the elements, at any depth, that have [`Role::Name`] or [`Role::United`].
    pub names: Vec<String>,
    pub united: Vec<String>,
}

/// The hints of one run. The lists hold paths, and only those that can match in the run.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Hints {
    pub keys: Vec<String>,
    /// Attributes only.
    pub volatile: Vec<String>,
    /// None for a run of format 1, which is viewed as it always was, and for attributes.
    pub judged: Option<Judged>,
}

/// A longer source gets all the rules, which is quicker than looking for their names in it.
const LONGEST_SEARCHED: usize = 64 * 1024;

impl Hints {
    /// The hints for adding the markup `source`.
    pub fn of(rules: &Rules, source: &str, standing: Standing) -> Arc<Hints> {
        let has = |name: &str| source.len() > LONGEST_SEARCHED || source.contains(name);
        let may_match = |path: &&Path| source.contains(['<', '=']) && path.names().all(has);
        let names = |paths: &Paths| {
            let names = paths
                .iter()
                .map(Path::last_element)
                .filter(|name| has(name));
            names.map(str::to_owned).collect()
        };
        let volatile = rules.volatile.iter().filter(may_match).map(|path| {
            if path.ends_in_attribute() {
                path.to_string()
            } else {
                format!("{}/@*", path.last_step())
            }
        });
        let keys = rules.keys.iter().filter(may_match);
        Arc::new(Hints {
            keys: keys.map(Path::to_string).collect(),
            volatile: volatile.collect(),
            judged: Some(Judged {
                standing,
                names: names(&rules.paired),
                united: names(&rules.united),
            }),
        })
    }

    /// The hints that one element's attributes need once they are apart from it.
    pub fn of_attributes(rules: &Rules, outline: &Outline, shape: &Shape) -> Option<Arc<Hints>> {
        let end = shape.attributes.end.max(shape.name.end);
        let element = Tag::at(outline.slice(shape.name.start..end));
        let names = outline.attributes(shape).map(|token| outline.name(token));
        let names = names.filter(|name| rules.is_volatile(element, name));
        let volatile: Vec<String> = names.map(str::to_owned).collect();
        (!volatile.is_empty()).then(|| {
            Arc::new(Hints {
                volatile,
                ..Hints::default()
            })
        })
    }

    pub(super) fn rules(&self) -> Rules {
        let parse = |list: &[String]| list.iter().filter_map(|it| Path::parse_field(it)).collect();
        Rules {
            keys: parse(&self.keys),
            volatile: parse(&self.volatile),
            ..Rules::default()
        }
    }

    pub(super) fn standing(&self) -> Standing {
        self.judged
            .as_ref()
            .map(|it| it.standing)
            .unwrap_or_default()
    }

    /// The hints for the children of the run's siblings.
    pub(super) fn inside(self: &Arc<Hints>) -> Arc<Hints> {
        if self.standing() == Standing::default() {
            return Arc::clone(self);
        }
        let mut inside = Hints::clone(self);
        if let Some(judged) = &mut inside.judged {
            judged.standing = Standing::default();
        }
        Arc::new(inside)
    }
}

/// How a run's hints are written. The first two forms are those of format 1.
pub(super) mod stored {
    use std::borrow::Cow;
    use std::sync::Arc;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Hints, Judged};

    type List<'h> = Cow<'h, [String]>;

    #[derive(Serialize, Deserialize)]
    enum Stored<'h> {
        None,
        Plain(List<'h>, List<'h>),
        Judged(List<'h>, List<'h>, Cow<'h, Judged>),
    }

    pub fn serialize<S: Serializer>(hints: &Option<Arc<Hints>>, out: S) -> Result<S::Ok, S::Error> {
        let stored = hints.as_deref().map_or(Stored::None, |hints| {
            let (keys, volatile) = (Cow::from(&hints.keys), Cow::from(&hints.volatile));
            match &hints.judged {
                None => Stored::Plain(keys, volatile),
                Some(judged) => Stored::Judged(keys, volatile, Cow::Borrowed(judged)),
            }
        });
        stored.serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Arc<Hints>>, D::Error> {
        let (keys, volatile, judged) = match Stored::deserialize(from)? {
            Stored::None => return Ok(None),
            Stored::Plain(keys, volatile) => (keys, volatile, None),
            Stored::Judged(keys, volatile, judged) => (keys, volatile, Some(judged.into_owned())),
        };
        Ok(Some(Arc::new(Hints {
            keys: keys.into_owned(),
            volatile: volatile.into_owned(),
            judged,
        })))
    }
}
