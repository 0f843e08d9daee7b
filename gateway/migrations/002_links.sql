-- Tries of a local password. Each is counted under several keys.
CREATE TABLE link_attempts (
    counter TEXT NOT NULL,
    attempt TEXT NOT NULL,
    made_at BIGINT NOT NULL,
    PRIMARY KEY (counter, attempt)
);

-- Every delivery that was accepted. It outlasts the record, so that none is applied again.
CREATE TABLE receipts (
    sender TEXT NOT NULL,
    id TEXT NOT NULL,
    PRIMARY KEY (sender, id)
);

CREATE TABLE records (
    sender TEXT NOT NULL,
    id TEXT NOT NULL,
    idp TEXT NOT NULL,
    identifier TEXT NOT NULL,
    content TEXT NOT NULL,
    agreed_at BIGINT NOT NULL,
    received_at BIGINT NOT NULL,
    PRIMARY KEY (sender, id)
);
CREATE INDEX records_by_person ON records (idp, identifier);

-- The other identifiers of someone whose accounts were merged at the IdP.
CREATE TABLE aliases (
    idp TEXT NOT NULL,
    alias TEXT NOT NULL,
    identifier TEXT NOT NULL,
    PRIMARY KEY (idp, alias)
);
CREATE INDEX aliases_by_person ON aliases (idp, identifier);

CREATE TABLE feed_cursors (
    url TEXT PRIMARY KEY,
    place TEXT NOT NULL
);
