//! What people call the record that a conflict is in: `entry “kuma” › sense “run”`.

use crate::syntax::{Digests, Kind, Mode, Outline, Rules, Tag, Token, canonical};

/// Fields that are a record's title in any format, the surest first.
const TITLES: [&str; 8] = [
    "title", "head", "name", "label", "headword", "orth", "source", "key",
];
/// How many characters of a name, and how many records one inside the other, are given.
const LONGEST: usize = 48;
const MOST_RECORDS: usize = 3;
/// How many tokens of a record are searched for its name.
const REACH: usize = 48;

/// The first words of an element, or an attribute's value.
fn words(outline: &Outline, field: Token) -> Option<String> {
    let (mut text, mut lists) = (
        String::new(),
        vec![outline.tokens(field.body(), Mode::Content)],
    );
    if field.kind == Kind::Attribute {
        (text, lists) = (
            canonical(outline.slice(outline.shape(field).content)).into_owned(),
            Vec::new(),
        );
    }
    let mut budget = 4 * REACH;
    while let Some(list) = lists
        .last_mut()
        .filter(|_| text.len() < 4 * LONGEST && budget > 0)
    {
        budget -= 1;
        match list.next() {
            Some(word) if word.kind == Kind::Word => text.extend([
                outline.slice(word.lead()),
                &canonical(outline.slice(word.body())),
            ]),
            Some(inner) if matches!(inner.kind, Kind::Element | Kind::CData) => {
                text.push(' ');
                lists.push(outline.children(inner, &outline.shape(inner)));
            }
            Some(_) => {}
            None => drop(lists.pop()),
        }
    }
    let text = text.replace("&lt;", "<").replace("&amp;", "&");
    let line = text.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    let mut name: String = line.chars().take(LONGEST).collect();
    name.extend((name.len() < line.len()).then_some('…'));
    Some(name).filter(|name| !name.is_empty())
}

/// An element's title or key. `previous` is the sibling before it, which may name it.
fn name(digests: &Digests, element: Token, parent: Tag, previous: Option<Token>) -> Option<String> {
    let (outline, rules, shape) = (
        digests.outline,
        digests.rules,
        digests.outline.shape(element),
    );
    let declared = rules
        .titles
        .iter()
        .flat_map(|title| title.within(outline, element));
    let pair =
        previous.filter(|&before| rules.paired.has_element(parent, Tag::of(outline, before)));
    let own: Vec<Token> = outline
        .attributes(&shape)
        .chain(outline.children(element, &shape))
        .take(REACH)
        .collect();
    let is_called = |title: &str, field: Token| {
        let name = outline.name(field);
        name.rsplit(':')
            .next()
            .is_some_and(|local| local.eq_ignore_ascii_case(title))
    };
    let titles = TITLES
        .iter()
        .filter_map(|title| own.iter().copied().find(|&field| is_called(title, field)));
    let mut fields = declared
        .chain(pair)
        .chain(digests.key_fields(element))
        .chain(titles)
        .chain(digests.key_attributes(&shape));
    fields.find_map(|field| words(outline, field))
}

/// Finds the names of many places, which are asked for in the order of the text.
pub(super) struct RecordNames<'o> {
    digests: Digests<'o>,
    /// For each level down to the last place: the element there, and the one before it.
    trail: Vec<(Token, Option<Token>)>,
}

impl<'o> RecordNames<'o> {
    pub fn new(outline: &'o Outline<'o>, rules: &'o Rules) -> RecordNames<'o> {
        RecordNames {
            digests: Digests::new(outline, rules),
            trail: Vec::new(),
        }
    }

    /// Goes on from the last place, so that a long list is read once.
    fn descend(&mut self, offset: usize) {
        let outline = self.digests.outline;
        let depth = self
            .trail
            .iter()
            .take_while(|(token, _)| token.body().contains(&offset))
            .count();
        let mut passed = self
            .trail
            .get(depth)
            .map(|&(token, _)| token)
            .filter(|token| token.end() <= offset);
        self.trail.truncate(depth);
        loop {
            let content = self
                .trail
                .last()
                .map_or(0..outline.text.len(), |&(parent, _)| {
                    outline.shape(parent).content
                });
            let mut previous = passed.take();
            let rest = outline.tokens(
                previous.map_or(content.start, Token::end)..content.end,
                Mode::Content,
            );
            let mut elements = rest
                .take_while(|token| token.start() <= offset)
                .filter(|token| token.kind == Kind::Element);
            let holder = elements.find(|&token| {
                previous = if offset < token.end() {
                    previous
                } else {
                    Some(token)
                };
                offset < token.end()
            });
            match holder {
                Some(holder) => self.trail.push((holder, previous)),
                None => return,
            }
        }
    }

    /// The records around `offset`, and the one that was deleted there, if `gone` is its text.
    pub fn at(&mut self, offset: usize, gone: Option<&str>) -> Option<String> {
        self.descend(offset);
        let outline = self.digests.outline;
        let gone = gone.filter(|text| !text.starts_with("<xylem:"));
        // What was deleted stood before the element that starts at its place, not in it.
        self.trail
            .pop_if(|(element, _)| gone.is_some() && element.start() == offset);
        // A container and its members are no records.
        let is_frame = |(element, _): &&(Token, _)| outline.name(*element).starts_with("xylem:");
        let trail = &self.trail[self.trail.iter().take_while(is_frame).count()..];
        let named = trail.windows(2).rev().take(REACH).filter_map(|pair| {
            let [(parent, _), (element, previous)] = *pair else {
                return None;
            };
            let name = name(&self.digests, element, Tag::of(outline, parent), previous)?;
            Some(format!("{} “{name}”", outline.name(element)))
        });
        let deleted = gone.and_then(|text| {
            let outline = Outline::of(text);
            let element = outline
                .top(Mode::Content)
                .next()
                .filter(|token| token.kind == Kind::Element)?;
            let own = name(
                &Digests::new(&outline, self.digests.rules),
                element,
                Tag::default(),
                None,
            )?;
            Some(format!("{} “{own}”", outline.name(element)))
        });
        let mut names: Vec<String> = deleted
            .into_iter()
            .chain(named)
            .take(MOST_RECORDS)
            .collect();
        if names.is_empty() {
            // A record without a name is known by how it begins, unless it is the very place.
            let &(record, _) = trail.iter().skip(1).rev().nth(1)?;
            names.push(format!(
                "{} “{}”",
                outline.name(record),
                words(outline, record)?
            ));
        }
        names.reverse();
        Some(names.join(" › "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_is_called_by_its_title_or_its_key() {
        let text = "<r><div id='d1'><head>Tides &amp; <i>nets</i></head><p n='1'>one</p></div>\
            <e id='ключ'><g>two</g></e><row><c>Bolt</c><c>three</c></row><p>four</p></r>";
        let (outline, rules) = (Outline::of(text), Rules::default());
        let mut names = RecordNames::new(&outline, &rules);
        let mut at = |word: &str, gone| names.at(text.find(word).unwrap(), gone);
        assert_eq!(at("one", None).unwrap(), "div “Tides & nets”");
        assert_eq!(
            at("two", Some("<s name='run'/>")).unwrap(),
            "e “ключ” › s “run”"
        );
        assert_eq!(at("three", None).unwrap(), "row “Bolt three”");
        assert_eq!(at("four", None), None);
    }
}
