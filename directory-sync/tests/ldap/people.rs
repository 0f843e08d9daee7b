//! Pushing people, finding them and checking their passwords.

use matric_directory_sync::{DirectoryError, Pushed};
use matric_schema::{Login, PersonName, Profile, Status};

use crate::fixture::{Fixture, PASSWORD, PEOPLE, ada, add, hash, signs_in};

fn address(text: &str) -> Login {
    Login::Email(text.parse().unwrap())
}

#[tokio::test]
async fn only_her_own_password_signs_her_in() {
    let fixture = Fixture::new();
    let (slapd, directory) = (fixture.start().await, &fixture.directory);
    let (ada, long) = (ada(), "Zoë 🔑 ".repeat(40));
    directory.push(&ada, Some(&hash(&long))).await.unwrap();
    assert!(signs_in(directory, &ada, &long).await);
    assert!(signs_in(directory, &ada, &long.replace('ë', "e\u{308}")).await);
    for wrong in ["", " ", "\0", PASSWORD, long.trim_end(), &format!("{long}\0x"), &"x".repeat(1 << 20)] {
        assert!(!signs_in(directory, &ada, wrong).await, "{wrong:.20?}");
    }
    assert!(!directory.check_password(None, &long.into()).await.unwrap());
    slapd.stop().await;
}

#[tokio::test]
async fn a_stale_push_does_not_bring_back_an_old_password() {
    let fixture = Fixture::new();
    let (slapd, directory) = (fixture.start().await, &fixture.directory);
    let old = add(directory, Profile { version: 9, ..ada() }).await;
    let new = Profile { version: 10, generation: 2, ..old.clone() };
    for _ in 0..2 {
        assert_eq!(directory.push(&new, Some(&hash("the new one"))).await.unwrap(), Pushed::Written);
    }
    assert_eq!(directory.push(&old, Some(&hash(PASSWORD))).await.unwrap(), Pushed::Superseded);
    assert!(!signs_in(directory, &old, PASSWORD).await);
    assert!(signs_in(directory, &old, "the new one").await);
    assert_eq!(directory.find(&address("ada@example.org")).await.unwrap(), Some(new));
    slapd.stop().await;
}

#[tokio::test]
async fn a_disabled_person_cannot_sign_in_even_with_a_profile_read_earlier() {
    let fixture = Fixture::new();
    let (slapd, directory) = (fixture.start().await, &fixture.directory);
    let ada = add(directory, ada()).await;
    add(directory, Profile { version: 2, status: Status::Disabled, ..ada.clone() }).await;
    assert!(!directory.check_password(Some(&ada), &PASSWORD.into()).await.unwrap());
    slapd.stop().await;
}

#[tokio::test]
async fn special_characters_stay_text() {
    let fixture = Fixture::new();
    let (slapd, directory) = (fixture.start().await, &fixture.directory);
    let longest = "李".repeat(PersonName::MAX_LENGTH);
    for (given, surname, email) in [
        ("a,b+c\\d", "*(e)=\"f\";<g>#", "Ada+apply@Example.org"),
        ("", "Sukarno", "o'brien/{x}|=&@example.org"),
        ("Zoë  🎓", "العلي", "ada@bücher.example"),
        ("\u{ad}", "\u{e000}\u{fffd}", "a*b@example.org"),
        (&longest, &longest, "long@example.org"),
    ] {
        let name = PersonName::new(given, surname).unwrap();
        let person = add(directory, Profile { name, email: email.parse().unwrap(), ..ada() }).await;
        assert_eq!(directory.find(&address(&email.to_uppercase())).await.unwrap(), Some(person));
    }
    assert_eq!(directory.find(&address("*@example.org")).await.unwrap(), None);
    slapd.stop().await;
}

#[tokio::test]
async fn an_address_without_a_password_is_not_a_login() {
    let fixture = Fixture::new();
    let (slapd, directory) = (fixture.start().await, &fixture.directory);
    let guest = Profile { has_password: false, ..ada() };
    directory.push(&guest, None).await.unwrap();
    assert_eq!(directory.find(&address("ada@example.org")).await.unwrap(), None);
    assert_eq!(directory.find(&Login::Identifier(guest.id.clone())).await.unwrap(), Some(guest));
    slapd.stop().await;
}

#[tokio::test]
async fn an_emptied_directory_is_an_error_and_not_an_unknown_person() {
    let fixture = Fixture::new();
    let slapd = fixture.start().await;
    let mut writer = fixture.connect_as("writer").await;
    for dn in [&format!("cn=matric-decoy,{PEOPLE}"), PEOPLE] {
        writer.delete(dn).await.unwrap().success().unwrap();
    }
    let answer = fixture.directory.find(&address("ada@example.org")).await;
    assert!(matches!(answer, Err(DirectoryError::Misconfigured(_))), "{answer:?}");
    slapd.stop().await;
}
