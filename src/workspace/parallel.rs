//! Sharing work between cores, where there is enough of it to pay for a thread.

use rayon::prelude::*;

/// Work on a larger file is shared between two threads.
pub(super) const LARGE_FILE: usize = 1 << 20;
/// Fewer small things than this are not worth a thread.
pub(super) const MANY: usize = 64;

/// Into how many shares a batch is split.
const SHARES: usize = 12;

/// Runs `away` on another thread if that `pays`, and `here` on this one.
pub(super) fn side_by_side<A: Send, B>(
    pays: bool,
    away: impl FnOnce() -> A + Send,
    here: impl FnOnce() -> B,
) -> (A, B) {
    if !pays {
        return (away(), here());
    }
    std::thread::scope(|scope| {
        let (away, here) = (scope.spawn(away), here());
        (
            away.join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            here,
        )
    })
}

/// Passes batches from `next` through `work` to `take`, in order, until one is empty.
///
/// Once there have been many items, other threads do the work while this one takes the batch
/// before and fetches the one after. `work` is given a share of a batch at a time.
pub(super) fn pipeline<T: Send, U: Send, E: Send>(
    mut next: impl FnMut() -> Result<Vec<T>, E>,
    work: impl Fn(Vec<T>) -> Result<Vec<U>, E> + Sync,
    mut take: impl FnMut(Vec<U>) -> Result<(), E>,
) -> Result<(), E> {
    let (mut batch, mut done, mut count) = (next()?, Vec::new(), 0);
    while !batch.is_empty() {
        count += batch.len();
        if count < MANY {
            take(work(batch)?)?;
            batch = next()?;
            continue;
        }
        let (mut worked, share) = (Ok(Vec::new()), batch.len().div_ceil(SHARES));
        batch = rayon::in_place_scope(|scope| {
            scope.spawn(|_| worked = batch.into_par_iter().chunks(share).map(&work).collect());
            take(done).and_then(|()| next())
        })?;
        done = worked?.into_iter().flatten().collect();
    }
    take(done)
}
