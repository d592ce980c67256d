//! One of the two texts being compared, as a tree that is opened only where it is looked at.

use std::ops::Range;

use crate::syntax::{
    Digests, Kind, Mode, Outline, Paths, Shape, Tag, Token, declaration_len, hash,
};
use crate::view::FileKind;

/// The node that stands for the whole text.
pub(super) const TOP: usize = 0;

/// Longer tokens are told apart by their ends and their length, which costs the same at any size.
const LONG_TOKEN: usize = 32 * 1024;
const NONE: u32 = u32::MAX;

#[derive(Debug, Clone)]
pub(super) struct SideNode {
    pub token: Token,
    parent: u32,
    partner: u32,
    /// Where its attributes start, its children start, and they end; `NONE` while it is closed.
    bounds: [u32; 3],
    /// Whether it keeps its place among the siblings that have partners.
    pub stays: bool,
    /// Whether it borders on equal siblings that have no nodes.
    pub pinned: bool,
    /// Whether it has no partner, but something inside it has.
    pub wraps: bool,
    /// Whether its position has been read, so that an equal node elsewhere is not taken for it.
    pub is_positioned: bool,
    /// Whether it is rewritten as one whole, so that neither it nor anything in it has a partner.
    pub is_sealed: bool,
}

pub(super) struct Side<'o> {
    pub digests: &'o Digests<'o>,
    pub nodes: Vec<SideNode>,
    mode: Mode,
}

impl<'o> Side<'o> {
    pub fn new(digests: &'o Digests<'o>, kind: FileKind) -> Side<'o> {
        let text = digests.outline.text;
        let start = if kind == FileKind::Xml {
            declaration_len(text)
        } else {
            0
        };
        let mut side = Side {
            digests,
            nodes: Vec::new(),
            mode: kind.mode(),
        };
        side.push(Token::document(start..text.len()), NONE as usize);
        side
    }

    pub fn outline(&self) -> &'o Outline<'o> {
        self.digests.outline
    }

    pub fn token(&self, node: usize) -> Token {
        self.nodes[node].token
    }

    pub fn kind(&self, node: usize) -> Kind {
        self.token(node).kind
    }

    pub fn is_word(&self, node: usize) -> bool {
        self.kind(node) == Kind::Word
    }

    pub fn is_element(&self, node: usize) -> bool {
        self.kind(node) == Kind::Element
    }

    pub fn name(&self, node: usize) -> &'o str {
        self.outline().name(self.token(node))
    }

    pub fn body(&self, node: usize) -> &'o str {
        self.outline().slice(self.token(node).body())
    }

    pub fn lead(&self, node: usize) -> &'o str {
        self.outline().slice(self.token(node).lead())
    }

    pub fn shape(&self, node: usize) -> Shape {
        if node != TOP {
            return self.outline().shape(self.token(node));
        }
        let (content, tail) = self.outline().trimmed(self.token(TOP).body());
        Shape {
            content,
            tail,
            ..Shape::default()
        }
    }

    pub fn parent(&self, node: usize) -> usize {
        if node == TOP {
            TOP
        } else {
            self.nodes[node].parent as usize
        }
    }

    pub fn partner(&self, node: usize) -> Option<usize> {
        Some(self.nodes[node].partner)
            .filter(|&partner| partner != NONE)
            .map(|partner| partner as usize)
    }

    pub fn is_free(&self, node: usize) -> bool {
        self.partner(node).is_none()
    }

    pub fn set_partner(&mut self, node: usize, partner: Option<usize>) {
        self.nodes[node].partner = partner.map_or(NONE, |partner| partner as u32);
    }

    /// How the children of a node are read.
    pub fn inner_mode(&self, node: usize) -> Mode {
        if node == TOP {
            self.mode
        } else {
            self.kind(node).inner_mode().unwrap_or(Mode::Raw)
        }
    }

    /// How the node itself is read.
    pub fn mode(&self, node: usize) -> Mode {
        if self.kind(node) == Kind::Attribute {
            Mode::Attributes
        } else {
            self.inner_mode(self.parent(node))
        }
    }

    pub fn hash(&self, node: usize) -> u64 {
        let body = self.body(node);
        if body.len() <= LONG_TOKEN {
            return self.digests.hash(self.token(node), self.mode(node));
        }
        let ends = [
            &body[..body.floor_char_boundary(4096)],
            &body[body.floor_char_boundary(body.len() - 4096)..],
        ];
        ends.into_iter().fold(body.len() as u64, hash)
    }

    pub fn tag(&self, node: usize) -> Tag<'o> {
        Tag::of(self.outline(), self.token(node))
    }

    /// Whether the rules name a node in one of their lists of elements.
    pub fn is_among(&self, paths: &Paths, node: usize) -> bool {
        !paths.is_empty()
            && self.is_element(node)
            && paths.has_element(self.tag(self.parent(node)), self.tag(node))
    }

    pub fn is_open(&self, node: usize) -> bool {
        self.nodes[node].bounds[0] != NONE
    }

    pub fn attributes(&self, node: usize) -> Range<usize> {
        let [start, end, _] = self.nodes[node].bounds;
        start as usize..end as usize
    }

    /// The children of an open node; none for a closed one.
    pub fn children(&self, node: usize) -> Range<usize> {
        let [_, start, end] = self.nodes[node].bounds;
        start as usize..end as usize
    }

    /// The tokens of a node's children, whether it is open or not.
    pub fn tokens(&self, node: usize) -> crate::syntax::Tokens<'o> {
        let is_leaf = node != TOP && self.kind(node).inner_mode().is_none();
        self.outline()
            .tokens(
                if is_leaf {
                    0..0
                } else {
                    self.shape(node).content
                },
                self.inner_mode(node),
            )
            .inside(self.token(node))
    }

    pub fn open(&mut self, node: usize) {
        if !self.is_open(node) {
            self.open_with(node, self.tokens(node));
        }
    }

    /// Opens a node with only some of its children.
    pub fn open_with(&mut self, node: usize, children: impl Iterator<Item = Token>) {
        let start = self.nodes.len() as u32;
        self.outline()
            .attributes(&self.shape(node))
            .for_each(|token| self.push(token, node));
        let middle = self.nodes.len() as u32;
        children.for_each(|token| self.push(token, node));
        self.nodes[node].bounds = [start, middle, self.nodes.len() as u32];
    }

    fn push(&mut self, token: Token, parent: usize) {
        self.nodes.push(SideNode {
            token,
            parent: parent as u32,
            partner: NONE,
            bounds: [NONE; 3],
            stays: false,
            pinned: false,
            wraps: false,
            is_positioned: false,
            is_sealed: false,
        });
    }

    /// The innermost node whose text holds `offset`.
    pub fn node_at(&mut self, offset: usize) -> usize {
        let mut node = TOP;
        loop {
            self.open(node);
            let all = self.attributes(node).start..self.children(node).end;
            let after = all.start
                + self.nodes[all.clone()].partition_point(|node| node.token.start() <= offset);
            match (all.start..after)
                .next_back()
                .filter(|&inner| offset < self.token(inner).end())
            {
                Some(inner) => node = inner,
                None => return node,
            }
        }
    }

    /// Whether the node is its parent's first child and a word, so that its lead is the parent's.
    pub fn is_first_word(&self, node: usize) -> bool {
        self.is_word(node) && self.children(self.parent(node)).start == node
    }

    /// The text of consecutive siblings, from the lead of the first.
    pub fn span(&self, nodes: Range<usize>) -> Range<usize> {
        self.token(nodes.start).lead().start..self.token(nodes.end - 1).end()
    }
}

/// The outlines of two texts, made side by side if they are long.
pub(super) fn outlines<'t>(old: &'t str, new: &'t str, kind: FileKind) -> [Outline<'t>; 2] {
    let outline = |text| Outline::for_mode(text, kind.mode());
    if old.len().min(new.len()) < 1 << 20 {
        return [outline(old), outline(new)];
    }
    std::thread::scope(|scope| {
        let old = scope.spawn(|| outline(old));
        let new = outline(new);
        [
            old.join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            new,
        ]
    })
}
