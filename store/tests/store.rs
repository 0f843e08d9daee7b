#![allow(clippy::unwrap_used)]

use std::time::Duration;

use diesel::connection::SimpleConnection;
use matric_schema::{Clock, KeyRing, Timestamp, minutes};
use matric_store::jobs::Queue;
use matric_store::testing::Engine;
use matric_store::{
    Database, Mail, MailSecurity, MailSettings, Mailer, Migrations, StoreError, on_both_databases,
};

const STEPS: &[&str] = &["CREATE TABLE a (id {{serial}}, x TEXT)", "ALTER TABLE a ADD COLUMN y TEXT"];
const ONE: Migrations = Migrations { component: "test", steps: STEPS.split_at(1).0 };
const TWO: Migrations = Migrations { component: "test", steps: STEPS };
const QUEUE: Queue = Queue { kind: "test", lease: minutes(1) };
const NOW: Timestamp = Timestamp::from_millis(1_800_000_000_000);

on_both_databases!(
    an_older_database_is_migrated_and_a_newer_one_refused,
    a_job_commits_only_with_its_change,
    workers_never_share_a_job_until_its_lease_ends,
    mail_waits_sealed_and_survives_a_failed_delivery,
);

fn open(engine: Engine) -> (tempfile::TempDir, Database) {
    let folder = tempfile::tempdir().unwrap();
    let database = Database::open(&engine.empty_database(), folder.path(), ONE).unwrap();
    (folder, database)
}

fn an_older_database_is_migrated_and_a_newer_one_refused(engine: Engine) {
    let (folder, settings) = (tempfile::tempdir().unwrap(), engine.empty_database());
    let open = |migrations| Database::open(&settings, folder.path(), migrations);
    open(ONE).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| open(TWO).unwrap());
        }
    });
    let used = open(TWO)
        .unwrap()
        .write(|c| c.batch_execute("INSERT INTO a (y) VALUES ('1')").map_err(StoreError::from));
    used.unwrap();
    assert!(matches!(open(ONE), Err(StoreError::Newer { found: 2, known: 1 })));
}

fn a_job_commits_only_with_its_change(engine: Engine) {
    let (_folder, database) = open(engine);
    let failed = database.write(|c| QUEUE.add(c, "lost", NOW).and(Err::<(), _>(StoreError::Duplicate)));
    assert!(failed.is_err());
    assert!(QUEUE.claim(&database, 10, NOW).unwrap().is_empty());
}

fn workers_never_share_a_job_until_its_lease_ends(engine: Engine) {
    let (_folder, database) = open(engine);
    database.write(|c| (0..40).try_for_each(|n| QUEUE.add(c, &n.to_string(), NOW))).unwrap();
    let drain = || std::iter::from_fn(|| QUEUE.claim(&database, 1, NOW).unwrap().pop()).count();
    let claimed: usize = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(drain)).into_iter().map(|worker| worker.join().unwrap()).sum()
    });
    assert_eq!(claimed, 40);
    assert_eq!(QUEUE.claim(&database, 100, NOW + QUEUE.lease).unwrap().len(), 40);
}

fn mail_waits_sealed_and_survives_a_failed_delivery(engine: Engine) {
    let (folder, database) = open(engine);
    let (keys, clock) = (KeyRing::generate(), Clock::stopped_at(NOW));
    let mail = Mail {
        to: "ada+apply@example.org".parse().unwrap(),
        subject: "Hello\r\nBcc: eve@example.org".into(),
        text: "code 12345678".into(),
        html: "<p>code</p>".into(),
    };
    database.write(|c| mail.queue(c, &keys, NOW)).unwrap();
    let waiting = Queue { kind: "mail", lease: Duration::ZERO }.claim(&database, 1, NOW).unwrap();
    assert!(!waiting[0].payload.contains("12345678"));

    let mailer = Mailer::new(&MailSettings::default(), folder.path(), "A, \"B\"", "example.org").unwrap();
    let mailbox = folder.path().join("mail");
    std::fs::write(&mailbox, "a file in the folder's place").unwrap();
    assert!(mailer.deliver_next(&database, &keys, &clock).unwrap());
    std::fs::remove_file(&mailbox).unwrap();
    assert!(!mailer.deliver_next(&database, &keys, &clock).unwrap());
    clock.advance(Duration::from_secs(1));
    assert!(mailer.deliver_next(&database, &keys, &clock).unwrap());

    let file = std::fs::read_dir(&mailbox).unwrap().next().unwrap().unwrap().path();
    let text = std::fs::read_to_string(file).unwrap();
    assert!(text.contains("12345678") && text.contains("text/html") && !text.contains("\nBcc:"), "{text}");
}

#[test]
fn mail_leaves_this_machine_only_over_tls() {
    let settings = MailSettings {
        host: Some("mail.invalid".into()),
        security: MailSecurity::None,
        ..Default::default()
    };
    let refusal = Mailer::new(&settings, ".".as_ref(), "A", "example.org").err().unwrap();
    assert!(refusal.to_string().contains("only for a server on this machine"));
}
