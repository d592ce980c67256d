//! Decides which files stay at home: those in `.xylemignore`, and what other programs leave about.

use compact_str::CompactString;

use crate::disk::ProjectPath;
use crate::workspace::patterns::Patterns;
use crate::workspace::settings::{SettingsError, text_of};

// All of these are in lower case, and are compared with names in lower case.
const NAMES: [&str; 26] = [
    ".git",
    ".xylem",
    ".mscbackup", // MuseScore
    // Operating systems
    ".ds_store",
    ".appledouble",
    ".fseventsd",
    ".spotlight-v100",
    ".temporaryitems",
    ".trashes",
    "__macosx",
    "icon\r",
    "thumbs.db",
    "ehthumbs.db",
    "desktop.ini",
    "$recycle.bin",
    "system volume information",
    ".directory",
    "lost+found",
    // Sync tools
    ".dropbox",
    ".dropbox.attr",
    ".dropbox.cache",
    ".nextcloudsync.log",
    ".owncloudsync.log",
    ".stfolder",
    ".stignore",
    ".stversions",
];

const PREFIXES: [&str; 9] = [
    "._",              // macOS on foreign disks
    ".#",              // Emacs
    ".~lock.",         // LibreOffice
    "~$",              // Microsoft Office
    ".goutputstream-", // gedit and other GNOME programs
    ".fuse_hidden",
    ".nfs0",
    ".trash-",
    ".syncthing.",
];

/// These hold for files alone: a directory `old.bak` is someone's own.
const FILE_SUFFIXES: [&str; 17] = [
    "~",
    ".bak",
    ".tmp",
    ".kate-swp",
    ".crswap", // Chromium, saving for a web app
    "___jb_tmp___",
    "___jb_old___",
    "___jb_bak___",
    ".lck",         // GnuCash
    ".wbk",         // Word
    ".xlk",         // Excel
    ".mscz_saving", // MuseScore
    ".mscz.autosave",
    ".mscx.autosave",
    ".mscz.temp",
    ".mscx.temp",
    ".lift.lock", // WeSay and FieldWorks
];

/// The starts and ends of files' names.
const FILE_BRACKETS: [(&str, &str); 9] = [
    ("#", "#"),     // Emacs
    (".$", ".bkp"), // draw.io
    (".$", ".dtmp"),
    (".", ".mscz,"), // MuseScore
    (".", ".mscx,"),
    (".", ".icloud"),
    (".sync_", ".db"), // Nextcloud
    (".sync_", ".db-shm"),
    (".sync_", ".db-wal"),
];

/// What Dropbox, Nextcloud and Seafile write after a `(` in the name of a conflict copy.
const CONFLICT_MARKS: [&str; 4] = [
    "conflicted copy",
    "case conflict",
    "selective sync conflict",
    "sfconflict",
];

#[derive(Clone, Debug, Default)]
pub struct Ignore {
    listed: Option<Patterns>,
}

impl Ignore {
    pub fn new(xylemignore: Option<&[u8]>) -> Result<Self, SettingsError> {
        let Some(bytes) = xylemignore else {
            return Ok(Self::default());
        };
        let listed = Patterns::new(&text_of(bytes)?).map_err(|bad| SettingsError {
            line: bad.line,
            column: 1,
            message: format!("this line {bad}"),
        })?;
        Ok(Self {
            listed: Some(listed),
        })
    }

    /// Whether an entry is ignored, given that the directory that holds it is not.
    pub fn is_ignored(&self, path: &str, is_dir: bool) -> bool {
        let start = path.bytes().rposition(|byte| byte == b'/');
        let mut name = CompactString::new(&path[start.map_or(0, |slash| slash + 1)..]);
        name.make_ascii_lowercase();
        NAMES.contains(&name.as_str())
            || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
            || (!is_dir && is_scratch_file(&name))
            || is_conflict_copy(&name)
            || self
                .listed
                .as_ref()
                .is_some_and(|it| it.matches(path, is_dir))
    }

    /// Whether `.xylemignore` names a file, or a directory above it.
    pub fn lists(&self, path: &ProjectPath) -> bool {
        self.listed
            .as_ref()
            .is_some_and(|it| it.covers(path.as_str()))
    }
}

fn is_scratch_file(name: &str) -> bool {
    let is_bracketed = |(start, end): &(&str, &str)| {
        name.strip_prefix(start)
            .is_some_and(|rest| rest.ends_with(end))
    };
    let extension = name
        .rsplit_once(['.'])
        .map_or("", |(_, extension)| extension);
    let hidden = name.starts_with('.');
    // Vim tests a directory by making `4913`, and Nextcloud downloads to `.name.~1f2e`.
    name == "4913"
        || extension == "swp"
        || (hidden && matches!(extension.as_bytes(), [b's', b'w', b'a'..=b'p' | b'x']))
        || (hidden && extension.starts_with('~'))
        || FILE_SUFFIXES.iter().any(|suffix| name.ends_with(suffix))
        || FILE_BRACKETS.iter().any(is_bracketed)
        || is_numbered_copy(name)
}

/// Backups and locks that have a time or a number in their name.
fn is_numbered_copy(name: &str) -> bool {
    let has_digits =
        |part: &str, len| part.len() == len && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_hex = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_hexdigit());
    let mut parts = name.rsplit(['.']);
    match std::array::from_fn(|_| parts.next()) {
        // GnuCash: `home.gnucash.20260102030405.gnucash`, and `home.gnucash.7f0982.12093.LNK`.
        [Some("gnucash" | "xac"), Some(time), Some(_), _] => has_digits(time, 14),
        [Some("log"), Some(time), Some("gnucash" | "xac"), Some(_)] => has_digits(time, 14),
        [
            Some("lnk"),
            Some(process),
            Some(host),
            Some("gnucash" | "xac"),
        ] => is_hex(process) && is_hex(host),
        // GnuCash while it saves: `home.gnucash.tmp-Ab12Cd`.
        [Some(last), Some("gnucash"), Some(_), _] => last.starts_with("tmp-"),
        // ELAN: `story.eaf.001`.
        [Some(number), Some("eaf" | "pfsx"), Some(_), _] => has_digits(number, 3),
        _ => false,
    }
}

fn is_conflict_copy(name: &str) -> bool {
    // Syncthing and older ownCloud clients follow their marks with a date.
    let is_dated = |mark| {
        let mut after = name.split(mark).skip(1);
        after.any(|rest| rest.bytes().take_while(u8::is_ascii_digit).count() == 8)
    };
    let is_noted = |(_, note): (&str, &str)| CONFLICT_MARKS.iter().any(|mark| note.contains(mark));
    name.contains("conflict")
        && (name.split_once('(').is_some_and(is_noted)
            || is_dated(".sync-conflict-")
            || is_dated("_conflict-"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn litter_is_always_ignored() {
        let ignore = Ignore::new(Some(b"!*")).unwrap();
        let names = ".GIT|.Xylem|a.xml~|.a.xml.swp|.a.xml.swo|4913|#a.xml#|.#a.xml|.~lock.a.fodt#|\
            ~$a.docx|.goutputstream-X1|a.xml___jb_tmp___|.a.xml.kate-swp|a.BAK|a.tmp|.DS_Store|\
            ._a.xml|Thumbs.db|Desktop.ini|.$a.drawio.bkp|.a.xml.~1f2e|.sync_0a1b.db-wal|\
            a (Ana's conflicted copy 2026-01-02).xml|a (conflicted copy 2026-01-02 030405).xml|\
            a.sync-conflict-20260102-030405-ABCDEFG.xml|a_conflict-20260102-030405.xml|\
            a.gnucash.LCK|a.gnucash.7f0982.12093.LNK|a.gnucash.20260102030405.gnucash|\
            a.gnucash.20260102030405.log|a.gnucash.tmp-Ab12Cd|.a.mscz,|.mscbackup|a.mscz.autosave|\
            a.qgs~|a.qgz~|a.eaf.002|Backup of a.wbk|~WRL0001.tmp|.~lock.a.ods#";
        for name in names.split('|') {
            assert!(ignore.is_ignored(&format!("dir/{name}"), false), "{name}");
        }
    }

    #[test]
    fn peoples_files_are_not_taken_for_litter() {
        let names = ".xylemignore|xylem.toml|.gitignore|#1.xml|#|movie.swf|a.tmp.xml|49130|\
            land_conflict-1998.xml|conflict (notes).xml|a conflicted copy.xml|\
            a.gnucash|2026.gnucash|a.2026.gnucash|survey.20260102030405.log|a.lnk|a.zip.001|a.eaf";
        for name in names.split('|') {
            assert!(!Ignore::default().is_ignored(name, false), "{name}");
        }
        assert!(!Ignore::default().is_ignored("4913", true));
    }

    #[test]
    fn the_list_has_gitignores_syntax_however_it_was_saved() {
        let text = "\u{FEFF}build/\r\n# note\r\n/*.log\r\n!keep.log\r\n";
        let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let ignore = Ignore::new(Some(&bytes)).unwrap();
        assert!(ignore.is_ignored("a/build", true) && !ignore.is_ignored("a/build", false));
        assert!(ignore.is_ignored("A.LOG", false) && !ignore.is_ignored("a/a.log", false));
        assert!(!ignore.is_ignored("keep.log", false));
    }

    #[test]
    fn a_bad_pattern_is_named_with_its_line() {
        assert_eq!(Ignore::new(Some(b"a\n[z-a]\n")).unwrap_err().line, 2);
    }
}
