use matric_schema::minutes;
use matric_store::on_both_databases;

use super::*;
use crate::Attempt;

on_both_databases!(
    a_stranger_is_slowed_but_does_not_hold_her_up,
    after_a_hundred_failures_an_unknown_browser_needs_a_mailed_code,
    a_school_passes_where_a_spray_of_guesses_does_not,
    wrong_codes_are_limited_by_address,
    mail_to_one_recipient_is_limited_and_one_stranger_cannot_use_it_up,
);

fn fail(registry: &Registry, attempt: &Attempt, times: usize) {
    for _ in 0..times {
        assert_refused!(registry.judge(attempt, || false), WrongPassword);
    }
}

fn a_stranger_is_slowed_but_does_not_hold_her_up(engine: Engine) {
    let world = World::new(engine);
    let from = |address, is_known| Attempt::new("ada", &client(address), is_known);
    fail(&world, &from("2001:db8::1", false), 10);
    assert_refused!(world.judge(&from("2001:db8::2", false), || true), Throttled);
    world.admit(&from("2001:db8:0:1::1", false)).unwrap();
    world.admit(&from("2001:db8::1", true)).unwrap();
    for _ in 0..20 {
        world.clock.advance(minutes(5));
        fail(&world, &from("2001:db8::1", false), 1);
        assert_refused!(world.admit(&from("2001:db8::1", false)), Throttled);
    }
}

fn after_a_hundred_failures_an_unknown_browser_needs_a_mailed_code(engine: Engine) {
    let (world, hers) = (World::new(engine), client("198.51.100.1"));
    let id = world.add(ADA).id;
    for host in 0..10 {
        fail(&world, &Attempt::new(id.as_str(), &client(&format!("192.0.2.{host}")), false), 10);
    }
    assert_refused!(world.admit(&Attempt::new(id.as_str(), &hers, false)), Locked);
    world.admit(&Attempt::new(id.as_str(), &hers, true)).unwrap();

    let ask =
        || (world.request_unlock(&ADA.parse().unwrap(), &hers).unwrap(), world.letter().code().unwrap());
    let (ticket, code) = ask();
    for _ in 0..5 {
        assert_refused!(world.unlock(&ticket, &code, &client("198.51.100.1")), WrongCode);
    }
    assert_refused!(world.unlock(&ticket, &code, &hers), Expired);
    let (ticket, code) = ask();
    assert_eq!(world.unlock(&ticket, &code, &hers).unwrap(), (id.clone(), 1));
    assert_refused!(world.unlock(&ticket, &code, &hers), Expired);
    let (ticket, code) = ask();
    world.clock.advance(minutes(30));
    assert_refused!(world.unlock(&ticket, &code, &hers), Expired);

    world.request_reset(&ADA.parse().unwrap(), &hers, None).unwrap();
    world.reset_password(&world.letter().link().unwrap(), &other_password(), &hers).unwrap();
    world.admit(&Attempt::new(id.as_str(), &client("192.0.2.1"), false)).unwrap();
}

fn a_school_passes_where_a_spray_of_guesses_does_not(engine: Engine) {
    let (world, school) = (World::new(engine), client("192.0.2.1"));
    for pupil in 0..500 {
        fail(&world, &Attempt::new(&pupil.to_string(), &school, false), 2);
    }
    assert_refused!(world.admit(&Attempt::new("next", &school, false)), Throttled);
    assert_refused!(world.confirm_by_code(&Token::presented("1"), &school), Expired);
    world.admit(&Attempt::new("next", &school, true)).unwrap();
    world.clock.advance(minutes(15));
    world.admit(&Attempt::new("next", &school, false)).unwrap();
}

fn wrong_codes_are_limited_by_address(engine: Engine) {
    let (world, school) = (World::new(engine), client("192.0.2.1"));
    (0..1000).for_each(|_| world.count_address_failure(&school));
    assert_refused!(world.confirm_by_code(&Token::presented("1"), &school), Throttled);
}

fn mail_to_one_recipient_is_limited_and_one_stranger_cannot_use_it_up(engine: Engine) {
    let world = World::new(engine);
    let sent = |host: u8, tries: usize| {
        let client = client(&format!("192.0.2.{host}"));
        (0..tries).filter(|_| world.request_reset(&ADA.parse().unwrap(), &client, None).is_ok()).count()
    };
    assert_eq!([sent(1, 30), sent(2, 5), sent(3, 5), sent(4, 5), sent(5, 5)], [5, 5, 5, 5, 0]);
    assert_eq!(world.letters().len(), 20);
}

#[test]
fn with_the_database_down_each_node_still_throttles() {
    let registry = World::new(Engine::Sqlite).restarted_without_database();
    let attempt = Attempt::new("ada", &client("192.0.2.1"), false);
    fail(&registry, &attempt, 10);
    assert_refused!(registry.admit(&attempt), Throttled);
}
