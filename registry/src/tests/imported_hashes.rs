use argon2::password_hash::{PasswordHasher, SaltString};
use argon2::{Argon2, Params};
use matric_schema::PasswordHash;
use matric_store::on_both_databases;
use secrecy::ExposeSecret;

use super::*;

on_both_databases!(failures_are_padded_until_the_last_imported_hash_is_replaced);

fn import(world: &World, email: &str, memory: u32, passes: u32) -> (Person, PasswordHash) {
    let (argon2, salt) = (
        Argon2::from(Params::new(memory, passes, 1, None).unwrap()),
        SaltString::encode_b64(b"some salt").unwrap(),
    );
    let hash = PasswordHash::from_phc(
        argon2.hash_password(password().expose_secret().as_bytes(), &salt).unwrap().to_string(),
    );
    (
        world.change(Actor::Operator, |change| change.create_person(&applicant(email), Some(&hash))).unwrap(),
        hash,
    )
}

fn failures_are_padded_until_the_last_imported_hash_is_replaced(engine: Engine) {
    let world = World::new(engine);
    world.add("own@example.org");
    assert_eq!(world.slowest_hash_ratio(), None);
    let (cheap, _) = import(&world, "cheap@example.org", 64, 1);
    assert_eq!(world.slowest_hash_ratio(), Some(1.0));
    let (ada, hash) = import(&world, ADA, 19 * 1024, 4);
    let ratio = || world.prune().map(|()| world.slowest_hash_ratio()).unwrap();

    world.replace_hash(&ada.id, &hash, &other_password()).unwrap();
    assert_eq!(ratio(), Some(2.0));
    let session = world.session(ADA);
    world.replace_hash(&ada.id, &hash, &password()).unwrap();
    assert_eq!(ratio(), Some(1.0));
    assert!(crate::verify_password(&password(), &world.person_of(&session).unwrap().password_hash.unwrap()));

    world.change_password(&session, &other_password()).unwrap();
    world.replace_hash(&ada.id, &hash, &password()).unwrap();
    assert!(crate::verify_password(&other_password(), &world.person(ADA).unwrap().password_hash.unwrap()));
    world.operator().delete(&cheap.id, "left").unwrap();
    assert_eq!(ratio(), None);
}

#[test]
fn a_node_that_never_reached_the_database_pads_for_the_worst() {
    assert!(World::new(Engine::Sqlite).restarted_without_database().slowest_hash_ratio() > Some(30.0));
}
