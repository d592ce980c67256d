//! Whoever deletes an edit that they have seen means it. So where people take turns, a pull gives the
//! bytes that were pushed and has nothing to answer, however much the new records are like the old.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use xylem::workspace::Guards;

use super::machine::{Machine, Pair, assert_same, done, folder, scratch};
use crate::rounds::people::seeds;

/// Going back to an earlier text looks like a stale save, and is meant.
fn commit(machine: &Machine) {
    let guards = Guards {
        force: true,
        ..Guards::default()
    };
    done(machine.run(|it| it.commit(&guards, "")));
}

fn save(machine: &Machine, path: &str, records: &[&str]) {
    let lines: String = records.iter().map(|it| format!("  {it}\n")).collect();
    machine.write(path, format!("<book>\n{lines}</book>\n"));
    commit(machine);
}

/// Syncs a site that has nothing to send, and must have nothing afterwards either.
#[track_caller]
fn assert_follows(machine: &Machine, leader: &Machine, stick: &Path) {
    let report = done(machine.sync(stick));
    assert_same(&machine.files(), &leader.files());
    assert_eq!(report.sent[0].bytes, 0, "{report:?}");
}

const OAK: &str = r#"<entry id="oak"><form>oak</form><gloss>bears acorns</gloss></entry>"#;
const ELM: &str = r#"<entry id="elm"><form>elm</form><gloss>lines old avenues</gloss></entry>"#;
const ASH: &str = r#"<entry id="ash"><form>ash</form><gloss>has winged keys</gloss></entry>"#;

/// One element takes the place of another, whose edge stays.
fn replaced(record: &str, name: &str) -> String {
    let start = record.find("</form>").unwrap();
    format!("{}</form><{name} n=\"{name}\"/></entry>", &record[..start])
}

fn pair() -> Pair {
    let pair = Pair::new(false);
    save(&pair.ana, "a.xml", &[OAK, ELM, ASH]);
    pair.converge();
    pair
}

#[test]
fn a_record_that_is_deleted_and_typed_again_does_not_get_an_edit_that_was_seen() {
    let Pair {
        ana, ben, stick, ..
    } = &pair();
    save(ana, "a.xml", &[OAK, &replaced(ELM, "see"), ASH]);
    done(ana.push(stick));
    done(ben.pull(stick));
    save(ben, "a.xml", &[OAK, ASH]);
    save(ben, "a.xml", &[OAK, ELM, ASH]);
    done(ben.push(stick));
    assert_follows(ana, ben, stick);
}

#[test]
fn a_deleted_file_tells_what_its_deleter_had_by_a_colleagues_stamp() {
    let pair = pair();
    let (ana, ben, cy, stick) = (&pair.ana, &pair.ben, &pair.newcomer("cy"), &pair.stick);
    for (machine, name) in [(ana, "see"), (cy, "compare")] {
        done(machine.pull(stick));
        save(machine, "a.xml", &[OAK, &replaced(ELM, name), ASH]);
        done(machine.push(stick));
    }
    pair.converge();
    ben.remove("a.xml");
    commit(ben);
    save(ben, "a.xml", &[OAK, ELM, ASH]);
    done(ben.push(stick));
    assert_follows(ana, ben, stick);
}

#[test]
fn of_two_edits_only_the_one_that_the_mover_had_not_seen_is_carried() {
    for is_compacted in [false, true] {
        let pair = pair();
        let (ana, ben, stick) = (&pair.ana, &pair.ben, &pair.stick);
        let (elm, ash) = (replaced(ELM, "see"), ASH.replace("winged", "brown"));
        save(ana, "a.xml", &[OAK, &elm, ASH]);
        pair.converge();
        save(ana, "a.xml", &[OAK, &elm, &ash]);
        save(ben, "a.xml", &[OAK]);
        save(ben, "b.xml", &[ELM, ASH]);
        done(ben.push(stick));
        if is_compacted {
            done(ben.gc(stick));
        }
        pair.converge();
        let moved = format!("<book>\n  {ELM}\n  {ash}\n</book>\n");
        assert_eq!(ben.text("b.xml"), moved);
    }
}

#[test]
fn an_edit_that_waits_for_its_record_does_not_bring_back_the_others_of_its_save() {
    // A file that goes in the very pull that displaces an edit is rescued whole, and listed.
    for (is_one_pull, is_file_deleted) in [(false, false), (false, true), (true, false)] {
        let Pair {
            ana, ben, stick, ..
        } = &pair();
        let (elm, ash) = (ELM.replace("old", "wide"), ASH.replace("winged", "brown"));
        save(ana, "a.xml", &[OAK, &elm, &ash]);
        done(ana.push(stick));
        save(ben, "a.xml", &[OAK, ELM]);
        done(ben.sync(stick));
        if !is_one_pull {
            done(ana.sync(stick));
            done(ben.sync(stick));
        }
        if is_file_deleted {
            ben.remove("a.xml");
            commit(ben);
        } else {
            save(ben, "a.xml", &[OAK]);
        }
        save(ben, "a.xml", &[OAK, ELM]);
        done(ben.push(stick));
        done(ana.sync(stick));
        assert_same(&ana.files(), &ben.files());
    }
}

/// The files, and every record that has ever been in one.
struct Library {
    rng: Rng,
    files: BTreeMap<&'static str, Vec<String>>,
    past: Vec<String>,
    fresh: u32,
}

impl Library {
    const NAMES: [&str; 3] = ["a.xml", "b.xml", "c.xml"];

    fn record(&mut self, number: u32) -> String {
        self.fresh += 1;
        let n = self.fresh;
        let last = match self.rng.u8(..4) {
            0 => String::new(),
            1 => format!("<note>said{n} twice</note>"),
            2 => format!("<see ref=\"x{n}\"/>"),
            _ => format!("<use{n}><q>quote{n}</q></use{n}>"),
        };
        let parts = format!("<form>form{number}</form><gloss>about thing{number}</gloss>{last}");
        self.past
            .push_mut(format!("<entry id=\"r{number:04}\">{parts}</entry>"))
            .clone()
    }

    /// Puts records somewhere, in place of any with their ids.
    fn put(&mut self, records: Vec<String>) {
        let name = self.rng.choice(Self::NAMES).unwrap();
        for record in records {
            for file in self.files.values_mut() {
                file.retain(|it| number_of(it) != number_of(&record));
            }
            let file = self.files.entry(name).or_default();
            file.insert(self.rng.usize(..=file.len()), record);
        }
    }

    fn act(&mut self) {
        let name = self.rng.choice(Self::NAMES).unwrap();
        let mut file = self.files.remove(name).unwrap_or_default();
        let (at, mut loose) = (self.rng.usize(..file.len().max(1)), Vec::new());
        match self.rng.u8(..12) {
            kind if kind < 3 || file.is_empty() => {
                let some = (0..3).map(|_| self.rng.choice(&self.past).unwrap().clone());
                loose.extend(some);
            }
            3 => file.truncate(at),
            4 => loose.push(file.remove(at)),
            5 => return,
            6 => return self.put(file),
            7 => file[at] = self.record(self.fresh),
            _ => file[at] = self.record(number_of(&file[at])),
        }
        self.files.insert(name, file);
        self.put(loose);
    }

    fn save(&self, machine: &Machine) {
        for name in machine.files().into_keys() {
            if !self.files.contains_key(&*name) {
                machine.remove(&name);
            }
        }
        for (name, records) in &self.files {
            let lines: String = records.iter().map(|it| format!("  {it}\n")).collect();
            machine.write(name, format!("<book>\n{lines}</book>\n"));
        }
        commit(machine);
    }
}

fn number_of(record: &str) -> u32 {
    record["<entry id=\"r".len()..][..4].parse().unwrap()
}

#[test]
fn people_who_take_turns_get_what_was_pushed_and_answer_nothing() {
    for seed in seeds(8) {
        println!("seed {seed}");
        let dir = scratch();
        let stick = dir.path().join("stick");
        folder(&stick, false);
        let mut library = Library {
            rng: Rng::with_seed(seed),
            files: BTreeMap::new(),
            past: Vec::new(),
            fresh: 0,
        };
        let machines = ["ana", "ben", "cy"]
            .map(|name| Machine::new(dir.path().join(name), library.rng.u64(..)));
        for _ in 0..8 {
            let record = library.record(library.fresh);
            library.put(vec![record]);
        }
        done(machines[0].join(&stick));
        library.save(&machines[0]);
        done(machines[0].push(&stick));
        for machine in &machines[1..] {
            done(machine.join(&stick));
        }
        let mut last = 0;
        for _ in 0..12 {
            let next = (last + library.rng.usize(1..3)) % 3;
            let machine = &machines[next];
            assert_follows(machine, &machines[last], &stick);
            assert_eq!(machine.conflicts(), []);
            for _ in 0..library.rng.u8(1..4) {
                (0..library.rng.u8(1..4)).for_each(|_| library.act());
                library.save(machine);
            }
            done(machine.push(&stick));
            if seed % 2 == 1 && library.rng.u8(..3) == 0 {
                done(machine.gc(&stick));
            }
            last = next;
        }
    }
}
