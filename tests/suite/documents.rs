//! Random documents and the edits that people make to them, as models that write themselves down.

use fastrand::Rng;

const NAMESPACE: &str = " xmlns:x=\"urn:x\"";
const NAMES: [&str; 6] = ["статья", "p", "item", "note", "b", "x:ref"];
const WORDS: [&str; 12] = [
    "the",
    "river",
    "of",
    "oak",
    "1.2.3",
    "caf&#233;",
    "R&amp;D",
    "我们",
    "]]",
    "-",
    "a",
    "žluť",
];
const SPACES: [&str; 7] = [" ", " ", " ", "\n  ", "\n\t", "", "  "];

#[derive(Debug, Clone, PartialEq)]
pub enum What {
    Word(String),
    Comment(String),
    Element(Element),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Part {
    lead: String,
    what: What,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Element {
    name: String,
    attributes: Vec<String>,
    children: Vec<Part>,
    tail: String,
}

/// Types things. Every mark that it makes is new, so that a test can look for it later.
pub struct Typist {
    pub rng: Rng,
    marks: usize,
}

/// The marks in a text, each as often as it occurs.
pub fn marks(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    words
        .filter(|word| word.starts_with("mk") && word.ends_with('z'))
        .map(str::to_owned)
        .collect()
}

impl Element {
    pub fn write(&self, out: &mut String) {
        out.extend(["<", &self.name]);
        self.attributes
            .iter()
            .for_each(|attribute| out.push_str(attribute));
        if self.children.is_empty() && self.tail.is_empty() {
            return out.push_str("/>");
        }
        out.push('>');
        let mut after_word = false;
        for Part { lead, what } in &self.children {
            let is_word = matches!(what, What::Word(_));
            out.push_str(if lead.is_empty() && is_word && after_word {
                " "
            } else {
                lead
            });
            after_word = is_word;
            match what {
                What::Word(text) | What::Comment(text) => out.push_str(text),
                What::Element(element) => element.write(out),
            }
        }
        out.extend([&self.tail, "</", &self.name, ">"]);
    }

    /// Reads back the root element of what [`Element::write`] or a merge of such texts gave.
    pub fn read(text: &str) -> Element {
        let mut stack = vec![Element {
            name: String::new(),
            attributes: Vec::new(),
            children: Vec::new(),
            tail: String::new(),
        }];
        let (mut leads, mut rest) = (Vec::new(), text);
        while !rest.trim().is_empty() {
            let (lead, token) = rest.split_at(rest.len() - rest.trim_start().len());
            let end = match token {
                _ if token.starts_with("<!--") => token.find("-->").unwrap() + 3,
                _ if token.starts_with('<') => token.find('>').unwrap() + 1,
                _ => token.find(|c: char| c == '<' || c.is_whitespace()).unwrap(),
            };
            let (token, mut lead) = (&token[..end], lead.to_owned());
            rest = &rest[lead.len() + end..];
            let what = if token.starts_with("<!--") || token.starts_with("<?") {
                What::Comment(token.to_owned())
            } else if token.starts_with("</") {
                let tail = std::mem::replace(&mut lead, leads.pop().unwrap());
                What::Element(Element {
                    tail,
                    ..stack.pop().unwrap()
                })
            } else if let Some(tag) = token.strip_prefix('<') {
                let mut words = tag.trim_end_matches(['/', '>']).split_whitespace();
                let name = words.next().unwrap().to_owned();
                let element = Element {
                    name,
                    attributes: words.map(|word| format!(" {word}")).collect(),
                    children: Vec::new(),
                    tail: String::new(),
                };
                if !token.ends_with("/>") {
                    stack.push(element);
                    leads.push(lead);
                    continue;
                }
                What::Element(element)
            } else {
                What::Word(token.to_owned())
            };
            stack.last_mut().unwrap().children.push(Part { lead, what });
        }
        stack.pop().unwrap().inner().next().unwrap().clone()
    }

    fn inner(&mut self) -> impl Iterator<Item = &mut Element> {
        self.children.iter_mut().filter_map(|part| {
            if let What::Element(element) = &mut part.what {
                Some(element)
            } else {
                None
            }
        })
    }

    /// This element or one below it.
    fn pick(&mut self, rng: &mut Rng) -> &mut Element {
        let count = self.inner().count();
        if count == 0 || rng.u8(..4) == 0 {
            self
        } else {
            self.inner().nth(rng.usize(..count)).unwrap().pick(rng)
        }
    }

    fn reindent(&mut self, unit: &str, depth: usize) {
        self.children
            .iter_mut()
            .filter(|part| part.lead.contains('\n'))
            .for_each(|part| part.lead = format!("\n{}", unit.repeat(depth)));
        if unit == "\t" {
            self.attributes
                .iter_mut()
                .for_each(|attribute| *attribute = attribute.replace('"', "'"));
        }
        self.tail = self
            .tail
            .replace('\n', &format!("\n{}", unit.repeat(depth - 1)))
            .trim_end_matches("     ")
            .to_owned();
        self.inner()
            .for_each(|inner| inner.reindent(unit, depth + 1));
    }
}

impl Typist {
    pub fn new(seed: u64) -> Typist {
        Typist {
            rng: Rng::with_seed(seed),
            marks: 0,
        }
    }

    fn mark(&mut self) -> String {
        self.marks += 1;
        format!("mk{}z", self.marks)
    }

    fn choose(&mut self, from: &[&str]) -> String {
        from[self.rng.usize(..from.len())].to_owned()
    }

    fn word(&mut self) -> Part {
        Part {
            lead: self.choose(&SPACES),
            what: What::Word(if self.rng.bool() {
                self.mark()
            } else {
                self.choose(&WORDS)
            }),
        }
    }

    fn attribute(&mut self) -> String {
        let value = if self.rng.bool() {
            self.mark()
        } else {
            self.rng.u8(..3).to_string()
        };
        format!(" {}=\"{value}\"", self.choose(&["id", "язык", "n"]))
    }

    pub fn element(&mut self, depth: usize) -> Element {
        let is_prose = depth == 0 || self.rng.u8(..3) == 0;
        let child = |typist: &mut Typist| match typist.rng.u8(..12) {
            0 => Part {
                lead: typist.choose(&SPACES),
                what: What::Comment(format!("<!-- a {} -->", typist.mark())),
            },
            roll if depth == 0 || (is_prose && roll > 2) => typist.word(),
            _ => Part {
                lead: if is_prose {
                    typist.choose(&SPACES)
                } else {
                    "\n  ".to_owned()
                },
                what: What::Element(typist.element(depth - 1)),
            },
        };
        let children = (0..self.rng.usize(..if is_prose { 9 } else { 5 }))
            .map(|_| child(self))
            .collect();
        let attributes = (0..self.rng.usize(..2)).map(|_| self.attribute()).collect();
        Element {
            name: self.choose(&NAMES),
            attributes,
            children,
            tail: self.choose(&["", "", "\n"]),
        }
    }

    pub fn document(&mut self) -> Element {
        Element {
            name: "doc".to_owned(),
            attributes: vec![NAMESPACE.to_owned()],
            ..self.element(3)
        }
    }

    /// One edit of any kind.
    pub fn edit(&mut self, root: &mut Element) {
        // A merge may have put another element at the root, and a careful typist declares what they use.
        if !root
            .attributes
            .iter()
            .any(|attribute| attribute.contains("xmlns:x"))
        {
            root.attributes.push(NAMESPACE.to_owned());
        }
        let kind = self.rng.u8(..17);
        if kind == 0 || kind == 16 {
            return root.reindent(&self.choose(&["\t", " ", "    "]), 1);
        }
        let element = root.pick(&mut self.rng);
        let start = self.rng.usize(..=element.children.len());
        let range = start..element.children.len().min(start + self.rng.usize(1..5));
        let children = &mut element.children;
        match kind {
            1 | 2 => children.insert(start, self.word()),
            3 => children.insert(
                start,
                Part {
                    lead: self.choose(&SPACES),
                    what: What::Element(self.element(1)),
                },
            ),
            // Something that another site may well type too.
            4 => children.insert(
                start.min(1),
                Part {
                    lead: " ".to_owned(),
                    what: What::Element(Typist::new(self.rng.u64(..2)).common()),
                },
            ),
            5 => drop(children.drain(range)),
            6 | 7 => drop(
                children.splice(
                    range,
                    (0..self.rng.usize(1..4))
                        .map(|_| self.word())
                        .collect::<Vec<_>>(),
                ),
            ),
            8 => children
                .get_mut(start)
                .into_iter()
                .for_each(|part| part.what = What::Word(self.mark())),
            9 => {
                let attribute = self.attribute();
                element
                    .attributes
                    .retain(|other| other.split('=').next() != attribute.split('=').next());
                element
                    .attributes
                    .extend(self.rng.bool().then_some(attribute));
            }
            10 => element.name = self.choose(&NAMES),
            11 => {
                let wrapper = Element {
                    children: children.drain(range).collect(),
                    ..self.element(0)
                };
                children.insert(
                    start,
                    Part {
                        lead: " ".to_owned(),
                        what: What::Element(wrapper),
                    },
                );
            }
            12..=14 => self.restructure(children, start, kind),
            _ => {
                let moved: Vec<Part> = children.drain(range).collect();
                let target = &mut root.pick(&mut self.rng).children;
                let at = self.rng.usize(..=target.len());
                target.splice(at..at, moved);
            }
        }
    }

    fn common(&mut self) -> Element {
        let text = self.choose(&["one", "two"]);
        Element::read(&format!(
            "<item id=\"{text}\"><p>the {text} oak</p><note/></item>"
        ))
    }

    /// Unwraps the child at `at`, splits it in two, or joins it with the next.
    fn restructure(&mut self, children: &mut Vec<Part>, at: usize, kind: u8) {
        let Some(What::Element(mut inner)) = children.get(at).map(|part| part.what.clone()) else {
            return;
        };
        let part = |element| Part {
            lead: "\n  ".to_owned(),
            what: What::Element(element),
        };
        match (kind, children.get(at + 1).map(|next| &next.what)) {
            (12, _) => drop(children.splice(at..=at, inner.children)),
            (13, Some(What::Element(next))) => {
                inner.children.extend(next.children.clone());
                children.splice(at..at + 2, [part(inner)]);
            }
            _ => {
                let second = inner
                    .children
                    .split_off(self.rng.usize(..=inner.children.len()));
                let second = Element {
                    children: second,
                    attributes: Vec::new(),
                    ..inner.clone()
                };
                children.splice(at..=at, [part(inner), part(second)]);
            }
        }
    }
}
