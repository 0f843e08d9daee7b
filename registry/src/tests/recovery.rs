use matric_schema::{days, minutes};
use matric_store::on_both_databases;

use super::*;

on_both_databases!(
    a_read_out_code_works_once_for_her_alone_within_five_tries_and_half_an_hour,
    a_newer_reset_ends_a_recovery_that_is_under_way,
    an_intruder_cannot_end_the_link_that_undoes_his_change_of_address,
    the_link_that_undoes_a_change_of_address_lasts_a_week,
    a_correction_by_staff_removes_the_recovery_address,
);

fn a_read_out_code_works_once_for_her_alone_within_five_tries_and_half_an_hour(engine: Engine) {
    let (world, hers) = (World::new(engine), client("192.0.2.1"));
    let (id, login) = (world.add(ADA).id, ADA.parse().unwrap());
    let fresh = || world.operator().reset_by_code(&id, "she called").unwrap().code;
    world.add("mary@example.org");

    let code = fresh();
    assert_refused!(world.redeem_read_out(&"mary@example.org".parse().unwrap(), &code, &hers), WrongCode);
    world.redeem_read_out(&login, &code, &hers).unwrap();
    assert_refused!(world.redeem_read_out(&login, &code, &hers), WrongCode);

    let code = fresh();
    for _ in 0..5 {
        assert_refused!(world.redeem_read_out(&login, &Token::presented("1"), &hers), WrongCode);
    }
    assert_refused!(world.redeem_read_out(&login, &code, &hers), WrongCode);

    let code = fresh();
    world.clock.advance(minutes(30));
    assert_refused!(world.redeem_read_out(&login, &code, &hers), WrongCode);
}

fn a_newer_reset_ends_a_recovery_that_is_under_way(engine: Engine) {
    let (world, caller) = (World::new(engine), client("192.0.2.1"));
    let id = world.add(ADA).id;
    let code = world.operator().reset_by_code(&id, "she called").unwrap().code;
    let recovery = world.redeem_read_out(&ADA.parse().unwrap(), &code, &caller).unwrap();
    let choice = world
        .choose_credentials(&recovery, "eve@example.org".parse().unwrap(), &other_password(), &caller)
        .unwrap();
    let mailed = world.letters().pop().unwrap().code().unwrap();

    world.operator().reset_by_mail(&id, "that was not her").unwrap();
    assert_refused!(world.finish_recovery(&recovery, choice, &mailed, &caller), Expired);
}

/// Returns the link that the old address got.
fn move_account(world: &World, from: &str, to: &str) -> Token {
    let session = world.start_session(&world.person(from).unwrap().profile(), None);
    world.change_address(&session, to.parse().unwrap()).unwrap();
    world.letters().into_iter().rfind(|letter| letter.to == from).unwrap().link().unwrap()
}

fn an_intruder_cannot_end_the_link_that_undoes_his_change_of_address(engine: Engine) {
    let world = World::new(engine);
    world.add(ADA);
    let hers = move_account(&world, ADA, "one@example.org");
    world.clock.advance(minutes(1));
    world.undo_address_change(&move_account(&world, "one@example.org", "two@example.org")).unwrap();
    let his = move_account(&world, "one@example.org", "two@example.org");
    let session = world.start_session(&world.person("two@example.org").unwrap().profile(), None);
    world.change_recovery_address(&session, "three@example.org".parse().ok().as_ref()).unwrap();
    let session = world.change_password(&session, &other_password()).unwrap();

    world.operator().reset_by_mail(&session.person, "he called").unwrap();

    world.undo_address_change(&hers).unwrap();
    let ada = world.person(ADA).unwrap();
    assert!(!ada.has_password() && ada.recovery_email.is_none());
    assert_refused!(world.undo_address_change(&his), Expired);
    assert_refused!(world.change_name(&session, ada.name()), SessionEnded);
}

fn the_link_that_undoes_a_change_of_address_lasts_a_week(engine: Engine) {
    let world = World::new(engine);
    world.add(ADA);
    let link = move_account(&world, ADA, "one@example.org");
    world.clock.advance(days(7));
    assert_refused!(world.undo_address_change(&link), Expired);
}

fn a_correction_by_staff_removes_the_recovery_address(engine: Engine) {
    let world = World::new(engine);
    let session = world.start_session(&world.add(ADA).profile(), None);
    world.change_recovery_address(&session, "eve@example.org".parse().ok().as_ref()).unwrap();
    let corrected = world.operator().edit(&session.person, "taken over", |draft| {
        draft.email = "new@example.org".parse().unwrap();
        Ok(())
    });
    assert_eq!(corrected.unwrap().recovery_email, None);
}
