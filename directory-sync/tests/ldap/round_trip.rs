//! Whatever is pushed is read back.

use matric_schema::{
    Affiliation, Assurance, Details, Identifier, Login, Phone, Profile, TestAccount, Ties, Timestamp,
};
use proptest::collection::{btree_map, btree_set};
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::fixture::{Fixture, ada, add};

const TEXT: &str = r"[aA,+\\*(#é李ﬁ][aA ,+\\*(#é李ﬁ\u{a0}\u{ad}]{0,6}[aZ]";
/// Few and alike, so that LDAP would take some for equal.
const PARTNER: &str = r"urn:a( |  |%20)(ﬁ|fi)";

fn time() -> impl Strategy<Value = Timestamp> {
    (0..4_000_000_000_000_i64).prop_map(Timestamp::from_millis)
}

fn details() -> impl Strategy<Value = Details> {
    let phone = || option::of(r"\+[1-9][0-9]{6,14}".prop_map(|text| text.parse::<Phone>().unwrap()));
    let test =
        option::of((time(), PARTNER).prop_map(|(expires_at, partner)| TestAccount { expires_at, partner }));
    let affiliations = btree_set(select(Affiliation::ALL), 0..3);
    let lists = (btree_set("urn:x:[aA]{1,2}", 0..4), btree_map("[a-c/]{1,2}", TEXT, 0..4));
    (phone(), phone(), option::of(TEXT), affiliations, lists, test).prop_map(
        |(phone, mobile, title, affiliations, (entitlements, outside_ids), test)| {
            let details = Details { phone, mobile, title, affiliations, entitlements, outside_ids, test };
            Details { affiliations: details.all_affiliations(), ..details }
        },
    )
}

fn ties(retired: Identifier) -> impl Strategy<Value = Ties> {
    let vetted = btree_map(select(vec![Assurance::Medium, Assurance::High]), time(), 0..2);
    (btree_set(TEXT, 0..3), vetted, btree_set(PARTNER, 0..4)).prop_map(move |(groups, vetted, partners)| {
        Ties {
            groups: groups.iter().enumerate().map(|(number, name)| format!("{name}{number}")).collect(),
            has_factor: groups.len() == 1,
            needs_factor: vetted.is_empty(),
            vetted,
            retired: partners.iter().map(|_| retired.clone()).collect(),
            known_as: partners.into_iter().map(|partner| (partner, retired.clone())).collect(),
            ..Ties::default()
        }
    })
}

#[tokio::test]
async fn details_and_ties_come_back_as_they_were_pushed() {
    let fixture = Fixture::new();
    let (slapd, directory) = (fixture.start().await, &fixture.directory);
    let (mut runner, ada) = (TestRunner::deterministic(), ada());
    let cases = (details(), ties(Identifier::random()));
    for version in 1..=100 {
        let (details, ties) = cases.new_tree(&mut runner).unwrap().current();
        let pushed = add(directory, Profile { version, details, ties, ..ada.clone() }).await;
        assert_eq!(directory.find(&Login::Identifier(ada.id.clone())).await.unwrap(), Some(pushed));
    }
    slapd.stop().await;
}
