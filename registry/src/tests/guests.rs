use matric_schema::{Affiliation, Details, days, minutes};
use matric_store::on_both_databases;

use super::*;
use crate::guests::Contact;

on_both_databases!(
    only_guests_write_their_own_title,
    sponsoring_needs_a_second_factor,
    a_removed_home_has_its_guests_signed_out_and_registers_no_more,
);

const HOME: &str = "https://home.example/idp";

fn contact(title: &str) -> Contact {
    let NewPerson { name, email, .. } = applicant(ADA);
    Contact { name, email, phone: None, mobile: None, title: Some(title.into()) }
}

fn assign(world: &World, login: &str, details: Details) {
    let edited = world.operator().edit(&world.person(login).unwrap().id, "hired", |draft| {
        draft.details = details;
        Ok(())
    });
    edited.unwrap();
}

fn employee() -> Details {
    Details { affiliations: [Affiliation::Employee].into(), ..Details::default() }
}

fn only_guests_write_their_own_title(engine: Engine) {
    let world = World::new(engine);
    let write = |login, title| world.save_guest(&world.session(login), contact(title)).unwrap().details.title;
    let titled = |title: &str| Details { title: Some(title.into()), ..Details::default() };
    let (intern, hired, staff) = ("intern@example.org", "hired@example.org", "staff@example.org");
    for login in [ADA, intern, hired] {
        world.add(login);
    }
    world.colleague(staff, Role::Auditor);
    assign(&world, intern, titled("Intern"));
    assign(&world, hired, employee());

    for title in ["Chemist", "Rector"] {
        assert_eq!(write(ADA, title).as_deref(), Some(title));
        assert_eq!(write(intern, title).as_deref(), Some("Intern"));
        assert_eq!([write(hired, title), write(staff, title)], [None, None]);
    }
    assign(&world, ADA, titled("Visitor"));
    assert_eq!(write(ADA, "Rector").as_deref(), Some("Visitor"));

    let (joiner, twin) = ("joiner@example.org", "twin@example.org");
    let ids = [joiner, twin].map(|login| world.add(login).id);
    for login in [joiner, twin] {
        write(login, "Rector");
    }
    assign(&world, joiner, Details { title: Some("Rector".into()), ..employee() });
    assert_eq!(world.operator().merge(&ids[1], &ids[0], "one person").unwrap().details.title, None);
}

fn sponsoring_needs_a_second_factor(engine: Engine) {
    let world = World::new(engine);
    let guest = world
        .register_guest((HOME, "gil@home.example"), world.now(), contact("Chemist"), "en".into())
        .unwrap();
    world.add(ADA);
    assign(&world, ADA, employee());
    let sponsor =
        || world.sponsor(&world.session(ADA), (&guest.id, "Ada Byron"), "passport", world.now() + days(1));

    assert_refused!(sponsor(), FactorNeeded);
    world.add_app(ADA);
    sponsor().unwrap();
}

fn a_removed_home_has_its_guests_signed_out_and_registers_no_more(engine: Engine) {
    let world = World::new(engine);
    let register =
        |login, arrived_at| world.register_guest(login, arrived_at, contact("Chemist"), "en".into());
    let before = world.now();
    let sessions = [(HOME, "gil@home.example"), ("urn:other", "gil@other.example")]
        .map(|login| world.start_session(&register(login, before).unwrap().profile(), None));

    world.clock.advance(minutes(1));
    assert_eq!(world.end_sessions_of_home(Actor::Operator, HOME).unwrap(), 1);
    assert_eq!(sessions.map(|session| world.is_live(&session)), [false, true]);
    assert_refused!(register((HOME, "late@home.example"), before), SessionEnded);
    world.clock.advance(minutes(1));
    register((HOME, "late@home.example"), world.now()).unwrap();
}
