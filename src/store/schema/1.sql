-- Format version 1. Every BLOB is a postcard value, unless it is a hash or an id.
CREATE TABLE meta (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;

-- The replica.
CREATE TABLE docs (doc BLOB NOT NULL UNIQUE, conflicts INTEGER NOT NULL, weight INTEGER NOT NULL, state BLOB NOT NULL);
CREATE INDEX docs_with_conflicts ON docs (conflicts) WHERE conflicts > 0;
CREATE TABLE segments (doc BLOB NOT NULL, hash BLOB NOT NULL, data BLOB NOT NULL, UNIQUE (doc, hash));

-- What the replica shows, and the blobs that it names.
CREATE TABLE claims (path TEXT, doc BLOB, claim BLOB NOT NULL, PRIMARY KEY (path, doc)) WITHOUT ROWID;
CREATE INDEX claims_by_doc ON claims (doc);
CREATE TABLE clashes (path TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE blobs (doc BLOB, hash BLOB, use BLOB NOT NULL, present INTEGER NOT NULL, PRIMARY KEY (doc, hash)) WITHOUT ROWID;

-- The working files, the paths that are still to be written, and the states that files came from.
CREATE TABLE files (path TEXT PRIMARY KEY, tracked BLOB NOT NULL) WITHOUT ROWID;
CREATE TABLE pending (path TEXT PRIMARY KEY, attempted INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE bases (id INTEGER PRIMARY KEY, path TEXT NOT NULL, doc BLOB NOT NULL, earlier INTEGER NOT NULL, gap INTEGER NOT NULL DEFAULT 0, file BLOB NOT NULL, state BLOB NOT NULL);
CREATE INDEX bases_by_path ON bases (path);
CREATE INDEX bases_by_doc ON bases (doc);

-- The waiting list, and the relay buffer, which is also the queue to send and the log.
CREATE TABLE saves (id INTEGER PRIMARY KEY, site INTEGER NOT NULL, first INTEGER NOT NULL, waiting INTEGER NOT NULL, summary BLOB NOT NULL, data BLOB, UNIQUE (site, first));
CREATE INDEX waiting_saves ON saves (waiting) WHERE waiting;

CREATE TABLE undo (step INTEGER NOT NULL, undone INTEGER NOT NULL, doc BLOB NOT NULL, weight INTEGER NOT NULL, entry BLOB NOT NULL);

-- What each file of a shared folder was found to be, while it stays as it was.
CREATE TABLE shelves (folder TEXT, name TEXT, verdict BLOB NOT NULL, PRIMARY KEY (folder, name)) WITHOUT ROWID;
