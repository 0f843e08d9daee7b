use diesel::connection::SimpleConnection;
use matric_schema::{Assurance, Identifier, days};
use matric_store::{Migrations, StoreError, on_both_databases};

use super::*;

on_both_databases!(earlier_renamings_hashes_and_titles_count_after_the_upgrade);

const RENAMED_AT: i64 = 1_799_000_000_000;
const ROWS: &str = "
    INSERT INTO identifiers (id, issued_at) VALUES ('{id}', 0);
    INSERT INTO people (id, status, surname, email, password_hash, generation, version, pushed_version,
                        details, ties, updated_at, created_at)
        VALUES ('{id}', 'active', 'Byron', 'ada@example.org', '$argon2id$v=19$m=77824,t=2,p=8$c2FsdA$AAAA',
                1, 1, 1, '{\"title\": \"Intern\"}', '{}', 0, 0);
    INSERT INTO guests (person_id, eppn, eppn_key, person_guid, account_id, account_guid, category, created_at)
        VALUES ('{id}', 'ada', 'ada', 'a', '{id}', 'b', 'guest', 0);
    INSERT INTO audit (at, actor, action, subject, detail)
        VALUES ({at}, 'operator', 'person.edit', '{id}', 'name title');";

fn earlier_renamings_hashes_and_titles_count_after_the_upgrade(engine: Engine) {
    let (settings, folder, id) = (engine.empty_database(), TempDir::new().unwrap(), Identifier::random());
    let released = Migrations { steps: &MIGRATIONS.steps[..3], ..MIGRATIONS };
    let rows = ROWS.replace("{id}", id.as_str()).replace("{at}", &RENAMED_AT.to_string());
    let old = Database::open(&settings, folder.path(), released).unwrap();
    old.write(|connection| connection.batch_execute(&rows).map_err(StoreError::from)).unwrap();
    drop(old);

    let world = World::open(&settings, folder);
    world.prune().unwrap();
    assert_eq!(world.slowest_hash_ratio(), Some(4.0));
    let ada = world.person(id.as_str()).unwrap();
    assert!(!world.read(|connection| ada.writes_own_title(connection)).unwrap());
    let vet = |at| world.operator().vet(&id, Assurance::High, "passport", at..world.now() + days(1));
    assert_refused!(vet(Timestamp::from_millis(RENAMED_AT) - days(1)), Conflict);
    vet(Timestamp::from_millis(RENAMED_AT)).unwrap();
}
