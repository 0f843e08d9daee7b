use matric_schema::{Affiliation, Assurance, Identifier, days};
use matric_store::on_both_databases;

use super::*;
use crate::{Draft, SignOn, Tie};

on_both_databases!(
    the_help_desk_gains_and_grants_no_rights_by_merging,
    a_merge_that_moves_a_vetting_an_affiliation_or_a_group_needs_an_administrator,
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

fn a_merge_that_moves_a_vetting_an_affiliation_or_a_group_needs_an_administrator(engine: Engine) {
    let world = World::new(engine);
    let (desk, operator) =
        (world.colleague("desk@example.org", Role::HelpDesk).help_desk().unwrap(), world.operator());
    let choir = operator.manager_of(&operator.add_group("Choir", "").unwrap());
    let edit = |id: &Identifier, edit: fn(&mut Draft)| {
        let apply = |draft: &mut Draft| {
            edit(draft);
            Ok(())
        };
        operator.edit(id, "granted", apply).unwrap();
    };
    let join = |id: &Identifier| choir.change(Tie::Member, std::slice::from_ref(id), &[]).unwrap();
    let grants: [&dyn Fn(&Identifier); 4] = [
        &|id| {
            drop(operator.vet(id, Assurance::High, "passport", world.now()..world.now() + days(1)).unwrap())
        },
        &|id| edit(id, |draft| draft.details.affiliations = [Affiliation::Faculty].into()),
        &|id| edit(id, |draft| draft.details.outside_ids = [("college".into(), "N1".into())].into()),
        &join,
    ];
    let ada = world.add(ADA).id;
    for grant in grants {
        let other = world.add("other@example.org").id;
        grant(&other);
        assert_refused!(desk.merge(&other, &ada, "one person"), Forbidden);
        operator.merge(&other, &ada, "one person").unwrap();
    }
    let other = world.add("other@example.org").id;
    join(&other);
    desk.merge(&other, &ada, "both are in the choir").unwrap();
}
