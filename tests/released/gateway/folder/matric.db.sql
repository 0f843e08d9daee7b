BEGIN TRANSACTION;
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
INSERT INTO "accounts" VALUES('9d7048372f6089344e45c8d881ccc9c0','https://university.example/idp','863f06f77f6f@university.example','Ada','Lovelace','863f06f77f6f@mail.example','applicant administrator reviewer',1798127731950,1798127731950);
INSERT INTO "accounts" VALUES('3c53223feac77de0273b4441644ba60f','https://university.example/idp','52afdfefc5a7@university.example','Ada','Lovelace','52afdfefc5a7@mail.example','applicant',1798127732716,1798127732716);
CREATE TABLE aliases (
    idp TEXT NOT NULL,
    alias TEXT NOT NULL,
    identifier TEXT NOT NULL,
    PRIMARY KEY (idp, alias)
);
CREATE TABLE contact_keys (
    portal TEXT NOT NULL,
    exact TEXT NOT NULL,
    loose TEXT NOT NULL,
    contact_id TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    PRIMARY KEY (portal, exact)
);
INSERT INTO "contact_keys" VALUES('north','identifier
52afdfefc5a7@university.example','identifier
52afdfefc5a7universityexample','1fd39fd5baa0722205ab0765784664c0');
INSERT INTO "contact_keys" VALUES('north','contact_type and reference_code
Student
N8b0da442','contact_type and reference_code
student
n8b0da442','1fd39fd5baa0722205ab0765784664c0');
INSERT INTO "contact_keys" VALUES('north','identifier
7a679de7f2c2@university.example','identifier
7a679de7f2c2universityexample','e85e30b5d6db288770942fa38e738628');
INSERT INTO "contact_keys" VALUES('north','contact_type and reference_code
Student
N4c2e40b5','contact_type and reference_code
student
n4c2e40b5','e85e30b5d6db288770942fa38e738628');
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
    words TEXT  NOT NULL
);
INSERT INTO "contacts" VALUES('1fd39fd5baa0722205ab0765784664c0','north','52afdfefc5a7@university.example','Student','N8b0da442',NULL,NULL,NULL,NULL,NULL,'3c53223feac77de0273b4441644ba60f','52afdfefc5a7@university.example n8b0da442');
INSERT INTO "contacts" VALUES('e85e30b5d6db288770942fa38e738628','north','7a679de7f2c2@university.example','Student','N4c2e40b5',NULL,NULL,NULL,NULL,NULL,NULL,'7a679de7f2c2@university.example n4c2e40b5');
CREATE TABLE detachments (
    account_id TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
    contact_id TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    -- 0 if an administrator did it.
    by_herself BIGINT NOT NULL,
    PRIMARY KEY (account_id, contact_id)
);
CREATE TABLE feed_cursors (
    url TEXT PRIMARY KEY,
    place TEXT NOT NULL
);
CREATE TABLE gateway_federations (
    name TEXT PRIMARY KEY,
    source TEXT NOT NULL,
    -- Names the folder of each node's copy. A new source gets a new one.
    copy_id TEXT NOT NULL
);
CREATE TABLE held (
    hash TEXT PRIMARY KEY,
    sealed TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "held" VALUES('QAcwTNS7HIFVs6lTiWB-VN6KBjDf_rNnuqiD1YON7yI','AYBRiSLJBP7N2k_WDnlnSM_dhpcYOl-xhzcTx0yx-G68mnm6yQ',1798129111000);
INSERT INTO "held" VALUES('05Z4EjXuHjLqN6GTQvhTpZUVe16XNOMvl8nhxSuQOOk','Abr7IDyc6R_a0GuJX7aA-Zmt9IAn7hlaoh1KKnIqCubOyxhhYw',1798129112000);
CREATE TABLE idps (
    entity_id TEXT PRIMARY KEY,
    metadata TEXT,
    source_url TEXT,
    federation TEXT REFERENCES gateway_federations,
    allow_sha1 BIGINT NOT NULL
);
INSERT INTO "idps" VALUES('https://university.example/idp','PG1kOkVudGl0eURlc2NyaXB0b3IgeG1sbnM6c2FtbHA9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpwcm90b2NvbCIgeG1sbnM6c2FtbD0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6Mi4wOmFzc2VydGlvbiIgeG1sbnM6bWQ9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDptZXRhZGF0YSIgeG1sbnM6bWR1aT0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6bWV0YWRhdGE6dWkiIHhtbG5zOnNoaWJtZD0idXJuOm1hY2U6c2hpYmJvbGV0aDptZXRhZGF0YToxLjAiIHhtbG5zOm1kYXR0cj0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6bWV0YWRhdGE6YXR0cmlidXRlIiB4bWxuczp4ZW5jPSJodHRwOi8vd3d3LnczLm9yZy8yMDAxLzA0L3htbGVuYyMiIHhtbG5zOmRzPSJodHRwOi8vd3d3LnczLm9yZy8yMDAwLzA5L3htbGRzaWcjIiBlbnRpdHlJRD0iaHR0cHM6Ly91bml2ZXJzaXR5LmV4YW1wbGUvaWRwIj4KPG1kOklEUFNTT0Rlc2NyaXB0b3IgcHJvdG9jb2xTdXBwb3J0RW51bWVyYXRpb249InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpwcm90b2NvbCI+PG1kOkV4dGVuc2lvbnM+CjxzaGlibWQ6U2NvcGU+dW5pdmVyc2l0eS5leGFtcGxlPC9zaGlibWQ6U2NvcGU+PG1kdWk6VUlJbmZvPgo8bWR1aTpEaXNwbGF5TmFtZSB4bWw6bGFuZz0iZW4iPkV4YW1wbGUgVW5pdmVyc2l0eTwvbWR1aTpEaXNwbGF5TmFtZT48L21kdWk6VUlJbmZvPjwvbWQ6RXh0ZW5zaW9ucz4KPG1kOktleURlc2NyaXB0b3IgdXNlPSJzaWduaW5nIj48ZHM6S2V5SW5mbz48ZHM6WDUwOURhdGE+PGRzOlg1MDlDZXJ0aWZpY2F0ZT5ASURQX0NFUlRJRklDQVRFQAo8L2RzOlg1MDlDZXJ0aWZpY2F0ZT48L2RzOlg1MDlEYXRhPjwvZHM6S2V5SW5mbz48L21kOktleURlc2NyaXB0b3I+CjxtZDpTaW5nbGVTaWduT25TZXJ2aWNlIEJpbmRpbmc9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpiaW5kaW5nczpIVFRQLVJlZGlyZWN0IiBMb2NhdGlvbj0iQElEUEAvc3NvIi8+CjwvbWQ6SURQU1NPRGVzY3JpcHRvcj48L21kOkVudGl0eURlc2NyaXB0b3I+','@IDP@/metadata',NULL,0);
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    payload TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    run_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    last_error TEXT
);
CREATE TABLE link_attempts (
    counter TEXT NOT NULL,
    attempt TEXT NOT NULL,
    made_at BIGINT NOT NULL,
    PRIMARY KEY (counter, attempt)
);
CREATE TABLE portals (
    slug TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    parent TEXT REFERENCES portals,
    idp TEXT NOT NULL REFERENCES idps,
    settings TEXT NOT NULL
);
INSERT INTO "portals" VALUES('main','Example University',NULL,'https://university.example/idp','{"attributes":{"identifier":null,"given_name":null,"surname":null,"email":null,"contact_type":null,"reference_code":null,"logout_url":null},"name_id_format":null,"unsolicited":false,"logout_url":null,"logout_sites":[],"hub":false,"domains":{},"closed":false,"registration":false,"admin_email":null}');
INSERT INTO "portals" VALUES('district','District','main','https://university.example/idp','{"attributes":{"identifier":null,"given_name":null,"surname":null,"email":null,"contact_type":null,"reference_code":null,"logout_url":null},"name_id_format":null,"unsolicited":false,"logout_url":null,"logout_sites":[],"hub":false,"domains":{},"closed":true,"registration":true,"admin_email":null}');
INSERT INTO "portals" VALUES('north','North High','district','https://university.example/idp','{"attributes":{"identifier":null,"given_name":null,"surname":null,"email":null,"contact_type":null,"reference_code":null,"logout_url":null},"name_id_format":null,"unsolicited":false,"logout_url":null,"logout_sites":[],"hub":false,"domains":{},"closed":true,"registration":true,"admin_email":null}');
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
INSERT INTO "roster_tokens" VALUES('office','tuiXZXUf8p9Np6LupIz44euUFJ7imvTUti1Le4B_U40','district',1798127732951);
CREATE TABLE schema_versions (component TEXT PRIMARY KEY, version BIGINT NOT NULL);
INSERT INTO "schema_versions" VALUES('gateway',3);
INSERT INTO "schema_versions" VALUES('jobs',1);
CREATE TABLE sessions (
    hash TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
    portal TEXT NOT NULL REFERENCES portals ON DELETE CASCADE,
    attributes TEXT NOT NULL,
    logout_url TEXT,
    seen_at BIGINT NOT NULL,
    ends_at BIGINT NOT NULL
);
INSERT INTO "sessions" VALUES('SboxVfie8VM978_w3BVz68odVvIj52uU1iVHfWUUaEc','9d7048372f6089344e45c8d881ccc9c0','main','{"givenName":["Ada"],"mail":["863f06f77f6f@mail.example"],"sn":["Lovelace"],"subject-id":["863f06f77f6f@university.example"]}',NULL,1798127731953,1798170931953);
INSERT INTO "sessions" VALUES('xYEsBYQysMRDhhDpXPXFb-Ukjzfqqz7oyDc_Qo2Ynqk','3c53223feac77de0273b4441644ba60f','north','{"ContactType":["Student"],"ReferenceCode":["N8b0da442"],"eduPersonPrincipalName":["8b0da442@university.example"],"givenName":["Ada"],"mail":["52afdfefc5a7@mail.example"],"schacHomeOrganization":["university.example"],"sn":["Lovelace"],"subject-id":["52afdfefc5a7@university.example"]}',NULL,1798127732736,1798170932736);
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
INSERT INTO "unmatched" VALUES('d87dc3fd2e1555e25d67e9672588244c','main','https://university.example/idp','863f06f77f6f@university.example','{"identifier":"863f06f77f6f@university.example","given_name":"Ada","surname":"Lovelace","email":"863f06f77f6f@mail.example","contact_type":null,"reference_code":null,"eppn":null,"home_organization":null,"logout_url":null}','"not_listed"',1,0,1798127731950);
CREATE INDEX sessions_by_account ON sessions (account_id);
CREATE INDEX records_by_person ON records (idp, identifier);
CREATE INDEX aliases_by_person ON aliases (idp, identifier);
CREATE INDEX contacts_by_portal ON contacts (portal, words);
CREATE UNIQUE INDEX contacts_by_account ON contacts (account_id, portal);
CREATE INDEX contact_keys_by_loose ON contact_keys (loose);
CREATE INDEX contact_keys_by_contact ON contact_keys (contact_id);
CREATE INDEX detachments_by_contact ON detachments (contact_id);
CREATE INDEX unmatched_queue ON unmatched (is_queued, last_at);
CREATE INDEX jobs_by_time ON jobs (kind, run_at, id);
CREATE INDEX failed_jobs ON jobs (kind, id) WHERE last_error IS NOT NULL;
DELETE FROM "sqlite_sequence";
COMMIT;
