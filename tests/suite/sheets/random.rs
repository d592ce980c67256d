//! Three people edit a sheet at random, round after round. The test knows which row and column is
//! which, and each merge must have every cell and every reference where its author put it.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::Version;
use super::files::{FORMATS, Format, draw, letter};
use crate::engine::soak;

/// The numbers of a row and a column, which stand in their headings.
type Place = (u32, u32);

#[derive(Clone, PartialEq, Debug)]
enum Entry {
    Text(u32),
    Formula(Place),
}

#[derive(Clone, Default)]
struct Model {
    /// The rows, and the columns.
    lines: [Vec<u32>; 2],
    cells: BTreeMap<Place, Entry>,
}

impl Model {
    fn drawn(&self) -> String {
        let [rows, columns] = &self.lines;
        let find = |lines: &[u32], line| 1 + lines.iter().position(|&it| it == line).unwrap();
        let cell = |place| match self.cells.get(&place) {
            Some(Entry::Text(number)) => format!("ж{number}"),
            Some(Entry::Formula((row, column))) => format!(
                "={}{}",
                letter(find(columns, *column)),
                1 + find(rows, *row)
            ),
            None => String::new(),
        };
        let headings = ["top".to_owned()]
            .into_iter()
            .chain(columns.iter().map(|it| format!("c{it}")));
        let row = |&row: &u32| {
            [format!("r{row}")]
                .into_iter()
                .chain(columns.iter().map(|&it| cell((row, it))))
                .collect()
        };
        let end = vec!["end".to_owned()];
        draw(
            &[headings.collect()]
                .into_iter()
                .chain(rows.iter().map(row))
                .chain([end])
                .collect(),
        )
    }

    /// The order of the lines of a drawn sheet.
    fn lines_of(drawn: &str) -> [Vec<u32>; 2] {
        let numbers = |mark| {
            drawn
                .split([';', '|', ' '])
                .filter_map(|it| it.strip_prefix(mark)?.parse().ok())
                .collect()
        };
        [numbers('r'), numbers('c')]
    }
}

/// What the people of one round have done, so that their edits do not meet.
#[derive(Default)]
struct Round {
    edited: BTreeSet<Place>,
    used: BTreeSet<u32>,
    deleted: BTreeSet<u32>,
}

fn edit(rng: &mut Rng, model: &mut Model, round: &mut Round, fresh: u32, is_sorter: bool) {
    let mut place = || {
        (
            *rng.choice(&model.lines[0]).unwrap(),
            *rng.choice(&model.lines[1]).unwrap(),
        )
    };
    let (at, target, axis) = (place(), place(), usize::from(rng.u8(..3) == 0));
    let lines = &mut model.lines[axis];
    match rng.u8(..6) {
        0 if lines.len() < 9 => lines.insert(rng.usize(..lines.len()), fresh),
        1 if lines.len() > 5 && round.deleted.len() < 2 => {
            let line = [at.0, at.1][axis];
            let is_named =
                |it: &Entry| matches!(it, Entry::Formula(to) if to.0 == line || to.1 == line);
            // A deletion beside an insertion in one save may be read as a change in place.
            if !round.used.contains(&line)
                && !model.cells.values().any(is_named)
                && fresh.is_multiple_of(10)
            {
                round.deleted.insert(line);
                lines.retain(|&it| it != line);
                model.cells.retain(|at, _| at.0 != line && at.1 != line);
            }
        }
        2 if is_sorter => rng.shuffle(&mut model.lines[0]),
        kind => {
            let lines = [at.0, at.1, target.0, target.1];
            if !lines.iter().any(|line| round.deleted.contains(line)) && round.edited.insert(at) {
                round.used.extend(lines);
                model.cells.insert(
                    at,
                    if kind == 3 {
                        Entry::Formula(target)
                    } else {
                        Entry::Text(fresh)
                    },
                );
            }
        }
    }
}

fn play(seed: u64, format: Format) {
    let mut rng = Rng::with_seed(seed);
    let mut model = Model {
        lines: [(1..7).collect(), (11..17).collect()],
        ..Model::default()
    };
    let mut version = Version::first(&format.write(&model.drawn()));
    for number in 1..6 {
        let (mut round, mut merged, mut cells) =
            (Round::default(), version.clone(), model.cells.clone());
        let mut present: BTreeSet<u32> = model.lines.concat().into_iter().collect();
        // Sorting changes every row, so no row is deleted in such a round.
        let is_sorted = rng.u8(..4) == 0;
        round
            .used
            .extend(model.lines[0].iter().filter(|_| is_sorted));
        for site in 0..3 {
            let (mut own, mut saved) = (model.clone(), version.clone());
            for step in 0..3 {
                let count = own.lines.concat().len();
                let fresh = 1000 * number + 100 * site + step;
                edit(
                    &mut rng,
                    &mut own,
                    &mut round,
                    fresh,
                    is_sorted && site == 0,
                );
                if step == 2 || own.lines.concat().len() < count || rng.bool() {
                    saved = saved.then(&format.write(&own.drawn()), (site + 7).into());
                }
            }
            assert_eq!(format.read(&saved.lowered()), own.drawn(), "seed {seed}");
            let outcome = version.merge(&merged, &saved);
            assert_eq!(
                outcome.listed,
                [""; 0],
                "seed {seed}: {} / {}",
                model.drawn(),
                own.drawn()
            );
            merged = outcome.version;
            present.extend(own.lines.concat());
            cells.extend(
                own.cells
                    .into_iter()
                    .filter(|(at, entry)| model.cells.get(at) != Some(entry)),
            );
        }
        let drawn = format.read(&merged.lowered());
        cells.retain(|at, _| !round.deleted.contains(&at.0) && !round.deleted.contains(&at.1));
        model = Model {
            lines: Model::lines_of(&drawn),
            cells,
        };
        assert_eq!(
            model.lines.concat().into_iter().collect::<BTreeSet<_>>(),
            &present - &round.deleted,
            "seed {seed}"
        );
        assert_eq!(drawn, model.drawn(), "seed {seed}");
        version = merged;
    }
}

#[test]
fn every_cell_and_reference_ends_up_where_its_author_put_it() {
    for seed in 0..u64::from(6 * soak()) {
        play(seed, FORMATS[seed as usize % FORMATS.len()]);
    }
}
