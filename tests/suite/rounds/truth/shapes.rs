//! Records, and the ways in which programs write a list of them down.

use fastrand::Rng;

const SYLLABLES: [&str; 14] = [
    "ka", "lo", "mir", "tu", "žen", "ba", "ри", "до", "λα", "sa", "ñu", "ve", "क", "or",
];
const TRAITS: [[&str; 5]; 3] = [
    ["red", "grey", "brown", "чёрный", "white"],
    ["goat", "heron", "otter", "kůň", "viper"],
    ["hill", "marsh", "shore", "λιβάδι", "wood"],
];
pub const FIELDS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    /// `<entry id="kalomir">`
    KeyedByAttribute,
    /// `<entry id="e3">`, counted anew at each save.
    Counted,
    /// A GUID in a child's text.
    KeyedByGuid,
    /// A unique text in a child that no rule names.
    KeyedByChild,
    /// Only three common traits together tell one record from another.
    Keyless,
    /// A row of cells, most of them empty.
    Row,
    /// A line of a text file.
    Line,
    /// A sentence of one paragraph.
    Sentence,
    /// Some lines of a text file, and an empty one after them.
    Block,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    /// Which record it is. No file says so.
    pub number: usize,
    pub name: String,
    guid: u128,
    traits: [&'static str; 3],
    /// What people edit. Each may be empty.
    pub fields: [String; FIELDS],
    /// When it was last edited.
    pub stamp: usize,
}

/// Makes records that differ in their names and in their traits.
pub struct Maker {
    traits: Vec<usize>,
    names: Vec<String>,
}

impl Maker {
    pub fn new(rng: &mut Rng) -> Maker {
        let mut traits: Vec<usize> = (0..125).collect();
        rng.shuffle(&mut traits);
        Maker {
            traits,
            names: Vec::new(),
        }
    }

    pub fn record(&mut self, rng: &mut Rng) -> Record {
        let word = |rng: &mut Rng| -> String {
            (0..4)
                .map(|_| SYLLABLES[rng.usize(..SYLLABLES.len())])
                .collect()
        };
        let number = self.names.len();
        let name = std::iter::repeat_with(|| word(rng)).find(|name| !self.names.contains(name));
        self.names.extend(name);
        let traits = self.traits[number];
        Record {
            number,
            name: self.names[number].clone(),
            guid: rng.u128(..),
            traits: [0, 1, 2].map(|index| TRAITS[index][traits / 5usize.pow(index as u32) % 5]),
            fields: [(); FIELDS].map(|()| match rng.u8(..6) {
                0 => word(rng),
                1 => "unchecked".to_owned(),
                _ => String::new(),
            }),
            stamp: 0,
        }
    }
}

/// What a program does besides writing the records.
#[derive(Debug, Clone, Copy, Default)]
pub struct Habits {
    pub indent: &'static str,
    /// Whether it counts the ids and the line numbers anew.
    pub recounts: bool,
}

impl Shape {
    pub const ALL: [Shape; 9] = [
        Shape::KeyedByAttribute,
        Shape::Counted,
        Shape::KeyedByGuid,
        Shape::KeyedByChild,
        Shape::Keyless,
        Shape::Row,
        Shape::Line,
        Shape::Sentence,
        Shape::Block,
    ];

    pub fn has_name(self) -> bool {
        self != Shape::Keyless
    }

    pub fn has_counts(self) -> bool {
        !matches!(
            self,
            Shape::Row | Shape::Line | Shape::Sentence | Shape::Block
        )
    }

    /// One record. `count` is its id or its line number.
    pub fn record(self, record: &Record, count: usize, indent: &str) -> String {
        let Record {
            name,
            guid,
            stamp,
            fields: [a, b, c],
            traits: [colour, kind, home],
            ..
        } = record;
        let words = |words: &[&str]| {
            let words: Vec<&str> = words
                .iter()
                .copied()
                .filter(|word| !word.is_empty())
                .collect();
            words.join(" ")
        };
        let (key, first) = match self {
            Shape::Line => return words(&[a, "- [ ] buy", b, name, c]),
            Shape::Sentence => return words(&["The", a, kind, "of", b, name, "went", c, "home."]),
            Shape::Block => {
                let line = |mark: &str, word: &str| match word {
                    "" => String::new(),
                    _ => format!("\\{mark} {word}\n"),
                };
                let [b, c] = [line("ge", b), line("nt", c)];
                return format!("\\lx {name}\n\\ps n {a}\n{b}\\dt 2020\n{c}");
            }
            Shape::Row => {
                let cells = [name, a, b, c].map(|text| format!("<cell>{text}</cell>"));
                return format!("<entry>{indent}{}</entry>", cells.join(indent));
            }
            Shape::KeyedByAttribute => (format!(" id=\"{name}\""), String::new()),
            Shape::Counted => (format!(" id=\"e{count}\""), format!("<form>{name}</form>")),
            Shape::KeyedByGuid => (
                String::new(),
                format!("<id>{guid:032x}</id><form>{name}</form>"),
            ),
            Shape::KeyedByChild => (String::new(), format!("<form>{name}</form>")),
            Shape::Keyless => (
                String::new(),
                format!("<is>{colour}</is><a>{kind}</a><of>{home}</of>"),
            ),
        };
        let children = [
            format!("<seen file=\"notes/field.txt\" line=\"{count}\"/>"),
            first,
            format!("<gloss lang=\"en\">{a}</gloss>"),
            format!("<usage register=\"{b}\"/>"),
            format!("<note>Collected in the lower valley. {c}</note>"),
        ];
        format!(
            "<entry{key} changed=\"17000{stamp:05}\">{indent}{}</entry>",
            children.join(indent)
        )
    }

    pub fn file(self, records: &[Record], habits: Habits) -> String {
        let written = records.iter().enumerate().map(|(index, record)| {
            let count = if habits.recounts {
                index
            } else {
                record.number
            };
            self.record(record, count, habits.indent)
        });
        let written: Vec<String> = written.collect();
        match self {
            Shape::Block => written.join("\n"),
            Shape::Line => written.join("\n") + "\n",
            Shape::Sentence => format!("<p>{}</p>\n", written.join(" ")),
            _ => format!("<list>\n{}\n</list>\n", written.join("\n")),
        }
    }

    /// The records of a file, without their layout and what programs count.
    pub fn read(self, text: &str) -> Vec<String> {
        let text = ["<list>", "</list>", "<p>", "</p>"]
            .iter()
            .fold(text.to_owned(), |text, tag| text.replace(tag, ""));
        let end = match self {
            Shape::Line => "\n",
            Shape::Block => "\n\n",
            Shape::Sentence => "home.",
            _ => "</entry>",
        };
        let plain = |record: &str| {
            let is_count = |word: &&str| {
                word.starts_with("line=")
                    || word.starts_with("changed=")
                    || (self == Shape::Counted && word.starts_with("id="))
            };
            let spaced = record.replace('<', " <").replace('>', " > ");
            spaced
                .split_whitespace()
                .filter(|word| !is_count(word))
                .collect::<Vec<_>>()
                .join(" ")
        };
        text.split_inclusive(end)
            .map(plain)
            .filter(|record| !record.is_empty())
            .collect()
    }

    /// Whether a record that was read is this one, by what nobody edits.
    pub fn is(self, read: &str, record: &Record) -> bool {
        let has = |wanted: &str| read.split([' ', '"']).any(|word| word == wanted);
        if self.has_name() {
            has(&record.name)
        } else {
            record.traits.into_iter().all(has)
        }
    }
}
