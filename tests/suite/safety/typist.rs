//! Random edits to a working copy, and a ledger of the words that must survive them.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::machine::Machine;

const PATHS: [&str; 9] = [
    "list.xml",
    "notes.txt",
    "b.xml",
    "d/c.xml",
    "d/e/f.txt",
    "d",
    "d/e",
    "p.bin",
    "d/q.bin",
];

/// Every word that is typed is `w`, a number of its own, and `x`.
pub fn words_in(bytes: &[u8]) -> impl Iterator<Item = usize> {
    bytes
        .split(|byte| !byte.is_ascii_alphanumeric())
        .filter_map(|word| {
            let digits = word.strip_prefix(b"w")?.strip_suffix(b"x")?;
            str::from_utf8(digits).ok()?.parse().ok()
        })
}

/// The list of conflicts gives only the size of a binary file, so the size tells its word.
const BLOB_BYTES: usize = 16;

fn blob(number: usize) -> Vec<u8> {
    let mut bytes = format!("\0\x01\x02 w{number}x").into_bytes();
    bytes.resize(BLOB_BYTES + number, 0);
    bytes
}

/// The words in the conflicts that a site lists for the files that `wanted` picks.
pub fn listed(machine: &Machine, wanted: impl Fn(&str) -> bool) -> Vec<usize> {
    let conflicts = machine
        .conflicts()
        .into_iter()
        .filter(|it| wanted(&it.file));
    let mut words = Vec::new();
    for version in conflicts.flat_map(|conflict| conflict.versions) {
        words.extend(words_in(version.text.unwrap_or_default().as_bytes()));
        words.extend(version.size.map(|size| size as usize - BLOB_BYTES));
    }
    words
}

/// The words that a site has, in its files or its conflicts.
pub fn words_at(machine: &Machine) -> BTreeSet<usize> {
    let files = machine.files();
    let shown = files.values().flat_map(|bytes| words_in(bytes));
    shown.chain(listed(machine, |_| true)).collect()
}

#[derive(Default)]
pub struct Ledger {
    pub typed: usize,
    /// The words that nobody who had them has removed, each with the name of its typist.
    pub owed: BTreeMap<usize, String>,
}

impl Ledger {
    fn number(&mut self, machine: &Machine) -> usize {
        self.typed += 1;
        self.owed.insert(self.typed, machine.name().to_owned());
        self.typed
    }

    fn word(&mut self, machine: &Machine) -> String {
        format!("w{}x", self.number(machine))
    }

    fn item(&mut self, machine: &Machine) -> String {
        let [id, value, one, two] = [(); 4].map(|()| self.word(machine));
        format!("  <item id=\"{id}\" n=\"{value}\">{one} and {two}</item>")
    }

    /// Changes one file, and says what it did.
    pub fn edit(&mut self, machine: &Machine, random: &mut Rng) -> String {
        let files = machine.files();
        let is_free = |path: &&str| {
            let on_disk = machine.root.join(path);
            !on_disk.exists() && !on_disk.ancestors().any(|above| above.is_file())
        };
        let free = Some(PATHS[random.usize(..PATHS.len())]).filter(is_free);
        let chosen = match files.get_key_value("list.xml").filter(|_| random.bool()) {
            None => random.choice(&files),
            list => list,
        };
        let (path, old, new) = match (random.u8(..12), chosen, free) {
            (0 | 1, _, Some(path)) | (_, None, Some(path)) => {
                let new = match path.rsplit('.').next() {
                    Some("xml") => format!("<list>\n{}\n</list>\n", self.item(machine)).into(),
                    Some("bin") => blob(self.number(machine)),
                    _ => format!("a note on {}\n", self.word(machine)).into(),
                };
                (path, &[][..], Some(new))
            }
            (_, None, None) => return "does nothing".to_owned(),
            (2, Some((from, _)), Some(to)) => {
                machine.rename(from, to);
                return format!("renames {from} to {to}");
            }
            (3, Some((path, old)), _) if files.len() > 2 => (&**path, &old[..], None),
            (_, Some((path, old)), _) if old[0] == 0 => {
                (&**path, &old[..], Some(blob(self.number(machine))))
            }
            (_, Some((path, old)), _) => {
                let new = self.retype(machine, str::from_utf8(old).unwrap(), random);
                (&**path, &old[..], Some(new.into_bytes()))
            }
        };
        let kept: BTreeSet<usize> = words_in(new.as_deref().unwrap_or_default()).collect();
        let mut removed: Vec<usize> = words_in(old).filter(|word| !kept.contains(word)).collect();
        let tags = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'<').count();
        let only_adds = old.is_empty() || new.as_ref().is_some_and(|new| tags(new) > tags(old));
        if !only_adds {
            // Changing or deleting what shows also settles the conflicts about it. A file that was
            // renamed since the last command has them under its old name.
            removed.extend(listed(machine, |file| {
                file == path || !files.contains_key(file)
            }));
        }
        self.owed.retain(|word, _| !removed.contains(word));
        match new {
            Some(new) => {
                machine.write(path, &new);
                format!(
                    "writes {path}: {}",
                    new[..new.len().min(900)].escape_ascii()
                )
                .replace("\\x00", "")
            }
            None => {
                machine.remove(path);
                format!("deletes {path}")
            }
        }
    }

    fn retype(&mut self, machine: &Machine, text: &str, random: &mut Rng) -> String {
        let Some(last) = text.rfind("</list>") else {
            let mut words: Vec<String> = text.split_whitespace().map(String::from).collect();
            let at = random.usize(..words.len());
            let replaced = usize::from(random.u8(..3) == 0);
            words.splice(at..at + replaced, [self.word(machine)]);
            return words.join(" ") + "\n";
        };
        let items: Vec<_> = text
            .match_indices("<item")
            .filter_map(|(start, _)| Some(start..start + text[start..].find("</item>")?))
            .collect();
        let mut text = text.to_owned();
        let Some(item) = random
            .choice(&items)
            .cloned()
            .filter(|_| random.u8(..4) > 0)
        else {
            let at = random
                .choice(&items)
                .map_or(last, |item| text[..item.start].trim_end_matches(' ').len());
            text.insert_str(at, &(self.item(machine) + "\n"));
            return text;
        };
        let content = item.start + text[item.clone()].find('>').unwrap() + 1;
        let whole = text[..item.start].trim_end().len()..item.end + "</item>".len();
        match random.u8(..6) {
            0 => text.replace_range(whole, ""),
            1 => {
                let moved: String = text.drain(whole).collect();
                text.insert_str(text.find("<list>").unwrap() + "<list>".len(), &moved);
            }
            2 => text.replace_range(content..item.end, &format!("now {}", self.word(machine))),
            3 => {
                let start = item.start + text[item].find(" n=\"").unwrap() + 4;
                let end = start + text[start..].find('"').unwrap();
                text.replace_range(start..end, &self.word(machine));
            }
            _ => text.insert_str(item.end, &format!(" {}", self.word(machine))),
        }
        text
    }
}
