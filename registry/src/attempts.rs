//! The rules for throttling guesses at an account. They apply alike to accounts that do not
//! exist. `docs/security.md` gives the reasons.

use std::net::IpAddr;
use std::time::Duration;

use matric_schema::{Identifier, Token, days, minutes};

use crate::counters::{Counter, Lapse};
use crate::error::Result;
use crate::in_progress::Admitted;
use crate::{Registry, RegistryError, Session, Tally};

const FREE_FAILURES: i64 = 10;
const FIRST_WAIT: Duration = Duration::from_secs(30);
const LONGEST_WAIT: Duration = minutes(5);
const FAILURES_IN_A_ROW: i64 = 100;
pub(crate) const WINDOW: Lapse = Lapse::AfterFirst(minutes(15));
/// A school of 500 can mistype two passwords and two codes each, and have room left.
pub(crate) const PER_ADDRESS: i64 = 2500;

/// Where a request comes from.
#[derive(Clone, Debug)]
pub struct Client {
    pub(crate) address: IpAddr,
    pub(crate) browser: Token,
    pub(crate) language: String,
    /// Each person who has signed in with this browser, and their credential generation. The latest is first.
    pub(crate) known: Vec<(Identifier, i64)>,
}

impl Client {
    pub(crate) fn network(&self) -> String {
        matric_web::network_of(self.address)
    }

    pub(crate) fn knows(&self, person: &Identifier, generation: i64) -> bool {
        self.known.iter().any(|known| known.0 == *person && known.1 == generation)
    }
}

/// One try at an account's password.
#[derive(Clone, Debug)]
pub struct Attempt {
    account: String,
    network: String,
    /// Whose failures slow this one down: a network's, a known browser's or a session's.
    source: String,
    /// Whether the failures of its neighbours at other accounts are ignored.
    ignores_address: bool,
    /// Whether other people's failures at this account are.
    ignores_others: bool,
}

impl Attempt {
    /// `account` is the user's identifier, or what was typed if it names nobody. A known browser has
    /// signed in to the account before, so other people's failures do not hold it up.
    pub fn new(account: &str, client: &Client, known_browser: bool) -> Self {
        let network = client.network();
        Self {
            account: account.to_owned(),
            source: if known_browser { client.browser.expose().to_owned() } else { network.clone() },
            network,
            ignores_address: known_browser,
            ignores_others: known_browser,
        }
    }

    /// Counted against the session, since its holder can drop every other cookie.
    pub(crate) fn in_session(session: &Session, client: &Client) -> Self {
        let is_known = client.knows(&session.person, session.generation);
        Self { source: session.id.clone(), ..Self::new(session.person.as_str(), client, is_known) }
    }

    /// Whoever has the mailbox can make any number of browsers known, so every wrong code counts against all.
    pub(crate) fn at_code(account: &str, client: &Client, known_browser: bool) -> Self {
        Self { ignores_address: known_browser, ..Self::new(account, client, false) }
    }
}

impl Registry {
    fn address_counter(&self, attempt: &Attempt) -> Counter {
        self.counter("", &["failures", &attempt.network], WINDOW)
    }

    /// The failures of this source at this account, and of anyone at this account.
    fn account_counters(&self, Attempt { account, source, .. }: &Attempt) -> [Counter; 2] {
        [
            self.counter(account, &["from", source], Lapse::AfterLast(days(1))),
            self.counter(account, &["in a row"], Lapse::AfterLast(days(30))),
        ]
    }

    /// Whether the password may be checked now. Keep the result until the attempt is settled.
    pub fn admit(&self, attempt: &Attempt) -> Result<Admitted> {
        let Attempt { account, source, ignores_address, ignores_others, .. } = attempt;
        // Counted before the failures are read, so that one which is settled meanwhile is not missed.
        let (admitted, beside) = match ignores_others {
            true => self.0.in_progress.enter(&format!("{account} {source}")),
            false => self.0.in_progress.enter(account),
        };
        let [own, in_a_row] = self.account_counters(attempt);
        let [own, in_a_row, address] = self.counts([&own, &in_a_row, &self.address_counter(attempt)]);
        if !ignores_address {
            address.check_below(PER_ADDRESS, self.now())?;
        }
        if (if *ignores_others { own } else { in_a_row }).count >= FAILURES_IN_A_ROW {
            return Err(RegistryError::Locked);
        }
        if own.count + beside < FREE_FAILURES {
            return Ok(admitted);
        }
        if beside > 0 {
            return Err(RegistryError::Throttled(FIRST_WAIT));
        }
        let wait = (FIRST_WAIT * (1 << (own.count - FREE_FAILURES).min(8))).min(LONGEST_WAIT);
        match (own.last_at + wait).since(self.now()) {
            Duration::ZERO => Ok(admitted),
            left => Err(RegistryError::Throttled(left)),
        }
    }

    pub fn settle(&self, attempt: &Attempt, succeeded: bool) {
        let [own, in_a_row] = self.account_counters(attempt);
        if !succeeded {
            self.count(Tally::Failures);
            self.bump([&own, &in_a_row, &self.address_counter(attempt)]);
        } else if self.counts([&own, &in_a_row]).iter().any(|found| found.count > 0) {
            self.clear(&[&own, &in_a_row]);
        }
    }

    /// Admits, checks and settles in one go.
    pub(crate) fn judge(&self, attempt: &Attempt, is_right: impl FnOnce() -> bool) -> Result<()> {
        let _admitted = self.admit(attempt)?;
        let succeeded = is_right();
        self.settle(attempt, succeeded);
        if succeeded { Ok(()) } else { Err(RegistryError::WrongPassword) }
    }

    /// Lets a known browser start afresh.
    pub(crate) fn pardon(&self, account: &str, client: &Client) {
        let [own, _] = self.account_counters(&Attempt::new(account, client, true));
        self.clear(&[&own]);
    }
}
