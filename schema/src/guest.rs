use serde::{Deserialize, Serialize};

use crate::{Identifier, Timestamp};

/// Who a registered guest is to the applications.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Guest {
    /// The entityID of the identity provider at which she signs in. `None` if she has a password here.
    pub home: Option<String>,
    pub eppn: String,
}

/// What a guest's two entries hold for other programs. Signing in reads none of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct GuestEntries {
    pub person_guid: String,
    pub account_id: Identifier,
    pub account_guid: String,
    pub category: String,
    pub note: Option<String>,
    pub created_at: Timestamp,
    /// Her user number and her group number.
    pub posix: Option<(i64, i64)>,
}
