-- Whom the identity provider trusts.
SELECT 1;
