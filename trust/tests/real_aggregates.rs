//! Real federations' aggregates, kept beside the checkout in `../shared/real`, with the clock set back.
#![cfg(test)]

use std::fs;
use std::io::Write;
use std::path::Path;

use matric_saml::Certificate;
use matric_schema::{Clock, Timestamp, days};
use matric_trust::{Feed, Role, Source, TrustError};

fn real(name: &str, day: &str) -> Option<(Source, Clock)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/real/aggregates");
    if !folder.exists() {
        // Written directly, since the test runner hides what `eprintln!` prints.
        writeln!(std::io::stderr(), "skipped: {} is missing", folder.display()).unwrap();
        return None;
    }
    let certificate = Certificate::parse(&fs::read(folder.join("signer.pem")).unwrap()).unwrap();
    let source = Source::new(folder.join(name).to_str().unwrap(), certificate).unwrap();
    Some((source, Clock::stopped_at(Timestamp::parse(&format!("{day}T00:00:00Z")).unwrap())))
}

#[test]
fn a_feed_keeps_the_role_that_it_is_asked_for_until_the_aggregate_expires() {
    let Some((source, clock)) = real("haka-2022.xml", "2022-12-15") else { return };
    let folder = tempfile::tempdir().unwrap();
    let feed = Feed::new(source, Role::IdentityProvider, folder.path().into(), clock.clone());
    feed.refresh().unwrap();
    assert_eq!((feed.status().entities, feed.status().kept), (502, 49));
    let ids = feed.entities(|entity| entity.entity_id.clone()).unwrap();
    assert_eq!(ids.len(), 49);
    assert!(ids.iter().all(|id| feed.find(id).unwrap().unwrap().identity_provider.is_some()));

    clock.advance(days(28));
    assert!(matches!(feed.find(&ids[0]), Err(TrustError::Expired(_))));
    assert!(matches!(feed.refresh(), Err(TrustError::Expired(_))));
    assert!(feed.entities(|_| ()).unwrap().is_empty());
}

#[test]
fn the_copy_on_disk_is_checked_like_a_download() {
    let Some((mut source, clock)) = real("switch-aaitest-2014.xml", "2014-02-06") else { return };
    source.allow_sha1 = true;
    let folder = tempfile::tempdir().unwrap();
    let restart = || Feed::new(source.clone(), Role::ServiceProvider, folder.path().into(), clock.clone());
    restart().refresh().unwrap();
    assert_eq!(restart().entities(|_| ()).unwrap().len(), 136);

    let copy = folder.path().join("aggregate.xml");
    fs::write(&copy, fs::read_to_string(&copy).unwrap().replacen("Location=\"https", "Location=\"http", 1))
        .unwrap();
    let feed = restart();
    assert!(matches!(feed.entities(|_| ()), Err(TrustError::Metadata(_))));
    feed.refresh().unwrap();
    assert_eq!(feed.entities(|_| ()).unwrap().len(), 136);
}
