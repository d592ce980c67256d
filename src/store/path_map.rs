//! An ordered map from paths that is cheap to load.
//!
//! A `BTreeMap` is filled by way of a copy of all its entries. Every command loads one entry for
//! each file, and touching that memory twice would be a tenth of a `status`.

use crate::disk::ProjectPath;

/// A run is split when it has grown to twice this length.
const RUN: usize = 256;

#[derive(Clone)]
pub struct PathMap<T> {
    /// Sorted, within and across the runs. There is always one, and only that may be empty.
    runs: Vec<Vec<(ProjectPath, T)>>,
}

impl<T> Default for PathMap<T> {
    fn default() -> Self {
        let runs = vec![Vec::new()];
        Self { runs }
    }
}

fn parts<T>((path, value): &(ProjectPath, T)) -> (&ProjectPath, &T) {
    (path, value)
}

impl<T> PathMap<T> {
    /// The run that a path belongs in, and where in that it is or would be.
    fn find(&self, path: &str) -> (usize, Result<usize, usize>) {
        let run = self.runs[1..].partition_point(|run| run[0].0.as_str() <= path);
        let at = self.runs[run].binary_search_by(|(other, _)| other.as_str().cmp(path));
        (run, at)
    }

    pub fn get_key_value(&self, path: &ProjectPath) -> Option<(&ProjectPath, &T)> {
        let (run, at) = self.find(path.as_str());
        Some(parts(&self.runs[run][at.ok()?]))
    }

    pub fn get(&self, path: &ProjectPath) -> Option<&T> {
        self.get_key_value(path).map(|(_, value)| value)
    }

    pub fn contains_key(&self, path: &ProjectPath) -> bool {
        self.get(path).is_some()
    }

    /// Returns the value that it replaces. Paths that come in order need no search.
    pub fn insert(&mut self, path: ProjectPath, value: T) -> Option<T> {
        let last = self.runs.len() - 1;
        if self.runs[last].last().is_none_or(|(end, _)| *end < path) {
            if self.runs[last].len() >= RUN {
                self.runs.push(Vec::with_capacity(RUN));
            }
            self.runs.last_mut()?.push((path, value));
            return None;
        }
        let (index, at) = self.find(path.as_str());
        let run = &mut self.runs[index];
        match at {
            Ok(at) => return Some(std::mem::replace(&mut run[at].1, value)),
            Err(at) => run.insert(at, (path, value)),
        }
        if run.len() >= 2 * RUN {
            let rest = run.split_off(RUN);
            self.runs.insert(index + 1, rest);
        }
        None
    }

    pub fn remove(&mut self, path: &ProjectPath) -> Option<T> {
        let (run, at) = self.find(path.as_str());
        let (_, value) = self.runs[run].remove(at.ok()?);
        if self.runs[run].is_empty() && self.runs.len() > 1 {
            self.runs.remove(run);
        }
        Some(value)
    }

    pub fn count(&self) -> usize {
        self.runs.iter().map(Vec::len).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&ProjectPath, &T)> {
        self.runs.iter().flatten().map(parts)
    }

    pub fn keys(&self) -> impl Iterator<Item = &ProjectPath> {
        self.iter().map(|(path, _)| path)
    }

    /// The entries from `path` on.
    pub fn at_or_after(&self, path: &str) -> impl Iterator<Item = (&ProjectPath, &T)> {
        let (run, Ok(at) | Err(at)) = self.find(path);
        let later = self.runs[run + 1..].iter().flatten();
        self.runs[run][at..].iter().chain(later).map(parts)
    }

    /// The entries before `path`, nearest first.
    pub fn before(&self, path: &str) -> impl Iterator<Item = (&ProjectPath, &T)> {
        let (run, Ok(at) | Err(at)) = self.find(path);
        let earlier = self.runs[..run].iter().flatten();
        earlier.chain(&self.runs[run][..at]).rev().map(parts)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_holds_what_a_btree_map_holds() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut ours, mut theirs) = (PathMap::default(), BTreeMap::new());
        let name = |number: usize| ProjectPath::parse(&format!("{number:04}")).unwrap();
        let in_order = (0..3000).step_by(4).map(|number| (number, true));
        let mixed = (0..6000).map(|_| (rng.usize(..3200), rng.u8(..8) > 0));
        let emptied = (0..3200).map(|number| ((number + 1000) % 3200, false));
        let steps = in_order.chain(mixed).chain(emptied).chain([(7, true)]);
        for (step, (number, is_insertion)) in steps.enumerate() {
            let path = name(number);
            assert_eq!(ours.get(&path), theirs.get(&path));
            if is_insertion {
                let before = theirs.insert(path.clone(), step);
                assert_eq!(ours.insert(path.clone(), step), before);
            } else {
                assert_eq!(ours.remove(&path), theirs.remove(&path));
            }
            if step % 97 == 0 {
                let (before, after) = (theirs.range(..path.clone()), theirs.range(path.clone()..));
                assert!(ours.before(path.as_str()).eq(before.rev()));
                assert!(ours.at_or_after(path.as_str()).eq(after));
                assert_eq!(ours.count(), theirs.len());
            }
        }
        assert!(ours.iter().eq(&theirs));
    }
}
