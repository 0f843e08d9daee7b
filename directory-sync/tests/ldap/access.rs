//! Who may see and change what in the private slapd.

use std::collections::HashSet;

use ldap3::{Ldap, Mod, Scope, SearchEntry};

use crate::fixture::{Fixture, PASSWORD, PEOPLE, ada, add, dn, signs_in};

const BASE: &str = "dc=example,dc=org";
const INSUFFICIENT_ACCESS: u32 = 50;

async fn shown(ldap: &mut Ldap, base: &str, filter: &str) -> Vec<SearchEntry> {
    let found = ldap.search(base, Scope::Subtree, filter, ["*"]).await.unwrap();
    found.0.into_iter().map(SearchEntry::construct).collect()
}

#[tokio::test]
async fn neither_a_stranger_nor_a_person_reads_anything() {
    let fixture = Fixture::new();
    let slapd = fixture.start().await;
    let ada = add(&fixture.directory, ada()).await;
    let ldap = &mut fixture.connect_anonymously().await;
    assert!(shown(ldap, BASE, "(objectClass=*)").await.is_empty());
    assert!(ldap.simple_bind(&dn(&ada), "").await.unwrap().success().is_err());
    ldap.simple_bind(&dn(&ada), PASSWORD).await.unwrap().success().unwrap();
    assert!(shown(ldap, BASE, "(objectClass=*)").await.is_empty());
    slapd.stop().await;
}

#[tokio::test]
async fn the_reader_sees_people_but_no_hashes() {
    let fixture = Fixture::new();
    let slapd = fixture.start().await;
    let ada = add(&fixture.directory, ada()).await;
    let (reader, writer) = (&mut fixture.connect_as("reader").await, &mut fixture.connect_as("writer").await);

    let entry = shown(reader, &dn(&ada), "(&(objectClass=inetOrgPerson)(objectClass=eduPerson))").await;
    assert_eq!(entry[0].attrs["eduPersonPrincipalName"], [format!("{}@example.org", ada.id)]);
    assert!(!entry[0].attrs.contains_key("userPassword"));
    assert!(shown(reader, BASE, "(userPassword=*)").await.is_empty());
    assert_eq!(reader.compare(&dn(&ada), "userPassword", "x").await.unwrap().0.rc, INSUFFICIENT_ACCESS);

    let entry = shown(writer, &dn(&ada), "(userPassword=*)").await;
    assert!(entry[0].attrs["userPassword"][0].starts_with("{ARGON2}$argon2id$"));
    slapd.stop().await;
}

#[tokio::test]
async fn the_reader_cannot_write() {
    let fixture = Fixture::new();
    let slapd = fixture.start().await;
    let ada = add(&fixture.directory, ada()).await;
    let reader = &mut fixture.connect_as("reader").await;
    for attribute in ["sn", "userPassword"] {
        let change = vec![Mod::Replace(attribute, HashSet::from(["changed"]))];
        assert_eq!(reader.modify(&dn(&ada), change).await.unwrap().rc, INSUFFICIENT_ACCESS);
    }
    let class = vec![("objectClass", HashSet::from(["applicationProcess"]))];
    assert_eq!(reader.add(&format!("cn=new,{PEOPLE}"), class).await.unwrap().rc, INSUFFICIENT_ACCESS);
    assert_eq!(reader.delete(&dn(&ada)).await.unwrap().rc, INSUFFICIENT_ACCESS);
    assert!(signs_in(&fixture.directory, &ada, PASSWORD).await);
    assert_eq!(fixture.directory.diagnose().await, []);
    slapd.stop().await;
}
