-- The scopes that it owns, as JSON. NULL until those that it had before this step are recorded.
ALTER TABLE idps ADD COLUMN scopes TEXT;

-- 1 if another portal had its IdP first. Such a portal cannot replace that IdP's metadata.
ALTER TABLE portals ADD COLUMN borrows_idp BIGINT NOT NULL DEFAULT 0;
UPDATE portals SET borrows_idp = 1
WHERE EXISTS (SELECT 1 FROM portals AS above WHERE above.slug = portals.parent AND above.idp = portals.idp);

-- The identifier, with its ASCII letters made small.
ALTER TABLE accounts ADD COLUMN folded_identifier TEXT NOT NULL DEFAULT '';
UPDATE accounts SET folded_identifier = lower(identifier {{bytewise}});
CREATE INDEX accounts_by_folded_identifier ON accounts (idp, folded_identifier);

-- As of the latest sign-in: whether case counts in its identifier, and its eduPersonPrincipalName.
ALTER TABLE accounts ADD COLUMN ignores_case BIGINT NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN eppn TEXT;

-- Nothing says which addresses were typed, so only those that a roster or a session shows count.
ALTER TABLE accounts ADD COLUMN email_verified BIGINT NOT NULL DEFAULT 0;
UPDATE accounts SET email_verified = 1
WHERE EXISTS (SELECT 1 FROM contacts WHERE account_id = accounts.id AND contacts.email = accounts.email)
    OR EXISTS (
        SELECT 1 FROM sessions
        WHERE account_id = accounts.id
            AND replace(attributes, '"mail":["' || accounts.email || '"', '') <> attributes
    );

-- The code that was last mailed to an address that the user typed.
CREATE TABLE address_codes (
    account_id TEXT PRIMARY KEY REFERENCES accounts ON DELETE CASCADE,
    -- Keyed, and of the address too.
    digest TEXT NOT NULL,
    tries BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- A row asks the store to clear what a deletion has left in SQLite's file.
CREATE TABLE erasures (
    id {{serial}}
);
{{sqlite}} CREATE TRIGGER accounts_erased AFTER DELETE ON accounts
{{sqlite}}     BEGIN INSERT INTO erasures (id) VALUES (NULL); END;
{{sqlite}} CREATE TRIGGER contacts_erased AFTER DELETE ON contacts
{{sqlite}}     BEGIN INSERT INTO erasures (id) VALUES (NULL); END;
{{sqlite}} CREATE TRIGGER records_erased AFTER DELETE ON records
{{sqlite}}     BEGIN INSERT INTO erasures (id) VALUES (NULL); END;
{{sqlite}} INSERT INTO erasures (id) SELECT NULL FROM accounts LIMIT 1;
