-- When each person's name last changed. No vetting may be dated before that.
CREATE TABLE name_changes (
    person_id TEXT {{bytewise}} PRIMARY KEY REFERENCES people ON DELETE CASCADE,
    at BIGINT NOT NULL
);
INSERT INTO name_changes
    SELECT people.id, max(audit.at) FROM audit JOIN people ON people.id = audit.subject
    WHERE action = 'person.edit' AND (detail = 'name' OR detail LIKE 'name %') GROUP BY people.id;

-- The parameters of imported password hashes that are still in use: each hash up to its salt.
CREATE TABLE hash_costs (
    cost TEXT PRIMARY KEY
);
INSERT INTO hash_costs
{{sqlite}} SELECT DISTINCT substr(password_hash, 1, instr(password_hash, ',p=') + 4)
{{postgres}} SELECT DISTINCT substr(password_hash, 1, strpos(password_hash, ',p=') + 4)
    FROM people WHERE password_hash NOT LIKE '$argon2id$v=19$m=19456,t=2,p=1$%';

-- A disputed factor may be an intruder's. It counts only together with the password.
ALTER TABLE factors ADD COLUMN is_disputed BIGINT NOT NULL DEFAULT 0;

-- A title that staff or an import gave to a guest who has a password. The guest cannot change it.
ALTER TABLE guests ADD COLUMN has_assigned_title BIGINT NOT NULL DEFAULT 0;
UPDATE guests SET has_assigned_title = 1 WHERE EXISTS (
    SELECT 1 FROM audit
    WHERE subject = guests.person_id AND actor <> subject AND action = 'person.edit' AND detail LIKE '%title%'
);

CREATE INDEX identity_events_by_identifier ON identity_events (identifier);
