-- One text serves SQLite and PostgreSQL. Times are milliseconds since 1970.

CREATE TABLE gateway_federations (
    name TEXT PRIMARY KEY,
    source TEXT NOT NULL,
    -- Names the folder of each node's copy. A new source gets a new one.
    copy_id TEXT NOT NULL
);

-- Each has either its own metadata, in base64, or a federation that vouches for it.
CREATE TABLE idps (
    entity_id TEXT PRIMARY KEY,
    metadata TEXT,
    source_url TEXT,
    federation TEXT REFERENCES gateway_federations,
    allow_sha1 BIGINT NOT NULL
);

CREATE TABLE portals (
    slug TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    parent TEXT REFERENCES portals,
    idp TEXT NOT NULL REFERENCES idps,
    settings TEXT NOT NULL
);

CREATE TABLE accounts (
    id TEXT PRIMARY KEY,
    idp TEXT NOT NULL,
    identifier TEXT NOT NULL,
    given_name TEXT,
    surname TEXT,
    email TEXT,
    -- With spaces between them.
    roles TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    UNIQUE (idp, identifier)
);

CREATE TABLE sessions (
    hash TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
    portal TEXT NOT NULL REFERENCES portals ON DELETE CASCADE,
    attributes TEXT NOT NULL,
    logout_url TEXT,
    seen_at BIGINT NOT NULL,
    ends_at BIGINT NOT NULL
);
CREATE INDEX sessions_by_account ON sessions (account_id);

-- Assertions that were used, and verified ones that wait for their browser.
CREATE TABLE held (
    hash TEXT PRIMARY KEY,
    sealed TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
