CREATE TABLE factors (
    -- For a passkey, a digest of its credential's id, so that no two people have one passkey.
    id TEXT PRIMARY KEY,
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    -- A passkey's public key and counter as JSON, or an app's key, sealed.
    credential TEXT NOT NULL,
    -- The time step of an app's latest code.
    last_step BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    used_at BIGINT
);
CREATE INDEX factors_by_person ON factors (person_id);

CREATE TABLE recovery_codes (
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    hash TEXT NOT NULL,
    PRIMARY KEY (person_id, hash)
);

ALTER TABLE groups ADD COLUMN requires_mfa BIGINT NOT NULL DEFAULT 0;
