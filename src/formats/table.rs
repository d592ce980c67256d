//! The TOML table in which a profile, or a `[[files]]` section of `xylem.toml`, states its rules.

use std::ops::Range;

use serde::Deserialize;
use toml::Spanned;

use crate::syntax::{Balance, Count, Dependence, IdSpace, Path, Paths, Rules, Shaping, TableShape};

type Entry = Spanned<String>;

/// What is wrong with a table, and where.
#[derive(Debug, Clone)]
pub struct Mistake {
    pub span: Range<usize>,
    pub message: String,
}

impl Mistake {
    pub fn of(entry: &Entry, why: &str) -> Mistake {
        Mistake {
            span: entry.span(),
            message: format!("`{}` {why}", entry.get_ref()),
        }
    }
}

/// A table as it was written. `docs/settings.md` explains each word.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Table {
    pub glob: Option<Entry>,
    pub schema: Option<Entry>,
    pub edit_beats_delete: Option<bool>,
    /// A profile whose rules hold too.
    pub profile: Option<Entry>,
    /// The root elements by which a profile knows its files.
    pub roots: Vec<Entry>,
    /// The elements of a container that each hold a document with a root of its own.
    pub members: Vec<Entry>,
    keys: Vec<Entry>,
    titles: Vec<Entry>,
    volatile: Vec<Entry>,
    single: Vec<Entry>,
    whole: Vec<Entry>,
    united: Vec<Entry>,
    distinct: Vec<Entry>,
    paired: Vec<Entry>,
    unordered: Vec<Entry>,
    marks: Vec<Entry>,
    preserve: Vec<Entry>,
    prose: Vec<Entry>,
    tokens: Vec<Entry>,
    properties: Vec<Entry>,
    pending: Vec<Entry>,
    together: Vec<Vec<Entry>>,
    shaped: Vec<ShapedEntry>,
    dependent: Vec<DependentEntry>,
    counted: Vec<CountedEntry>,
    ids: Vec<IdsEntry>,
    balanced: Vec<BalancedEntry>,
    tables: Vec<TablesEntry>,
    infer: Option<bool>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct ShapedEntry {
    element: Entry,
    by: Vec<Entry>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct DependentEntry {
    element: Entry,
    on: Entry,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct CountedEntry {
    value: Entry,
    of: Entry,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct IdsEntry {
    of: Vec<Entry>,
    #[serde(default)]
    references: Vec<Entry>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct BalancedEntry {
    element: Entry,
    amounts: Entry,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct TablesEntry {
    row: Entry,
    cells: Vec<Entry>,
    span: Option<Entry>,
}

/// What an entry has to name.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Element,
    Attribute,
    /// An attribute or an element. A name alone is an attribute.
    Field,
    /// The same, but a name alone is an element.
    Part,
    /// A record, and the way down from it.
    Key,
    /// The way down from an element that the rule has named already.
    Below,
    /// The same, or from one of its ancestors.
    Around,
}

impl Form {
    fn path(self, entry: &Entry) -> Result<Path, Mistake> {
        let path = match self {
            Form::Attribute | Form::Field | Form::Key => Path::parse_field(entry.get_ref()),
            _ => Path::parse(entry.get_ref()),
        };
        let fits = |path: &Path| {
            let is_element = path.ends_in_element() && path.depth() <= 2;
            let is_attribute = path.ends_in_attribute() && path.depth() <= 1;
            match self {
                Form::Around => path.ends_in_element(),
                _ if path.up > 0 => false,
                Form::Element => is_element,
                Form::Attribute => is_attribute,
                Form::Field | Form::Part => is_element || is_attribute,
                Form::Key => path.depth() > 0 || is_attribute,
                Form::Below => true,
            }
        };
        let expected = match self {
            Form::Element => "`element` or `parent/element`",
            Form::Attribute => "`attribute` or `element/@attribute`",
            Form::Field => "`attribute`, `element/@attribute` or `parent/element`",
            Form::Part => "`element`, `parent/element` or `element/@attribute`",
            Form::Key => "`attribute`, `element/@attribute`, `element/child` or `element/text()`",
            Form::Below => "a path such as `child/grandchild` or `child/@attribute`",
            Form::Around => "a path such as `child/grandchild` or `../sibling`",
        };
        path.filter(fits)
            .ok_or_else(|| Mistake::of(entry, &format!("is not {expected}")))
    }

    pub(super) fn paths(self, entries: &[Entry]) -> Result<Paths, Mistake> {
        entries.iter().map(|entry| self.path(entry)).collect()
    }
}

fn each<E, R>(entries: &[E], read: impl Fn(&E) -> Result<R, Mistake>) -> Result<Vec<R>, Mistake> {
    entries.iter().map(read).collect()
}

impl Table {
    /// The rules that it states itself, without those of its `profile`.
    pub fn rules(&self) -> Result<Rules, Mistake> {
        use Form::{Around, Attribute, Below, Element, Field, Key, Part};
        let mut rules = Rules {
            keys: Key.paths(&self.keys)?,
            titles: Key.paths(&self.titles)?,
            volatile: Field.paths(&self.volatile)?,
            single: Element.paths(&self.single)?,
            whole: Part.paths(&self.whole)?,
            united: Element.paths(&self.united)?,
            distinct: Element.paths(&self.distinct)?,
            paired: Element.paths(&self.paired)?,
            unordered: Element.paths(&self.unordered)?,
            marks: Element.paths(&self.marks)?,
            preserve: Element.paths(&self.preserve)?,
            prose: Attribute.paths(&self.prose)?,
            tokens: Attribute.paths(&self.tokens)?,
            properties: Attribute.paths(&self.properties)?,
            pending: Attribute.paths(&self.pending)?,
            together: each(&self.together, |set| Attribute.paths(set))?,
            shaped: each(&self.shaped, |entry| {
                Ok(Shaping {
                    element: Element.path(&entry.element)?,
                    by: Below.paths(&entry.by)?,
                })
            })?,
            dependent: each(&self.dependent, |entry| {
                Ok(Dependence {
                    element: Element.path(&entry.element)?,
                    on: Element.path(&entry.on)?,
                })
            })?,
            counted: each(&self.counted, |entry| {
                Ok(Count {
                    value: Field.path(&entry.value)?,
                    of: Around.path(&entry.of)?,
                })
            })?,
            ids: each(&self.ids, |entry| {
                Ok(IdSpace {
                    of: Field.paths(&entry.of)?,
                    references: Field.paths(&entry.references)?,
                })
            })?,
            balanced: each(&self.balanced, |entry| {
                Ok(Balance {
                    element: Element.path(&entry.element)?,
                    amounts: Below.path(&entry.amounts)?,
                })
            })?,
            tables: each(&self.tables, |entry| {
                let span = entry.span.as_ref().map(|span| Below.path(span));
                Ok(TableShape {
                    row: Element.path(&entry.row)?,
                    cells: Element.paths(&entry.cells)?,
                    span: span.transpose()?,
                })
            })?,
            infer: self.infer,
        };
        // What is counted again after a merge is nobody's typing.
        let counts = rules.counted.iter().map(|count| count.value.clone());
        rules.volatile.add(&counts.collect());
        Ok(rules)
    }
}
