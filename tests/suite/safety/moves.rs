//! Three people edit records and move them between files at random, round after round. Every value
//! is typed once, so the test knows which record it belongs in.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use xylem::formats::xml::Element;
use xylem::workspace::Guards;

use super::machine::{Machine, converge, done, folder, scratch};
use crate::rounds::people::seeds;

const PEOPLE: [&str; 3] = ["ana", "ben", "cy"];
const ROUNDS: u32 = 4;

/// Each person has a field of their own, so that no two edits are rivals.
#[derive(Debug, Clone, PartialEq)]
struct Record {
    number: u32,
    fields: [u32; 3],
}

type Library = BTreeMap<String, Vec<Record>>;

fn read(machine: &Machine) -> Library {
    let record = |entry: &Element| Record {
        number: entry.get("id").unwrap()[1..].parse().unwrap(),
        fields: PEOPLE.map(|name| entry.child(name).unwrap().text()[1..].parse().unwrap()),
    };
    let file = |(name, bytes): (String, Vec<u8>)| {
        let root = Element::parse(str::from_utf8(&bytes).unwrap()).unwrap();
        (name, root.elements().map(record).collect())
    };
    machine.files().into_iter().map(file).collect()
}

fn write(machine: &Machine, library: &Library) {
    let before = read(machine);
    for name in before.keys().filter(|name| !library.contains_key(*name)) {
        machine.remove(name);
    }
    let entry = |Record {
                     number,
                     fields: [a, b, c],
                 }: &Record| {
        format!(
            "  <entry id=\"r{number}\"><form>form{number}</form><gloss>about thing{number}</gloss>\
             <ana>v{a}</ana><ben>v{b}</ben><cy>v{c}</cy></entry>\n"
        )
    };
    for (name, records) in library.iter().filter(|it| before.get(it.0) != Some(it.1)) {
        let entries: String = records.iter().map(entry).collect();
        machine.write(name, format!("<book>\n{entries}</book>\n"));
    }
}

/// Taking out a record that has just arrived looks like a stale save, and is meant.
fn commit(machine: &Machine) {
    let guards = Guards {
        force: true,
        ..Guards::default()
    };
    done(machine.run(|it| it.commit(&guards, "")));
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Calm,
    Listed,
    /// A record is there twice, or although it was deleted, and is not listed.
    Spare,
}

/// What the people have done, and so what the files have to hold.
struct Story {
    rng: Rng,
    fresh: u32,
    truth: BTreeMap<u32, Record>,
    deleted: BTreeSet<u32>,
    /// Where each record that was moved in this round was put last.
    homes: BTreeMap<u32, String>,
    /// The file that everyone works on, in a round in which all but one keep in touch.
    focus: Option<String>,
    told: Vec<String>,
}

impl Story {
    fn fresh(&mut self) -> u32 {
        self.fresh += 1;
        self.fresh
    }

    fn new_record(&mut self) -> Record {
        let record = Record {
            number: self.fresh(),
            fields: [(); 3].map(|()| self.fresh()),
        };
        self.truth.insert(record.number, record.clone());
        record
    }

    fn put(&mut self, library: &mut Library, name: &str, records: Vec<Record>) -> String {
        let numbers: Vec<u32> = records.iter().map(|it| it.number).collect();
        self.homes
            .extend(numbers.iter().map(|&it| (it, name.to_owned())));
        let file = library.entry(name.to_owned()).or_default();
        let at = self.rng.usize(..=file.len());
        file.splice(at..at, records);
        format!("{numbers:?} to {name}")
    }

    fn act(&mut self, who: usize, library: &mut Library, may_move: bool, may_delete: bool) {
        let mut names: Vec<String> = library.keys().cloned().collect();
        self.rng.shuffle(&mut names);
        names.sort_by_key(|name| Some(name) != self.focus.as_ref());
        let (name, new) = (&names[0], format!("f{}.xml", self.fresh()));
        let (other, file) = (names.get(1).unwrap_or(&new), library.get_mut(name).unwrap());
        let at = self.rng.usize(..file.len().max(1));
        let kinds = match (may_move, &self.focus) {
            (false, _) => 7,
            (true, None) => 14,
            (true, Some(_)) => 20,
        };
        let deed = match self.rng.u8(..kinds) {
            kind if kind == 0 || file.is_empty() => {
                file.insert(at, self.new_record());
                format!("adds {}", file[at].number)
            }
            1 if may_delete => {
                let number = file.remove(at).number;
                self.deleted.insert(number);
                format!("deletes {number}")
            }
            7..=10 => {
                let record = vec![file.remove(at)];
                format!("moves {}", self.put(library, other, record))
            }
            11 | 12 if at > 0 => {
                let rest = file.split_off(at);
                format!("splits off {}", self.put(library, &new, rest))
            }
            13.. => {
                let all = library.remove(name).unwrap();
                format!("joins {}", self.put(library, other, all))
            }
            _ => {
                let (record, value) = (&mut file[at], self.fresh());
                record.fields[who] = value;
                self.truth.get_mut(&record.number).unwrap().fields[who] = value;
                format!("types v{value} into {}", record.number)
            }
        };
        self.told.push(format!("{name}: {} {deed}", PEOPLE[who]));
    }

    /// Fails if something is lost or misplaced without being listed.
    fn judge(&self, machine: &Machine, has_one_mover: bool) -> Result<Ending, String> {
        let (library, conflicts) = (read(machine), machine.conflicts());
        let listed = format!("{conflicts:?}");
        let is_listed = |marks: [String; 2]| marks.iter().any(|mark| listed.contains(mark));
        let records = || {
            library
                .iter()
                .flat_map(|(name, all)| all.iter().map(move |it| (name, it)))
        };
        let mut ending = if conflicts.is_empty() {
            Ending::Calm
        } else {
            Ending::Listed
        };
        for (number, truth) in &self.truth {
            let copies: Vec<_> = records().filter(|it| it.1.number == *number).collect();
            let is_deleted = self.deleted.contains(number);
            let is_in_doubt = is_listed([format!("r{number}'"), format!("form{number}<")]);
            if copies.is_empty() && !is_deleted && !is_in_doubt {
                return Err(format!("{number} is lost: {library:?} {listed}"));
            } else if copies.len() > usize::from(!is_deleted) && !is_in_doubt {
                ending = Ending::Spare;
            }
            let home = self
                .homes
                .get(number)
                .filter(|_| has_one_mover && !is_in_doubt);
            if copies
                .iter()
                .any(|it| home.is_some_and(|home| home != it.0))
            {
                return Err(format!("{number} is in the wrong file: {library:?}"));
            }
            for (who, value) in truth.fields.into_iter().enumerate() {
                let holders: Vec<_> = records().filter(|it| it.1.fields[who] == value).collect();
                let is_set_aside = is_listed([format!("v{value}<"), format!("v{value}\"")]);
                if holders.iter().any(|it| it.1.number != *number)
                    || (holders.is_empty() && !is_set_aside && !is_deleted)
                {
                    return Err(format!("v{value} is not in {number}: {library:?} {listed}"));
                }
            }
        }
        Ok(ending)
    }
}

/// A story goes on for as long as its rounds end calmly.
fn play(seed: u64, has_one_mover: bool) -> Result<Ending, String> {
    let dir = scratch();
    let stick = dir.path().join("stick");
    folder(&stick, false);
    let mut story = Story {
        rng: Rng::with_seed(seed),
        fresh: 100,
        truth: BTreeMap::new(),
        deleted: BTreeSet::new(),
        homes: BTreeMap::new(),
        focus: None,
        told: Vec::new(),
    };
    let machines = PEOPLE.map(|name| Machine::new(dir.path().join(name), story.rng.u64(..)));
    let file = |name: &str| {
        (
            name.to_owned(),
            (0..4).map(|_| story.new_record()).collect(),
        )
    };
    write(&machines[0], &["a.xml", "b.xml", "c.xml"].map(file).into());
    for machine in &machines {
        done(machine.join(&stick));
        done(machine.sync(&stick));
    }
    for round in 0..ROUNDS {
        let mover = story.rng.usize(..3);
        // In every other round the rest keep in touch, so that their edits build on each other.
        let is_busy = round % 2 == 1;
        let focus = story
            .rng
            .choice(Vec::from_iter(read(&machines[0]).into_keys()));
        story.focus = focus.filter(|_| is_busy);
        for _ in 0..7 {
            let who = story.rng.usize(..3);
            let machine = &machines[who];
            if is_busy && who != mover && story.rng.bool() {
                commit(machine);
                done(machine.sync(&stick));
                story.told.push(format!("{} syncs", PEOPLE[who]));
            }
            let mut library = read(machine);
            story.act(
                who,
                &mut library,
                who == mover || !has_one_mover,
                !has_one_mover,
            );
            write(machine, &library);
            let choice = story.rng.u8(..6);
            let choice = if is_busy && who != mover { 0 } else { choice };
            if choice < 2 {
                commit(machine);
                story.told.push(format!("{} commits", PEOPLE[who]));
            }
            if choice == 0 {
                done(machine.sync(&stick));
                story.told.push(format!("{} syncs", PEOPLE[who]));
            }
        }
        let mut order = machines.each_ref();
        story.rng.shuffle(&mut order);
        story
            .told
            .push(format!("all sync: {:?}", order.map(Machine::name)));
        machines.iter().for_each(commit);
        done(order[0].sync(&stick));
        if story.rng.u8(..4) == 0 {
            done(order[0].gc(&stick));
            story
                .told
                .push("the first of them compacts the folder".to_owned());
        }
        converge(&order, &stick);
        let account = |fault| format!("seed {seed}: {fault}\n{}", story.told.join("\n"));
        match story.judge(&machines[0], has_one_mover).map_err(account)? {
            Ending::Calm => story.homes.clear(),
            ending => return Ok(ending),
        }
    }
    Ok(Ending::Calm)
}

/// Returns the shares of the stories that end with a conflict, and with a spare record.
fn play_all(has_one_mover: bool) -> [f64; 2] {
    let play = |seed| play(seed, has_one_mover).unwrap_or_else(|fault| panic!("{fault}"));
    let endings: Vec<Ending> = seeds(12).map(play).collect();
    let share =
        |ending| endings.iter().filter(|it| **it == ending).count() as f64 / endings.len() as f64;
    let [listed, spare] = [Ending::Listed, Ending::Spare].map(share);
    println!("one mover: {has_one_mover}, listed: {listed:.3}, spare: {spare:.3}");
    [listed, spare]
}

#[test]
fn edits_follow_their_records_while_one_person_reorganises() {
    // A value that is changed twice while its record moves may be listed.
    let [listed, spare] = play_all(true);
    assert!(listed < 0.45 && spare == 0.0);
}

#[test]
fn no_record_or_edit_is_lost_unlisted_while_all_reorganise() {
    let [_, spare] = play_all(false);
    assert!(spare < 0.2);
}
