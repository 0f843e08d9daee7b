use matric_schema::{hours, minutes};
use matric_store::on_both_databases;

use super::*;

on_both_databases!(
    a_session_ends_when_idle_and_when_old,
    a_sign_out_reaches_other_nodes_and_outlives_a_restart,
    a_sign_out_with_the_database_down_is_saved_when_it_is_back,
    signing_in_as_someone_else_ends_the_session_before,
);

fn a_session_ends_when_idle_and_when_old(engine: Engine) {
    let world = World::new(engine);
    let mut session = world.start_session(&world.add(ADA).profile(), None);
    world.clock.advance(minutes(59));
    assert!(world.is_live(&session));
    world.clock.advance(minutes(1));
    assert!(!world.is_live(&session));

    world.clock.advance(hours(11) - minutes(1));
    session.seen_at = world.now();
    assert!(world.is_live(&session));
    world.clock.advance(minutes(1));
    assert!(!world.is_live(&session));
}

fn a_sign_out_reaches_other_nodes_and_outlives_a_restart(engine: Engine) {
    let (world, folder) = (World::new(engine), TempDir::new().unwrap());
    let (other, session) = (world.other_node(&folder), world.start_session(&world.add(ADA).profile(), None));
    other.end_session(&session);
    assert!(!other.is_live(&session) && world.is_live(&session));
    world.sync_revocations().unwrap();
    world.prune().unwrap();
    assert!(!world.is_live(&session) && !world.restarted_without_database().is_live(&session));
}

fn a_sign_out_with_the_database_down_is_saved_when_it_is_back(engine: Engine) {
    let (world, folder) = (World::new(engine), TempDir::new().unwrap());
    let session = world.start_session(&world.add(ADA).profile(), None);
    world.restarted_without_database().end_session(&session);
    world.other_node(&world.folder).sync_revocations().unwrap();

    let other = world.other_node(&folder);
    other.sync_revocations().unwrap();
    assert!(!other.is_live(&session));
}

fn signing_in_as_someone_else_ends_the_session_before(engine: Engine) {
    let world = World::new(engine);
    let (ada, mary) = (world.add(ADA).profile(), world.add("mary@example.org").profile());
    let first = world.start_session(&ada, None);
    let again = world.start_session(&ada, Some(&first));
    assert!(again.id == first.id && world.is_live(&again));
    assert!(world.is_live(&world.start_session(&mary, Some(&again))) && !world.is_live(&first));
}
