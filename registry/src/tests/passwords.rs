use matric_schema::minutes;
use matric_store::on_both_databases;

use super::*;
use crate::password::verify;

on_both_databases!(
    a_reset_link_works_once_and_ends_every_session_and_other_link,
    a_reset_link_expires,
    an_unknown_address_gets_a_mail_without_a_reset_link,
    a_change_needs_the_current_password_and_keeps_only_this_session,
);

fn reset_link(world: &World) -> Token {
    world.request_reset(&ADA.parse().unwrap(), &client("192.0.2.1"), None).unwrap();
    world.letter().link().unwrap()
}

fn a_reset_link_works_once_and_ends_every_session_and_other_link(engine: Engine) {
    let (world, phone) = (World::new(engine), client("192.0.2.2"));
    let before = world.add(ADA).profile();
    let session = world.start_session(&before, None);
    let (first, second) = (reset_link(&world), reset_link(&world));
    assert_refused!(world.reset_password(&first, &"too short".into(), &phone), WeakPassword);

    let (person, _) = world.reset_password(&first, &other_password(), &phone).unwrap();
    assert!(verify(&other_password(), person.password_hash.as_ref().unwrap()));
    assert!(world.letter().text.contains("It was changed at"));
    assert_refused!(world.reset_password(&first, &password(), &phone), Expired);
    assert_refused!(world.reset_password(&second, &password(), &phone), Expired);
    assert_refused!(world.person_of(&session), SessionEnded);

    // Even where the directory still has the old password.
    assert_eq!(world.ahead_of(&ADA.parse().unwrap(), Some(&before)).unwrap(), Some(person.id));
    assert!(session.suits(&before) && !world.is_live(&session));
}

fn a_reset_link_expires(engine: Engine) {
    let world = World::new(engine);
    world.add(ADA);
    let link = reset_link(&world);
    world.clock.advance(minutes(59));
    world.reset_owner(&link).unwrap();
    world.clock.advance(minutes(1));
    assert_refused!(world.reset_password(&link, &other_password(), &client("192.0.2.1")), Expired);
}

fn an_unknown_address_gets_a_mail_without_a_reset_link(engine: Engine) {
    let world = World::new(engine);
    world.request_reset(&ADA.parse().unwrap(), &client("192.0.2.1"), None).unwrap();
    assert!(world.letter().link().is_none());
}

fn a_change_needs_the_current_password_and_keeps_only_this_session(engine: Engine) {
    let (world, hers) = (World::new(engine), client("192.0.2.1"));
    let profile = world.add(ADA).profile();
    let (here, elsewhere) = (world.start_session(&profile, None), world.start_session(&profile, None));
    let decomposed: SecretString = "cafe\u{301} walrus evening fig".into();
    assert_refused!(
        world.confirm_password(&here, &world.person(ADA).unwrap(), &other_password(), &hers),
        WrongPassword
    );

    assert_refused!(world.change_password(&here, &password()), WeakPassword);
    let renewed = world.change_password(&here, &decomposed).unwrap();
    assert!(world.is_live(&renewed) && !world.is_live(&here) && !world.is_live(&elsewhere));
    let hash = world.person_of(&renewed).unwrap().password_hash.unwrap();
    assert!(verify(&"café walrus evening fig".into(), &hash) && !verify(&password(), &hash));
}

#[test]
fn past_the_waiting_room_a_password_is_refused_at_once() {
    let world = World::new(Engine::Sqlite);
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    let (mut held, mut waiting) = (Vec::new(), Vec::new());
    let refusal = (0..100_000).find_map(|_| {
        let mut turn = Box::pin(world.hashing_turn());
        match turn.as_mut().poll(&mut context) {
            std::task::Poll::Ready(Ok(turn)) => held.push(turn),
            std::task::Poll::Ready(Err(refusal)) => return Some(refusal),
            std::task::Poll::Pending => waiting.push(turn),
        }
        None
    });
    assert!(matches!(refusal, Some(crate::RegistryError::Busy)) && held.len() < waiting.len());
}
