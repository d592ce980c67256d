//! What the replica shows under each path, and what is known to be on the disk there.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::{CACHE_KIB, PathMap, Result, State, Store, bytes, path, value};
use crate::crdt::{DocId, Id};
use crate::disk::{ProjectPath, Stat};
use crate::view::FileKind;

/// How many earlier versions of one file are kept to recognise a stale save by.
const MOST_EARLIER: usize = 100;
/// So many of the newest are kept whatever they take.
const LEAST_EARLIER: usize = 3;
/// What the versions of one file may take, unless half of the newest is more.
const EARLIER_BYTES: u64 = 768 << 10;

const SMALL_CACHE_KIB: i64 = 128;

/// For this many paths it is quicker to read all the claims than to ask about each.
const MANY_PATHS: usize = 256;

/// A file that a document shows. Two documents can claim one path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Claim {
    pub file: Id,
    pub doc: DocId,
    pub kind: FileKind,
}

/// What wants one path.
#[derive(Debug, Clone, Copy)]
pub struct PathClaims {
    first: Option<Claim>,
    files: usize,
    /// Whether some file claims it and there are files inside it too.
    is_directory: bool,
}

impl PathClaims {
    /// A directory beats a file.
    pub fn shown(self) -> Option<Claim> {
        self.first.filter(|_| !self.is_directory)
    }

    pub fn clashes(self) -> bool {
        self.files > 1 || self.is_directory
    }
}

/// A working file as it was when it was last recorded or written.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Tracked {
    pub claim: Claim,
    pub hash: [u8; 32],
    pub stat: Stat,
    /// Whether an equal `stat` proves that the content is the same.
    pub is_trusted: bool,
}

/// A state of a document that a working file, or an editor's buffer, came from.
#[derive(Debug, Clone)]
pub struct Base {
    pub id: i64,
    pub doc: DocId,
    pub file: Id,
    pub state: State,
    /// False for the state that the file on the disk is in; true once a newer one was written.
    pub is_earlier: bool,
    /// Whether the versions that came next have been dropped.
    pub precedes_gap: bool,
}

impl Store {
    fn claims(
        &self,
        sql: &str,
        params: impl rusqlite::Params,
    ) -> Result<Vec<(ProjectPath, Claim)>> {
        self.rows(sql, params, |row| Ok((path(row, 0)?, value(row, 1)?)))
    }

    pub fn all_claims(&self) -> Result<Vec<(ProjectPath, Claim)>> {
        self.claims("SELECT path, claim FROM claims ORDER BY path, doc", [])
    }

    pub fn claims_of(&self, doc: DocId) -> Result<Vec<(ProjectPath, Claim)>> {
        self.claims(
            "SELECT path, claim FROM claims WHERE doc = ? ORDER BY path",
            [doc.0],
        )
    }

    /// The claims to a path, the one that shows first.
    pub fn claims_to(&self, path: &ProjectPath) -> Result<Vec<Claim>> {
        self.rows(
            "SELECT claim FROM claims WHERE path = ? ORDER BY doc",
            [path.as_str()],
            |row| value(row, 0),
        )
    }

    /// A claim to some path inside the directory `path`.
    pub fn claim_under(&self, path: &ProjectPath) -> Result<Option<Claim>> {
        let sql = "SELECT claim FROM claims WHERE path > ?1 || '/' AND path < ?1 || '0' LIMIT 1";
        self.row(sql, [path.as_str()], |row| value(row, 0))
    }

    pub fn path_claims(&self, path: &ProjectPath) -> Result<PathClaims> {
        let claims = self.claims_to(path)?;
        Ok(PathClaims {
            first: claims.first().copied(),
            files: claims.len(),
            is_directory: !claims.is_empty() && self.claim_under(path)?.is_some(),
        })
    }

    pub fn path_claims_of(&self, paths: &BTreeSet<ProjectPath>) -> Result<Vec<PathClaims>> {
        if paths.len() < MANY_PATHS {
            return paths.iter().map(|path| self.path_claims(path)).collect();
        }
        let all = self.all_claims()?;
        let dirs: HashSet<&str> = all
            .iter()
            .flat_map(|(path, _)| {
                path.as_str()
                    .match_indices('/')
                    .map(|(at, _)| &path.as_str()[..at])
            })
            .collect();
        let wanted = |path: &ProjectPath| {
            let from = &all[all.partition_point(|(other, _)| other < path)..];
            let files = from.iter().take_while(|(other, _)| other == path).count();
            PathClaims {
                first: from[..files].first().map(|&(_, claim)| claim),
                files,
                is_directory: files > 0 && dirs.contains(path.as_str()),
            }
        };
        Ok(paths.iter().map(wanted).collect())
    }

    pub fn add_claims(&self, claims: &[(ProjectPath, Claim)]) -> Result<()> {
        for (path, claim) in claims {
            self.run(
                "INSERT INTO claims VALUES (?, ?, ?)",
                (path.as_str(), claim.doc.0, bytes(claim)?),
            )?;
        }
        Ok(())
    }

    /// Replaces a document's claims, and returns those that it had.
    pub fn set_claims(
        &self,
        doc: DocId,
        claims: &[(ProjectPath, Claim)],
    ) -> Result<Vec<(ProjectPath, Claim)>> {
        let before = self.claims_of(doc)?;
        if before != claims {
            if !before.is_empty() {
                self.run("DELETE FROM claims WHERE doc = ?", [doc.0])?;
            }
            self.add_claims(claims)?;
        }
        Ok(before)
    }

    /// The paths that two files, or a file and a directory, claim.
    pub fn clashes(&self) -> Result<Vec<ProjectPath>> {
        self.rows("SELECT path FROM clashes", [], |row| path(row, 0))
    }

    pub fn set_clash(&self, path: &ProjectPath, clashes: bool) -> Result<()> {
        let sql = if clashes {
            "INSERT OR IGNORE INTO clashes VALUES (?)"
        } else {
            "DELETE FROM clashes WHERE path = ?"
        };
        self.run(sql, [path.as_str()]).map(drop)
    }

    /// Every command reads these once. A small cache uses its memory again, which is quicker than
    /// touching more.
    pub fn tracked(&self) -> Result<PathMap<Tracked>> {
        self.set_cache(SMALL_CACHE_KIB)?;
        let mut query = self.db.prepare("SELECT path, tracked FROM files")?;
        let (mut rows, mut all) = (query.query([])?, PathMap::default());
        while let Some(row) = rows.next()? {
            all.insert(path(row, 0)?, value(row, 1)?);
        }
        self.set_cache(CACHE_KIB)?;
        Ok(all)
    }

    pub fn track(&self, path: &ProjectPath, tracked: Option<&Tracked>) -> Result<()> {
        match tracked {
            Some(tracked) => self.run(
                "INSERT OR REPLACE INTO files VALUES (?, ?)",
                (path.as_str(), bytes(tracked)?),
            ),
            None => self.run("DELETE FROM files WHERE path = ?", [path.as_str()]),
        }
        .map(drop)
    }

    /// The paths that may differ from the replica, and whether writing each may have been done.
    pub fn pending(&self) -> Result<BTreeMap<ProjectPath, bool>> {
        Ok(self
            .rows("SELECT path, attempted FROM pending", [], |row| {
                Ok((path(row, 0)?, row.get(1)?))
            })?
            .into_iter()
            .collect())
    }

    pub fn set_pending(&self, path: &ProjectPath, attempted: Option<bool>) -> Result<()> {
        match attempted {
            Some(attempted) => self.run(
                "INSERT OR REPLACE INTO pending VALUES (?, ?)",
                (path.as_str(), attempted),
            ),
            None => self.run("DELETE FROM pending WHERE path = ?", [path.as_str()]),
        }
        .map(drop)
    }

    /// Notes a path that will not be written now, without denying that an earlier run may have.
    pub fn keep_pending(&self, path: &ProjectPath) -> Result<()> {
        self.run(
            "INSERT OR IGNORE INTO pending VALUES (?, 0)",
            [path.as_str()],
        )
        .map(drop)
    }

    /// The bases of a path, the oldest first.
    pub fn bases(&self, path: &ProjectPath) -> Result<Vec<Base>> {
        self.rows(
            "SELECT id, doc, file, state, earlier, gap FROM bases WHERE path = ? ORDER BY id",
            [path.as_str()],
            |row| {
                Ok(Base {
                    id: row.get(0)?,
                    doc: DocId(row.get(1)?),
                    file: value(row, 2)?,
                    state: value(row, 3)?,
                    is_earlier: row.get(4)?,
                    precedes_gap: row.get(5)?,
                })
            },
        )
    }

    /// Notes the state that the file on the disk is in, unless one is noted.
    pub fn hold_base(&self, path: &ProjectPath, claim: Claim, state: &State) -> Result<()> {
        let sql = "INSERT INTO bases (path, doc, earlier, file, state) SELECT ?1, ?2, 0, ?3, ?4
                   WHERE NOT EXISTS (SELECT 1 FROM bases WHERE path = ?1 AND NOT earlier)";
        self.run(
            sql,
            (
                path.as_str(),
                claim.doc.0,
                bytes(&claim.file)?,
                bytes(state)?,
            ),
        )
        .map(drop)
    }

    /// Keeps the state that was on the disk as an earlier one. The oldest always stays, since an
    /// editor may have been open all along.
    pub fn retire_base(&self, path: &ProjectPath) -> Result<()> {
        self.run(
            "UPDATE bases SET earlier = 1 WHERE path = ? AND NOT earlier",
            [path.as_str()],
        )?;
        let bases = self.bases(path)?;
        let [oldest, .., newest] = &bases[..] else {
            return Ok(());
        };
        let (room, mut held) = (EARLIER_BYTES.max(newest.state.weight() / 2), 0);
        for (age, pair) in bases[1..].windows(2).rev().enumerate() {
            held += pair[0].state.weight_beside(Some(&pair[1].state));
            // With this one, the oldest and the newest, there would be `age + 3`.
            if age + 3 > MOST_EARLIER || (age + 1 >= LEAST_EARLIER && held > room) {
                let sql = "DELETE FROM bases WHERE path = ? AND id > ? AND id <= ?";
                self.run(sql, (path.as_str(), oldest.id, pair[0].id))?;
                self.run("UPDATE bases SET gap = 1 WHERE id = ?", [oldest.id])?;
                break;
            }
        }
        Ok(())
    }

    /// Forgets the state that the file on the disk is in, and the earlier ones too if asked.
    pub fn drop_bases(&self, path: &ProjectPath, earlier_too: bool) -> Result<()> {
        self.run(
            "DELETE FROM bases WHERE path = ? AND (NOT earlier OR ?)",
            (path.as_str(), earlier_too),
        )
        .map(drop)
    }

    pub fn drop_base(&self, id: i64) -> Result<()> {
        self.run("DELETE FROM bases WHERE id = ?", [id]).map(drop)
    }

    /// Drops the oldest earlier states while they take more than their share.
    pub fn trim_bases(&self) -> Result<()> {
        let sizes: Vec<(i64, u32)> = self.rows(
            "SELECT id, length(state) FROM bases WHERE earlier ORDER BY id DESC",
            [],
            |row| Ok((row.get(0)?, row.get(1)?)),
        )?;
        let allowance = self.allowance(sizes.iter().map(|&(_, size)| u64::from(size)).sum(), 2)?;
        let mut held = 0;
        for (id, size) in sizes {
            held += u64::from(size);
            if held > allowance {
                return self
                    .run("DELETE FROM bases WHERE earlier AND id <= ?", [id])
                    .map(drop);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crdt::SiteId;

    #[test]
    fn many_paths_are_claimed_as_each_one_is() {
        let dir = tempfile::tempdir().unwrap();
        std::fs::create_dir(dir.path().join(super::super::HIDDEN)).unwrap();
        let disk: std::sync::Arc<dyn crate::disk::Disk> =
            std::sync::Arc::new(crate::disk::RealDisk);
        let lock = disk.share_lock(&dir.path().join("lock")).unwrap();
        let (mut store, _) = Store::open(disk, dir.path(), lock).unwrap();
        store.update_tables().unwrap();
        let path = |name: &str| ProjectPath::parse(name).unwrap();
        for (n, name) in (1..).zip(["twice", "twice", "dir", "dir/in", "dir-", "alone"]) {
            let claim = Claim {
                file: Id::new(SiteId(1), 0),
                doc: DocId([n; 16]),
                kind: FileKind::Text,
            };
            store.add_claims(&[(path(name), claim)]).unwrap();
        }
        let mut paths: BTreeSet<_> = (0..MANY_PATHS).map(|n| path(&n.to_string())).collect();
        paths.extend(
            store
                .all_claims()
                .unwrap()
                .into_iter()
                .map(|(path, _)| path),
        );
        let mut clashing = Vec::new();
        for (path, many) in paths.iter().zip(store.path_claims_of(&paths).unwrap()) {
            let one = store.path_claims(path).unwrap();
            assert_eq!((many.shown(), many.clashes()), (one.shown(), one.clashes()));
            clashing.extend(many.clashes().then_some(path.as_str()));
        }
        assert_eq!(clashing, ["dir", "twice"]);
    }
}
