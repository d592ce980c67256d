-- From format version 1 to 2. A new store is made by running every step in order.

-- What each file of a shared folder was found to be, while it stays as it was. Format 1's findings
-- are dropped, since it may have refused what can be read now.
DROP TABLE shelves;
CREATE TABLE inventory (folder TEXT, name TEXT, found BLOB NOT NULL, PRIMARY KEY (folder, name)) WITHOUT ROWID;

-- The marks of a document's conflicts, if it has any.
ALTER TABLE docs ADD COLUMN marks BLOB;

-- The journal, which takes the place of the undo buffer. An entry stays listed for a while after
-- what it changed has been dropped. A step is named by its first entry, and so is a command.
CREATE TABLE journal (id INTEGER PRIMARY KEY, command INTEGER NOT NULL, noted INTEGER NOT NULL, step INTEGER, undone INTEGER NOT NULL DEFAULT 0, kept INTEGER NOT NULL DEFAULT 1, weight INTEGER NOT NULL DEFAULT 0, event BLOB NOT NULL);
CREATE INDEX journal_steps ON journal (step) WHERE step IS NOT NULL;
CREATE INDEX journal_undone ON journal (step) WHERE undone;
CREATE TABLE journal_docs (entry INTEGER NOT NULL, doc BLOB NOT NULL, new INTEGER NOT NULL, conflicted INTEGER NOT NULL, untold INTEGER NOT NULL DEFAULT 0, footprint BLOB NOT NULL, counts BLOB, before BLOB NOT NULL, UNIQUE (doc, entry));
CREATE INDEX journal_docs_by_entry ON journal_docs (entry);
CREATE INDEX journal_docs_untold ON journal_docs (untold) WHERE untold;

-- The segments and blobs that the journal needs, each with the last entry that does.
CREATE TABLE journal_segments (doc BLOB, hash BLOB, entry INTEGER NOT NULL, PRIMARY KEY (doc, hash)) WITHOUT ROWID;
CREATE TABLE journal_blobs (hash BLOB PRIMARY KEY, size INTEGER NOT NULL, entry INTEGER NOT NULL) WITHOUT ROWID;
CREATE INDEX journal_blobs_by_entry ON journal_blobs (entry);
