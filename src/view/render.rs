//! Writing the judged tree down as text, and listing the rival labels met on the way.

use std::borrow::Cow;
use std::ops::Range;

use compact_str::format_compact;

use super::children::Children;
use super::duplicates::Addition;
use super::graph::Graph;
use super::item::{Item, Member, What, layout};
use super::map::{Entry, Shifts, SourceMap};
use super::{Ancestry, Conflict, ConflictKind, Node, Part, Remedy, Target, Version};
use crate::crdt::{Fact, Id, Position, Run, Source, Spaces};
use crate::syntax::{Kind, Mode, Outline, canonical, fuses, is_space};

/// A list of siblings that is being written.
struct Frame<'t> {
    items: std::vec::IntoIter<Item<'t>>,
    mode: Mode,
    /// The white space before the first child, if that is a word.
    head: Option<&'t str>,
    /// What the last child was, as far as the next one's lead depends on it.
    last: Last,
    /// The container that closes after the last child, its label, and where it started.
    parent: Option<(Item<'t>, &'t Node, usize)>,
    /// Where the list starts in the text.
    start: usize,
}

enum Last {
    Nothing,
    Markup,
    Word(Range<usize>),
    Run(Source),
    /// The end of a passage that had white space after it.
    Spaced,
}

pub(super) struct Writer<'g, 't> {
    pub graph: &'g mut Graph<'t>,
    pub text: String,
    pub map: SourceMap,
    pub additions: Vec<Addition<'t>>,
    /// Where the versions of clashes are, of which a conflict's own place has only the first.
    pub quoted: Vec<Range<usize>>,
    /// Conflicts before this one have their place in another text.
    first_conflict: usize,
}

fn first_token(source: &str) -> (usize, bool) {
    let lead = source.bytes().take_while(|&byte| is_space(byte)).count();
    (lead, source.as_bytes().get(lead) == Some(&b'<'))
}

/// A key that sorts runs of digits by their value, so that `1.10` follows `1.9`.
fn natural_order(text: &str) -> Vec<(usize, &[u8])> {
    let runs = text
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| (run.len(), run)).collect()
}

impl<'t> Graph<'t> {
    /// The label that shows for twins, and the conflict if they have rival labels.
    pub fn choose(
        &mut self,
        members: &[Member<'t>],
        mode: Mode,
    ) -> Option<(&'t Node, Option<usize>)> {
        if let [only] = members
            && let [label] = &only.edge.labels[..]
        {
            return Some((&label.value, None));
        }
        // Twins that were born alike had one label, so a change to one replaces both.
        let is_changed = |member: &Member| member.labels().any(|fact| fact.level > 0);
        let born_as = |member: &Member| member.born_as().map(|(hash, _)| hash);
        let is_replaced = |member: &Member| {
            !is_changed(member)
                && members
                    .iter()
                    .any(|other| is_changed(other) && born_as(other) == born_as(member))
        };
        let current = members
            .iter()
            .enumerate()
            .filter(|(_, member)| !is_replaced(member));
        let mut facts: Vec<(usize, &Fact<Node>)> = current
            .flat_map(|(rank, m)| m.labels().map(move |fact| (rank, fact)))
            .collect();
        facts.sort_by_key(|(rank, fact)| {
            std::cmp::Reverse((fact.level, std::cmp::Reverse(*rank), fact.id))
        });
        let mut rivals: Vec<(usize, &Fact<Node>)> = Vec::new();
        for (rank, fact) in facts {
            if !rivals
                .iter()
                .any(|(_, rival)| rival.value.agrees_with(&fact.value, mode))
            {
                rivals.push((rank, fact));
            }
        }
        let (_, winner) = *rivals.first()?;
        if rivals.len() == 1 {
            return Some((&winner.value, None));
        }
        // The greatest volatile value is the latest time, the newest version or the highest count.
        if rivals.iter().any(|(_, fact)| fact.value.is_volatile()) {
            let labels = rivals.iter().map(|&(_, fact)| &fact.value);
            return Some((
                labels.max_by_key(|label| natural_order(label.text()))?,
                None,
            ));
        }
        let ancestries = rivals
            .iter()
            .map(|&(rank, fact)| Ancestry::of(members[rank].edge, fact));
        if let Some(merged) = ancestries.reduce(|a, b| a?.merge(b?)).flatten() {
            let label = Node::Token {
                kind: Kind::Attribute,
                text: format_compact!("{}={}", winner.value.attribute().0, merged.values[0]),
                volatile: false,
            };
            return Some((self.hold(label), None));
        }
        let relabel = |label: &Node| {
            vec![Remedy::Relabel(
                members.iter().map(|member| member.id).collect(),
                label.clone(),
            )]
        };
        let version = |&(rank, fact): &(usize, &Fact<Node>)| {
            let shown = fact.id == winner.id;
            let hidden = if shown {
                Vec::new()
            } else {
                vec![Target::Fact(members[rank].id, fact.id)]
            };
            Version {
                shown,
                take: relabel(&fact.value),
                hidden,
                ..Version::of_label(fact)
            }
        };
        let kind = match winner.value {
            Node::File(_) => ConflictKind::Name,
            Node::Body(_) => ConflictKind::File,
            _ => ConflictKind::Change,
        };
        let conflict = Conflict::new(kind, rivals[1].1.id, rivals.iter().map(version).collect());
        Some((
            &winner.value,
            Some(self.list(Conflict {
                keep: relabel(&winner.value),
                ..conflict
            })),
        ))
    }
}

impl<'g, 't> Writer<'g, 't> {
    pub fn new(graph: &'g mut Graph<'t>, capacity: usize, first_conflict: usize) -> Writer<'g, 't> {
        Writer {
            graph,
            text: String::with_capacity(capacity),
            map: SourceMap::default(),
            additions: Vec::new(),
            quoted: Vec::new(),
            first_conflict,
        }
    }

    /// Writes siblings, with all that is under them.
    pub fn write(&mut self, items: Vec<Item<'t>>, mode: Mode, head: Option<&'t str>) {
        let mut stack = vec![Frame {
            items: items.into_iter(),
            mode,
            head,
            last: Last::Nothing,
            parent: None,
            start: self.text.len(),
        }];
        while let Some(frame) = stack.last_mut() {
            match frame.items.next() {
                Some(item) => {
                    let inner = self.item(frame, item);
                    stack.extend(inner);
                }
                None => {
                    if let Some((item, label, start)) = stack.pop().and_then(|frame| frame.parent) {
                        self.close(&item, label, start);
                        self.note_addition(
                            item,
                            start,
                            stack.last().map_or(0, |frame| frame.start),
                        );
                    }
                }
            }
        }
    }

    fn item(&mut self, frame: &mut Frame<'t>, mut item: Item<'t>) -> Option<Frame<'t>> {
        let (start, last) = match &item.what {
            What::Mark => {
                self.place(&item, self.text.len()..self.text.len());
                return None;
            }
            What::Run(run, twins) => (
                self.run(frame, &item, run, twins),
                Last::Run(run.source.clone()),
            ),
            What::Edges(members) => {
                let (label, conflict) = self.graph.choose(members, frame.mode)?;
                let kind = label.kind()?;
                let spelt = spelling(members, label, frame.mode);
                self.lead(
                    frame,
                    layout(members, Part::Lead),
                    (kind == Kind::Word).then_some(spelt),
                );
                let start = self.text.len();
                let ids = members.iter().map(|member| member.id).collect();
                self.map.entries.push(Entry {
                    start: start as u32,
                    len: 0,
                    shifts: Shifts::default(),
                    ids,
                    at: item.at.clone(),
                    loose: item.loose,
                });
                let spaces = self.graph.list_rival_spaces(members);
                let gap = layout(members, Part::Gap);
                item.conflicts.extend(spaces);
                if let Some(mode) = kind.inner_mode() {
                    frame.last = if item.spaced {
                        Last::Spaced
                    } else {
                        Last::Markup
                    };
                    let opening = kind.brackets().0.len().max("<".len());
                    conflict.into_iter().for_each(|number| {
                        self.cover(number, start..start + opening + label.text().len())
                    });
                    return self.open(item, label, mode, start, frame.start);
                } else if kind == Kind::Attribute {
                    self.attribute(spelt, gap);
                } else {
                    self.text.push_str(spelt);
                }
                item.conflicts.extend(conflict);
                (
                    start,
                    if kind == Kind::Word {
                        Last::Word(start..self.text.len())
                    } else {
                        Last::Markup
                    },
                )
            }
        };
        frame.last = if item.spaced { Last::Spaced } else { last };
        self.place(&item, start..self.text.len());
        None
    }

    /// Writes a run with the white space that it has now. Returns where its first token starts.
    fn run(&mut self, frame: &Frame<'t>, item: &Item, run: &Run<Node>, twins: &[Id]) -> usize {
        let (source, (first, is_markup)) = (&*run.source, first_token(&run.source));
        let is_word = frame.mode == Mode::Raw || (frame.mode == Mode::Content && !is_markup);
        let spaces = Spaces::of(&run.spacings);
        let mut changes: Vec<(usize, &str)> = spaces
            .strongest()
            .map(|space| (space.edge as usize + space.end as usize, space.text))
            .collect();
        changes.sort_by_key(|&(end, _)| end);
        let lead = changes
            .first()
            .filter(|&&(end, _)| end == first)
            .map_or(&source[..first], |&(_, text)| text);
        self.lead(frame, lead, is_word.then(|| &source[first..]));
        let (start, mut done, mut shifts) = (self.text.len(), first, Vec::new());
        for (end, text) in changes {
            if let Some(before) = source.get(done..end).filter(|before| !before.is_empty()) {
                self.text
                    .extend([before.trim_end_matches([' ', '\t', '\r', '\n']), text]);
                shifts.push([(self.text.len() - start) as u32, (end - first) as u32]);
                done = end;
            }
        }
        self.text.push_str(&source[done..]);
        self.map.entries.push(Entry {
            start: start as u32,
            len: (self.text.len() - start) as u32,
            shifts: Shifts((!shifts.is_empty()).then(|| shifts.into())),
            ids: [run.first]
                .iter()
                .chain(twins)
                .map(|id| id.plus(first as u64))
                .collect(),
            at: Position {
                parent: item.at.parent,
                key: item.at.key.plus(first as u64),
            },
            loose: item.loose,
        });
        start
    }

    /// Writes the white space before a token, and a space where leaving none would join words.
    fn lead(&mut self, frame: &Frame<'t>, lead: &str, word: Option<&str>) {
        let escaped = frame.mode == Mode::Content;
        let joins = |left: &str| {
            word.is_some_and(|right| fuses(left, &right[..right.floor_char_boundary(32)], escaped))
        };
        let needs_space = || match &frame.last {
            _ if frame.mode == Mode::Attributes => true,
            Last::Nothing | Last::Markup => false,
            Last::Spaced => true,
            Last::Word(range) => joins(&self.text[range.clone()]),
            Last::Run(source) => {
                word.is_some() && {
                    let outline = Outline::for_mode(source, frame.mode);
                    outline.top(frame.mode).last().is_some_and(|last| {
                        last.kind == Kind::Word && joins(outline.slice(last.body()))
                    })
                }
            }
        };
        let lead = match frame.head {
            Some(head) if word.is_some() && matches!(frame.last, Last::Nothing) => head,
            _ if lead.is_empty() && needs_space() => " ",
            _ => lead,
        };
        self.text.push_str(lead);
    }

    fn attribute(&mut self, spelt: &str, gap: &str) {
        let (name, value) = spelt.split_once('=').unwrap_or((spelt, ""));
        let gap = if gap.ends_with(['"', '\'']) {
            gap
        } else {
            Part::PLAIN_GAP
        };
        let (quote, escape) = if gap.ends_with('"') {
            ("\"", "&quot;")
        } else {
            ("'", "&apos;")
        };
        let value = if value.contains(quote) {
            Cow::Owned(value.replace(quote, escape))
        } else {
            Cow::Borrowed(value)
        };
        self.text.extend([name, gap, &value, quote]);
    }

    /// Writes a container up to its first child.
    fn open(
        &mut self,
        item: Item<'t>,
        label: &'t Node,
        mode: Mode,
        start: usize,
        list: usize,
    ) -> Option<Frame<'t>> {
        let (members, kind) = (item.members(), label.kind()?);
        let Children {
            attributes,
            content,
        } = self.graph.children_of(members, mode);
        self.text.extend([
            if kind == Kind::Element {
                "<"
            } else {
                kind.brackets().0
            },
            label.text(),
        ]);
        let mut frame = Frame {
            items: Vec::new().into_iter(),
            mode: Mode::Attributes,
            head: None,
            last: Last::Nothing,
            parent: None,
            start: self.text.len(),
        };
        for attribute in attributes {
            self.item(&mut frame, attribute);
        }
        self.text.push_str(layout(members, Part::Gap));
        let is_empty = content.iter().all(Item::is_mark)
            && layout(members, Part::Closing) == Part::SELF_CLOSING;
        let mut head = layout(members, Part::Head);
        match kind {
            Kind::Element | Kind::Doctype if is_empty => {
                content
                    .iter()
                    .for_each(|mark| self.place(mark, self.text.len()..self.text.len()));
                self.text
                    .push_str(if kind == Kind::Element { "/>" } else { ">" });
                self.place(&item, start..self.text.len());
                self.note_addition(item, start, list);
                return None;
            }
            Kind::Element => self.text.push('>'),
            Kind::Doctype => self.text.push('['),
            Kind::Instruction if head.is_empty() => head = " ",
            _ => {}
        }
        Some(Frame {
            items: content.into_iter(),
            mode,
            head: Some(head),
            last: Last::Nothing,
            parent: Some((item, label, start)),
            start: self.text.len(),
        })
    }

    fn close(&mut self, item: &Item<'t>, label: &Node, start: usize) {
        let closing = Some(layout(item.members(), Part::Closing))
            .filter(|&text| text != Part::SELF_CLOSING)
            .unwrap_or_default();
        self.text.push_str(layout(item.members(), Part::Tail));
        match label.kind() {
            Some(Kind::Element) => self.text.extend(["</", label.text(), closing, ">"]),
            Some(Kind::Doctype) => self.text.extend(["]", closing, ">"]),
            Some(Kind::Comment)
                if self.text[start..].len() > "<!--".len() && self.text.ends_with('-') =>
            {
                self.text.push_str(" -->")
            }
            kind => self.text.extend(kind.map(|kind| kind.brackets().1)),
        }
        self.place(item, start..self.text.len());
    }

    fn note_addition(&mut self, item: Item<'t>, start: usize, list: usize) {
        if item.contested
            && item.kind() == Some(Kind::Element)
            && item.clashes.is_empty()
            && item.members().len() == 1
        {
            self.additions.push(Addition {
                item,
                range: start..self.text.len(),
                list,
            });
        }
    }

    /// Tells the conflicts that an item is part of where it was written.
    fn place(&mut self, item: &Item, range: Range<usize>) {
        for &(number, version) in &item.clashes {
            self.graph.conflicts[number].versions[version].text =
                Some(self.text[range.clone()].to_owned());
            self.quoted.push(range.clone());
            if self.graph.conflicts[number].at.is_none() {
                self.cover(number, range.clone());
            }
        }
        item.conflicts
            .iter()
            .for_each(|&number| self.cover(number, range.clone()));
    }

    fn cover(&mut self, number: usize, range: Range<usize>) {
        if number < self.first_conflict {
            return;
        }
        let at = &mut self.graph.conflicts[number].at;
        *at = Some(match at.take() {
            Some(known) if range.is_empty() => known,
            Some(known) if !known.is_empty() => {
                known.start.min(range.start)..known.end.max(range.end)
            }
            _ => range,
        });
    }
}

/// A label as it was last spelt.
fn spelling<'t>(members: &[Member<'t>], label: &'t Node, mode: Mode) -> &'t str {
    let other = layout(members, Part::Spelling);
    let fits =
        !other.is_empty() && mode != Mode::Raw && canonical(other) == canonical(label.text());
    if fits { other } else { label.text() }
}
