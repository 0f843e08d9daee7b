use matric_schema::hours;
use matric_store::on_both_databases;

use super::*;

on_both_databases!(
    a_stalled_push_of_someone_deleted_is_followed_by_another_deletion,
    a_stalled_push_of_a_removed_group_is_followed_by_another,
    a_rejection_shows_until_a_later_push_succeeds,
    one_node_gets_each_scheduled_check,
);

fn settle_people(world: &World, outcome: &Result<(), String>) {
    let mut pushes = world.claim_pushes().unwrap();
    pushes.iter_mut().for_each(|push| push.outcome = Some(outcome.clone()));
    world.settle_pushes(pushes).unwrap();
}

fn a_stalled_push_of_someone_deleted_is_followed_by_another_deletion(engine: Engine) {
    let world = World::new(engine);
    let ada = world.add(ADA);
    let mut stalled = world.claim_pushes().unwrap();
    world.operator().delete(&ada.id, "asked").unwrap();
    settle_people(&world, &Ok(()));

    stalled[0].outcome = Some(Ok(()));
    world.settle_pushes(stalled).unwrap();

    assert!(
        matches!(&world.claim_pushes().unwrap()[..], [push] if push.key == ada.id && push.state.is_none())
    );
}

fn a_stalled_push_of_a_removed_group_is_followed_by_another(engine: Engine) {
    let world = World::new(engine);
    let group = world.operator().add_group("choir", "").unwrap();
    world.operator().edit_group(&group, "Choir", "Sings").unwrap();
    let stalled = world.claim_group_pushes().unwrap();
    assert_eq!(stalled.len(), 1);
    world.operator().remove_group(&group).unwrap();

    for mut pushes in [world.claim_group_pushes().unwrap(), stalled] {
        pushes[0].outcome = Some(Ok(()));
        world.settle_group_pushes(pushes).unwrap();
    }

    assert!(matches!(&world.claim_group_pushes().unwrap()[..], [push] if push.state.is_none()));
}

fn a_rejection_shows_until_a_later_push_succeeds(engine: Engine) {
    let world = World::new(engine);
    let ada = world.add(ADA);
    settle_people(&world, &Err("no room".into()));
    let outbox = world.outbox().unwrap();
    assert_eq!((outbox.pushes, outbox.mails, outbox.oldest_at), (1, 0, Some(world.now())));
    assert_eq!(outbox.rejected[0].subject, ada.id.as_str());
    assert_eq!(world.push_fault(&ada.id).unwrap().unwrap(), "no room");

    world.push_everyone().unwrap();
    settle_people(&world, &Ok(()));

    assert_eq!((world.push_fault(&ada.id).unwrap(), world.outbox().unwrap().pushes), (None, 0));
}

fn one_node_gets_each_scheduled_check(engine: Engine) {
    let world = World::new(engine);
    let claim = || world.claim_directory_check(hours(2)).unwrap();
    for expected in [0, 0, 1, 0, 1] {
        let claims =
            std::thread::scope(|scope| [(); 3].map(|()| scope.spawn(claim)).map(|node| node.join().unwrap()));
        assert_eq!(claims.iter().filter(|won| **won).count(), expected);
        world.clock.advance(hours(1));
    }
}
