use matric_schema::{Assurance, days, hours};
use matric_store::on_both_databases;

use super::*;

on_both_databases!(a_vetting_is_for_the_name_that_was_checked_and_never_predates_it);

fn a_vetting_is_for_the_name_that_was_checked_and_never_predates_it(engine: Engine) {
    let world = World::new(engine);
    let id = world.add(ADA).id;
    let vet = |name, at| {
        world.operator().vet_name(&id, name, Assurance::High, "passport", at..world.now() + days(9))
    };
    vet(None, world.now() - days(30)).unwrap();

    let (renamed_at, midnight) = (world.now(), world.now() - hours(8));
    world.change_name(&world.session(ADA), PersonName::new("Grace", "Hopper").unwrap()).unwrap();
    world.clock.advance(hours(1));
    assert_refused!(vet(Some("Ada Byron"), world.now()), Conflict);
    assert_refused!(vet(None, midnight), Conflict);
    assert_refused!(vet(Some("Grace Hopper"), renamed_at - hours(1)), Conflict);
    assert_refused!(vet(Some("Grace Hopper"), midnight - days(1)), Conflict);
    assert!(world.person(ADA).unwrap().ties.vetted.is_empty());

    vet(Some(" Grace  Hopper"), midnight).unwrap();
    assert_eq!(world.vettings(&id).unwrap()[0].vetted_at, renamed_at);
    vet(None, world.now()).unwrap();
}
