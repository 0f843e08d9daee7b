//! The tables behind rosters.

diesel::table! {
    contacts {
        id -> Text,
        portal -> Text,
        identifier -> Nullable<Text>,
        contact_type -> Nullable<Text>,
        reference_code -> Nullable<Text>,
        eppn -> Nullable<Text>,
        home_organization -> Nullable<Text>,
        given_name -> Nullable<Text>,
        surname -> Nullable<Text>,
        email -> Nullable<Text>,
        account_id -> Nullable<Text>,
        words -> Text,
    }
}

diesel::table! {
    contact_keys (portal, exact) {
        portal -> Text,
        exact -> Text,
        loose -> Text,
        contact_id -> Text,
    }
}

diesel::table! {
    detachments (account_id, contact_id) {
        account_id -> Text,
        contact_id -> Text,
        by_herself -> BigInt,
    }
}

diesel::table! {
    unmatched {
        id -> Text,
        portal -> Text,
        idp -> Text,
        identifier -> Text,
        claims -> Text,
        fault -> Text,
        was_admitted -> BigInt,
        is_queued -> BigInt,
        last_at -> BigInt,
    }
}

diesel::table! {
    roster_alerts (portal) {
        portal -> Text,
        sent_at -> BigInt,
    }
}

diesel::table! {
    roster_tokens (name) {
        name -> Text,
        hash -> Text,
        portal -> Nullable<Text>,
        created_at -> BigInt,
    }
}

diesel::table! {
    address_codes (account_id) {
        account_id -> Text,
        digest -> Text,
        tries -> BigInt,
        expires_at -> BigInt,
    }
}
