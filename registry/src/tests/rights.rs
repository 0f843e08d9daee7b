//! A handle that was made before its holder lost the right changes nothing.

use diesel::prelude::*;
use matric_schema::sql::api_tokens;
use matric_schema::{Identifier, Status, minutes};
use matric_store::on_both_databases;

use super::*;
use crate::{RegistryError, Tie};

on_both_databases!(
    staff_who_have_lost_their_rights_commit_nothing,
    a_session_that_was_signed_out_commits_nothing,
    a_token_that_has_ended_commits_nothing,
    a_former_owner_changes_no_group,
    owners_who_add_each_other_at_once_do_not_deadlock,
);

fn id_of(staff: &Staff) -> Identifier {
    staff.actor().to_string().parse().unwrap()
}

fn write_as(world: &World, actor: &Actor) -> Result<(), RegistryError> {
    world.write_as(actor, |_| Ok(()))
}

fn staff_who_have_lost_their_rights_commit_nothing(engine: Engine) {
    let world = World::new(engine);
    let (ada, operator) = (world.add(ADA).id, world.operator());
    let choir = operator.add_group("Choir", "").unwrap();
    let losses: [&dyn Fn(&Identifier); 3] = [
        &|id| drop(operator.set_status(id, Status::Disabled, "left").unwrap()),
        &|id| drop(operator.set_role(id, Some(Role::HelpDesk), "moved").unwrap()),
        &|id| operator.delete(id, "left").unwrap(),
    ];
    for (number, lose) in losses.into_iter().enumerate() {
        let staff = world.colleague(&format!("staff{number}@example.org"), Role::Administrator);
        let administrator = staff.administrator().unwrap();
        write_as(&world, staff.actor()).unwrap();
        lose(&id_of(&staff));
        assert_refused!(administrator.set_role(&ada, Some(Role::Administrator), "a friend"), Forbidden);
        assert_refused!(administrator.add_group("Payroll", ""), Forbidden);
        assert_refused!(
            administrator.save_group(Some(&choir), "Choir", None, std::slice::from_ref(&ada), &[]),
            Forbidden
        );
        assert_refused!(administrator.dismiss_duplicate(&ada, &ada), Forbidden);
        assert_refused!(staff.auditor().unwrap().export(Default::default()), Forbidden);
        assert_refused!(write_as(&world, staff.actor()), Forbidden);
        assert_refused!(staff.confirm(), Forbidden);
        assert_refused!(
            world.add_person(staff.actor().clone(), &applicant("new@example.org"), None),
            Forbidden
        );
        assert!(
            administrator.manager_of(&choir).change(Tie::Member, std::slice::from_ref(&ada), &[]).is_err()
        );
    }
}

fn a_session_that_was_signed_out_commits_nothing(engine: Engine) {
    let world = World::new(engine);
    let (mut staff, session) = (world.colleague(ADA, Role::Administrator), world.session(ADA));
    let without_session = staff.clone();
    staff.authority.session_id = Some(session.id.clone());

    world.end_session(&session);
    assert_refused!(staff.administrator().unwrap().add_group("Payroll", ""), SessionEnded);
    assert_refused!(world.change_name(&session, applicant(ADA).name), SessionEnded);
    without_session.confirm().unwrap();
    world.operator().reset_by_mail(&id_of(&staff), "the password was stolen").unwrap();
    assert_refused!(without_session.confirm(), SessionEnded);
}

fn a_token_that_has_ended_commits_nothing(engine: Engine) {
    let world = World::new(engine);
    let (now, later) = (world.now(), world.now() + minutes(1));
    for (name, expires_at, revoked_at) in
        [("expiring", Some(later), None), ("revoked", None, Some(now)), ("good", None, None)]
    {
        let row = (
            api_tokens::name.eq(name),
            api_tokens::hash.eq(name),
            api_tokens::scopes.eq("groups:write"),
            api_tokens::created_at.eq(now),
            api_tokens::expires_at.eq(expires_at),
            api_tokens::revoked_at.eq(revoked_at),
        );
        world
            .write(|connection| Ok(diesel::insert_into(api_tokens::table).values(row).execute(connection)?))
            .unwrap();
    }
    world.token_holder("expiring").add_group("Choir", "").unwrap();
    world.clock.advance(minutes(1));
    for name in ["expiring", "revoked"] {
        assert_refused!(world.token_holder(name).add_group("Payroll", ""), TokenEnded);
        assert_refused!(write_as(&world, &Actor::Token(name.into())), TokenEnded);
    }
    world.token_holder("good").add_group("Payroll", "").unwrap();
}

fn a_former_owner_changes_no_group(engine: Engine) {
    let world = World::new(engine);
    let (ada, choir) = (world.add(ADA), world.operator().add_group("Choir", "").unwrap());
    let ids = [ada.id.clone()];
    world.operator().manager_of(&choir).change(Tie::Owner, &ids, &[]).unwrap();
    let manager = world.manager_of(&choir, &ada).unwrap();
    manager.change(Tie::Member, &ids, &[]).unwrap();

    world.operator().manager_of(&choir).change(Tie::Owner, &[], &ids).unwrap();
    assert_refused!(manager.change(Tie::Member, &[], &ids), Forbidden);
}

fn owners_who_add_each_other_at_once_do_not_deadlock(engine: Engine) {
    let world = World::new(engine);
    let (owners, choir) =
        ([world.add(ADA), world.add("mary@example.org")], world.operator().add_group("Choir", "").unwrap());
    let ids = owners.each_ref().map(|owner| owner.id.clone());
    world.operator().manager_of(&choir).change(Tie::Owner, &ids, &[]).unwrap();
    std::thread::scope(|threads| {
        for owner in owners.iter().cycle().take(4) {
            let (manager, ids) = (world.manager_of(&choir, owner).unwrap(), &ids);
            threads.spawn(move || (0..10).for_each(|_| manager.change(Tie::Member, ids, &[]).unwrap()));
        }
    });
}
