//! What a subtree is apart from its layout: its hash, its key and the values in it.
//!
//! Twins are judged by these, on every site alike, so they are part of the stored format.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Kind, Mode, Outline, Shape, Token, canonical};

/// Attributes that name their element in any format, the surest first. A prefix does not matter.
const KEYS: [&str; 5] = ["guid", "uuid", "id", "name", "key"];

/// What a format says about attributes. Each entry is `attribute` or `element/@attribute`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    /// Attributes that together name their element.
    pub keys: Vec<String>,
    /// Time stamps and viewports, which never make a conflict.
    pub volatile: Vec<String>,
}

impl Rules {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.volatile.is_empty()
    }

    pub fn is_volatile(&self, element: &str, attribute: &str) -> bool {
        lists(&self.volatile, element, attribute)
    }
}

fn lists(entries: &[String], element: &str, attribute: &str) -> bool {
    entries
        .iter()
        .filter_map(|entry| entry.strip_suffix(attribute))
        .any(|rest| matches!(rest, "" | "@") || rest.strip_suffix("/@") == Some(element))
}

/// Hashes `text` on top of what `seed` stands for.
pub fn hash(seed: u64, text: &str) -> u64 {
    xxh3_64_with_seed(text.as_bytes(), seed)
}

/// Hashes one more hash on top of `seed`.
pub fn chain(seed: u64, next: u64) -> u64 {
    xxh3_64_with_seed(&next.to_le_bytes(), seed)
}

/// Hashes of the tokens of one text. Each element is hashed once, and only when asked for.
pub struct Digests<'o> {
    pub outline: &'o Outline<'o>,
    rules: &'o Rules,
    elements: RefCell<Vec<u64>>,
}

impl<'o> Digests<'o> {
    pub fn new(outline: &'o Outline<'o>, rules: &'o Rules) -> Digests<'o> {
        Digests {
            outline,
            rules,
            elements: RefCell::new(vec![0; outline.elements.len()]),
        }
    }

    /// Equal for tokens that differ only in layout and volatile attributes.
    pub fn hash(&self, token: Token, mode: Mode) -> u64 {
        let outline = self.outline;
        match token.kind {
            Kind::Word if mode == Mode::Content => hash(0, &canonical(outline.slice(token.body()))),
            Kind::Word => hash(0, outline.slice(token.body())),
            Kind::Declaration => outline
                .slice(token.body())
                .split_ascii_whitespace()
                .fold(1, hash),
            Kind::Attribute => {
                let shape = outline.shape(token);
                hash(
                    hash(2, outline.slice(shape.name)),
                    &canonical(outline.slice(shape.content)),
                )
            }
            Kind::Element => self.element(token),
            _ => self.container(token),
        }
    }

    /// Works from the last descendant back, so that each element finds its children done.
    fn element(&self, token: Token) -> u64 {
        let index = token.element as usize;
        if self.elements.borrow()[index] == 0 {
            for inner in (index..self.outline.elements[index].after as usize).rev() {
                let extent = self.outline.elements[inner];
                let known = self.elements.borrow()[inner] != 0;
                if !known {
                    let token = self
                        .outline
                        .element(inner, extent.start as usize..extent.end as usize);
                    let digest = token.map_or(0, |token| self.container(token)) | 1;
                    self.elements.borrow_mut()[inner] = digest;
                }
            }
        }
        self.elements.borrow()[index]
    }

    fn container(&self, token: Token) -> u64 {
        let shape = self.outline.shape(token);
        let name = self.outline.slice(shape.name.clone());
        let attributes = self
            .lasting_attributes(&shape)
            .map(|a| self.hash(a, Mode::Attributes));
        let head = chain(
            hash(token.kind as u64 + 3, name),
            attributes.fold(0, u64::wrapping_add),
        );
        let mode = token.kind.inner_mode().unwrap_or(Mode::Raw);
        self.outline
            .children(token, &shape)
            .fold(head, |sum, child| chain(sum, self.hash(child, mode)))
    }

    fn lasting_attributes(&self, shape: &Shape) -> impl Iterator<Item = Token> {
        let element = self.outline.slice(shape.name.clone());
        let lasts = move |&attribute: &Token| {
            self.rules.volatile.is_empty()
                || !self
                    .rules
                    .is_volatile(element, self.outline.name(attribute))
        };
        self.outline.attributes(shape).filter(lasts)
    }

    /// The attributes that name an element.
    pub fn key_attributes(&self, shape: &Shape) -> Vec<Token> {
        let outline = self.outline;
        let element = outline.slice(shape.name.clone());
        let listed = |&attribute: &Token| lists(&self.rules.keys, element, outline.name(attribute));
        if !self.rules.keys.is_empty()
            && outline
                .attributes(shape)
                .any(|attribute| listed(&attribute))
        {
            return outline.attributes(shape).filter(listed).collect();
        }
        let ranked = outline.attributes(shape).filter_map(|attribute| {
            let name = outline.name(attribute);
            let (prefix, local) = name.split_once(':').unwrap_or(("", name));
            let rank = KEYS
                .iter()
                .position(|key| key.eq_ignore_ascii_case(local))?;
            (prefix != "xmlns").then_some((rank, name, attribute))
        });
        ranked
            .min_by_key(|&(rank, name, _)| (rank, name))
            .map(|(_, _, key)| key)
            .into_iter()
            .collect()
    }

    /// The hash of an element's name and key, if it has a key.
    pub fn key(&self, token: Token) -> Option<u64> {
        if token.kind != Kind::Element {
            return None;
        }
        let keys = self.key_attributes(&self.outline.shape(token));
        let sum = keys
            .into_iter()
            .map(|key| self.hash(key, Mode::Attributes))
            .reduce(u64::wrapping_add)?;
        Some(hash(sum, self.outline.name(token)))
    }

    /// Visits the first `budget` tokens of a subtree, level by level, with their parents.
    pub fn survey(&self, top: Token, mut budget: usize, mut visit: impl FnMut(Token, Token)) {
        let mut queue = std::collections::VecDeque::from([top]);
        while let Some(parent) = queue.pop_front() {
            let shape = self.outline.shape(parent);
            for token in self
                .lasting_attributes(&shape)
                .chain(self.outline.children(parent, &shape))
            {
                let Some(left) = budget.checked_sub(1) else {
                    return;
                };
                budget = left;
                visit(parent, token);
                if token.kind.inner_mode().is_some() {
                    queue.push_back(token);
                }
            }
        }
    }

    /// The start of what a list of such elements is likely to be sorted by: the key, or else the
    /// first values, in lower case.
    pub fn title(&self, top: Token) -> String {
        const LONGEST: usize = 40;
        let outline = self.outline;
        let mut title = String::new();
        let mut add = |token: Token| {
            if matches!(token.kind, Kind::Attribute | Kind::Word) && title.len() < LONGEST {
                title.extend([
                    &canonical(outline.slice(outline.shape(token).content)).to_ascii_lowercase(),
                    " ",
                ]);
            }
        };
        match self.key_attributes(&outline.shape(top)).first() {
            Some(&key) => add(key),
            None => self.survey(top, 32, |_, token| add(token)),
        }
        title.truncate(title.floor_char_boundary(LONGEST));
        title
    }

    /// Hashes of a record's first values, as (field, value): each attribute but its key, and each
    /// element's text.
    pub fn fields(&self, top: Token) -> Vec<(u64, u64)> {
        let keys = self.key_attributes(&self.outline.shape(top));
        let mut fields = Vec::new();
        let mut text_of = None;
        self.survey(top, 160, |parent, token| {
            let element = || hash(0, self.outline.name(parent));
            match token.kind {
                Kind::Attribute if !keys.contains(&token) => {
                    fields.push((
                        hash(element(), self.outline.name(token)),
                        self.hash(token, Mode::Attributes),
                    ));
                }
                Kind::Word if parent.kind != Kind::Comment || parent == top => {
                    if text_of.replace(parent) != Some(parent) {
                        fields.push((element(), element()));
                    }
                    if let Some((_, text)) = fields.last_mut() {
                        *text = chain(*text, self.hash(token, Mode::Content));
                    }
                }
                _ => {}
            }
        });
        fields
    }
}
