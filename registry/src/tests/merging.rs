use matric_store::on_both_databases;

use super::*;
use crate::{Role, SignOn, Tie};

on_both_databases!(
    the_help_desk_gains_and_grants_no_rights_by_merging,
    a_partner_whose_record_comes_after_the_merge_keeps_its_identifier,
    staff_cannot_delete_their_own_account,
);

fn the_help_desk_gains_and_grants_no_rights_by_merging(engine: Engine) {
    let world = World::new(engine);
    let [worker, ada, owner, other] =
        ["worker", "ada", "owner", "other"].map(|name| world.add(&format!("{name}@example.org")).id);
    let desk = world
        .staff(&world.operator().set_role(&worker, Some(Role::HelpDesk), "hired").unwrap())
        .unwrap()
        .help_desk()
        .unwrap();
    let group = world.operator().add_group("Choir", "").unwrap();
    world.operator().manager_of(&group).change(Tie::Owner, std::slice::from_ref(&owner), &[]).unwrap();

    assert_refused!(desk.merge(&ada, &worker, "mine"), Forbidden);
    assert_refused!(desk.merge(&owner, &ada, "one person"), Forbidden);
    desk.merge(&other, &ada, "one person").unwrap();
}

fn a_partner_whose_record_comes_after_the_merge_keeps_its_identifier(engine: Engine) {
    let (world, folder) = (World::new(engine), TempDir::new().unwrap());
    let (old, new, node) = (world.add("old@example.org").id, world.add(ADA).id, world.other_node(&folder));
    let (session_id, name_id, attributes) = Default::default();
    node.note_sign_on(SignOn {
        at: world.now(),
        person: old.clone(),
        partner: "urn:college".into(),
        session_id,
        name_id,
        attributes,
    });

    world.operator().merge(&old, &new, "one person").unwrap();
    node.save_journal().unwrap();
    assert_eq!(world.person(ADA).unwrap().ties.known_as["urn:college"], old);
}

fn staff_cannot_delete_their_own_account(engine: Engine) {
    let world = World::new(engine);
    let administrator =
        world.operator().set_role(&world.add(ADA).id, Some(Role::Administrator), "first").unwrap();
    assert_refused!(world.delete_own(&world.start_session(&administrator.profile(), None)), Forbidden);
}
