//! Stories on real storage. Each runs on SQLite and on PostgreSQL.

mod duplicates;
mod first_uses;
mod guests;
mod imported_hashes;
mod merging;
mod migrations;
mod passwords;
mod pushes;
mod recovery;
mod registration;
mod rights;
mod sessions;
mod throttling;
mod vetting;

use std::ops::Deref;

use mail_parser::MessageParser;
use matric_schema::{Clock, KeyRing, PersonName, Timestamp, Token};
use matric_store::testing::Engine;
use matric_store::{Database, DatabaseSettings, MailSettings, Mailer};
use matric_web::{Branding, Site, SiteSettings};
use secrecy::SecretString;
use tempfile::TempDir;

use crate::factors::app::AppKey;
use crate::{
    Actor, Client, MIGRATIONS, NewPerson, PAGES, Person, Registry, RegistrySettings, Role, Session, Staff,
};

pub(crate) const ADA: &str = "ada@example.org";

pub(crate) fn password() -> SecretString {
    "tulip anvil river moon".into()
}

pub(crate) fn other_password() -> SecretString {
    "copper walrus evening fig".into()
}

/// A new browser at an address.
pub(crate) fn client(address: &str) -> Client {
    Client {
        address: address.parse().unwrap(),
        browser: Token::random(),
        language: "en".into(),
        known: Vec::new(),
    }
}

pub(crate) fn applicant(email: &str) -> NewPerson {
    NewPerson::new(PersonName::new("Ada", "Byron").unwrap(), email.parse().unwrap())
}

/// A registry with its own database, mailbox and stopped clock.
pub(crate) struct World {
    registry: Registry,
    pub(crate) clock: Clock,
    pub(crate) folder: TempDir,
}

pub(crate) struct Letter {
    pub(crate) to: String,
    pub(crate) text: String,
}

impl Letter {
    pub(crate) fn code(&self) -> Option<Token> {
        let is_code = |word: &&str| word.len() == 8 && word.bytes().all(|byte| byte.is_ascii_digit());
        self.text.split_whitespace().find(is_code).map(Token::presented)
    }

    pub(crate) fn link(&self) -> Option<Token> {
        self.text.split_once("token=")?.1.split_whitespace().next().map(Token::presented)
    }
}

impl World {
    pub(crate) fn new(engine: Engine) -> Self {
        Self::open(&engine.empty_database(), TempDir::new().unwrap())
    }

    pub(crate) fn open(database: &DatabaseSettings, folder: TempDir) -> Self {
        let clock = Clock::stopped_at(Timestamp::from_millis(1_800_000_000_000));
        let settings = SiteSettings {
            url: "https://id.example.org".parse().unwrap(),
            branding: Branding::default(),
            keys: KeyRing::generate(),
            clock: clock.clone(),
            trusted_proxies: Vec::new(),
            cookie_prefix: "test",
            folder: None,
        };
        let database = Database::open(database, folder.path(), MIGRATIONS).unwrap();
        matric_schema::files::write_private(
            &folder.path().join("keys/pairwise"),
            KeyRing::generate().to_file_text(),
        )
        .unwrap();
        let site = Site::new(settings, &PAGES).unwrap();
        let registry = Registry::new(database, site, RegistrySettings::default(), folder.path()).unwrap();
        Self { registry, clock, folder }
    }

    /// Another node, with its own folder, on the same database.
    pub(crate) fn other_node(&self, folder: &TempDir) -> Registry {
        Registry::new(
            self.database().clone(),
            self.site().clone(),
            RegistrySettings::default(),
            folder.path(),
        )
        .unwrap()
    }

    /// This node, started again while nothing listens where its database should be.
    pub(crate) fn restarted_without_database(&self) -> Registry {
        let url = format!("postgres:///matric?host={}", self.folder.path().display());
        let settings = DatabaseSettings { url: Some(url), password_file: None };
        let database = Database::open(&settings, self.folder.path(), MIGRATIONS).unwrap();
        Registry::new(database, self.site().clone(), RegistrySettings::default(), self.folder.path()).unwrap()
    }

    pub(crate) fn add(&self, email: &str) -> Person {
        self.add_person(Actor::Operator, &applicant(email), Some(&password())).unwrap()
    }

    pub(crate) fn person(&self, login: &str) -> Option<Person> {
        self.find(&login.parse().unwrap()).unwrap()
    }

    /// A session in which the person has just given any factor that they have.
    pub(crate) fn session(&self, login: &str) -> Session {
        let person = self.person(login).unwrap();
        let given = person.ties.has_factor.then(|| self.now());
        Session { factor_at: given, confirmed_at: given, ..self.start_session(&person.profile(), None) }
    }

    /// Sets up an authenticator app, in place of any other. Returns the recovery codes, if it is the first.
    pub(crate) fn add_app(&self, login: &str) -> Vec<Token> {
        let key = AppKey::random();
        let secret = data_encoding::BASE32_NOPAD.decode(key.to_text().as_bytes()).unwrap();
        let app = totp_rs::Builder::new().with_secret(secret).build().unwrap();
        let code = app.generate(self.now().millis().unsigned_abs() / 1000).to_string();
        self.enrol_app(&self.session(login), &key, &Token::presented(&code)).unwrap().recovery_codes
    }

    pub(crate) fn colleague(&self, email: &str, role: Role) -> Staff {
        self.staff(&self.operator().set_role(&self.add(email).id, Some(role), "hired").unwrap()).unwrap()
    }

    /// Delivers what is queued, and empties the mailbox.
    pub(crate) fn letters(&self) -> Vec<Letter> {
        let mailer =
            Mailer::new(&MailSettings::default(), self.folder.path(), "Test", "example.org").unwrap();
        mailer.check().unwrap();
        while mailer.deliver_next(self.database(), self.site().keys(), &self.clock).unwrap() {}
        let mut files: Vec<_> =
            self.folder.path().join("mail").read_dir().unwrap().map(|f| f.unwrap().path()).collect();
        files.sort();
        let open = |file| {
            let bytes = std::fs::read(&file).unwrap();
            std::fs::remove_file(&file).unwrap();
            let message = MessageParser::new().parse(&bytes).unwrap();
            let to = message.to().unwrap().first().unwrap().address().unwrap().to_owned();
            Letter { to, text: message.body_text(0).unwrap().into_owned() }
        };
        files.into_iter().map(open).collect()
    }

    pub(crate) fn letter(&self) -> Letter {
        let mut letters = self.letters();
        assert_eq!(letters.len(), 1);
        letters.remove(0)
    }
}

impl Deref for World {
    type Target = Registry;

    fn deref(&self) -> &Registry {
        &self.registry
    }
}

/// Asserts that a call fails with this kind of [`crate::RegistryError`].
macro_rules! assert_refused {
    ($call:expr, $kind:ident) => {
        match $call {
            Err(crate::RegistryError::$kind { .. }) => {}
            Err(other) => panic!("expected {}, got: {other}", stringify!($kind)),
            Ok(_) => panic!("expected {}, but it succeeded", stringify!($kind)),
        }
    };
}
pub(crate) use assert_refused;
