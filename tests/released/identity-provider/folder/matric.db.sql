BEGIN TRANSACTION;
CREATE TABLE api_group_ids (
    group_id TEXT PRIMARY KEY REFERENCES groups ON DELETE CASCADE,
    external_id TEXT NOT NULL
);
CREATE TABLE api_pseudonyms (
    -- The kind of identifier, and the partner.
    audience TEXT NOT NULL,
    identifier TEXT  NOT NULL,
    pseudonym TEXT  NOT NULL,
    PRIMARY KEY (audience, identifier)
);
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
INSERT INTO "api_tokens" VALUES('program-eec0e1e2','JfYwuMKkNrVXl9nxq-Jk9BAphb9JYlM5ozcbYYOA2uQ','people:write groups:write vettings:write events:read',NULL,1798127721513,NULL,NULL);
CREATE TABLE approvals (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    detail TEXT NOT NULL,
    revision TEXT NOT NULL,
    PRIMARY KEY (kind, name)
);
INSERT INTO "approvals" VALUES('home','https://university.example/idp','{"direct":{"metadata":"PG1kOkVudGl0eURlc2NyaXB0b3IgeG1sbnM6c2FtbHA9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpwcm90b2NvbCIgeG1sbnM6c2FtbD0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6Mi4wOmFzc2VydGlvbiIgeG1sbnM6bWQ9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDptZXRhZGF0YSIgeG1sbnM6bWR1aT0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6bWV0YWRhdGE6dWkiIHhtbG5zOnNoaWJtZD0idXJuOm1hY2U6c2hpYmJvbGV0aDptZXRhZGF0YToxLjAiIHhtbG5zOm1kYXR0cj0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6bWV0YWRhdGE6YXR0cmlidXRlIiB4bWxuczp4ZW5jPSJodHRwOi8vd3d3LnczLm9yZy8yMDAxLzA0L3htbGVuYyMiIHhtbG5zOmRzPSJodHRwOi8vd3d3LnczLm9yZy8yMDAwLzA5L3htbGRzaWcjIiBlbnRpdHlJRD0iaHR0cHM6Ly91bml2ZXJzaXR5LmV4YW1wbGUvaWRwIj4KPG1kOklEUFNTT0Rlc2NyaXB0b3IgcHJvdG9jb2xTdXBwb3J0RW51bWVyYXRpb249InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpwcm90b2NvbCI+PG1kOkV4dGVuc2lvbnM+CjxzaGlibWQ6U2NvcGU+dW5pdmVyc2l0eS5leGFtcGxlPC9zaGlibWQ6U2NvcGU+PG1kdWk6VUlJbmZvPgo8bWR1aTpEaXNwbGF5TmFtZSB4bWw6bGFuZz0iZW4iPkV4YW1wbGUgVW5pdmVyc2l0eTwvbWR1aTpEaXNwbGF5TmFtZT48L21kdWk6VUlJbmZvPjwvbWQ6RXh0ZW5zaW9ucz4KPG1kOktleURlc2NyaXB0b3IgdXNlPSJzaWduaW5nIj48ZHM6S2V5SW5mbz48ZHM6WDUwOURhdGE+PGRzOlg1MDlDZXJ0aWZpY2F0ZT5ASURQX0NFUlRJRklDQVRFQAo8L2RzOlg1MDlDZXJ0aWZpY2F0ZT48L2RzOlg1MDlEYXRhPjwvZHM6S2V5SW5mbz48L21kOktleURlc2NyaXB0b3I+CjxtZDpTaW5nbGVTaWduT25TZXJ2aWNlIEJpbmRpbmc9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpiaW5kaW5nczpIVFRQLVJlZGlyZWN0IiBMb2NhdGlvbj0iQElEUEAvc3NvIi8+CjwvbWQ6SURQU1NPRGVzY3JpcHRvcj48L21kOkVudGl0eURlc2NyaXB0b3I+","allow_sha1":false}}','3e1b4685b6a3acb3e2ceaca3d15e2293');
INSERT INTO "approvals" VALUES('home','https://college.example/idp','{"listed":{"allow_sha1":false,"scopes":["college.example"]}}','1c08f011a69a4d92b5ecbd1eb6edb374');
CREATE TABLE audit (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    subject TEXT,
    detail TEXT,
    reason TEXT
);
INSERT INTO "audit" VALUES(1,1798127709108,'operator','institution.add','https://university.example/idp','home',NULL);
INSERT INTO "audit" VALUES(2,1798127710643,'operator','federation.add','national','{"rules":{"honour":null,"release":[]},"source":{"allow_sha1":false,"certificate":"BF:BD:53:C8:78:50:14:91:57:FE:3E:62:23:BA:52:87:7E:E1:A6:61:6A:87:E9:01:19:28:A5:E8:EB:73:5C:06","location":"@FOLDER@/aggregate.xml","max_validity_days":400,"mdq":false,"refresh_minutes":60}}',NULL);
INSERT INTO "audit" VALUES(3,1798127711040,'operator','institution.add','https://college.example/idp','home',NULL);
INSERT INTO "audit" VALUES(4,1798127711313,'operator','partner.set','https://journal.example/sp','{"rules":{"release":["sn","isMemberOf"],"honour":null},"name_id_format":"auto","name_id_attribute":null,"sign":"auto","encryption":"auto","allow_sha1":false,"consent":"exempt","listed":false,"start_url":null,"unsolicited":null,"rename":{},"name_format":"uri","name_formats":{},"outside":{},"guests":false,"require_assurance":null,"require_group":null,"after_merge":"keep","constants":{"Plan":"Campus"},"filters":{}}',NULL);
INSERT INTO "audit" VALUES(5,1798127711532,'operator','partner.add','https://library.example/sp','{"rules":{"release":["pairwise-id","mail","displayName"],"honour":null},"name_id_format":"auto","name_id_attribute":null,"sign":"auto","encryption":"auto","allow_sha1":false,"consent":"ask","listed":false,"start_url":null,"unsolicited":null,"rename":{},"name_format":"uri","name_formats":{},"outside":{},"guests":false,"require_assurance":null,"require_group":null,"after_merge":"keep","constants":{},"filters":{}}',NULL);
INSERT INTO "audit" VALUES(6,1798127712797,'operator','person.add','zp76fbstrpk9',NULL,NULL);
INSERT INTO "audit" VALUES(7,1798127713539,'operator','person.add','rqs3csbg4amf',NULL,NULL);
INSERT INTO "audit" VALUES(8,1798127714515,'operator','person.add','kqrpa8vndn2b',NULL,NULL);
INSERT INTO "audit" VALUES(9,1798127715247,'kqrpa8vndn2b','factor.add','kqrpa8vndn2b','app',NULL);
INSERT INTO "audit" VALUES(10,1798127716296,'operator','person.add','ccz8d7rdwfvg',NULL,NULL);
INSERT INTO "audit" VALUES(11,1798127716718,'operator','person.unlock','kqrpa8vndn2b',NULL,'at the command line');
INSERT INTO "audit" VALUES(12,1798127716728,'operator','role.set','kqrpa8vndn2b','administrator','at the command line');
INSERT INTO "audit" VALUES(13,1798127717819,'operator','person.merge','rqs3csbg4amf','into zp76fbstrpk9','at the command line');
INSERT INTO "audit" VALUES(14,1798127717819,'operator','person.merge','zp76fbstrpk9','from rqs3csbg4amf','at the command line');
INSERT INTO "audit" VALUES(15,1798127718381,'operator','vetting.add','zp76fbstrpk9','high until 2027-10-21 00:00 UTC','passport');
INSERT INTO "audit" VALUES(16,1798127718657,'operator','group.add','Choir',NULL,NULL);
INSERT INTO "audit" VALUES(17,1798127719189,'operator','group.add-member','zp76fbstrpk9','Choir',NULL);
INSERT INTO "audit" VALUES(18,1798127719818,'operator','group.add-owner','kqrpa8vndn2b','Choir',NULL);
INSERT INTO "audit" VALUES(19,1798127720688,'a9kk3kfajyaw','guest.register','a9kk3kfajyaw','https://university.example/idp',NULL);
INSERT INTO "audit" VALUES(20,1798127720688,'a9kk3kfajyaw','group.add','Registered Guests',NULL,NULL);
INSERT INTO "audit" VALUES(21,1798127720688,'a9kk3kfajyaw','group.add-member','a9kk3kfajyaw','Registered Guests',NULL);
INSERT INTO "audit" VALUES(22,1798127721276,'zp76fbstrpk9','consent.give','zp76fbstrpk9','https://library.example/sp',NULL);
INSERT INTO "audit" VALUES(23,1798127721513,'operator','token.add','program-eec0e1e2','people:write groups:write vettings:write events:read',NULL);
INSERT INTO "audit" VALUES(24,1798127722799,'operator','person.delete','ccz8d7rdwfvg',NULL,'at the command line');
INSERT INTO "audit" VALUES(25,1798127725516,'operator','backup.create','database',NULL,NULL);
CREATE TABLE consents (
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    partner TEXT NOT NULL,
    -- A keyed digest of the values that she agreed to.
    digest TEXT NOT NULL,
    given_at BIGINT NOT NULL,
    PRIMARY KEY (person_id, partner)
);
INSERT INTO "consents" VALUES('zp76fbstrpk9','https://library.example/sp','7aa517df980f18a237547f36f0c3a316',1798127721276);
CREATE TABLE daily_counts (
    day BIGINT NOT NULL,
    kind TEXT NOT NULL,
    count BIGINT NOT NULL,
    PRIMARY KEY (day, kind)
);
INSERT INTO "daily_counts" VALUES(20811,'sign-ins',3);
INSERT INTO "daily_counts" VALUES(20811,'registrations',1);
INSERT INTO "daily_counts" VALUES(20811,'sign-ons',3);
CREATE TABLE duplicates (
    first_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    second_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    score BIGINT NOT NULL,
    evidence TEXT NOT NULL,
    dismissed_at BIGINT,
    PRIMARY KEY (first_id, second_id)
);
CREATE TABLE factors (
    -- For a passkey, a digest of its credential's id, so that no two people have one passkey.
    id TEXT PRIMARY KEY,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    -- A passkey's public key and counter as JSON, or an app's key, sealed.
    credential TEXT NOT NULL,
    -- The time step of an app's latest code.
    last_step BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    used_at BIGINT
);
INSERT INTO "factors" VALUES('66715d5b6cb910fbb54c91512fb50034','kqrpa8vndn2b','app','','Abfmke5iqaieEc3dbBQQZ7VnjwR0pimaJf3YMBgwozt6q73deBK8lSkrgabYTHaD4IQQGM8QUKSOllpnPorsUBtBYAFhyRHPBZe_tTBBZl1TPFxUu9My2kNBL4wD8u21P8eGCPFI9wCFctyJ',59937590,1798127715247,NULL);
CREATE TABLE federations (
    name TEXT PRIMARY KEY,
    -- Names each node's copy of the metadata. It changes with the source or the key.
    copy_id TEXT NOT NULL,
    source TEXT NOT NULL,
    rules TEXT NOT NULL,
    revision TEXT NOT NULL
);
INSERT INTO "federations" VALUES('national','5e10d7e49820482347eba1d1f36e72ee','{"location":"@FOLDER@/aggregate.xml","certificate":"MIIDJzCCAg+gAwIBAgIUVu0majPHNeH5GW9efvq7fAe80cEwDQYJKoZIhvcNAQELBQAwFTETMBEGA1UEAwwKZmVkZXJhdGlvbjAeFw0yNjEyMjQxNTU1MTBaFw0yNzAxMjMxNTU1MTBaMBUxEzARBgNVBAMMCmZlZGVyYXRpb24wggEiMA0GCSqGSIb3DQEBAQUAA4IBDwAwggEKAoIBAQDfDddqNsJO0yvzaRky9GiiynbJhWCUocD3El4qTBSfEJ2tGPIHecioiZozcBcdtUEB1j68Q/hwfLQKNn1W0hWDDQkvR0jxuwoZEv6wmjjQLaHYHJS2YMahL+UmcngCi39tGjAZoRNN0VGWQvWqtT5qL3DRC3sA6i8yG3gHSWzycGzVsTRLvZ/U6nnSjIkkx5MHbSFeHGQjskQvsMzIhEhIsrSdOdnujdqgCi/JrhUNQ1PVBLFWV2HSZOe2vUwdvA7V7xTo5HBAiqrW1IbxGE3fSJ7Rh7wTDsCCZkDgMKINd7qFyBkt4w7nAjDaKppzmO4fwbpoVt3W1GOL99aJr53zAgMBAAGjbzBtMB0GA1UdDgQWBBTbjGVYG3Rn5exabLNm1uv69uYqUjAfBgNVHSMEGDAWgBTbjGVYG3Rn5exabLNm1uv69uYqUjAPBgNVHRMBAf8EBTADAQH/MBoGA1UdEQQTMBGCCWxvY2FsaG9zdIcEfwAAATANBgkqhkiG9w0BAQsFAAOCAQEAceHnoAyvKc88J4Utd/ogSKxDsAONC8rwN1ud5ksLg4OjN0KoFiIwM6NKE+XS1J9bWnoqqApqxu+J4S/DqQ9m93Vaa15nohhG2B1ieMPQv15OHLjUTytHeOahttiiGpDKHuoCHW5SBq51ZhmbJR+huroPgOooWz0AT1jjkl5UdQAbJ7Sm6kU+2TLvttWWzNootmLkmIuFvuxxUO9JGGqkeYGH0WGuZG/l67HJv7JpCK+EBGrR9Di8q3alpp9SlRbIFTYNX/SzDbFfaI8tTW3PzV1tws8M7Zustlnc6TTfARHr00S595ES1iSp9EIynkzLyYjnNA6O2i1JUdWNqGueEw==","mdq":false,"allow_sha1":false,"max_validity_days":400,"refresh_minutes":60}','{"release":[],"honour":null}','b4e7b6d3b9261fc64358bd223be3add8');
CREATE TABLE former_details (
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    kind TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (person_id, kind, value)
);
INSERT INTO "former_details" VALUES('zp76fbstrpk9','email','ada.faa048c3@example.org');
CREATE TABLE group_people (
    group_id TEXT NOT NULL REFERENCES groups ON DELETE CASCADE,
    tie TEXT NOT NULL,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (group_id, tie, person_id)
);
INSERT INTO "group_people" VALUES('e5c2191ab4b7788b27437c64c6b9c9b3','member','zp76fbstrpk9');
INSERT INTO "group_people" VALUES('e5c2191ab4b7788b27437c64c6b9c9b3','owner','kqrpa8vndn2b');
INSERT INTO "group_people" VALUES('b2d88ded9adb3d734ce1f02618a9219e','member','a9kk3kfajyaw');
CREATE TABLE groups (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    -- The name as LDAP compares it.
    name_key TEXT  NOT NULL UNIQUE,
    description TEXT NOT NULL,
    version BIGINT NOT NULL,
    created_at BIGINT NOT NULL
, requires_mfa BIGINT NOT NULL DEFAULT 0);
INSERT INTO "groups" VALUES('e5c2191ab4b7788b27437c64c6b9c9b3','Choir','choir','Sings',3,1798127718657,0);
INSERT INTO "groups" VALUES('b2d88ded9adb3d734ce1f02618a9219e','Registered Guests','registered guests','',1,1798127720688,0);
CREATE TABLE guests (
    person_id TEXT  PRIMARY KEY REFERENCES people ON DELETE CASCADE,
    -- The entityID of her identity provider. Absent if she signs in here, with a password.
    home TEXT,
    eppn TEXT NOT NULL,
    -- The eppn in lower case.
    eppn_key TEXT NOT NULL,
    person_guid TEXT NOT NULL,
    account_id TEXT  NOT NULL UNIQUE REFERENCES identifiers,
    account_guid TEXT NOT NULL,
    category TEXT NOT NULL,
    uid_number BIGINT,
    note TEXT,
    created_at BIGINT NOT NULL,
    -- When she was told that her account is active.
    welcomed_at BIGINT,
    UNIQUE (eppn_key, home)
);
INSERT INTO "guests" VALUES('a9kk3kfajyaw','https://university.example/idp','e4b692c91c@university.example','e4b692c91c@university.example','11a62f64-c4ff-4072-b247-74e2fdc2e53d','h7nhtw5fcj3b','2ae46c73-c89d-4630-af23-50654e8904e1','guest',200000,NULL,1798127720688,1798127720784);
CREATE TABLE held (
    hash TEXT PRIMARY KEY,
    sealed TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE TABLE identifiers (
    id TEXT  PRIMARY KEY,
    issued_at BIGINT NOT NULL,
    retired_at BIGINT,
    merged_into TEXT
);
INSERT INTO "identifiers" VALUES('zp76fbstrpk9',1798127712797,NULL,NULL);
INSERT INTO "identifiers" VALUES('rqs3csbg4amf',1798127713539,1798127717819,'zp76fbstrpk9');
INSERT INTO "identifiers" VALUES('kqrpa8vndn2b',1798127714515,NULL,NULL);
INSERT INTO "identifiers" VALUES('ccz8d7rdwfvg',1798127716296,1798127722799,NULL);
INSERT INTO "identifiers" VALUES('a9kk3kfajyaw',1798127720688,NULL,NULL);
INSERT INTO "identifiers" VALUES('h7nhtw5fcj3b',1798127720688,NULL,NULL);
CREATE TABLE identity_events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    identifier TEXT NOT NULL,
    survivor TEXT,
    audience TEXT NOT NULL
);
INSERT INTO "identity_events" VALUES(1,1798127717819,'rqs3csbg4amf','zp76fbstrpk9','{"partners":{},"survivor_partners":{},"groups":[]}');
INSERT INTO "identity_events" VALUES(2,1798127722799,'ccz8d7rdwfvg',NULL,'{"partners":{},"survivor_partners":{},"groups":[]}');
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    payload TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    run_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    last_error TEXT
);
INSERT INTO "jobs" VALUES(1,'directory-check','',0,1798127712416,1798127712416,NULL);
INSERT INTO "jobs" VALUES(35,'mail','ASl9TWN_hlqXAGjf1ETuvj1oFgUaWeOJD7GF-yNEXO1oTlA5WNlnIs3gq277fAbJAuNBIksEpvizrYY5Gq9PYtjGf2Yua7xTJ7p2MSw1BV4BanXBFyYrFRiC421WDQSnBbX2w7lzqzRv5fogBmlQBp_Bl9htIF0bznDIoRUKeO8bGSR-fXp52pF8vOP46oF7Z1L3fh6RZyyIFdDPxwr8539uXmpApv5eh5oX9GjrkCXcANnHNIxbG_HoR9OCrrLnfYwuEtGYJpUSmfT4-xwcEOc3wzz4rE3gA5ebRwHeSIWQRsoO_I5FxlkHb8T9xQ9dXtUiyL48kCClUm7lvkg2NEBA1W-CbCq0zJVWfLAARTgzKRIPhNIOG9NR9479wmEKg57cTpYp4US836cXBEMtPMTpUCWPc2WeDf7NjjQF_U5TinsBMagWLPsHJ_QPRNqa6iK62eHZIDkTDN3T-jJMpZjv7DKQE0eKLopO2AG9-uZpyPbLKC0Wmf8zRj6mi6As7q_z5Eibqtp-KWDhGcbDi0ZuzYos7QUrdcfgxgInBjmul5IQyaQwDpP0P85OUycvpiWj-z34Q_oBddtRgJzAfcIo0YtBK-Nd0Eo5c5Q-Dm0zW-GnK4J7qmtrpbF2rl1ScOOGWNYgcTMuZuoU88y2vgN4ZNvxr1Q7x1CIRjTgROGf-IrzSdw7nJSVnm01dHGAi52tuk2J4D8AIzMZzG4DeXRg5uYZwphNdKfmJ7UUPhidPGJjyRu21Hkqq3LZ4FTtS--UQ9FkE_DiDG8b9gcqrDSZ9c5vzl2vuAs9qzWM2DZDCkTApBjUubdpDdCctyBbY98unu88589CVEtPyPGOPQzi_9YGY75XCgdK2Xon3SGrxVD0KthO-RnQgEYK7T7-tbIqUuHUsMWjJjlTZ1xW0aEqTYN2RcUZaaJMbY30VjSsZ20vGrpB-bucCrVAZ9O894p7eRCPldshiOMoZWIRe9d5J41DSyVAvuXtu3GovYGANFyHrAZpiAlA60hUYsyrPovxi19VmDLQh1cqb66OFSZYAOG0qJDY_ufZdGBNi4-HdQHYCHuVdPiWqPWgTGeWdv8SL0SmcX8E_7LjPNVzo8w5HwY-jmyQ7inaC4-htivYwBy9prrJzEqOMnOk_O04_invlKIWHsxRTt804L-ZxiKA159JItcFPNHY3OpKjFjJ4jCEctq94kUXL6zmvbD9P_6Ilr_5RnFM2ckDbYTrS-Jli_1DH6tF8MzIDvypNgngIqwVvB5fqW38BEQk9ijVuvbmOO6BM-YvnKpcvELmdl8aCc_5LsEKXl428WJ-GBkRW79AuwwlXNeu9NPdiAOw6InrlvFf1SDsLkmzgkfVkTqYXI9wS7fsiUJnGANT4iZgDeW84amVNjPGkOb7X98gWdISbPy7LUKHUHTctV9o2bfZ6RBWAf2P_FAkmcYqwsq-HnkB-IVScmepo_21RvGVRUTdn6u9sH5gMIMsp6QqXgjrecB7atjeG0K5Bz6KkpH5fBhkRKsHOFzCLSQsvKklRLbdxRcHS6Q5gbnA1FCVig9uDusb6WLt2DWL4M32pQiKGAZyJEVrnoBskdlfzsUHuRQ1BHM_KFmm023WS4akqeI9lLGniml6acW9fPTvCCANasr7rJEBTB2IPtYgNpWLW3ojF1l48BESzVvcF-A-SFlVKzIbbGpLQyiJR14b-d6zyIFU5LzkCAWAwBd6AuBh5xqNfh2zyoy2zDzdbMg8ES8iOpefChH2riGwNLoYatUcJIkJmPM4wEtf2DKz1Jx4T5CwXI0vN4gXwbmaaHAct1Z63gWgmHcIstiUBg31lIlG4gj3DNKeIzw65cF4ph9MlWnKxQZJKdy3T7RR9zVZtnFJseonttFCQUQanReqh9ytLfN1J-Cpi8hWinULjlPDHaUpGCey1urv3QZw3EXFryJ8OioSzJpCNkYSdVEh3vzswdiarZ3u1a1aERXdThAGqvOxyHnOiXkX1AMQpRUflTx4u18kN5tIIFEN2wUeB0SF2VTYCwZ5rFAroenOO5qdH3Fxqt0twSzXh2Y_P8miU-7bh4_LDpHsanTTmrDD7VWXfht4fsJKy8m1jVzzvn4EEJn3fwurvpBHXf_dXQ5Vcwj7jBLHmk5oZiPqNvpUqY2Qr5N5hyrHNhTLlkuS4BWFrtTbp06R_7yhsPLsaZrNNtTNe0OMD_GqMe4klBLmsYcygHoiiTUko0jezpPg',1,1798127723873,1798127722799,'mail cannot be sent (@FOLDER@/data/mail: File exists (os error 17)); check [mail] in the configuration, and that the server runs');
CREATE TABLE known_as (
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    partner TEXT NOT NULL,
    identifier TEXT NOT NULL,
    PRIMARY KEY (person_id, partner)
);
CREATE TABLE match_keys (
    key BIGINT NOT NULL,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (key, person_id)
);
INSERT INTO "match_keys" VALUES(-8106913156949130396,'kqrpa8vndn2b');
INSERT INTO "match_keys" VALUES(-4262686353022312732,'kqrpa8vndn2b');
INSERT INTO "match_keys" VALUES(7749589493420921719,'kqrpa8vndn2b');
INSERT INTO "match_keys" VALUES(-8256431684195495335,'zp76fbstrpk9');
INSERT INTO "match_keys" VALUES(-6732575083961169007,'zp76fbstrpk9');
INSERT INTO "match_keys" VALUES(-5273587860729752964,'zp76fbstrpk9');
INSERT INTO "match_keys" VALUES(-1638479864792853524,'zp76fbstrpk9');
INSERT INTO "match_keys" VALUES(4924578032590622879,'zp76fbstrpk9');
INSERT INTO "match_keys" VALUES(-69268394881351787,'a9kk3kfajyaw');
INSERT INTO "match_keys" VALUES(2827222961635699174,'a9kk3kfajyaw');
INSERT INTO "match_keys" VALUES(8606080228317595508,'a9kk3kfajyaw');
CREATE TABLE one_time_tokens (
    hash TEXT PRIMARY KEY,
    purpose TEXT NOT NULL,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    details TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "one_time_tokens" VALUES('Op_eQiqKkk0sd_CDAlsS6xlPt84kV0XwzAiW_HodcPU','reset','zp76fbstrpk9','null',1798131321825);
CREATE TABLE outside_ids (
    label TEXT NOT NULL,
    value TEXT NOT NULL,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (label, value)
);
CREATE TABLE partner_uses (
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    partner TEXT NOT NULL,
    attributes TEXT NOT NULL,
    last_at BIGINT NOT NULL,
    PRIMARY KEY (person_id, partner)
);
INSERT INTO "partner_uses" VALUES('zp76fbstrpk9','https://journal.example/sp','pairwise-id eduPersonAssurance isMemberOf sn allIdentifiers',1798127721682);
INSERT INTO "partner_uses" VALUES('zp76fbstrpk9','https://library.example/sp','pairwise-id eduPersonAssurance mail displayName allIdentifiers',1798127721579);
CREATE TABLE partners (
    entity_id TEXT PRIMARY KEY,
    -- Absent where only the settings are ours, and a federation has the metadata.
    metadata TEXT,
    source_url TEXT,
    settings TEXT NOT NULL,
    revision TEXT NOT NULL
);
INSERT INTO "partners" VALUES('https://journal.example/sp',NULL,NULL,'{"rules":{"release":["sn","isMemberOf"],"honour":null},"name_id_format":"auto","name_id_attribute":null,"sign":"auto","encryption":"auto","allow_sha1":false,"consent":"exempt","listed":false,"start_url":null,"unsolicited":null,"rename":{},"name_format":"uri","name_formats":{},"outside":{},"guests":false,"require_assurance":null,"require_group":null,"after_merge":"keep","constants":{"Plan":"Campus"},"filters":{}}','775f8c43b050d56eae3cdc687f7d9bc6');
INSERT INTO "partners" VALUES('https://library.example/sp','PG1kOkVudGl0eURlc2NyaXB0b3IgeG1sbnM6c2FtbHA9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpwcm90b2NvbCIgeG1sbnM6c2FtbD0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6Mi4wOmFzc2VydGlvbiIgeG1sbnM6bWQ9InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDptZXRhZGF0YSIgeG1sbnM6bWR1aT0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6bWV0YWRhdGE6dWkiIHhtbG5zOnNoaWJtZD0idXJuOm1hY2U6c2hpYmJvbGV0aDptZXRhZGF0YToxLjAiIHhtbG5zOm1kYXR0cj0idXJuOm9hc2lzOm5hbWVzOnRjOlNBTUw6bWV0YWRhdGE6YXR0cmlidXRlIiB4bWxuczp4ZW5jPSJodHRwOi8vd3d3LnczLm9yZy8yMDAxLzA0L3htbGVuYyMiIHhtbG5zOmRzPSJodHRwOi8vd3d3LnczLm9yZy8yMDAwLzA5L3htbGRzaWcjIiBlbnRpdHlJRD0iaHR0cHM6Ly9saWJyYXJ5LmV4YW1wbGUvc3AiPgogICAgICAgIAogICAgICAgIDxtZDpTUFNTT0Rlc2NyaXB0b3IgcHJvdG9jb2xTdXBwb3J0RW51bWVyYXRpb249InVybjpvYXNpczpuYW1lczp0YzpTQU1MOjIuMDpwcm90b2NvbCIgPgogICAgICAgICAgPG1kOkV4dGVuc2lvbnM+PG1kdWk6VUlJbmZvPgogICAgICAgICAgICA8bWR1aTpEaXNwbGF5TmFtZSB4bWw6bGFuZz0iZW4iPkxpYnJhcnk8L21kdWk6RGlzcGxheU5hbWU+CiAgICAgICAgICAgIDxtZHVpOlByaXZhY3lTdGF0ZW1lbnRVUkwgeG1sOmxhbmc9ImVuIj5odHRwczovL2xpYnJhcnkuZXhhbXBsZS9wcml2YWN5PC9tZHVpOlByaXZhY3lTdGF0ZW1lbnRVUkw+CiAgICAgICAgICA8L21kdWk6VUlJbmZvPjwvbWQ6RXh0ZW5zaW9ucz4KICAgICAgICAgIDxtZDpBc3NlcnRpb25Db25zdW1lclNlcnZpY2UgTG9jYXRpb249Imh0dHBzOi8vbGlicmFyeS5leGFtcGxlL2Fjcy8wIiBCaW5kaW5nPSJ1cm46b2FzaXM6bmFtZXM6dGM6U0FNTDoyLjA6YmluZGluZ3M6SFRUUC1QT1NUIiBpbmRleD0iMCIvPgogICAgICAgIDwvbWQ6U1BTU09EZXNjcmlwdG9yPjwvbWQ6RW50aXR5RGVzY3JpcHRvcj4=',NULL,'{"rules":{"release":["pairwise-id","mail","displayName"],"honour":null},"name_id_format":"auto","name_id_attribute":null,"sign":"auto","encryption":"auto","allow_sha1":false,"consent":"ask","listed":false,"start_url":null,"unsolicited":null,"rename":{},"name_format":"uri","name_formats":{},"outside":{},"guests":false,"require_assurance":null,"require_group":null,"after_merge":"keep","constants":{},"filters":{}}','8f0c4154fe538ce52a5b59d52c22935c');
CREATE TABLE people (
    id TEXT  PRIMARY KEY REFERENCES identifiers,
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
INSERT INTO "people" VALUES('zp76fbstrpk9','active','Zoë','Lovelace','ada.e841a95d@example.org','ada.e841a95d@example.org',NULL,'$argon2id$v=19$m=19456,t=2,p=1$8DZfDWdrE2UR72uXhYQ75A$RD/SphPadO8Xz7XAqy+LAsfI4D8m8lPwDtBSTsTPXdE',NULL,NULL,1,4,4,NULL,NULL,'{"phone":null,"mobile":null,"title":null,"affiliations":[],"entitlements":[],"outside_ids":{},"test":null}','{"groups":["Choir"],"vetted":{"high":1824076800000},"retired":["rqs3csbg4amf"],"known_as":{}}',1824076800000,1798127719189,1798127712797);
INSERT INTO "people" VALUES('kqrpa8vndn2b','active','Ada','Lovelace','ada.f7aaf8b0@example.org','ada.f7aaf8b0@example.org',NULL,'$argon2id$v=19$m=19456,t=2,p=1$lp4oB64fD5miKsF2O3pA4Q$8M7k3ypWFtVim497MP6AIsg6UN5G026ldkHV42chM9I',NULL,NULL,2,4,4,'administrator',NULL,'{"phone":null,"mobile":null,"title":null,"affiliations":[],"entitlements":[],"outside_ids":{},"test":null}','{"groups":[],"vetted":{},"retired":[],"known_as":{},"has_factor":true}',NULL,1798127719818,1798127714515);
INSERT INTO "people" VALUES('a9kk3kfajyaw','active','Marie','Curie','e4b692c91c@mail.example',NULL,NULL,NULL,NULL,'en',1,3,3,NULL,NULL,'{"phone":null,"mobile":null,"title":null,"affiliations":[],"entitlements":[],"outside_ids":{},"test":null}','{"groups":["Registered Guests"],"vetted":{},"retired":[],"known_as":{},"guest":{"home":"https://university.example/idp","eppn":"e4b692c91c@university.example"},"guest_entries":{"person_guid":"11a62f64-c4ff-4072-b247-74e2fdc2e53d","account_id":"h7nhtw5fcj3b","account_guid":"2ae46c73-c89d-4630-af23-50654e8904e1","category":"guest","note":null,"created_at":1798127720688,"posix":[200000,200000]}}',NULL,1798127720688,1798127720688);
CREATE TABLE recovery_codes (
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    hash TEXT NOT NULL,
    PRIMARY KEY (person_id, hash)
);
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','58b5f9ad41299f7cf9aa69e467b4cdd340c2164efb8b046b5d67b69e072cafdf');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','a8d693bdc8077cf1e39036054a6c33a348ba0ec26848cc2ed8dfd5bc8d44faee');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','b39279af044ecc31ea39cb4eb99e3da6aa459746ae0f4b652b910645c75d86e5');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','ce139306ea87d271e813997d8b3ec5a7f4365a5549fbfea782201df1d66442de');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','9bfea55f33c9b46e7904ce8173829bb8f02055649e9498037b8b89a71ed879b8');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','7742f6770edc3e9891327087279eaa100b28c86b1c0fc78f90fc83c42a1dff96');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','287839157911db6df30c6b6a0ce8dc8a10a685bb09e046c2885a90ebd1cf205a');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','b8cdca0359cd15dc8ad44fb046dfc0ade969c7372eb02c190b068f557a7bb800');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','4b2465df57d780bdd94547201045b12ffe3ac8d0d7c2729040546ead5bdfd14c');
INSERT INTO "recovery_codes" VALUES('kqrpa8vndn2b','87e2ff8373c46be2e1b9c3c6871dc662eeb960663a8513189d0b3b11b70903cf');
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
CREATE TABLE revocations (
    subject TEXT PRIMARY KEY,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "revocations" VALUES('kqrpa8vndn2b/1/password-alone',1798127715247,1798170915247);
INSERT INTO "revocations" VALUES('kqrpa8vndn2b/1',1798127716728,1798170916728);
INSERT INTO "revocations" VALUES('rqs3csbg4amf/1',1798127717819,1798170917819);
INSERT INTO "revocations" VALUES('ccz8d7rdwfvg/1',1798127722799,1798170922799);
CREATE TABLE schema_versions (component TEXT PRIMARY KEY, version BIGINT NOT NULL);
INSERT INTO "schema_versions" VALUES('registry',3);
INSERT INTO "schema_versions" VALUES('jobs',1);
CREATE TABLE search_words (
    word TEXT  NOT NULL,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (word, person_id)
);
INSERT INTO "search_words" VALUES('ada','kqrpa8vndn2b');
INSERT INTO "search_words" VALUES('ada.f7aaf8b0@example.org','kqrpa8vndn2b');
INSERT INTO "search_words" VALUES('f7aaf8b0','kqrpa8vndn2b');
INSERT INTO "search_words" VALUES('kqrpa8vndn2b','kqrpa8vndn2b');
INSERT INTO "search_words" VALUES('lovelace','kqrpa8vndn2b');
INSERT INTO "search_words" VALUES('ada','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('ada.e841a95d@example.org','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('ada.faa048c3@example.org','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('e841a95d','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('faa048c3','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('lovelace','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('zoe','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('zp76fbstrpk9','zp76fbstrpk9');
INSERT INTO "search_words" VALUES('a9kk3kfajyaw','a9kk3kfajyaw');
INSERT INTO "search_words" VALUES('curie','a9kk3kfajyaw');
INSERT INTO "search_words" VALUES('e4b692c91c','a9kk3kfajyaw');
INSERT INTO "search_words" VALUES('e4b692c91c@mail.example','a9kk3kfajyaw');
INSERT INTO "search_words" VALUES('e4b692c91c@university.example','a9kk3kfajyaw');
INSERT INTO "search_words" VALUES('marie','a9kk3kfajyaw');
CREATE TABLE sign_ins (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    session_id TEXT NOT NULL,
    generation BIGINT NOT NULL,
    address TEXT NOT NULL,
    user_agent TEXT NOT NULL
);
INSERT INTO "sign_ins" VALUES(1,1798127715073,'kqrpa8vndn2b','1c19394d1d72fcca3f10d6c0eca1925d',1,'127.0.0.1','python-requests/2.28.1');
INSERT INTO "sign_ins" VALUES(2,1798127720733,'a9kk3kfajyaw','b47a43f7f353176f011a51cb0ea3b357',1,'127.0.0.1','python-requests/2.28.1');
INSERT INTO "sign_ins" VALUES(3,1798127721161,'zp76fbstrpk9','8783291fd096f73c57aff507c5e2ef9f',1,'127.0.0.1','python-requests/2.28.1');
CREATE TABLE sign_ons (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    session_id TEXT NOT NULL,
    partner TEXT NOT NULL,
    name_id TEXT NOT NULL
);
INSERT INTO "sign_ons" VALUES(1,1798127721302,'zp76fbstrpk9','8783291fd096f73c57aff507c5e2ef9f','https://library.example/sp','{"value":"_9121f237dd0e8d146d680a7149d218840814774babfd7a6b174b92136e546527","format":"urn:oasis:names:tc:SAML:2.0:nameid-format:transient","name_qualifier":"@URL@/idp/metadata","sp_name_qualifier":"https://library.example/sp"}');
INSERT INTO "sign_ons" VALUES(2,1798127721579,'zp76fbstrpk9','8783291fd096f73c57aff507c5e2ef9f','https://library.example/sp','{"value":"_8e7a3f952207c39115e2606858a802d2b1521ab009ad48710f0e23bcf1ed58e4","format":"urn:oasis:names:tc:SAML:2.0:nameid-format:transient","name_qualifier":"@URL@/idp/metadata","sp_name_qualifier":"https://library.example/sp"}');
INSERT INTO "sign_ons" VALUES(3,1798127721682,'zp76fbstrpk9','8783291fd096f73c57aff507c5e2ef9f','https://journal.example/sp','{"value":"_563053e8c66ea80a397ac52ee496958e0b0287b2e88de21ead1b1d61a1487456","format":"urn:oasis:names:tc:SAML:2.0:nameid-format:transient","name_qualifier":"@URL@/idp/metadata","sp_name_qualifier":"https://journal.example/sp"}');
CREATE TABLE throttles (
    key TEXT PRIMARY KEY,
    count BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191173822228345301213915893442590010795377',1,1798127719988,1798128619988);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191010479758648523632567693655606148195087',1,1798127720485,1798128620485);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191209034084736965230061597894200221822341',1,1798127720496,1798128620496);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191079986473560840839328931077755072640960',1,1798127720669,1798129520669);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191166966425436567595504261377905403760441',1,1798127720679,1798129520679);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191080007765279610757193102054816799943347',1,1798127721818,1798128621818);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191151266427973231077777638893437726443749',2,1798127721818,1798128620485);
INSERT INTO "throttles" VALUES('278886760940964937903746796693695906191178989988771634314478302764540970216659',1,1798127721824,1798128621824);
CREATE TABLE uid_numbers (
    number BIGINT PRIMARY KEY
);
INSERT INTO "uid_numbers" VALUES(200000);
CREATE TABLE vettings (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    person_id TEXT  NOT NULL REFERENCES people ON DELETE CASCADE,
    level TEXT NOT NULL,
    method TEXT NOT NULL,
    vetted_by TEXT NOT NULL,
    vetted_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    -- Set when her name changed, or the vetting was withdrawn.
    lapsed_at BIGINT
, sponsor_id TEXT, remind_at BIGINT);
INSERT INTO "vettings" VALUES(1,'zp76fbstrpk9','high','passport','operator',1798127718372,1824076800000,NULL,NULL,NULL);
CREATE INDEX identifiers_by_survivor ON identifiers (merged_into) WHERE merged_into IS NOT NULL;
CREATE INDEX people_with_roles ON people (role) WHERE role IS NOT NULL;
CREATE INDEX people_to_review ON people (review_at) WHERE review_at IS NOT NULL;
CREATE INDEX people_by_recovery_email ON people (recovery_email) WHERE recovery_email IS NOT NULL;
CREATE INDEX registrations_by_email ON registrations (login_email);
CREATE INDEX registrations_by_browser ON registrations (browser_hash);
CREATE INDEX one_time_tokens_by_person ON one_time_tokens (person_id);
CREATE INDEX revocations_by_time ON revocations (created_at);
CREATE UNIQUE INDEX api_pseudonyms_by_value ON api_pseudonyms (audience, pseudonym);
CREATE INDEX audit_by_subject ON audit (subject, id);
CREATE INDEX audit_by_time ON audit (at);
CREATE INDEX audit_by_actor ON audit (actor, id);
CREATE TRIGGER audit_facts BEFORE UPDATE OF id, at, actor, action, subject, detail ON audit
     BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE TRIGGER audit_reasons BEFORE UPDATE OF reason ON audit WHEN NEW.reason IS NOT NULL
     BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE TRIGGER audit_rows BEFORE DELETE ON audit
     WHEN OLD.at > (SELECT max(at) FROM audit) - 2592000000
     BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE INDEX sign_ons_by_session ON sign_ons (session_id);
CREATE INDEX sign_ons_by_person ON sign_ons (person_id, id);
CREATE INDEX partner_uses_by_partner ON partner_uses (partner, person_id);
CREATE INDEX search_words_by_person ON search_words (person_id, word);
CREATE INDEX outside_ids_by_person ON outside_ids (person_id);
CREATE INDEX api_group_ids_by_value ON api_group_ids (external_id);
CREATE INDEX group_people_by_person ON group_people (person_id);
CREATE INDEX vettings_by_person ON vettings (person_id);
CREATE INDEX sign_ins_by_person ON sign_ins (person_id, id);
CREATE INDEX match_keys_by_person ON match_keys (person_id);
CREATE INDEX duplicates_by_second ON duplicates (second_id);
CREATE INDEX duplicates_to_review ON duplicates (score) WHERE dismissed_at IS NULL;
CREATE INDEX vettings_by_sponsor ON vettings (sponsor_id) WHERE sponsor_id IS NOT NULL;
CREATE INDEX vettings_to_remind ON vettings (remind_at) WHERE remind_at IS NOT NULL;
CREATE INDEX factors_by_person ON factors (person_id);
CREATE INDEX jobs_by_time ON jobs (kind, run_at, id);
CREATE INDEX failed_jobs ON jobs (kind, id) WHERE last_error IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('audit',25);
INSERT INTO "sqlite_sequence" VALUES('jobs',35);
INSERT INTO "sqlite_sequence" VALUES('sign_ins',3);
INSERT INTO "sqlite_sequence" VALUES('identity_events',2);
INSERT INTO "sqlite_sequence" VALUES('vettings',1);
INSERT INTO "sqlite_sequence" VALUES('sign_ons',3);
COMMIT;
