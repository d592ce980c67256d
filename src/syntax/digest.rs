//! What a subtree is apart from its layout: its hash, its key and the values in it.
//!
//! Twins are judged by these, on every site alike, so they are part of the stored format.

use std::cell::RefCell;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Kind, Mode, Outline, Path, Rules, Shape, Tag, Token, canonical};

/// Attributes that name their element in any format, the surest first. A prefix does not matter.
const KEYS: [&str; 5] = ["guid", "uuid", "id", "name", "key"];

/// Hashes `text` on top of what `seed` stands for.
pub fn hash(seed: u64, text: &str) -> u64 {
    xxh3_64_with_seed(text.as_bytes(), seed)
}

/// Hashes one more hash on top of `seed`.
pub fn chain(seed: u64, next: u64) -> u64 {
    xxh3_64_with_seed(&next.to_le_bytes(), seed)
}

/// Whether a key is something else than an attribute of the element that it names.
fn is_inner(key: &Path) -> bool {
    !key.ends_in_attribute() || key.depth() > 1
}

/// Hashes of the tokens of one text. Each element is hashed once, and only when asked for.
pub struct Digests<'o> {
    pub outline: &'o Outline<'o>,
    pub rules: &'o Rules,
    /// Whether the rules name any volatile element, and any key that is not an attribute.
    skips_children: bool,
    has_inner_keys: bool,
    elements: RefCell<Vec<u64>>,
    /// By where their tokens start.
    assumed: foldhash::HashMap<usize, u64>,
}

impl<'o> Digests<'o> {
    pub fn new(outline: &'o Outline<'o>, rules: &'o Rules) -> Digests<'o> {
        Digests {
            outline,
            rules,
            skips_children: rules.volatile.iter().any(|path| !path.ends_in_attribute()),
            has_inner_keys: rules.keys.iter().any(is_inner),
            elements: RefCell::new(vec![0; outline.elements.len()]),
            assumed: Default::default(),
        }
    }

    /// Gives the token that begins at `start` this hash, whatever it says. It counts for the
    /// elements around it that have not been hashed yet.
    pub fn assume(&mut self, start: usize, hash: u64) {
        self.assumed.insert(start, hash);
    }

    /// Equal for tokens that differ only in layout and in what is volatile.
    pub fn hash(&self, token: Token, mode: Mode) -> u64 {
        if let Some(&hash) = self.assumed.get(&token.start()) {
            return hash;
        }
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
        self.lasting_children(token, &shape)
            .fold(head, |sum, child| chain(sum, self.hash(child, mode)))
    }

    fn tag(&self, shape: &Shape) -> Tag<'o> {
        let end = shape.attributes.end.max(shape.name.end);
        Tag::at(self.outline.slice(shape.name.start..end))
    }

    /// The children that are not volatile.
    pub fn lasting_children(&self, parent: Token, shape: &Shape) -> impl Iterator<Item = Token> {
        let tag = self.skips_children.then(|| Tag::of(self.outline, parent));
        let lasts = move |&child: &Token| {
            let is_volatile = |tag| {
                let own = Tag::of(self.outline, child);
                self.rules.volatile.has_element(tag, own)
            };
            child.kind != Kind::Element || !tag.is_some_and(is_volatile)
        };
        self.outline.children(parent, shape).filter(lasts)
    }

    /// The attributes that are not volatile.
    pub fn lasting_attributes(&self, shape: &Shape) -> impl Iterator<Item = Token> {
        let element = self.tag(shape);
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
        let element = self.tag(shape);
        let listed = |&attribute: &Token| {
            self.rules
                .keys
                .has_attribute(element, outline.name(attribute))
        };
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

    /// The attributes and elements that the rules declare to be an element's key, as far as it has them.
    pub fn key_fields(&self, token: Token) -> Vec<Token> {
        let keys = self
            .rules
            .keys
            .iter()
            .filter(|_| token.kind == Kind::Element);
        let mut fields: Vec<Token> = keys
            .flat_map(|key| key.within(self.outline, token))
            .collect();
        fields.sort_by_key(|field| field.start());
        fields.dedup();
        fields
    }

    /// The hash of what an attribute or an element says. An element's own attributes are left out.
    fn field(&self, field: Token) -> u64 {
        if field.kind == Kind::Attribute {
            return self.hash(field, Mode::Attributes);
        }
        let name = hash(0, self.outline.name(field));
        self.lasting_children(field, &self.outline.shape(field))
            .fold(name, |sum, child| {
                chain(sum, self.hash(child, Mode::Content))
            })
    }

    /// The hash of an element's name and key, if it has a key.
    pub fn key(&self, token: Token) -> Option<u64> {
        if token.kind != Kind::Element {
            return None;
        }
        let declared = self.has_inner_keys.then(|| self.key_fields(token));
        let keys = declared
            .filter(|fields| !fields.is_empty())
            .unwrap_or_else(|| self.key_attributes(&self.outline.shape(token)));
        let sum = keys
            .into_iter()
            .map(|key| self.field(key))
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
                .chain(self.lasting_children(parent, &shape))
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
