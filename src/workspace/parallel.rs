//! Sharing work between cores, where there is enough of it to pay for a thread.

use std::collections::VecDeque;
use std::sync::mpsc;

/// Work on a larger file is shared between two threads.
pub(super) const LARGE_FILE: usize = 1 << 20;
/// Fewer small things than this are not worth a thread.
pub(super) const MANY: usize = 64;

/// How large a batch should be.
pub(super) const BATCH_BYTES: usize = 128 * 1024;
const UNDER_WAY_BYTES: usize = 16 * BATCH_BYTES;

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

/// Some items, and roughly how many bytes they take.
pub(super) type Batch<T> = (Vec<T>, usize);

/// Passes batches from `next` through `work` to `take`, in order, until one is empty.
///
/// Once there have been many items, other threads do the work while this one fetches and takes.
pub(super) fn pipeline<T: Send, U: Send, E: Send>(
    mut next: impl FnMut() -> Result<Batch<T>, E>,
    work: impl Fn(Vec<T>) -> Result<U, E> + Sync,
    mut take: impl FnMut(U) -> Result<(), E>,
) -> Result<(), E> {
    let (mut batch, mut count) = (next()?, 0);
    while count + batch.0.len() < MANY {
        if batch.0.is_empty() {
            return Ok(());
        }
        count += batch.0.len();
        take(work(batch.0)?)?;
        batch = next()?;
    }
    rayon::in_place_scope_fifo(|scope| {
        let (mut under_way, mut held, work) = (VecDeque::new(), 0, &work);
        loop {
            let (items, bytes) = batch;
            let is_last = items.is_empty();
            if !is_last {
                let (done, outcome) = mpsc::sync_channel(1);
                scope.spawn_fifo(move |_| drop(done.send(work(items))));
                under_way.push_back((outcome, bytes));
                held += bytes;
            }
            while let Some((outcome, bytes)) =
                under_way.pop_front_if(|_| is_last || held > UNDER_WAY_BYTES)
            {
                held -= bytes;
                // If the work panicked there is no outcome, and the scope passes the panic on.
                outcome.recv().map_or(Ok(()), |outcome| take(outcome?))?;
            }
            if is_last {
                return Ok(());
            }
            batch = next()?;
        }
    })
}
