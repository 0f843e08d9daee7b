-- One text serves SQLite and PostgreSQL; the store spells out {{serial}}, a counting primary key,
-- and {{bytewise}}, which makes a column sort by its bytes.
-- Times are milliseconds since 1970.

-- Every identifier ever issued. Rows stay, so that none is given out twice.
CREATE TABLE identifiers (
    id TEXT {{bytewise}} PRIMARY KEY,
    issued_at BIGINT NOT NULL,
    retired_at BIGINT,
    merged_into TEXT
);
CREATE INDEX identifiers_by_survivor ON identifiers (merged_into) WHERE merged_into IS NOT NULL;

CREATE TABLE people (
    id TEXT {{bytewise}} PRIMARY KEY REFERENCES identifiers,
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
    role TEXT,
    recovery_email TEXT,
    -- Both are JSON. The ties are a copy of what other tables say, so that a push reads one row.
    details TEXT NOT NULL,
    ties TEXT NOT NULL,
    -- When a vetting, or the account itself, next expires.
    review_at BIGINT,
    updated_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX people_with_roles ON people (role) WHERE role IS NOT NULL;
CREATE INDEX people_to_review ON people (review_at) WHERE review_at IS NOT NULL;
CREATE INDEX people_by_recovery_email ON people (recovery_email) WHERE recovery_email IS NOT NULL;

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
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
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

-- A revoked token keeps its row, so that a name in the audit trail means one token.
CREATE TABLE api_tokens (
    name TEXT PRIMARY KEY,
    hash TEXT NOT NULL UNIQUE,
    -- With spaces between them.
    scopes TEXT NOT NULL,
    partner TEXT,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    revoked_at BIGINT
);

-- Leads from what a partner calls someone to her identifier. It is filled on demand.
CREATE TABLE api_pseudonyms (
    -- The kind of identifier, and the partner.
    audience TEXT NOT NULL,
    identifier TEXT {{bytewise}} NOT NULL,
    pseudonym TEXT {{bytewise}} NOT NULL,
    PRIMARY KEY (audience, identifier)
);
CREATE UNIQUE INDEX api_pseudonyms_by_value ON api_pseudonyms (audience, pseudonym);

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
CREATE INDEX audit_by_actor ON audit (actor, id);

-- A row may lose its reason, and may go once it is 30 days older than the latest. Nothing else changes.
{{sqlite}} CREATE TRIGGER audit_facts BEFORE UPDATE OF id, at, actor, action, subject, detail ON audit
{{sqlite}}     BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
{{sqlite}} CREATE TRIGGER audit_reasons BEFORE UPDATE OF reason ON audit WHEN NEW.reason IS NOT NULL
{{sqlite}}     BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
{{sqlite}} CREATE TRIGGER audit_rows BEFORE DELETE ON audit
{{sqlite}}     WHEN OLD.at > (SELECT max(at) FROM audit) - 2592000000
{{sqlite}}     BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
{{postgres}} CREATE FUNCTION guard_audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
{{postgres}}     IF TG_OP = 'DELETE' THEN
{{postgres}}         IF OLD.at <= (SELECT max(at) FROM audit) - 2592000000 THEN RETURN OLD; END IF;
{{postgres}}     END IF;
{{postgres}}     RAISE EXCEPTION 'the audit trail is append-only';
{{postgres}} END $$;
{{postgres}} CREATE TRIGGER audit_facts BEFORE UPDATE OF id, at, actor, action, subject, detail OR TRUNCATE
{{postgres}}     ON audit EXECUTE FUNCTION guard_audit();
{{postgres}} CREATE TRIGGER audit_reasons BEFORE UPDATE OF reason ON audit
{{postgres}}     FOR EACH ROW WHEN (NEW.reason IS NOT NULL) EXECUTE FUNCTION guard_audit();
{{postgres}} CREATE TRIGGER audit_rows BEFORE DELETE ON audit FOR EACH ROW EXECUTE FUNCTION guard_audit();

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
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    session_id TEXT NOT NULL,
    partner TEXT NOT NULL,
    name_id TEXT NOT NULL
);
CREATE INDEX sign_ons_by_session ON sign_ons (session_id);
CREATE INDEX sign_ons_by_person ON sign_ons (person_id, id);

-- Each partner that she has signed in to, and the names of what it got last.
CREATE TABLE partner_uses (
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    partner TEXT NOT NULL,
    attributes TEXT NOT NULL,
    last_at BIGINT NOT NULL,
    PRIMARY KEY (person_id, partner)
);
CREATE INDEX partner_uses_by_partner ON partner_uses (partner, person_id);

CREATE TABLE consents (
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    partner TEXT NOT NULL,
    -- A keyed digest of the values that she agreed to.
    digest TEXT NOT NULL,
    given_at BIGINT NOT NULL,
    PRIMARY KEY (person_id, partner)
);

-- The words of her names and addresses, folded, for searching by their beginnings.
CREATE TABLE search_words (
    word TEXT {{bytewise}} NOT NULL,
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (word, person_id)
);
CREATE INDEX search_words_by_person ON search_words (person_id, word);

-- Keeps two people from having one outside identifier.
CREATE TABLE outside_ids (
    label TEXT NOT NULL,
    value TEXT NOT NULL,
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (label, value)
);
CREATE INDEX outside_ids_by_person ON outside_ids (person_id);

-- Names (as JSON) and addresses that she has had.
CREATE TABLE former_details (
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    kind TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (person_id, kind, value)
);

CREATE TABLE groups (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    -- The name as LDAP compares it.
    name_key TEXT {{bytewise}} NOT NULL UNIQUE,
    description TEXT NOT NULL,
    version BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);

-- What a SCIM client calls a group.
CREATE TABLE api_group_ids (
    group_id TEXT PRIMARY KEY REFERENCES groups ON DELETE CASCADE,
    external_id TEXT NOT NULL
);
CREATE INDEX api_group_ids_by_value ON api_group_ids (external_id);

CREATE TABLE group_people (
    group_id TEXT NOT NULL REFERENCES groups ON DELETE CASCADE,
    tie TEXT NOT NULL,
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (group_id, tie, person_id)
);
CREATE INDEX group_people_by_person ON group_people (person_id);

CREATE TABLE vettings (
    id {{serial}},
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    level TEXT NOT NULL,
    method TEXT NOT NULL,
    vetted_by TEXT NOT NULL,
    vetted_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    -- Set when her name changed, or the vetting was withdrawn.
    lapsed_at BIGINT
);
CREATE INDEX vettings_by_person ON vettings (person_id);

-- After a merge: the retired identifier that a partner goes on getting.
CREATE TABLE known_as (
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    partner TEXT NOT NULL,
    identifier TEXT NOT NULL,
    PRIMARY KEY (person_id, partner)
);

-- Merges, which have a survivor, and deletions. The audience is JSON: who knew her.
CREATE TABLE identity_events (
    id {{serial}},
    at BIGINT NOT NULL,
    identifier TEXT NOT NULL,
    survivor TEXT,
    audience TEXT NOT NULL
);

-- One row for each time that she gave her password.
CREATE TABLE sign_ins (
    id {{serial}},
    at BIGINT NOT NULL,
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    session_id TEXT NOT NULL,
    generation BIGINT NOT NULL,
    address TEXT NOT NULL,
    user_agent TEXT NOT NULL
);
CREATE INDEX sign_ins_by_person ON sign_ins (person_id, id);

-- People who share a key are compared as possible duplicates.
CREATE TABLE match_keys (
    key BIGINT NOT NULL,
    person_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (key, person_id)
);
CREATE INDEX match_keys_by_person ON match_keys (person_id);

-- Pairs that may be one person. A dismissed pair stays, so that it is not raised again.
CREATE TABLE duplicates (
    first_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    second_id TEXT {{bytewise}} NOT NULL REFERENCES people ON DELETE CASCADE,
    score BIGINT NOT NULL,
    evidence TEXT NOT NULL,
    dismissed_at BIGINT,
    PRIMARY KEY (first_id, second_id)
);
CREATE INDEX duplicates_by_second ON duplicates (second_id);
CREATE INDEX duplicates_to_review ON duplicates (score) WHERE dismissed_at IS NULL;

-- Days count from 1970, in UTC.
CREATE TABLE daily_counts (
    day BIGINT NOT NULL,
    kind TEXT NOT NULL,
    count BIGINT NOT NULL,
    PRIMARY KEY (day, kind)
);
