-- From format version 1 to 2. A new store is made by running every step in order.

-- What each file of a shared folder was found to be, while it stays as it was. Format 1's findings
-- are dropped, since it may have refused what can be read now.
DROP TABLE shelves;
CREATE TABLE inventory (folder TEXT, name TEXT, found BLOB NOT NULL, PRIMARY KEY (folder, name)) WITHOUT ROWID;
