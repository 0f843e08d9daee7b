use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use lettre::Message;
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart};
use matric_schema::{Clock, EmailAddress, KeyRing, Timestamp, days, minutes, random_id};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::jobs::{Job, Queue};
use crate::mail_transport::Transport;
use crate::{Connection, Database, MailError, MailSettings};

const GIVE_UP_AFTER: Duration = days(3);
const POLL: Duration = Duration::from_millis(500);

#[derive(Serialize, Deserialize)]
pub struct Mail {
    pub to: EmailAddress,
    pub subject: String,
    pub text: String,
    pub html: String,
}

impl Mail {
    pub const QUEUE: Queue = Queue { kind: "mail", lease: minutes(1) };

    /// It waits sealed, since it may hold a code or a link.
    pub fn queue(&self, connection: &mut Connection, keys: &KeyRing, now: Timestamp) -> Result<()> {
        Mail::QUEUE.add(connection, &keys.seal(Mail::QUEUE.kind, &(random_id(), self)), now)
    }
}

/// Delivers queued mail.
#[derive(Clone)]
pub struct Mailer {
    from: Mailbox,
    transport: Arc<Transport>,
}

impl Mailer {
    /// `name` is the sender that people see. `scope` is the domain of the default address.
    pub fn new(settings: &MailSettings, data_dir: &Path, name: &str, scope: &str) -> Result<Self, MailError> {
        let address = settings.from.as_ref().map_or_else(|| format!("no-reply@{scope}"), ToString::to_string);
        let address = address
            .parse()
            .map_err(|_| MailError::Misconfigured(format!("{address} cannot be a sender; set mail.from")))?;
        let from = Mailbox::new(Some(name.replace(char::is_control, " ")), address);
        Ok(Self { from, transport: Arc::new(Transport::new(settings, data_dir)?) })
    }

    /// Connects and logs in, and sends nothing. It blocks.
    pub fn check(&self) -> Result<(), MailError> {
        self.transport.check()
    }

    /// Delivers mail as it is queued, for as long as it is polled.
    pub async fn run(self, database: Database, keys: KeyRing, clock: Clock) {
        let mut commits = database.commits();
        loop {
            let (mailer, database, keys, clock) =
                (self.clone(), database.clone(), keys.clone(), clock.clone());
            let round = tokio::task::spawn_blocking(move || mailer.deliver_next(&database, &keys, &clock));
            if !matches!(round.await, Ok(Ok(true))) {
                let _ = tokio::time::timeout(POLL, commits.changed()).await;
            }
        }
    }

    /// Tries the mail that has been due longest. Returns whether there was one.
    pub fn deliver_next(&self, database: &Database, keys: &KeyRing, clock: &Clock) -> Result<bool> {
        let Some(job) = Mail::QUEUE.claim(database, 1, clock.now())?.pop() else { return Ok(false) };
        let sent = self.send(&job, keys);
        let now = clock.now();
        database.write(|connection| match &sent {
            Ok(()) => job.finish(connection),
            Err(error) if matches!(error, MailError::Refused(_)) || now > job.created_at + GIVE_UP_AFTER => {
                tracing::error!(job = job.id, %error, "a mail was given up");
                job.finish(connection)
            }
            Err(error) => {
                tracing::warn!(job = job.id, %error, "a mail will be tried again");
                job.retry_later(connection, &error.to_string(), now)
            }
        })?;
        Ok(true)
    }

    fn send(&self, job: &Job, keys: &KeyRing) -> Result<(), MailError> {
        let (id, mail): (String, Mail) = keys
            .open(Mail::QUEUE.kind, &job.payload)
            .ok_or_else(|| MailError::Undelivered("it was sealed with a key that this node lacks".into()))?;
        let to = mail.to.as_str().parse().map_err(|_| MailError::Refused("address syntax".into()))?;
        let message = Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, to))
            .subject(mail.subject.replace(char::is_control, " "))
            // The same at every try, so that a mailbox can drop a repeat.
            .message_id(Some(format!("<{id}@{}>", self.from.email.domain())))
            .raw_header(HeaderValue::new(
                HeaderName::new_from_ascii_str("Auto-Submitted"),
                "auto-generated".into(),
            ))
            .multipart(MultiPart::alternative_plain_html(mail.text, mail.html))
            .map_err(|error| MailError::Undelivered(error.to_string()))?;
        let queued = job.created_at.to_utc().format("%Y%m%dT%H%M%S%3f");
        self.transport.send(&message, &format!("{queued}-{:08}.eml", job.id))
    }
}
