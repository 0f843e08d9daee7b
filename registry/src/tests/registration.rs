use matric_schema::minutes;
use matric_store::on_both_databases;
use matric_web::LocalPath;

use super::*;

on_both_databases!(
    there_is_no_account_until_the_code_is_given_in_the_same_browser,
    the_link_works_anywhere_but_only_with_the_chosen_password,
    a_code_allows_five_tries_and_one_hour,
    a_late_code_confirms_the_password_that_she_typed_last,
    an_existing_owner_is_told_and_gets_no_code,
    two_who_confirm_one_address_at_once_make_one_account,
    a_new_account_waits_in_the_outbox_until_it_is_pushed,
);

fn register(world: &World, email: &str, client: &Client) -> Letter {
    world.register(applicant(email), &password(), client, LocalPath::parse("/on").as_ref()).unwrap();
    world.letter()
}

fn there_is_no_account_until_the_code_is_given_in_the_same_browser(engine: Engine) {
    let (world, hers, other) = (World::new(engine), client("192.0.2.1"), client("192.0.2.1"));
    let code = register(&world, "Ada+Apply@Example.org", &hers).code().unwrap();
    register(&world, "eve@example.org", &other);
    assert_refused!(world.confirm_by_code(&code, &other), WrongCode);
    assert!(world.person("ada+apply@example.org").is_none());

    let (_, next) = world.confirm_by_code(&code, &hers).unwrap();
    assert_eq!(next.unwrap().as_str(), "/on");
    assert_eq!(world.person("ada+apply@example.org").unwrap().email.as_str(), "Ada+Apply@Example.org");
    assert_refused!(world.confirm_by_code(&code, &hers), Expired);
}

fn the_link_works_anywhere_but_only_with_the_chosen_password(engine: Engine) {
    let (world, phone) = (World::new(engine), client("192.0.2.2"));
    let link = register(&world, ADA, &client("192.0.2.1")).link().unwrap();
    assert_refused!(world.confirm_by_link(&link, &other_password(), &phone), WrongPassword);
    assert!(world.person(ADA).is_none());

    let (person, next) = world.confirm_by_link(&link, &password(), &phone).unwrap();
    assert_eq!((person.email.as_str(), next), (ADA, None));
    assert_refused!(world.confirm_by_link(&link, &password(), &phone), Expired);
}

fn a_code_allows_five_tries_and_one_hour(engine: Engine) {
    let (world, hers) = (World::new(engine), client("192.0.2.1"));
    let code = register(&world, ADA, &hers).code().unwrap();
    for _ in 0..5 {
        assert_refused!(world.confirm_by_code(&Token::presented("x"), &hers), WrongCode);
    }
    assert_refused!(world.confirm_by_code(&code, &hers), Expired);

    let letter = register(&world, ADA, &hers);
    world.clock.advance(minutes(60));
    assert_refused!(world.confirm_by_code(&letter.code().unwrap(), &hers), Expired);
    assert_refused!(world.confirm_by_link(&letter.link().unwrap(), &password(), &hers), Expired);
}

fn a_late_code_confirms_the_password_that_she_typed_last(engine: Engine) {
    let (world, hers) = (World::new(engine), client("192.0.2.1"));
    let code = register(&world, ADA, &hers).code().unwrap();
    world.register(applicant(ADA), &other_password(), &hers, None).unwrap();
    world.register(applicant(ADA), &password(), &client("192.0.2.1"), None).unwrap();

    let (person, _) = world.confirm_by_code(&code, &hers).unwrap();
    assert!(crate::password::verify(&other_password(), &person.password_hash.unwrap()));
}

fn an_existing_owner_is_told_and_gets_no_code(engine: Engine) {
    let (world, stranger) = (World::new(engine), client("192.0.2.1"));
    world.add(ADA);
    let letter = register(&world, "ADA@example.org", &stranger);
    assert!(letter.to == ADA && letter.text.contains("already have one"));
    assert!(letter.code().is_none() && letter.link().is_none());
    assert_refused!(world.confirm_by_code(&Token::presented("x"), &stranger), WrongCode);
}

fn two_who_confirm_one_address_at_once_make_one_account(engine: Engine) {
    let world = World::new(engine);
    let rivals = [(); 4]
        .map(|()| client("192.0.2.1"))
        .map(|client| (register(&world, ADA, &client).code().unwrap(), client));
    let start = std::sync::Barrier::new(rivals.len());
    let confirm = |(code, client): &(Token, Client)| {
        start.wait();
        world.confirm_by_code(code, client).is_ok()
    };
    let made = std::thread::scope(|scope| {
        rivals.each_ref().map(|r| scope.spawn(|| confirm(r))).map(|t| t.join().unwrap())
    });
    assert_eq!(made.iter().filter(|made| **made).count(), 1);
    assert_eq!(world.claim_pushes().unwrap().len(), 1);
    assert_refused!(world.add_person(Actor::Operator, &applicant("Ada@example.org"), None), AddressTaken);
}

fn a_new_account_waits_in_the_outbox_until_it_is_pushed(engine: Engine) {
    let world = World::new(engine);
    let person = world.add(ADA);
    let login = ADA.parse().unwrap();
    assert_eq!(world.ahead_of(&login, None).unwrap(), Some(person.id.clone()));
    assert_eq!(world.ahead_of(&login, Some(&person.profile())).unwrap(), None);

    drop(world.claim_pushes().unwrap());
    world.resume_pushes().unwrap();
    let mut pushes = world.claim_pushes().unwrap();
    assert!(
        pushes[0]
            .state
            .as_ref()
            .unwrap()
            .password_hash
            .as_ref()
            .unwrap()
            .expose()
            .starts_with("$argon2id$v=19$m=19456,t=2,p=1$")
    );
    pushes[0].outcome = Some(Ok(()));
    assert!(!world.person(ADA).unwrap().is_pushed());
    world.settle_pushes(pushes).unwrap();
    assert!(world.person(ADA).unwrap().is_pushed());

    world.push_everyone().unwrap();
    assert_eq!(world.claim_pushes().unwrap().len(), 1);
}
