//! How much one address may do: wrong codes and tokens, mail, and sign-ins at a home.
//! `docs/security.md` gives the reasons.

use std::net::IpAddr;

use matric_schema::EmailAddress;

use crate::attempts::{PER_ADDRESS, WINDOW};
use crate::counters::Counter;
use crate::error::Result;
use crate::{Client, Registry};

/// What a known browser has left when its neighbours have used up the address's quota.
const PER_KNOWN_PERSON: i64 = 10;
const WRONG_TOKENS_PER_ADDRESS: i64 = 50;
const MAILS_PER_RECIPIENT_AND_ADDRESS: i64 = 5;
const MAILS_PER_RECIPIENT: i64 = 20;

impl Registry {
    /// The counter that this client's next `deed` goes to, and its limit. A known browser's is by the person,
    /// so that dropping cookies gains nothing.
    fn quota(&self, deed: &str, client: &Client) -> Result<(Counter, i64)> {
        let has_room = |counter: Counter, limit| {
            let [count] = self.counts([&counter]);
            count.check_below(limit, self.now()).map(|()| (counter, limit))
        };
        match (
            has_room(self.counter("", &[deed, &client.network()], WINDOW), PER_ADDRESS),
            client.known.first(),
        ) {
            (Err(_), Some((person, _))) => {
                has_room(self.counter(person.as_str(), &[deed], WINDOW), PER_KNOWN_PERSON)
            }
            (found, _) => found,
        }
    }

    /// Wrong codes count apart from passwords, so that one pupil's guesses stop nobody from registering.
    pub(crate) fn admit_address(&self, client: &Client) -> Result<()> {
        self.quota("wrong codes", client).map(drop)
    }

    pub(crate) fn count_address_failure(&self, client: &Client) {
        if let Ok((counter, _)) = self.quota("wrong codes", client) {
            self.bump([&counter]);
        }
    }

    /// Counts a sign-in that is sent to a home institution, since each is kept until it is answered.
    pub fn allow_home_request(&self, client: &Client) -> Result<()> {
        self.take(&[self.quota("home requests", client)?])
    }

    /// Looks up an API token, unless too many that `find` did not know have come from this address.
    pub fn try_token<T>(
        &self,
        address: IpAddr,
        find: impl FnOnce() -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let wrong = self.counter("", &["wrong tokens", &matric_web::network_of(address)], WINDOW);
        let [failures] = self.counts([&wrong]);
        failures.check_below(WRONG_TOKENS_PER_ADDRESS, self.now())?;
        let found = find()?;
        if found.is_none() {
            self.bump([&wrong]);
        }
        Ok(found)
    }

    /// Each kind of mail has its own, so that a flood of resets stops nobody from registering.
    fn mail_quotas(&self, purpose: &str, recipient: &str, client: &Client) -> Result<[(Counter, i64); 3]> {
        let pair = self.counter("", &["mail", purpose, recipient, &client.network()], WINDOW);
        let quotas = [
            (pair, MAILS_PER_RECIPIENT_AND_ADDRESS),
            self.quota(&format!("{purpose} mail"), client)?,
            (self.counter("", &["mail to", purpose, recipient], WINDOW), MAILS_PER_RECIPIENT),
        ];
        let counts = self.counts(quotas.each_ref().map(|(counter, _)| counter));
        counts
            .iter()
            .zip(&quotas)
            .try_for_each(|(count, (_, limit))| count.check_below(*limit, self.now()))?;
        Ok(quotas)
    }

    /// Fails if the mail would be refused, so that no work is spent on getting that far.
    pub(crate) fn check_mail_room(
        &self,
        purpose: &str,
        recipient: &EmailAddress,
        client: &Client,
    ) -> Result<()> {
        self.mail_quotas(purpose, &recipient.mailbox(), client).map(drop)
    }

    /// Counts a mail that a visitor asks for. A refused one counts nowhere.
    pub(crate) fn allow_mail_to(&self, purpose: &str, recipient: &str, client: &Client) -> Result<()> {
        self.take(&self.mail_quotas(purpose, recipient, client)?)
    }

    pub(crate) fn allow_mail(&self, purpose: &str, recipient: &EmailAddress, client: &Client) -> Result<()> {
        self.allow_mail_to(purpose, &recipient.mailbox(), client)
    }
}
