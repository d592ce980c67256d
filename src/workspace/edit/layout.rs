//! Decides which white space is indentation, and gives new nodes that of their siblings.

use std::ops::Range;

use super::markup::SPACE;
use super::tree::{Node, Sort, TOP, Tree, is_blank};

/// The white space that ends at `at`.
pub(super) fn lead<'a>(tree: &Tree<'a>, at: usize) -> &'a str {
    let before = &tree.text[..at];
    &before[before.trim_end_matches(SPACE).len()..]
}

/// What stands between `node` and a new sibling: a line end and indentation, a space, or nothing.
pub(super) fn separator<'a>(tree: &Tree<'a>, node: &Node) -> &'a str {
    let lead = lead(tree, node.span.start);
    let among_words = tree.nodes[node.parent].mixed;
    let after = tree.text[node.span.end..].trim_start_matches([' ', '\t']);
    match lead.rfind('\n') {
        _ if node.sort == Sort::Text => "",
        Some(_) if among_words && !after.starts_with(['\r', '\n']) => "",
        Some(at) => &lead[at - usize::from(lead[..at].ends_with('\r'))..],
        None if among_words => "",
        None if node.parent == TOP && after.starts_with('\n') => "\n",
        None => lead,
    }
}

/// Widens `span`, some adjacent children of `parent`, by the white space that goes with them.
pub(super) fn with_indentation(tree: &Tree, parent: &Node, span: Range<usize>) -> Range<usize> {
    let lead = lead(tree, span.start);
    let after = &tree.text[span.end..parent.content.end];
    if span.start == 0 {
        return 0..parent.content.end - after.trim_start_matches(SPACE).len();
    }
    // With something right behind it, the lead becomes that one's, and may separate two words.
    let spare = after.is_empty() || after.starts_with(SPACE);
    match spare && (lead.contains('\n') || !parent.mixed) {
        true => span.start - lead.len()..span.end,
        false => span,
    }
}

/// Well-formed content that is about to be put somewhere.
pub(super) struct Fragment<'a> {
    tree: Tree<'a>,
    /// The indentation of its first line where it comes from.
    indent: &'a str,
}

impl<'a> Fragment<'a> {
    pub fn new(xml: &'a str) -> Self {
        let mut tree = Tree::of_fragment(xml);
        if !tree.nodes[TOP].mixed && !is_blank(xml) {
            tree = Tree::of_fragment(xml.trim_matches(SPACE));
        }
        let (_, last_line) = tree.text.rsplit_once('\n').unwrap_or_default();
        let indent = &last_line[..last_line.len() - last_line.trim_start_matches(SPACE).len()];
        Self { tree, indent }
    }

    /// What should stand between this and a sibling whose separator is `wanted`.
    pub fn separator<'s>(&self, wanted: &'s str) -> &'s str {
        match self.tree.nodes[TOP].mixed || is_blank(self.tree.text) {
            true => "",
            false => wanted,
        }
    }

    /// The source, with `separator` between its nodes and its inner lines indented to match.
    pub fn laid_out(&self, separator: &str) -> String {
        let Tree { text, nodes } = &self.tree;
        if !separator.contains('\n') || self.separator(separator).is_empty() {
            return (*text).to_owned();
        }
        let old = format!("\n{}", self.indent);
        let (mut out, mut copied) = (String::new(), 0);
        // Up to here, the nodes are inside an element whose white space counts.
        let mut mixed_until = 0;
        for node in nodes[1..]
            .iter()
            .filter(|node| node.sort != Sort::Attribute)
        {
            let source = self.tree.source(&node.span);
            if node.span.start < mixed_until {
                continue;
            } else if node.mixed {
                mixed_until = node.span.end;
            }
            let blank = node.sort == Sort::Text && is_blank(source);
            if blank || node.parent == TOP {
                out.push_str(&text[copied..node.span.start]);
                copied = if blank {
                    node.span.end
                } else {
                    node.span.start
                };
            }
            match (blank, node.parent == TOP) {
                (true, false) => out += &source.replace("\r\n", "\n").replace(&old, separator),
                (false, true) if node.span.start > 0 => out.push_str(separator),
                _ => {}
            }
        }
        out + &text[copied..]
    }
}
