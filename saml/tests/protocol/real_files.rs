//! Metadata and requests from real deployments, kept beside the checkout in `../shared/real`.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use base64::prelude::*;
use matric_saml::{Entity, ReceivedRequest, SignatureError, SpMetadata, metadata};
use matric_schema::Timestamp;

use crate::parties::partner_from;
use crate::tools::read;

/// Each file that `SOURCES.tsv` lists, with the rest of its row.
fn sources(wanted: impl Fn(&str) -> bool) -> Vec<(PathBuf, Vec<String>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/real");
    if !folder.exists() {
        // Written directly, since the test runner hides what `eprintln!` prints.
        writeln!(std::io::stderr(), "skipped: {} is missing", folder.display()).unwrap();
        return Vec::new();
    }
    let table = fs::read_to_string(folder.join("SOURCES.tsv")).unwrap();
    let rows = table.lines().skip(1).filter_map(|row| row.split_once('\t')).filter(|(file, _)| wanted(file));
    let rows: Vec<_> =
        rows.map(|(file, rest)| (folder.join(file), rest.split('\t').map(Into::into).collect())).collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
fn every_metadata_file_gives_its_counts_and_can_be_cached() {
    for (path, row) in sources(|file| !file.starts_with("requests/")) {
        let mut entities = Vec::new();
        let document =
            metadata::read(fs::File::open(&path).unwrap(), |entity| entities.push(entity.unwrap())).unwrap();
        let services = entities.iter().filter(|entity| entity.service_provider.is_some()).count();
        let identities = entities.iter().filter(|entity| entity.identity_provider.is_some()).count();
        assert_eq!(
            [entities.len(), services, identities].map(|count| count.to_string()),
            row[..3],
            "{path:?}"
        );
        assert_eq!(document.valid_until, Timestamp::parse(&row[3]), "{path:?}");

        let cached: Vec<Entity> = serde_json::from_str(&serde_json::to_string(&entities).unwrap()).unwrap();
        assert_eq!(cached, entities);
        if let [only] = &entities[..] {
            assert_eq!(Entity::parse(&fs::read(&path).unwrap()).as_ref(), Ok(only));
        }
    }
}

#[test]
fn every_request_is_read_and_only_sha1_and_artifacts_are_refused() {
    for (path, _) in sources(|file| file.starts_with("requests/")) {
        let xml = fs::read_to_string(&path).unwrap();
        let said = |name: &str| read(&xml, "AuthnRequest", &format!("/@{name}"));
        let received = ReceivedRequest::from_post(&BASE64_STANDARD.encode(&xml), None).unwrap();
        assert_eq!(received.issuer(), read(&xml, "Issuer", ""));

        let consumer_url = said("AssertionConsumerServiceURL");
        let partner = SpMetadata { entity_id: received.issuer().into(), consumer_url, ..Default::default() };
        let then = Timestamp::parse(&said("IssueInstant")).unwrap();
        let expected = match path.file_stem().unwrap().to_str() {
            Some("crewjam-signed-post") => Err(SignatureError::Sha1.into()),

            _ => Ok(said("ID")),
        };
        let outcome = received.verify(&partner_from(&partner.to_xml()), &said("Destination"), then);
        assert_eq!(outcome.map(|request| request.id.unwrap()), expected, "{path:?}");
    }
}
