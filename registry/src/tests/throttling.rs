use matric_schema::minutes;
use matric_store::on_both_databases;

use super::*;
use crate::Attempt;
use crate::attempts::{PER_ADDRESS, WINDOW};

on_both_databases!(
    a_stranger_is_slowed_but_does_not_hold_her_up,
    after_a_hundred_failures_an_unknown_browser_needs_a_mailed_code,
    a_school_passes_where_a_spray_of_guesses_does_not,
    a_known_browser_outlasts_its_neighbours,
    many_known_browsers_get_no_more_tries_at_a_code,
    guesses_inside_a_session_count_against_it_and_the_account,
    only_mail_that_is_sent_counts_and_tags_are_one_mailbox,
    made_up_tags_keep_nobody_from_a_reset,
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

/// Uses up what is left of one of an address's quotas.
fn use_up(world: &World, deed: &str, client: &Client) {
    let counter = world.counter("", &[deed, &client.network()], WINDOW);
    world.bump([&counter; PER_ADDRESS as usize]);
}

fn known_to(person: &Person, address: &str) -> Client {
    Client { known: vec![(person.id.clone(), person.generation)], ..client(address) }
}

fn a_school_passes_where_a_spray_of_guesses_does_not(engine: Engine) {
    let (world, school) = (World::new(engine), client("192.0.2.1"));
    for pupil in 0..500 {
        fail(&world, &Attempt::new(&pupil.to_string(), &school, false), 2);
    }
    world.admit(&Attempt::new("next", &school, false)).unwrap();
    use_up(&world, "failures", &school);
    assert_refused!(world.admit(&Attempt::new("next", &school, false)), Throttled);
    world.register(applicant(ADA), &password(), &school, None).unwrap();
    world.confirm_by_code(&world.letter().code().unwrap(), &school).unwrap();
    world.admit(&Attempt::new("next", &school, true)).unwrap();
    world.clock.advance(minutes(15));
    world.admit(&Attempt::new("next", &school, false)).unwrap();
}

fn a_known_browser_outlasts_its_neighbours(engine: Engine) {
    let (world, neighbour) = (World::new(engine), client("192.0.2.1"));
    let ada = world.add(ADA);
    let (known, codes) = (known_to(&ada, "192.0.2.1"), world.add_app(ADA));
    for deed in ["failures", "wrong codes", "reset mail"] {
        use_up(&world, deed, &neighbour);
    }
    assert_refused!(world.use_code(&ada, codes[0].expose(), &neighbour), Throttled);
    world.use_code(&ada, codes[0].expose(), &known).unwrap();
    assert_refused!(world.request_reset(&ada.email, &neighbour, None), Throttled);
    world.request_reset(&ada.email, &known, None).unwrap();

    let (challenge, code) = world.challenge(&known);
    assert_refused!(world.check_answer(&challenge, &code, &neighbour), Throttled);
    world.check_answer(&challenge, &code, &known).unwrap();
    (0..10).for_each(|_| world.count_address_failure(&known_to(&ada, "192.0.2.1")));
    assert_refused!(world.admit_address(&known), Throttled);

    let in_progress = Vec::from_iter(
        (0..10).map(|_| world.admit(&Attempt::new("ada", &client("192.0.2.2"), false)).unwrap()),
    );
    world.admit(&Attempt::new("ada", &known, true)).unwrap();
    drop(in_progress);
}

fn many_known_browsers_get_no_more_tries_at_a_code(engine: Engine) {
    let world = World::new(engine);
    let ada = world.add(ADA);
    world.add_app(ADA);
    for host in 0..100 {
        assert_refused!(world.use_code(&ada, "1", &known_to(&ada, &format!("192.0.2.{host}"))), WrongCode);
    }
    assert_refused!(world.use_code(&ada, "1", &known_to(&ada, "198.51.100.1")), Locked);
}

fn guesses_inside_a_session_count_against_it_and_the_account(engine: Engine) {
    let world = World::new(engine);
    let (ada, session) = (world.add(ADA), world.session(ADA));
    for host in 0..10 {
        let elsewhere = client(&format!("192.0.2.{host}"));
        assert_refused!(world.confirm_password(&session, &ada, &other_password(), &elsewhere), WrongPassword);
    }
    assert_refused!(world.confirm_password(&session, &ada, &password(), &client("198.51.100.1")), Throttled);

    for _ in 0..9 {
        fail(&world, &Attempt::in_session(&world.session(ADA), &client("192.0.2.1")), 10);
    }
    let session = world.session(ADA);
    assert_refused!(world.confirm_password(&session, &ada, &password(), &client("192.0.2.1")), Locked);
    world.confirm_password(&session, &ada, &password(), &known_to(&ada, "192.0.2.1")).unwrap();
}

fn made_up_tags_keep_nobody_from_a_reset(engine: Engine) {
    let (world, classmate) = (World::new(engine), client("192.0.2.1"));
    let ada = world.add(ADA);
    for tag in 0..5 {
        world.request_reset(&format!("ada+{tag}@example.org").parse().unwrap(), &classmate, None).unwrap();
        let letter = world.letter();
        assert_eq!((letter.link().is_some(), &*letter.to), (true, ADA));
    }
    assert_refused!(world.request_reset(&ada.email, &classmate, None), Throttled);
    world.request_reset(&ada.email, &known_to(&ada, "192.0.2.1"), None).unwrap();
}

fn only_mail_that_is_sent_counts_and_tags_are_one_mailbox(engine: Engine) {
    let (world, school) = (World::new(engine), client("192.0.2.1"));
    let reset = |address: String| world.request_reset(&address.parse().unwrap(), &school, None).is_ok();
    assert_eq!((0..30).filter(|n| reset(format!("ada+{n}@example.org"))).count(), 5);
    let [counted] = world.counts([&world.counter("", &["reset mail", &school.network()], WINDOW)]);
    assert_eq!(counted.count, 5);

    use_up(&world, "reset mail", &school);
    world.register(applicant(ADA), &password(), &school, None).unwrap();
    use_up(&world, "register mail", &school);
    assert_refused!(world.register(applicant(ADA), &"weak".into(), &school, None), Throttled);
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
