//! The sentences that the command line and the review page share.
//!
//! They are plain text, with users' words in them as they are. Whoever shows one makes it safe.

pub mod hints;
pub mod marks;
pub mod report;
pub mod state;

use std::sync::LazyLock;

use jiff::tz::TimeZone;

use crate::view::ConflictKind;
use crate::workspace::Described;

/// A longer list of files is told by its number.
const FEW: usize = 5;

/// `count` things, with the noun's ending.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// This machine's zone. Asking `jiff` first lists every zone there is, which is slow.
static ZONE: LazyLock<TimeZone> = LazyLock::new(|| {
    let is_default = cfg!(unix) && std::env::var_os("TZ").is_none();
    let rules = is_default.then(|| std::fs::read("/etc/localtime").ok());
    let zone = rules.and_then(|rules| TimeZone::tzif("local", &rules?).ok());
    zone.unwrap_or_else(TimeZone::system)
});

/// A time that some site gave, in this machine's zone.
pub fn local_time(seconds: i64) -> String {
    let time =
        jiff::Timestamp::from_second(seconds).map(|time| time.to_zoned_datetime(ZONE.clone()));
    time.map_or_else(
        |_| "an impossible time".to_owned(),
        |time| time.strftime("%Y-%m-%d %H:%M").to_string(),
    )
}

/// The first few names, and how many more there are.
pub fn some_of(names: impl Iterator<Item = String>, total: usize) -> String {
    let names: Vec<String> = names.take(FEW).collect();
    let more = total.saturating_sub(names.len());
    names.join(", ")
        + &if more > 0 {
            format!(" and {more} more")
        } else {
            String::new()
        }
}

/// What is wrong in a conflict.
pub fn cause(conflict: &Described) -> &str {
    conflict.message.as_deref().unwrap_or(match conflict.kind {
        ConflictKind::Change => "changed in different ways",
        ConflictKind::Delete => "deleted by one person and edited by another",
        ConflictKind::Move => "moved in ways that cannot both hold",
        ConflictKind::Clash => "two were added where one seems to be meant; both are in the file",
        ConflictKind::Name => "named in ways that cannot both hold",
        ConflictKind::File => "replaced by different files",
        ConflictKind::Repair => "changed so that the merged file still opens",
        ConflictKind::Revert => "a save from a stale editor would have taken this back",
        ConflictKind::Check => "all edits are in the file, but they do not fit together",
        ConflictKind::Rename => "one person replaced this name everywhere while another used it",
    })
}
