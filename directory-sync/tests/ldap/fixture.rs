//! A data folder with a private slapd, and a person to put in it.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use argon2::password_hash::{PasswordHasher, SaltString};
use argon2::{Argon2, Params};
use ldap3::{Ldap, LdapConnAsync};
use matric_directory_sync::{Directory, DirectorySettings, Slapd, create_passwords};
use matric_schema::{Identifier, Login, PasswordHash, PersonName, Profile, Status};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rustix::process::Pid;
use tempfile::TempDir;

pub(crate) const SCOPE: &str = "example.org";
pub(crate) const PEOPLE: &str = "ou=people,dc=example,dc=org";
pub(crate) const PASSWORD: &str = "a long walk by the sea";

pub(crate) struct Fixture {
    pub(crate) directory: Directory,
    pub(crate) data: PathBuf,
    _root: TempDir,
}

impl Fixture {
    pub(crate) fn new() -> Self {
        Self::in_folder("data")
    }

    pub(crate) fn in_folder(name: &str) -> Self {
        let root = tempfile::tempdir().unwrap();
        let data = root.path().join(name);
        create_passwords(&data).unwrap();
        let directory = Directory::new(&DirectorySettings::default(), &data, SCOPE).unwrap();
        Self { directory, data, _root: root }
    }

    pub(crate) async fn start(&self) -> Slapd {
        Slapd::start(&self.directory).await.unwrap()
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.data.join("directory").join(name)
    }

    pub(crate) fn pid(&self) -> Pid {
        Pid::from_raw(fs::read_to_string(self.file("slapd.pid")).unwrap().trim().parse().unwrap()).unwrap()
    }

    pub(crate) async fn connect_anonymously(&self) -> Ldap {
        let socket = self.file("ldapi");
        let url = format!("ldapi://{}", utf8_percent_encode(socket.to_str().unwrap(), NON_ALPHANUMERIC));
        let (driver, ldap) = LdapConnAsync::new(&url).await.unwrap();
        tokio::spawn(driver.drive());
        ldap
    }

    /// The account is "reader" or "writer".
    pub(crate) async fn connect_as(&self, account: &str) -> Ldap {
        let password = fs::read_to_string(self.data.join(format!("keys/directory-{account}"))).unwrap();
        let dn = format!("cn=matric-{account},ou=services,dc=example,dc=org");
        let mut ldap = self.connect_anonymously().await;
        ldap.simple_bind(&dn, &password).await.unwrap().success().unwrap();
        ldap
    }
}

pub(crate) fn ada() -> Profile {
    Profile {
        id: Identifier::random(),
        version: 1,
        generation: 1,
        status: Status::Active,
        name: PersonName::new("Ada", "Lovelace").unwrap(),
        email: "ada@example.org".parse().unwrap(),
        has_password: true,
        details: matric_schema::Details {
            affiliations: [matric_schema::Affiliation::Affiliate].into(),
            ..Default::default()
        },
        ties: Default::default(),
    }
}

pub(crate) fn dn(person: &Profile) -> String {
    format!("uid={},{PEOPLE}", person.id)
}

pub(crate) fn hash(password: &str) -> PasswordHash {
    let argon2 = Argon2::from(Params::new(64, 1, 1, None).unwrap());
    let salt = SaltString::encode_b64(b"sixteen bytes ok").unwrap();
    PasswordHash::from_phc(argon2.hash_password(password.as_bytes(), &salt).unwrap().to_string())
}

pub(crate) async fn add(directory: &Directory, person: Profile) -> Profile {
    directory.push(&person, Some(&hash(PASSWORD))).await.unwrap();
    person
}

pub(crate) async fn signs_in(directory: &Directory, person: &Profile, password: &str) -> bool {
    let found = directory.find(&Login::Identifier(person.id.clone())).await.unwrap();
    directory.check_password(found.as_ref(), &password.into()).await.unwrap()
}

pub(crate) fn is_running(pid: Pid) -> bool {
    // A process that has exited has no folder, even before it is reaped.
    Path::new(&format!("/proc/{}/cwd", pid.as_raw_nonzero())).exists()
}

pub(crate) async fn eventually(what: &str, holds: impl AsyncFn() -> bool) {
    for _ in 0..3000 {
        if holds().await {
            return;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("it never happened that {what}");
}
