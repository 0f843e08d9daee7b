-- People and groups whose entry is not written, because someone else's entry has its name.
CREATE TABLE directory_conflicts (
    -- The kind of the job that found it.
    queue TEXT NOT NULL,
    -- The subject as LDAP compares it.
    name_key TEXT NOT NULL,
    subject TEXT NOT NULL,
    cause TEXT NOT NULL,
    tried_at BIGINT NOT NULL,
    PRIMARY KEY (queue, name_key)
);

-- The POSIX user number that the latest restore skipped to. There is at most one row.
CREATE TABLE uid_number_skips (
    number BIGINT PRIMARY KEY,
    skipped_at BIGINT NOT NULL
);

-- A row asks the store to clear what a deletion has left in SQLite's file.
CREATE TABLE erasures (
    id {{serial}}
);
{{sqlite}} CREATE TRIGGER people_erased AFTER DELETE ON people
{{sqlite}}     BEGIN INSERT INTO erasures (id) VALUES (NULL); END;
{{sqlite}} INSERT INTO erasures (id) SELECT NULL FROM identity_events LIMIT 1;
