//! Each node here is dropped without saving its journal, as in a crash.

use matric_schema::Identifier;
use matric_store::on_both_databases;

use super::*;
use crate::{RegistryError, SignOn};

on_both_databases!(
    a_first_use_outlives_a_crash,
    without_the_database_it_waits_on_disk,
    a_partner_hears_once_of_a_deletion_that_came_before_its_first_use_was_saved,
);

const COLLEGE: &str = "urn:college";

fn sign_on(node: Registry, person: &Identifier) -> Result<(), RegistryError> {
    let (session_id, name_id, attributes) = Default::default();
    let sign_on = SignOn {
        at: node.now(),
        person: person.clone(),
        partner: COLLEGE.into(),
        session_id,
        name_id,
        attributes,
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    runtime.block_on(node.record_sign_on(sign_on))
}

/// For each event, whether the college is told.
fn told(world: &World) -> Vec<bool> {
    let events = world.identity_events(0, 10).unwrap();
    events.iter().map(|event| event.audience.partners.contains_key(COLLEGE)).collect()
}

fn a_first_use_outlives_a_crash(engine: Engine) {
    let (world, folder) = (World::new(engine), TempDir::new().unwrap());
    let ada = world.add(ADA).id;
    sign_on(world.other_node(&folder), &ada).unwrap();
    world.other_node(&folder).operator().delete(&ada, "asked").unwrap();
    assert_eq!(told(&world), [true]);
}

fn without_the_database_it_waits_on_disk(engine: Engine) {
    let world = World::new(engine);
    let ada = world.add(ADA).id;
    sign_on(world.restarted_without_database(), &ada).unwrap();
    world.operator().delete(&ada, "asked").unwrap();
    assert_eq!(told(&world), [true]);
    assert_eq!(world.folder.path().join("state/first-uses").read_dir().unwrap().count(), 0);
}

fn a_partner_hears_once_of_a_deletion_that_came_before_its_first_use_was_saved(engine: Engine) {
    let (world, folder) = (World::new(engine), TempDir::new().unwrap());
    let ada = world.add(ADA).id;
    sign_on(world.restarted_without_database(), &ada).unwrap();
    world.other_node(&folder).operator().delete(&ada, "asked").unwrap();
    world.save_journal().unwrap();
    sign_on(world.other_node(&folder), &ada).unwrap();
    assert_eq!(told(&world), [false, true]);
}

#[test]
fn a_use_that_can_be_kept_nowhere_is_refused() {
    let world = World::new(Engine::Sqlite);
    let node = world.restarted_without_database();
    matric_schema::files::write_private(&world.folder.path().join("state/first-uses"), "not a folder")
        .unwrap();
    assert_refused!(sign_on(node, &Identifier::random()), Internal);
}

#[test]
fn a_newer_file_is_refused() {
    let world = World::new(Engine::Sqlite);
    sign_on(world.restarted_without_database(), &Identifier::random()).unwrap();
    let file =
        world.folder.path().join("state/first-uses").read_dir().unwrap().next().unwrap().unwrap().path();
    std::fs::write(&file, std::fs::read_to_string(&file).unwrap().replace("\"version\":1", "\"version\":2"))
        .unwrap();
    let (database, site) = (world.database().clone(), world.site().clone());
    assert_refused!(
        Registry::new(database, site, RegistrySettings::default(), world.folder.path()),
        Misconfigured
    );
}
