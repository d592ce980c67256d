//! The same edits through every library: how fast their messages apply, and what is left to store.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::libraries::{ENTRANTS, Entrant, Message};
use crate::plot::grouped;
use crate::workload::{Shape, Workload};

const MESSAGES: usize = 20_000;
const AUTHORS: usize = 4;
/// How many edits an author makes before the next takes over.
const TURN: usize = 250;
const REPETITIONS: usize = 15;
/// A way of receiving is not repeated once it has taken this long in all.
const PATIENCE: Duration = Duration::from_secs(2);
/// Receiving as they come is given up after this long. The clock is read every `TURN` messages.
const LIMIT: Duration = Duration::from_secs(2);

/// One library receiving in one way and one order.
struct Trial<'a> {
    entrant: &'a Entrant,
    way: &'static str,
    shuffled: bool,
    messages: Vec<Message>,
    spent: Duration,
    best: Option<Duration>,
}

impl Trial<'_> {
    fn run(&mut self, workload: &Workload) -> Result<()> {
        let mut copy = (self.entrant.new)(workload.shape);
        let (start, mut given_up) = (Instant::now(), false);
        let turns = self.messages.chunks(TURN).take_while(|_| {
            given_up = start.elapsed() > LIMIT;
            !given_up
        });
        copy.receive(self.way, Box::new(turns.flatten()))?;
        let time = start.elapsed();
        self.spent += time;
        if given_up {
            return Ok(());
        }
        self.best = Some(self.best.map_or(time, |best| best.min(time)));
        let (name, way) = (self.entrant.name, self.way);
        ensure!(
            copy.content() == Some(workload.content()),
            "{name} ({way}) ends with other content"
        );
        Ok(())
    }

    fn rate(&self) -> Option<f64> {
        self.best.map(|best| MESSAGES as f64 / best.as_secs_f64())
    }
}

fn write(entrant: &Entrant, workload: &Workload) -> Result<Vec<Message>> {
    let mut copy = (entrant.new)(workload.shape);
    let mut messages = Vec::new();
    for (turn, edits) in workload.edits.chunks(TURN).enumerate() {
        copy.hand_to((turn % AUTHORS + 1) as u64)?;
        for edit in edits {
            copy.edit(edit)?;
            messages.push(copy.message()?);
        }
    }
    Ok(messages)
}

pub fn messages() -> Result<()> {
    for (title, shape) in [("Tree", Shape::Tree), ("Flat", Shape::Flat)] {
        let workload = Workload::new(shape, MESSAGES, |number| number % 2 == 0);
        let mut trials = Vec::new();
        for entrant in &ENTRANTS {
            let written = write(entrant, &workload)?;
            for &way in entrant.ways {
                for shuffled in [false, true] {
                    let mut order: Vec<&Message> = written.iter().collect();
                    if shuffled {
                        fastrand::Rng::with_seed(2).shuffle(&mut order);
                    }
                    let messages = order.into_iter().cloned().collect();
                    trials.push(Trial {
                        entrant,
                        way,
                        shuffled,
                        messages,
                        spent: Duration::ZERO,
                        best: None,
                    });
                }
            }
        }
        for _ in 0..REPETITIONS {
            for trial in trials.iter_mut().filter(|trial| trial.spent < PATIENCE) {
                trial.run(&workload)?;
            }
        }
        report(title, &trials);
    }
    Ok(())
}

fn report(title: &str, trials: &[Trial]) {
    println!("| {title}: messages a second | In order | Shuffled | Bytes a message |");
    println!("|---|--:|--:|--:|");
    let cell = |trial: &Trial| match trial.rate() {
        Some(rate) => grouped((rate / 100.0).round() as usize * 100),
        None => format!("over {} s", LIMIT.as_secs()),
    };
    for [ordered, shuffled] in trials.as_chunks().0 {
        let bytes = ordered.messages.iter().map(Vec::len).sum::<usize>() / MESSAGES;
        let (name, way) = (ordered.entrant.name, ordered.way);
        println!(
            "| {name}, {way} | {} | {} | {bytes} |",
            cell(ordered),
            cell(shuffled)
        );
    }
    let lead = |shuffled: bool| {
        let trials = trials.iter().filter(|trial| trial.shuffled == shuffled);
        let mut rates = trials.map(|trial| trial.rate().unwrap_or(0.0));
        rates.next().unwrap_or(0.0) / rates.fold(0.0, f64::max)
    };
    println!(
        "| Xylem over the fastest other | {:.1} | {:.1} | |\n",
        lead(false),
        lead(true)
    );
}

pub fn size() -> Result<()> {
    const NODES: usize = 500;
    println!("| Bytes after relabels | 2,000 | 20,000 | 200,000 |\n|---|--:|--:|--:|");
    for entrant in &ENTRANTS {
        let mut columns = Vec::new();
        for relabels in [2_000, 20_000, 200_000] {
            let workload = Workload::new(Shape::Flat, NODES + relabels, |number| number < NODES);
            let mut copy = (entrant.new)(workload.shape);
            copy.hand_to(1)?;
            workload.edits.iter().try_for_each(|edit| copy.edit(edit))?;
            ensure!(
                copy.content() == Some(workload.content()),
                "{} ends with other content",
                entrant.name
            );
            columns.push(copy.stored()?);
        }
        for (row, (form, _)) in columns[0].iter().enumerate() {
            let sizes: Vec<_> = columns
                .iter()
                .map(|column| grouped(column[row].1))
                .collect();
            println!("| {}, {form} | {} |", entrant.name, sizes.join(" | "));
        }
    }
    Ok(())
}
