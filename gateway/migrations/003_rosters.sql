CREATE TABLE contacts (
    id TEXT PRIMARY KEY,
    portal TEXT NOT NULL REFERENCES portals ON DELETE CASCADE,
    identifier TEXT,
    contact_type TEXT,
    reference_code TEXT,
    eppn TEXT,
    home_organization TEXT,
    given_name TEXT,
    surname TEXT,
    email TEXT,
    account_id TEXT REFERENCES accounts ON DELETE SET NULL,
    -- All her fields, folded, surname first: for sorting and searching.
    words TEXT {{bytewise}} NOT NULL
);
CREATE INDEX contacts_by_portal ON contacts (portal, words);
CREATE UNIQUE INDEX contacts_by_account ON contacts (account_id, portal);

-- Each way in which a sign-in can match a contact. Near misses share `loose`.
CREATE TABLE contact_keys (
    portal TEXT NOT NULL,
    exact TEXT NOT NULL,
    loose TEXT NOT NULL,
    contact_id TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    PRIMARY KEY (portal, exact)
);
CREATE INDEX contact_keys_by_loose ON contact_keys (loose);
CREATE INDEX contact_keys_by_contact ON contact_keys (contact_id);

CREATE TABLE detachments (
    account_id TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
    contact_id TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    -- 0 if an administrator did it.
    by_herself BIGINT NOT NULL,
    PRIMARY KEY (account_id, contact_id)
);
CREATE INDEX detachments_by_contact ON detachments (contact_id);

-- Each person's latest sign-in that matched no contact.
CREATE TABLE unmatched (
    id TEXT PRIMARY KEY,
    portal TEXT NOT NULL REFERENCES portals ON DELETE CASCADE,
    idp TEXT NOT NULL,
    -- Empty if the assertion had none.
    identifier TEXT NOT NULL,
    claims TEXT NOT NULL,
    fault TEXT NOT NULL,
    was_admitted BIGINT NOT NULL,
    is_queued BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    UNIQUE (portal, identifier)
);
CREATE INDEX unmatched_queue ON unmatched (is_queued, last_at);

CREATE TABLE roster_alerts (
    portal TEXT PRIMARY KEY REFERENCES portals ON DELETE CASCADE,
    sent_at BIGINT NOT NULL
);

CREATE TABLE roster_tokens (
    name TEXT PRIMARY KEY,
    hash TEXT NOT NULL UNIQUE,
    -- With none, it reaches every portal.
    portal TEXT REFERENCES portals ON DELETE CASCADE,
    created_at BIGINT NOT NULL
);
