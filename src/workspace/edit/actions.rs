//! Turns one action into replacements of byte ranges, and makes them.

use std::ops::Range;

use super::layout::{self, Fragment};
use super::markup::escape;
use super::query::Query;
use super::tree::{Node, Sort, Tree};
use super::{Action, EditError};
use crate::syntax;

/// Why an action does not apply to a node that it matched.
type Outcome = Result<(), &'static str>;

/// The text after one action.
pub(super) fn run(tree: &Tree, action: &Action) -> Result<String, EditError> {
    let query = Query::new(tree);
    let mut changes = Changes {
        tree,
        splices: Vec::new(),
    };
    let (xpath, outcome) = match action {
        Action::Set { xpath, text } => (
            xpath,
            query
                .select(xpath)?
                .iter()
                .try_for_each(|node| changes.set(node, text)),
        ),
        Action::Delete { xpath } => (xpath, changes.delete(&query.select(xpath)?)),
        Action::Rename { name, .. } if !is_qualified_name(name) => {
            return Err(EditError::Name(name.clone()));
        }
        Action::Rename { xpath, name } => (
            xpath,
            query
                .select(xpath)?
                .iter()
                .try_for_each(|node| changes.rename(node, name)),
        ),
        Action::Append { xpath, xml }
        | Action::InsertBefore { xpath, xml }
        | Action::InsertAfter { xpath, xml } => {
            syntax::check_content(xml).map_err(EditError::Fragment)?;
            let new = [Fragment::new(xml)];
            let outcome = query
                .select(xpath)?
                .iter()
                .try_for_each(|node| match action {
                    Action::Append { .. } => changes.append(node, &new),
                    Action::InsertBefore { .. } => changes.insert_before(node, &new[0]),
                    _ => changes.insert_after(node, &new),
                });
            (xpath, outcome)
        }
        Action::Move { xpath, parent } => {
            let nodes = query.select(xpath)?;
            match query.select(parent)?[..] {
                [node] if node.sort == Sort::Element => (xpath, changes.relocate(&nodes, node)),
                _ => (parent, Err("the new parent must be exactly one element")),
            }
        }
    };
    let xpath = xpath.clone();
    outcome.map_err(|reason| EditError::Unsuitable { xpath, reason })?;
    Ok(changes.finish())
}

fn is_qualified_name(name: &str) -> bool {
    name.split(':').count() <= 2 && name.split(':').all(syntax::is_name)
}

/// Those of `nodes`, which are in document order, that are not inside another of them.
fn outermost<'n>(nodes: &[&'n Node]) -> Vec<&'n Node> {
    let mut kept = nodes.to_vec();
    kept.dedup_by(|later, earlier| later.span.start < earlier.span.end);
    kept
}

struct Changes<'a> {
    tree: &'a Tree<'a>,
    splices: Vec<(Range<usize>, String)>,
}

impl Changes<'_> {
    fn insert(&mut self, at: usize, source: String) {
        self.splices.push((at..at, source));
    }

    fn set(&mut self, node: &Node, text: &str) -> Outcome {
        let source = match node.sort {
            Sort::Top => return Err("the document as a whole has no text to set"),
            Sort::Element | Sort::Text => escape(text, None),
            Sort::Attribute => escape(text, self.tree.text[node.content.end..].chars().next()),
            Sort::Comment if text.contains("--") || text.ends_with('-') => {
                return Err("a comment cannot hold `--` or end with `-`");
            }
            Sort::Instruction if text.contains("?>") => {
                return Err("a processing instruction cannot hold `?>`");
            }
            Sort::Instruction if node.content.start == node.name.end => format!(" {text}"),
            Sort::Comment | Sort::Instruction => text.to_owned(),
        };
        self.fill(node, source);
        Ok(())
    }

    /// Replaces a node's content, opening `<a/>` if it has to.
    fn fill(&mut self, node: &Node, source: String) {
        if node.sort != Sort::Element || !self.tree.is_self_closing(node) {
            self.splices.push((node.content.clone(), source));
        } else if !source.is_empty() {
            let opened = format!(">{source}</{}>", self.tree.source(&node.name));
            self.splices
                .push((node.content.start..node.span.end, opened));
        }
    }

    fn delete(&mut self, nodes: &[&Node]) -> Outcome {
        let is_markup = |node: &Node| !matches!(node.sort, Sort::Text | Sort::Attribute);
        let adjacent =
            |a: &&Node, b: &&Node| a.span.end == b.span.start && is_markup(a) && is_markup(b);
        for run in outermost(nodes).chunk_by(adjacent) {
            let (node, span) = (run[0], run[0].span.start..run[run.len() - 1].span.end);
            let span = match node.sort {
                Sort::Top => return Err("the document as a whole cannot be taken away"),
                Sort::Text => span,
                Sort::Attribute => span.start - layout::lead(self.tree, span.start).len()..span.end,
                _ => layout::with_indentation(self.tree, &self.tree.nodes[node.parent], span),
            };
            self.splices.push((span, String::new()));
        }
        Ok(())
    }

    fn rename(&mut self, node: &Node, name: &str) -> Outcome {
        if node.name.is_empty() {
            return Err("only elements, attributes and processing instructions have names");
        }
        self.splices.push((node.name.clone(), name.to_owned()));
        if node.sort == Sort::Element && !self.tree.is_self_closing(node) {
            let start = node.content.end + "</".len();
            self.splices
                .push((start..start + node.name.len(), name.to_owned()));
        }
        Ok(())
    }

    fn append(&mut self, parent: &Node, new: &[Fragment]) -> Outcome {
        if !matches!(parent.sort, Sort::Element | Sort::Top) {
            return Err("only an element can have children");
        }
        let content = self.tree.source(&parent.content);
        match parent.last_child.map(|child| &self.tree.nodes[child]) {
            Some(last) if !parent.mixed || !layout::separator(self.tree, last).is_empty() => {
                return self.insert_after(last, new);
            }
            None if content.is_empty() => self.fill(parent, joined(new, "")),
            // The end tag has a line of its own, so the first child gets one too.
            None if content.contains('\n') && !parent.mixed => {
                let separator = self.first_separator(parent);
                self.insert(parent.content.start, joined(new, &separator));
            }
            _ => self.insert(parent.content.end, joined(new, "")),
        }
        Ok(())
    }

    /// The separator for a first child: its parent's, and as much more as that has over its own.
    fn first_separator(&self, parent: &Node) -> String {
        let indent = |at| {
            layout::lead(self.tree, at)
                .rsplit('\n')
                .next()
                .unwrap_or_default()
        };
        let own = indent(parent.content.end);
        let step = own.strip_prefix(indent(self.tree.nodes[parent.parent].span.start));
        format!(
            "\n{own}{}",
            step.filter(|step| !step.is_empty()).unwrap_or("  ")
        )
    }

    fn separator(&self, sibling: &Node) -> Result<&str, &'static str> {
        match sibling.sort {
            Sort::Top | Sort::Attribute => Err("nothing can be inserted beside this"),
            _ => Ok(layout::separator(self.tree, sibling)),
        }
    }

    fn insert_before(&mut self, node: &Node, new: &Fragment) -> Outcome {
        let separator = new.separator(self.separator(node)?);
        self.insert(node.span.start, new.laid_out(separator) + separator);
        Ok(())
    }

    fn insert_after(&mut self, node: &Node, new: &[Fragment]) -> Outcome {
        self.insert(node.span.end, joined(new, self.separator(node)?));
        Ok(())
    }

    fn relocate(&mut self, nodes: &[&Node], parent: &Node) -> Outcome {
        let mut children = Vec::new();
        for node in outermost(nodes) {
            let source = self.tree.source(&node.span);
            if node.span.contains(&parent.span.start) {
                return Err("a node cannot be moved into itself");
            } else if node.sort == Sort::Attribute {
                let bracket = usize::from(!self.tree.is_self_closing(parent));
                self.insert(parent.content.start - bracket, format!(" {source}"));
            } else {
                children.push(Fragment::new(source));
            }
        }
        self.delete(nodes)?;
        self.append(parent, &children)
    }

    fn finish(mut self) -> String {
        self.splices.sort_by_key(|(span, _)| (span.start, span.end));
        let text = self.tree.text;
        let (mut out, mut copied) = (String::with_capacity(text.len()), 0);
        for (span, source) in &self.splices {
            // What is inside a replaced range has gone with it.
            if span.start >= copied {
                out.extend([&text[copied..span.start], source]);
            }
            copied = copied.max(span.end);
        }
        out + &text[copied..]
    }
}

/// The fragments, each after its separator.
fn joined(fragments: &[Fragment], separator: &str) -> String {
    let spelt = |new: &Fragment| new.separator(separator).to_owned() + &new.laid_out(separator);
    fragments.iter().map(spelt).collect()
}
