//! What a subtree says, weighed by how rarely its like say the same.
//!
//! Two messages that share `type="unfinished"` and a file name with all their siblings have nothing
//! in common. Two that share the only `Quit` have. So a value's weight falls with the square of
//! the number of records that hold it, and a number counts for a quarter of a word.

use super::identity::{is_called_a_name, is_called_a_number, is_called_an_id};
use super::values::{is_counted, is_number, is_respelling};
use crate::syntax::{Digests, Kind, Mode, Tag, Token, chain, hash};

/// How many tokens of a subtree are looked at.
const SAMPLE: usize = 600;
/// How many of a record's fields are compared, and how many of those may be its name.
const MOST_FIELDS: usize = 48;
pub(super) const FIRST_FIELDS: usize = 12;
/// Longer elements inside a record are not hashed.
const LONGEST_PART: usize = 4096;
const WORD_WEIGHT: u32 = 4096;
const NUMBER_WEIGHT: u32 = WORD_WEIGHT / 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Word,
    Number,
    /// A whole element inside, which has no weight besides that of its words.
    Part,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Value {
    pub hash: u64,
    class: Class,
    pub weight: u32,
    /// Whether no other record of its side has it.
    pub is_unique: bool,
}

/// An attribute, or the text of an element.
#[derive(Debug, Clone, Copy)]
pub(super) struct Field<'t> {
    /// Stands for the names of its element and attribute, and for how many such came before.
    pub name: u64,
    pub value: u64,
    pub text: &'t str,
    /// Whether it is the text of an element.
    pub is_text: bool,
    pub is_called_a_name: bool,
    pub is_called_an_id: bool,
    pub is_called_a_number: bool,
    /// Whether the record has more of its kind, as a row has cells.
    pub is_one_of_many: bool,
}

#[derive(Clone)]
pub(super) struct Features<'t> {
    pub node: usize,
    pub key: Option<u64>,
    /// The text of the first field of that key.
    pub key_text: &'t str,
    /// The field that tells it from its siblings, if it has no key.
    pub name: Option<Field<'t>>,
    /// The number or date that does so.
    pub serial: Option<Field<'t>>,
    /// Whether no record of the other side has that serial.
    pub has_lone_serial: bool,
    pub is_leaf: bool,
    pub is_prose: bool,
    /// Whether it is made of several fields, and is not one value with attributes.
    pub is_record: bool,
    pub has_words: bool,
    pub fields: Vec<Field<'t>>,
    /// Sorted, and without the key.
    pub values: Vec<Value>,
}

/// How alike two subtrees are.
#[derive(Debug, Clone, Copy)]
pub(super) struct Likeness {
    /// The share of their weight that they have in common, in percent. One that holds nearly all of
    /// the other is half like it, however much more it holds.
    pub share: usize,
    /// Whether they share a word, or two numbers, that none of the others has.
    pub is_telling: bool,
    /// Whether they share a whole element that none of the others has.
    pub keeps_part: bool,
    /// Whether they share anything that none of the others has.
    pub keeps_own: bool,
}

impl<'t> Features<'t> {
    pub fn of(digests: &Digests<'t>, top: Token, node: usize, key: Option<u64>) -> Features<'t> {
        let outline = digests.outline;
        let mut keys = digests.key_fields(top);
        if keys.is_empty() && top.kind == Kind::Element {
            keys = digests.key_attributes(&outline.shape(top));
        }
        let content = |token: Token| outline.slice(outline.shape(token).content);
        let mut features = Features {
            node,
            key,
            key_text: keys.first().map_or("", |&key| content(key)),
            name: None,
            serial: None,
            has_lone_serial: false,
            is_leaf: true,
            is_prose: false,
            is_record: false,
            has_words: false,
            fields: Vec::new(),
            values: Vec::new(),
        };
        let mut tokens = Vec::new();
        digests.survey(top, SAMPLE, |parent, token| tokens.push((parent, token)));
        let is_cut_short = tokens.len() == SAMPLE;
        tokens.retain(|&(parent, token)| {
            let is_key = keys.iter().any(|key| key.body().contains(&token.start()));
            let is_remark = parent.kind == Kind::Comment && parent != top;
            !is_key && !is_remark && !is_mark(digests, parent) && !is_mark(digests, token)
        });
        for &(parent, token) in &tokens {
            features.is_leaf &= token.kind != Kind::Element;
            features.has_words |= token.kind == Kind::Word;
            features.is_prose |= token.kind == Kind::Word && parent == top;
        }
        for &(parent, token) in &tokens {
            let (class, weight) = match token.kind {
                Kind::Word | Kind::Attribute if is_number(content(token)) => {
                    (Class::Number, NUMBER_WEIGHT)
                }
                // The words say which paragraph it is, and not how it is aligned.
                Kind::Attribute if features.is_prose && parent == top => {
                    (Class::Word, NUMBER_WEIGHT)
                }
                Kind::Word | Kind::Attribute | Kind::Declaration => (Class::Word, WORD_WEIGHT),
                Kind::Element if token.body().len() > LONGEST_PART => continue,
                // The sample of a long list ends before any of its words.
                Kind::Element if is_cut_short => (Class::Word, WORD_WEIGHT),
                Kind::Element if !content(token).is_empty() => (Class::Part, 0),
                _ => continue,
            };
            features.add(digests.hash(token, Mode::Content), class, weight);
        }
        if top.kind == Kind::Declaration {
            for word in outline.slice(top.body()).split_ascii_whitespace() {
                features.add(hash(0, word), Class::Word, WORD_WEIGHT);
            }
        }
        features.values.sort_unstable_by_key(|value| value.hash);
        features.read_fields(digests, top, &tokens);
        features
    }

    fn add(&mut self, hash: u64, class: Class, weight: u32) {
        self.values.push(Value {
            hash,
            class,
            weight,
            is_unique: true,
        });
    }

    /// `tokens` come level by level, each with its parent.
    fn read_fields(&mut self, digests: &Digests<'t>, top: Token, tokens: &[(Token, Token)]) {
        let outline = digests.outline;
        let record = outline.name(top);
        let children = tokens.iter().take_while(|(parent, _)| *parent == top);
        let is_child = |token: Token| children.clone().any(|&(_, child)| child == token);
        let values = tokens
            .chunk_by(|a, b| a.0 == b.0 && a.1.kind == Kind::Word && b.1.kind == Kind::Word)
            .filter(|run| matches!(run[0].1.kind, Kind::Word | Kind::Attribute));
        let (mut kinds, mut holders): (Vec<u64>, Vec<Token>) = (Vec::new(), Vec::new());
        for run in values.take(MOST_FIELDS) {
            let (holder, first) = run[0];
            let is_text = first.kind == Kind::Word;
            if is_text && holder == top {
                continue;
            }
            let (element, attribute) = (outline.name(holder), outline.name(first));
            let (owner, label) = if is_text {
                (record, element)
            } else {
                (element, attribute)
            };
            let is_near = holder == top || (kinds.len() < FIRST_FIELDS && is_child(holder));
            let is_called_a_name = is_near && is_called_a_name(owner, label);
            // An `<item>` is named by the key of what it holds, be that a widget or a layout.
            let is_held_key = is_called_a_name && !is_text && holder != top;
            let kind = hash(hash(0, if is_held_key { "" } else { element }), attribute);
            let earlier = kinds.iter().filter(|&&other| other == kind).count();
            let value =
                |sum, &(_, token): &(Token, Token)| chain(sum, digests.hash(token, Mode::Content));
            self.fields.push(Field {
                name: chain(kind, earlier as u64),
                value: run.iter().fold(0, value),
                text: outline.slice(match is_text {
                    true => first.start()..run[run.len() - 1].1.end(),
                    false => outline.shape(first).content,
                }),
                is_text,
                is_called_a_name,
                is_called_a_number: is_near && is_called_a_number(label),
                is_called_an_id: is_near && is_called_an_id(owner, label),
                is_one_of_many: false,
            });
            kinds.push(kind);
            holders.extend((holder != top).then_some(holder));
        }
        for (field, kind) in self.fields.iter_mut().zip(&kinds) {
            field.is_one_of_many = kinds.iter().filter(|other| *other == kind).count() > 1;
        }
        holders.dedup();
        self.is_record = !self.is_prose
            && (holders.len() > 1
                || children
                    .filter(|(_, child)| child.kind == Kind::Element)
                    .count()
                    > 1
                || (!self.has_words && self.fields.len() > 1));
    }

    /// The hashes of its words and numbers.
    pub fn hashes(&self) -> impl Iterator<Item = u64> {
        let weighed = self
            .values
            .iter()
            .filter(|value| value.class != Class::Part);
        weighed.map(|value| value.hash)
    }

    pub fn len(&self) -> usize {
        self.hashes().count()
    }

    pub fn field(&self, name: u64) -> Option<&Field<'t>> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// How many of its fields `other` has with the same value.
    pub fn fields_kept_in(&self, other: &Features) -> usize {
        let is_kept = |own: &&Field| {
            other
                .field(own.name)
                .is_some_and(|field| field.value == own.value)
        };
        self.fields.iter().filter(is_kept).count()
    }

    /// How many of its fields that are not numbers `other` lacks, or has with another value.
    pub fn texts_lost_in(&self, other: &Features) -> usize {
        let is_lost = |own: &&Field| {
            !is_number(own.text) && other.fields.iter().all(|field| field.value != own.value)
        };
        self.fields.iter().filter(is_lost).count()
    }

    /// Whether both have a key, and not the same one.
    pub fn keys_differ(&self, other: &Features) -> bool {
        self.key.zip(other.key).is_some_and(|(a, b)| a != b)
    }

    /// Whether what names it may be a count.
    pub fn is_counted(&self) -> bool {
        is_counted(self.name.map_or(self.key_text, |name| name.text))
    }

    pub fn is_respelt_as(&self, other: &Features) -> bool {
        let (was, now) = match self.name.zip(other.name) {
            Some((was, now)) => (was.text, now.text),
            None => (self.key_text, other.key_text),
        };
        was != now && is_respelling(was, now)
    }

    pub fn likeness(&self, other: &Features) -> Likeness {
        let (mut shared, mut unique) = (0, [0; 3]);
        let mut theirs = other.values.iter().peekable();
        for value in &self.values {
            while theirs.next_if(|their| their.hash < value.hash).is_some() {}
            if let Some(their) = theirs.next_if(|their| their.hash == value.hash) {
                shared += value.weight.min(their.weight) as usize;
                unique[value.class as usize] += usize::from(value.is_unique);
            }
        }
        let [words, numbers, parts] = unique;
        let [a, b] = [self, other].map(|features| {
            let weights = features.values.iter().map(|value| value.weight as usize);
            weights.sum::<usize>()
        });
        let has_grown = words >= 4 && 10 * shared >= 9 * a.min(b);
        let share = (200 * shared).checked_div(a + b).unwrap_or(100);
        Likeness {
            share: share.max(if has_grown { 50 } else { 0 }),
            is_telling: words > 0 || numbers > 1,
            keeps_part: parts > 0,
            keeps_own: words + numbers + parts > 0,
        }
    }
}

fn is_mark(digests: &Digests, token: Token) -> bool {
    let marks = &digests.rules.marks;
    !marks.is_empty()
        && token.kind == Kind::Element
        && marks.has_element(Default::default(), Tag::of(digests.outline, token))
}
