-- One text serves SQLite and PostgreSQL; the store spells out {{serial}}, a counting primary key.
-- Times are milliseconds since 1970.

-- Every identifier ever issued. Rows stay, so that none is given out twice.
CREATE TABLE identifiers (
    id TEXT PRIMARY KEY,
    issued_at BIGINT NOT NULL
);

CREATE TABLE people (
    id TEXT PRIMARY KEY REFERENCES identifiers,
    status TEXT NOT NULL,
    given_name TEXT,
    surname TEXT NOT NULL,
    email TEXT NOT NULL,
    -- The address in lower case, where she signs in with it.
    login_email TEXT UNIQUE,
    birth_date TEXT,
    password_hash TEXT,
    terms_version TEXT,
    language TEXT,
    generation BIGINT NOT NULL,
    version BIGINT NOT NULL,
    pushed_version BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);

-- Accounts that wait for their address to be confirmed.
CREATE TABLE registrations (
    link_hash TEXT PRIMARY KEY,
    code_hash TEXT NOT NULL,
    browser_hash TEXT NOT NULL,
    login_email TEXT NOT NULL,
    details TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    code_tries BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX registrations_by_email ON registrations (login_email);
CREATE INDEX registrations_by_browser ON registrations (browser_hash);

-- Links and codes that work once.
CREATE TABLE one_time_tokens (
    hash TEXT PRIMARY KEY,
    purpose TEXT NOT NULL,
    person_id TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    details TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX one_time_tokens_by_person ON one_time_tokens (person_id);

CREATE TABLE throttles (
    key TEXT PRIMARY KEY,
    count BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- Sessions, or all of a person's up to a generation, that ended before their time.
CREATE TABLE revocations (
    subject TEXT PRIMARY KEY,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX revocations_by_time ON revocations (created_at);

CREATE TABLE audit (
    id {{serial}},
    at BIGINT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    subject TEXT,
    detail TEXT,
    reason TEXT
);
CREATE INDEX audit_by_subject ON audit (subject, id);
CREATE INDEX audit_by_time ON audit (at);

CREATE TABLE federations (
    name TEXT PRIMARY KEY,
    -- Names each node's copy of the metadata. It changes with the source or the key.
    copy_id TEXT NOT NULL,
    source TEXT NOT NULL,
    rules TEXT NOT NULL,
    revision TEXT NOT NULL
);

CREATE TABLE partners (
    entity_id TEXT PRIMARY KEY,
    -- Absent where only the settings are ours, and a federation has the metadata.
    metadata TEXT,
    source_url TEXT,
    settings TEXT NOT NULL,
    revision TEXT NOT NULL
);

-- One row for each assertion.
CREATE TABLE sign_ons (
    id {{serial}},
    at BIGINT NOT NULL,
    person_id TEXT NOT NULL,
    session_id TEXT NOT NULL,
    partner TEXT NOT NULL,
    name_id TEXT NOT NULL
);
CREATE INDEX sign_ons_by_session ON sign_ons (session_id);
CREATE INDEX sign_ons_by_person ON sign_ons (person_id, id);

-- Each partner that she has signed in to, and the names of what it got last.
CREATE TABLE partner_uses (
    person_id TEXT NOT NULL,
    partner TEXT NOT NULL,
    attributes TEXT NOT NULL,
    last_at BIGINT NOT NULL,
    PRIMARY KEY (person_id, partner)
);
CREATE INDEX partner_uses_by_partner ON partner_uses (partner, person_id);

CREATE TABLE consents (
    person_id TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    partner TEXT NOT NULL,
    -- A keyed digest of the values that she agreed to.
    digest TEXT NOT NULL,
    given_at BIGINT NOT NULL,
    PRIMARY KEY (person_id, partner)
);
