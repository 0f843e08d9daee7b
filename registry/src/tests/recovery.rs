use matric_schema::{days, minutes};
use matric_store::on_both_databases;

use super::*;
use crate::counters::Lapse;
use crate::tokens::{Continuation, Purpose};

on_both_databases!(
    a_read_out_code_works_once_for_her_alone_within_five_tries_and_half_an_hour,
    a_newer_reset_ends_a_recovery_that_is_under_way,
    an_intruder_cannot_end_the_link_that_undoes_his_change_of_address,
    the_link_that_undoes_a_change_of_address_lasts_a_week,
    a_correction_by_staff_removes_the_recovery_address,
    a_reset_by_staff_removes_the_recovery_address,
    no_mailbox_resets_the_account_while_a_read_out_code_is_in_use,
    undoing_removes_the_factors_and_codes_that_were_added_since,
    undoing_never_leaves_an_account_without_the_factor_that_it_had,
    a_link_without_a_snapshot_is_judged_by_dates,
    the_old_address_hears_of_additions_without_their_details,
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
    world.redeem_read_out(&login, &code, &client("198.51.100.1")).unwrap();

    let code = fresh();
    world.bump([&world.counter(id.as_str(), &["read-out tries", "all"], Lapse::AfterLast(days(1))); 1000]);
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
    world.change_address(&world.session(from), to.parse().unwrap()).unwrap();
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

fn a_reset_by_staff_removes_the_recovery_address(engine: Engine) {
    let world = World::new(engine);
    let id = world.add(ADA).id;
    let plant = || {
        world.change_recovery_address(&world.session(ADA), "eve@example.org".parse().ok().as_ref()).unwrap()
    };
    plant();
    world.operator().reset_by_mail(&id, "taken over").unwrap();
    assert_eq!(world.person(ADA).unwrap().recovery_email, None);
    plant();
    world.operator().reset_by_code(&id, "taken over").unwrap();
    assert_eq!(world.person(ADA).unwrap().recovery_email, None);
}

fn no_mailbox_resets_the_account_while_a_read_out_code_is_in_use(engine: Engine) {
    let (world, visitor) = (World::new(engine), client("192.0.2.1"));
    let id = world.add(ADA).id;
    let mailed_link = || {
        world.request_reset(&ADA.parse().unwrap(), &visitor, None).unwrap();
        world.letters().pop().unwrap().link()
    };
    let code = world.operator().reset_by_code(&id, "the mailbox is lost").unwrap().code;
    assert!(mailed_link().is_none());
    let invite = |change: &mut crate::change::Change| {
        change.issue_token(Purpose::Reset, &id, &Continuation::default(), days(1))
    };
    let invitation = world.change(Actor::Operator, invite).unwrap();
    assert_refused!(world.reset_password(&invitation, &other_password(), &visitor), Expired);

    world.redeem_read_out(&ADA.parse().unwrap(), &code, &visitor).unwrap();
    assert!(mailed_link().is_none());
    world.clock.advance(minutes(30));
    assert!(mailed_link().is_some());
}

const EVE: &str = "eve@example.org";

fn undoing_removes_the_factors_and_codes_that_were_added_since(engine: Engine) {
    let world = World::new(engine);
    let id = world.add(ADA).id;
    let link = move_account(&world, ADA, EVE);
    world.add_app(EVE);
    world.undo_address_change(&link).unwrap();
    assert!(!world.person(ADA).unwrap().ties.has_factor);
    assert_eq!(world.recovery_codes_left(&id).unwrap(), 0);

    world.add_app(ADA);
    world.undo_address_change(&move_account(&world, ADA, EVE)).unwrap();
    assert_eq!(world.recovery_codes_left(&id).unwrap(), 10);
    let link = move_account(&world, ADA, EVE);
    world.renew_recovery_codes(&world.session(EVE)).unwrap();
    world.undo_address_change(&link).unwrap();
    assert!(world.person(ADA).unwrap().ties.has_factor);
    assert_eq!(world.recovery_codes_left(&id).unwrap(), 0);
}

fn undoing_never_leaves_an_account_without_the_factor_that_it_had(engine: Engine) {
    let world = World::new(engine);
    let id = world.add(ADA).id;
    world.add_app(ADA);
    let link = move_account(&world, ADA, "new@example.org");
    world.add_app("new@example.org");
    world.undo_address_change(&link).unwrap();
    assert!(world.person(ADA).unwrap().ties.has_factor);
    assert!(world.letters().pop().unwrap().text.contains("help desk"));

    let link = move_account(&world, ADA, "new@example.org");
    world.remove_factor(&world.session("new@example.org"), &world.factors(&id).unwrap()[0].id).unwrap();
    assert_refused!(world.undo_address_change(&link), FactorNeeded);
    assert!(world.person(ADA).is_none());
}

fn a_link_without_a_snapshot_is_judged_by_dates(engine: Engine) {
    let world = World::new(engine);
    let id = world.add(ADA).id;
    let has_factor_after_undoing = || {
        world.clock.advance(minutes(1));
        let details = (ADA, world.now());
        let issued = world
            .change(Actor::System, |change| change.issue_token(Purpose::UndoAddress, &id, &details, days(7)));
        world.add_app(ADA);
        world.undo_address_change(&issued.unwrap()).unwrap();
        world.person(ADA).unwrap().ties.has_factor
    };
    assert!(!has_factor_after_undoing());
    world.add_app(ADA);
    assert!(has_factor_after_undoing());
}

fn the_old_address_hears_of_additions_without_their_details(engine: Engine) {
    let world = World::new(engine);
    world.add(ADA);
    move_account(&world, ADA, EVE);
    let add_all = || {
        world.add_app(EVE);
        world.renew_recovery_codes(&world.session(EVE)).unwrap();
        world
            .change_recovery_address(&world.session(EVE), "hideout@example.org".parse().ok().as_ref())
            .unwrap();
        world.letters().into_iter().filter(|letter| letter.to == ADA).collect::<Vec<_>>()
    };
    let told = add_all();
    assert_eq!(told.len(), 3);
    assert!(told.iter().all(|letter| !letter.text.contains("hideout") && letter.link().is_none()));
    world.clock.advance(days(7));
    assert!(add_all().is_empty());
}
