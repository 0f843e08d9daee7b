//! Limits guesses at local passwords.

use std::net::IpAddr;
use std::time::Duration;

use matric_schema::{fold, minutes};

use super::Remote;
use crate::Gateway;
use crate::error::Result;
use crate::throttle::{self, Attempt};

pub(super) const WINDOW: Duration = minutes(15);
const PER_LOGIN: i64 = 5;
const PER_PERSON: i64 = 10;
/// A network with this many failures may be a school, or someone with many accounts at the IdP.
const BUSY_NETWORK: i64 = 50;
const PER_PERSON_IN_BUSY_NETWORK: i64 = 3;
const PER_NETWORK: i64 = 5000;

/// Whether there may be another guess after this many failures.
fn allows(login: i64, person: i64, network: i64) -> bool {
    let per_person = if network < BUSY_NETWORK { PER_PERSON } else { PER_PERSON_IN_BUSY_NETWORK };
    login < PER_LOGIN && person < per_person && network < PER_NETWORK
}

impl Gateway {
    /// `None` if there have been too many. It counts as a failure until it is forgiven.
    pub(super) fn begin_attempt(
        &self,
        login: &str,
        remote: &Remote,
        address: IpAddr,
    ) -> Result<Option<Attempt>> {
        let counters = [
            self.counter(&["login", fold(&login.replace('\0', " ")).trim()]),
            self.counter(&["person", &remote.idp, &remote.identifier.to_ascii_lowercase()]),
            self.counter(&["network", &matric_web::network_of(address)]),
        ];
        let now = self.now();
        self.write(|connection| {
            throttle::lock(connection)?;
            let [login, person, network] = counters.each_ref().map(|own| own.since(connection, now - WINDOW));
            allows(login?, person?, network?).then(|| Attempt::count(connection, &counters, now)).transpose()
        })
    }

    pub(super) fn forgive(&self, attempt: Attempt) -> Result<()> {
        self.write(|connection| attempt.forgive(connection))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_school_that_mistypes_twice_each_still_links() {
        assert!(allows(2, 2, 2 * 500));
    }

    #[test]
    fn many_accounts_buy_few_guesses() {
        assert!(allows(0, 9, 49) && !allows(0, 10, 10));
        assert!(!allows(0, 3, 50) && !allows(0, 0, PER_NETWORK) && !allows(5, 0, 0));
    }
}
