-- The order in which federations were added. Those that were there before this column have 0.
ALTER TABLE federations ADD COLUMN seniority BIGINT NOT NULL DEFAULT 0;

-- The federation that alone may describe a partner or a home, or that an approval of all its homes is for.
CREATE TABLE pins (
    -- `partner`, `home` or `federation`.
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    -- Absent until a node, which has the metadata, finds which federation of seniority 0 lists the subject.
    federation TEXT,
    -- While that federation is removed, the fingerprint of its certificate. Only that certificate revives the pin.
    removed_key TEXT,
    pinned_at BIGINT NOT NULL,
    PRIMARY KEY (kind, subject)
);

INSERT INTO pins (kind, subject, pinned_at)
SELECT 'partner', entity_id, 0 FROM partners WHERE metadata IS NULL;

INSERT INTO pins (kind, subject, pinned_at)
SELECT 'partner', partner, 0 FROM (SELECT partner FROM partner_uses UNION SELECT partner FROM consents) AS used
WHERE partner NOT IN (SELECT entity_id FROM partners) AND EXISTS (SELECT 1 FROM federations);

INSERT INTO pins (kind, subject, pinned_at)
SELECT 'home', name, 0 FROM approvals WHERE kind = 'home' AND detail LIKE '{"listed":%';

INSERT INTO pins (kind, subject, pinned_at)
SELECT 'home', home, 0 FROM (SELECT DISTINCT home FROM guests WHERE home IS NOT NULL) AS used
WHERE home NOT IN (SELECT name FROM approvals WHERE kind = 'home')
    AND EXISTS (SELECT 1 FROM approvals WHERE kind = 'federation');

INSERT INTO pins (kind, subject, federation, removed_key, pinned_at)
SELECT 'federation', name, name, CASE WHEN name NOT IN (SELECT name FROM federations) THEN '' END, 0
FROM approvals WHERE kind = 'federation';
