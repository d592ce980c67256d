//! What a file system says about a file, and when that can stand in for reading the file.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

/// FAT keeps some times in steps of 10 ms, and others in steps of 2 s.
const FAT_FRACTION_NS: i64 = 10_000_000;
const COARSE_STEP_NS: i64 = 2_000_000_000;
/// Fine times come from a clock that the kernel advances once a tick: 16 ms at the slowest.
const FINE_STEP_NS: i64 = 20_000_000;

/// What a name leads to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    File,
    Dir,
    Link,
    #[default]
    Other,
}

/// The state of a file. The default stands for a file of which nothing is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Stat {
    pub kind: Kind,
    pub size: u64,
    /// What tells the file from a copy of it.
    pub inode: u64,
    pub mtime_ns: i64,
    /// Zero where the platform does not tell it.
    pub ctime_ns: i64,
    /// The content has been evicted to a cloud, and reading it would fetch it or fail.
    pub placeholder: bool,
    /// Whether its owner may run it. Never on Windows, and always on some mounts of FAT.
    pub is_runnable: bool,
}

/// A [`Stat`] in the store. Its flags share the byte that format 1 gave to `placeholder`.
#[derive(Serialize, Deserialize)]
struct Stored(Kind, u64, u64, i64, i64, u8);

impl From<Stat> for Stored {
    fn from(it: Stat) -> Stored {
        let flags = u8::from(it.placeholder) | u8::from(it.is_runnable) << 1;
        Stored(it.kind, it.size, it.inode, it.mtime_ns, it.ctime_ns, flags)
    }
}

impl From<Stored> for Stat {
    fn from(Stored(kind, size, inode, mtime_ns, ctime_ns, flags): Stored) -> Stat {
        Stat {
            kind,
            size,
            inode,
            mtime_ns,
            ctime_ns,
            placeholder: flags & 1 != 0,
            is_runnable: flags & 2 != 0,
        }
    }
}

impl Stat {
    /// Whether any write after `now_ns` must change this `Stat`, which makes it safe as a cache
    /// key. Take `now_ns` before reading the file.
    pub fn is_settled(&self, now_ns: i64) -> bool {
        let is_past = |time: i64| {
            let coarse = time % FAT_FRACTION_NS == 0;
            time.saturating_add(if coarse { COARSE_STEP_NS } else { FINE_STEP_NS }) < now_ns
        };
        if self.ctime_ns == 0 {
            return is_past(self.mtime_ns);
        }
        // Programs and wrong clocks can set any mtime, but a write would still move the ctime.
        let is_far_ahead = self.mtime_ns > now_ns.saturating_add(COARSE_STEP_NS);
        is_past(self.ctime_ns) && (is_past(self.mtime_ns) || is_far_ahead)
    }
}

/// The present time on the scale of [`Stat`]: nanoseconds since 1970.
pub fn now_ns() -> i64 {
    let since = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default();
    i64::try_from(since.as_nanos()).unwrap_or(i64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: i64 = 1_000_000;
    const WHOLE: i64 = 1_700_000_000_000 * MS;
    const FINE: i64 = WHOLE + 123;

    fn stat(mtime_ns: i64, ctime_ns: i64) -> Stat {
        Stat {
            mtime_ns,
            ctime_ns,
            ..Stat::default()
        }
    }

    #[test]
    fn fine_times_settle_after_a_tick() {
        assert!(!stat(FINE, FINE).is_settled(FINE + 10 * MS));
        assert!(stat(FINE, FINE).is_settled(FINE + 30 * MS));
        assert!(!stat(1, FINE).is_settled(FINE + 10 * MS));
    }

    #[test]
    fn coarse_times_settle_after_two_seconds() {
        for time in [WHOLE, WHOLE + 370 * MS] {
            assert!(!stat(time, time).is_settled(time + 1900 * MS));
            assert!(stat(time, time).is_settled(time + 2100 * MS));
        }
    }

    #[test]
    fn a_future_mtime_settles_only_beside_a_ctime() {
        assert!(stat(i64::MAX, FINE).is_settled(FINE + 30 * MS));
        assert!(!stat(i64::MAX, FINE).is_settled(FINE + MS));
        assert!(!stat(i64::MAX, 0).is_settled(FINE));
        assert!(
            !stat(WHOLE + 1000 * MS, 1).is_settled(WHOLE),
            "FAT rounds up"
        );
    }
}
