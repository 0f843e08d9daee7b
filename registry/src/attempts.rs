//! The rules for throttling passwords, codes and mail. They apply alike to accounts that do not
//! exist. `docs/security.md` gives the reasons.

use std::net::IpAddr;
use std::time::Duration;

use matric_schema::{EmailAddress, Token, days, minutes};

use crate::counters::{Count, Counter, Lapse};
use crate::error::Result;
use crate::in_progress::Admitted;
use crate::{Registry, RegistryError, Tally};

const FREE_FAILURES: i64 = 10;
const FIRST_WAIT: Duration = Duration::from_secs(30);
const LONGEST_WAIT: Duration = minutes(5);
const FAILURES_IN_A_ROW: i64 = 100;
const WINDOW: Lapse = Lapse::AfterFirst(minutes(15));
const FAILURES_PER_ADDRESS: i64 = 1000;
const WRONG_TOKENS_PER_ADDRESS: i64 = 50;
const HOME_REQUESTS_PER_ADDRESS: i64 = 1000;
const MAILS_PER_RECIPIENT_AND_ADDRESS: i64 = 5;
const MAILS_PER_RECIPIENT: i64 = 20;
const MAILS_PER_ADDRESS: i64 = 1500;

/// Where a request comes from.
#[derive(Clone, Debug)]
pub struct Client {
    pub(crate) address: IpAddr,
    pub(crate) browser: Token,
    pub(crate) language: String,
}

impl Client {
    fn network(&self) -> String {
        matric_web::network_of(self.address)
    }
}

/// One try at an account's password.
#[derive(Clone, Debug)]
pub struct Attempt {
    account: String,
    client: Client,
    known_browser: bool,
}

impl Attempt {
    /// `account` is her identifier, or what was typed if it names nobody. A known browser has
    /// proved itself hers before, so other people's failures do not hold it up.
    pub fn new(account: &str, client: &Client, known_browser: bool) -> Self {
        Self { account: account.to_owned(), client: client.clone(), known_browser }
    }
}

impl Registry {
    fn address_counter(&self, client: &Client) -> Counter {
        self.counter("", &["failures", &client.network()], WINDOW)
    }

    /// The failures of this client at this account, and of anyone at this account.
    fn account_counters(&self, attempt: &Attempt) -> [Counter; 2] {
        let Attempt { account, client, known_browser } = attempt;
        let who = if *known_browser { client.browser.expose() } else { &client.network() };
        [
            self.counter(account, &["from", who], Lapse::AfterLast(days(1))),
            self.counter(account, &["in a row"], Lapse::AfterLast(days(30))),
        ]
    }

    fn within(&self, count: Count, limit: i64) -> Result<()> {
        if count.count <= limit {
            Ok(())
        } else {
            Err(RegistryError::Throttled(count.expires_at.since(self.now())))
        }
    }

    /// Whether the password may be checked now. Keep the result until the attempt is settled.
    pub fn admit(&self, attempt: &Attempt) -> Result<Admitted> {
        // Counted before the failures are read, so that one which is settled meanwhile is not missed.
        let (admitted, beside) = self.0.in_progress.enter(&attempt.account);
        let [own, in_a_row] = self.account_counters(attempt);
        let [own, in_a_row, address] = self.counts([&own, &in_a_row, &self.address_counter(&attempt.client)]);
        if !attempt.known_browser {
            self.within(address, FAILURES_PER_ADDRESS - 1)?;
        }
        if (if attempt.known_browser { own } else { in_a_row }).count >= FAILURES_IN_A_ROW {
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
            self.bump([&own, &in_a_row, &self.address_counter(&attempt.client)]);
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

    /// Apart from passwords, so that one pupil's guesses at those stop nobody from registering.
    fn wrong_codes(&self, client: &Client) -> Counter {
        self.counter("", &["wrong codes", &client.network()], WINDOW)
    }

    pub(crate) fn admit_address(&self, client: &Client) -> Result<()> {
        let [failures] = self.counts([&self.wrong_codes(client)]);
        self.within(failures, FAILURES_PER_ADDRESS - 1)
    }

    pub(crate) fn count_address_failure(&self, client: &Client) {
        self.bump([&self.wrong_codes(client)]);
    }

    /// Counts a sign-in that is sent to a home institution, since each is kept until it is answered.
    pub fn allow_home_request(&self, client: &Client) -> Result<()> {
        let [sent] = self.bump([&self.counter("", &["home requests", &client.network()], WINDOW)]);
        self.within(sent, HOME_REQUESTS_PER_ADDRESS)
    }

    /// Looks up an API token, unless too many that `find` did not know have come from this address.
    pub fn try_token<T>(
        &self,
        address: IpAddr,
        find: impl FnOnce() -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let wrong = self.counter("", &["wrong tokens", &matric_web::network_of(address)], WINDOW);
        let [failures] = self.counts([&wrong]);
        self.within(failures, WRONG_TOKENS_PER_ADDRESS - 1)?;
        let found = find()?;
        if found.is_none() {
            self.bump([&wrong]);
        }
        Ok(found)
    }

    /// Counts a mail that a visitor asks for. A refused one does not count against the recipient's
    /// wider limit, so that one stranger cannot use that up.
    pub(crate) fn allow_mail_to(&self, purpose: &str, recipient: &str, client: &Client) -> Result<()> {
        let network = client.network();
        let [pair, address] = self.bump([
            &self.counter("", &["mail", purpose, recipient, &network], WINDOW),
            &self.counter("", &["mail from", &network], WINDOW),
        ]);
        self.within(pair, MAILS_PER_RECIPIENT_AND_ADDRESS)?;
        self.within(address, MAILS_PER_ADDRESS)?;
        let [all] = self.bump([&self.counter("", &["mail to", purpose, recipient], WINDOW)]);
        self.within(all, MAILS_PER_RECIPIENT)
    }

    pub(crate) fn allow_mail(&self, purpose: &str, recipient: &EmailAddress, client: &Client) -> Result<()> {
        self.allow_mail_to(purpose, &recipient.key(), client)
    }
}
