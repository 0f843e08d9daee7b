CREATE TABLE guests (
    person_id TEXT {{bytewise}} PRIMARY KEY REFERENCES people ON DELETE CASCADE,
    -- The entityID of her identity provider. Absent if she signs in here, with a password.
    home TEXT,
    eppn TEXT NOT NULL,
    -- The eppn in lower case.
    eppn_key TEXT NOT NULL,
    person_guid TEXT NOT NULL,
    account_id TEXT {{bytewise}} NOT NULL UNIQUE REFERENCES identifiers,
    account_guid TEXT NOT NULL,
    category TEXT NOT NULL,
    uid_number BIGINT,
    note TEXT,
    created_at BIGINT NOT NULL,
    -- When she was told that her account is active.
    welcomed_at BIGINT,
    UNIQUE (eppn_key, home)
);

-- Every POSIX user number ever allocated. Rows stay, since files outlive their owners.
CREATE TABLE uid_numbers (
    number BIGINT PRIMARY KEY
);

-- A sponsorship is a vetting that has a sponsor.
ALTER TABLE vettings ADD COLUMN sponsor_id TEXT {{bytewise}};
ALTER TABLE vettings ADD COLUMN remind_at BIGINT;
CREATE INDEX vettings_by_sponsor ON vettings (sponsor_id) WHERE sponsor_id IS NOT NULL;
CREATE INDEX vettings_to_remind ON vettings (remind_at) WHERE remind_at IS NOT NULL;

-- What the operator has decided about guests' home institutions. The detail is JSON.
CREATE TABLE approvals (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    detail TEXT NOT NULL,
    revision TEXT NOT NULL,
    PRIMARY KEY (kind, name)
);

-- Sealed values that every node must know for a short while.
CREATE TABLE held (
    hash TEXT PRIMARY KEY,
    sealed TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
