//! A site's own server, reached by URL, and what `diagnose` says of it.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use matric_directory_sync::{Directory, DirectoryError, DirectorySettings};
use tokio::process::{Child, Command};

use crate::fixture::{Fixture, PASSWORD, SCOPE, ada, add, eventually, signs_in};

const TLS: &str = "TLSCertificateFile ../server.crt\nTLSCertificateKeyFile ../server.key\n";

struct OwnServer {
    _slapd: Child,
    fixture: Fixture,
    port: u16,
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

impl OwnServer {
    /// Starts from the private slapd's configuration and entries.
    async fn start(scheme: &str, edit: impl Fn(String) -> String) -> Self {
        let fixture = Fixture::new();
        fixture.start().await.stop().await;
        for name in ["server", "stranger"] {
            let request = format!(
                "req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 \
                 -keyout {name}.key -out {name}.crt"
            );
            let made = Command::new("openssl").args(request.split(' ')).current_dir(&fixture.data).output();
            assert!(made.await.unwrap().status.success());
        }
        let configuration = fixture.file("slapd.conf");
        fs::write(&configuration, edit(fs::read_to_string(&configuration).unwrap())).unwrap();
        let port = free_port();
        let slapd = Command::new("/usr/sbin/slapd")
            .args(["-d", "none", "-f", "slapd.conf", "-h", &format!("{scheme}://127.0.0.1:{port}")])
            .current_dir(fixture.file(""))
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        eventually("slapd listened", async || TcpStream::connect(("127.0.0.1", port)).is_ok()).await;
        Self { _slapd: slapd, fixture, port }
    }

    fn client(&self, origins: &[&str], ca_file: Option<&str>) -> Directory {
        let settings = DirectorySettings {
            urls: origins.iter().map(|origin| format!("{origin}:{}", self.port)).collect(),
            ca_file: ca_file.map(Into::into),
            ..DirectorySettings::default()
        };
        Directory::new(&settings, &self.fixture.data, SCOPE).unwrap()
    }

    async fn problems(&self) -> String {
        let faults = self.client(&["ldap://127.0.0.1"], None).diagnose().await;
        faults.iter().map(|fault| format!("{fault}\n")).collect()
    }
}

async fn is_unreachable(directory: Directory) -> bool {
    matches!(directory.ping().await, Err(DirectoryError::Unreachable(_)))
}

#[tokio::test]
async fn tls_works_only_with_the_right_authority_and_name() {
    for scheme in ["ldaps", "ldap"] {
        let server = OwnServer::start(scheme, |text| format!("{TLS}security tls=1\n{text}")).await;
        let origin = &*format!("{scheme}://127.0.0.1");
        let directory = server.client(&[origin], Some("server.crt"));
        let ada = add(&directory, ada()).await;
        assert!(signs_in(&directory, &ada, PASSWORD).await);
        assert_eq!(directory.diagnose().await, []);

        assert!(is_unreachable(server.client(&[origin], Some("stranger.crt"))).await);
        assert!(is_unreachable(server.client(&[&format!("{scheme}://localhost")], Some("server.crt"))).await);
    }
}

#[tokio::test]
async fn a_server_that_offers_no_tls_gets_no_password() {
    let server = OwnServer::start("ldap", |text| text).await;
    assert!(is_unreachable(server.client(&["ldap://127.0.0.1"], Some("server.crt"))).await);
}

#[tokio::test]
async fn the_next_server_is_tried_and_the_failing_one_is_named() {
    let server = OwnServer::start("ldap", |text| text).await;
    let directory = server.client(&["ldaps://127.0.0.1", "ldap://127.0.0.1"], None);
    directory.ping().await.unwrap();
    let faults = directory.diagnose().await;
    assert!(matches!(&faults[..], [fault] if fault.problem.starts_with("ldaps://")), "{faults:?}");
}

#[tokio::test]
async fn diagnosis_finds_open_access() {
    let open = |text: String| {
        let text = text.replace("disallow bind_anon\nrequire authc\n", "allow bind_anon_dn\n");
        text.replacen("access to", "access to * by * write\naccess to", 1)
    };
    let server = OwnServer::start("ldap", open).await;
    let problems = server.problems().await;
    for expected in ["anyone can read", "can see password hashes", "the reader can write"] {
        assert!(problems.contains(expected), "{problems}");
    }
    // This server reports success for a bind with no password.
    let directory = server.client(&["ldap://127.0.0.1"], None);
    assert!(!signs_in(&directory, &add(&directory, ada()).await, "").await);
}

#[tokio::test]
async fn diagnosis_finds_a_missing_schema_and_a_wrong_password() {
    let server = OwnServer::start("ldap", |text| text.replace("include matric.schema", "")).await;
    fs::write(server.fixture.data.join("keys/directory-reader"), "not the password").unwrap();
    let problems = server.problems().await;
    assert!(
        problems.contains("the schema lacks matricPerson, matricGroup, matricAccount, matricVersion"),
        "{problems}"
    );
    assert!(problems.contains("does not accept the account cn=matric-reader"), "{problems}");
    assert!(!problems.contains("not the password"));
}

#[test]
fn a_bad_url_is_refused_without_being_quoted() {
    for url in ["ldap://cn:secret@localhost", "https://secret.localhost", "ldap://localhost/secret", "secret"]
    {
        let settings = DirectorySettings { urls: vec![url.into()], ..DirectorySettings::default() };
        let refusal = Directory::new(&settings, "data".as_ref(), SCOPE).err().unwrap().to_string();
        assert!(refusal.contains("directory.urls") && !refusal.contains("secret"), "{refusal}");
    }
}
