//! What a format's profile and the project's settings say about one file, ready to be asked.
//!
//! `docs/settings.md` explains each word. Rules are applied when a save is recorded and when a
//! merge is checked. The view sees only what recording has made of them.

use super::{Path, Paths, Tag};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rules {
    /// Attributes, or texts further down, that together name the element of their first step.
    pub keys: Paths,
    /// Fields that name a record to people, if its key does not.
    pub titles: Paths,
    /// Attributes and elements that never make a conflict.
    pub volatile: Paths,
    /// Elements that their parent has at most one of.
    pub single: Paths,
    /// Elements and attributes that are one value, and never blended.
    pub whole: Paths,
    /// Elements of which two with one key are always one, however much they differ.
    pub united: Paths,
    /// Elements of which two with different keys are never one, however alike they are.
    pub distinct: Paths,
    /// Elements whose text names the sibling after them.
    pub paired: Paths,
    /// Elements whose children's order means nothing.
    pub unordered: Paths,
    /// Empty elements that format the text around them, and are nobody's rival.
    pub marks: Paths,
    /// Elements in which white space is content.
    pub preserve: Paths,
    /// Attributes that merge word by word.
    pub prose: Paths,
    /// Attributes that are sets of tokens.
    pub tokens: Paths,
    /// Attributes that are lists of `name:value;` or `name=value;`.
    pub properties: Paths,
    /// Attributes that say that their element has yet to be filled in.
    pub pending: Paths,
    /// Sets of attributes that are one value, like a latitude and a longitude.
    pub together: Vec<Paths>,
    pub shaped: Vec<Shaping>,
    pub dependent: Vec<Dependence>,
    pub counted: Vec<Count>,
    pub ids: Vec<IdSpace>,
    pub balanced: Vec<Balance>,
    pub tables: Vec<TableShape>,
    /// Whether keys, slots, references and tables are also inferred from the file, if that was said.
    pub infer: Option<bool>,
}

/// An element that is only right for what a sibling said when it was written.
#[derive(Debug, Clone, PartialEq)]
pub struct Dependence {
    pub element: Path,
    /// The sibling, by its name.
    pub on: Path,
}

/// An element that is rewritten whole when one of some fields changes, and merges in parts otherwise.
#[derive(Debug, Clone, PartialEq)]
pub struct Shaping {
    pub element: Path,
    pub by: Paths,
}

/// A number that a program derives from the file.
#[derive(Debug, Clone, PartialEq)]
pub struct Count {
    pub value: Path,
    /// The elements that are counted, from the element that holds the value.
    pub of: Path,
}

/// Fields whose values are unique among them all, and the fields that name those values.
#[derive(Debug, Clone, PartialEq)]
pub struct IdSpace {
    pub of: Paths,
    pub references: Paths,
}

/// An element in which some amounts add up to nothing.
#[derive(Debug, Clone, PartialEq)]
pub struct Balance {
    pub element: Path,
    pub amounts: Path,
}

/// Rows that must be as wide as their siblings.
#[derive(Debug, Clone, PartialEq)]
pub struct TableShape {
    pub row: Path,
    pub cells: Paths,
    /// The way from a cell to the number of columns that it takes, if more than one.
    pub span: Option<Path>,
}

fn add_new<T: Clone + PartialEq>(list: &mut Vec<T>, more: &[T]) {
    for entry in more {
        if !list.contains(entry) {
            list.push(entry.clone());
        }
    }
}

impl Rules {
    pub fn infers(&self) -> bool {
        self.infer != Some(false)
    }

    pub fn is_volatile<'t>(&self, element: impl Into<Tag<'t>>, attribute: &str) -> bool {
        self.volatile.has_attribute(element.into(), attribute)
    }

    /// Adds all that `more` says.
    pub fn add(&mut self, more: &Rules) {
        for (own, more) in [
            (&mut self.keys, &more.keys),
            (&mut self.titles, &more.titles),
            (&mut self.volatile, &more.volatile),
            (&mut self.single, &more.single),
            (&mut self.whole, &more.whole),
            (&mut self.united, &more.united),
            (&mut self.distinct, &more.distinct),
            (&mut self.paired, &more.paired),
            (&mut self.unordered, &more.unordered),
            (&mut self.marks, &more.marks),
            (&mut self.preserve, &more.preserve),
            (&mut self.prose, &more.prose),
            (&mut self.tokens, &more.tokens),
            (&mut self.properties, &more.properties),
            (&mut self.pending, &more.pending),
        ] {
            own.add(more);
        }
        add_new(&mut self.together, &more.together);
        add_new(&mut self.shaped, &more.shaped);
        add_new(&mut self.dependent, &more.dependent);
        add_new(&mut self.counted, &more.counted);
        add_new(&mut self.ids, &more.ids);
        add_new(&mut self.balanced, &more.balanced);
        add_new(&mut self.tables, &more.tables);
        self.infer = more.infer.or(self.infer);
    }
}
