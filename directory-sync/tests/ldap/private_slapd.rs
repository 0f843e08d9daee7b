use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use matric_directory_sync::{DirectoryError, Slapd};
use rustix::process::{Pid, Signal, geteuid, kill_process};

use crate::fixture::{Fixture, PASSWORD, ada, add, eventually, is_running, signs_in};

const NOBODY: u32 = 65534;

#[tokio::test]
async fn it_starts_stops_and_keeps_its_people() {
    let fixture = Fixture::new();
    let slapd = fixture.start().await;
    let (pid, ada) = (fixture.pid(), add(&fixture.directory, ada()).await);
    assert_eq!(fs::metadata(fixture.file("")).unwrap().permissions().mode() & 0o777, 0o700);

    slapd.stop().await;
    assert!(!is_running(pid));
    assert!(matches!(fixture.directory.ping().await, Err(DirectoryError::Unreachable(_))));

    let slapd = fixture.start().await;
    assert!(signs_in(&fixture.directory, &ada, PASSWORD).await);
    slapd.stop().await;
}

#[test]
fn it_runs_as_an_ordinary_user() {
    let mut rerun = Command::new("/proc/self/exe");
    rerun.args(["--exact", "private_slapd::it_starts_stops_and_keeps_its_people"]);
    rerun.env("PATH", "/usr/bin:/bin").env("TMPDIR", "/tmp").current_dir("/");
    if geteuid().is_root() {
        rerun.uid(NOBODY).gid(NOBODY);
    }
    let output = rerun.output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
}

#[tokio::test]
async fn it_comes_back_after_a_kill() {
    let fixture = Fixture::new();
    let slapd = fixture.start().await;
    let (pid, ada) = (fixture.pid(), add(&fixture.directory, ada()).await);
    assert!(signs_in(&fixture.directory, &ada, PASSWORD).await);

    kill_process(pid, Signal::KILL).unwrap();
    eventually("slapd came back", async || !is_running(pid) && fixture.directory.ping().await.is_ok()).await;
    assert!(signs_in(&fixture.directory, &ada, PASSWORD).await);
    slapd.stop().await;
}

#[tokio::test]
async fn one_left_by_a_crash_is_replaced() {
    let fixture = Fixture::new();
    fixture.start().await.stop().await;
    let mut leftover = tokio::process::Command::new("/usr/sbin/slapd")
        .args(["-d", "none", "-h", "ldapi://ldapi", "-f", "slapd.conf"])
        .current_dir(fixture.file(""))
        .stderr(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    eventually("the leftover answered", async || fixture.directory.ping().await.is_ok()).await;
    let (pid, ada) = (fixture.pid(), add(&fixture.directory, ada()).await);

    let slapd = fixture.start().await;
    assert!(!is_running(pid));
    assert!(leftover.wait().await.unwrap().success());
    assert!(signs_in(&fixture.directory, &ada, PASSWORD).await);
    slapd.stop().await;
}

#[tokio::test]
async fn a_copied_pid_file_does_not_end_another_folders_slapd() {
    let (original, copy) = (Fixture::new(), Fixture::new());
    let first = original.start().await;
    let pid: Pid = original.pid();
    fs::create_dir(copy.file("")).unwrap();
    fs::copy(original.file("slapd.pid"), copy.file("slapd.pid")).unwrap();

    copy.start().await.stop().await;
    assert!(is_running(pid));
    first.stop().await;
}

#[tokio::test]
async fn any_folder_name_will_do() {
    for name in ["far/".repeat(60), "Zoë's \"data\" 100% #1, a\\b $HOME?".into()] {
        let fixture = Fixture::in_folder(&name);
        let slapd = fixture.start().await;
        let ada = add(&fixture.directory, ada()).await;
        assert!(signs_in(&fixture.directory, &ada, PASSWORD).await, "{name}");
        slapd.stop().await;
    }
}

#[tokio::test]
async fn a_command_borrows_the_running_server_and_a_second_server_is_refused() {
    let fixture = Fixture::new();
    let slapd = Slapd::start_unless_running(&fixture.directory).await.unwrap().unwrap();
    let pid = fixture.pid();
    assert!(Slapd::start_unless_running(&fixture.directory).await.unwrap().is_none());
    let refusal = Slapd::start(&fixture.directory).await.err().unwrap();
    assert!(refusal.to_string().contains("another Matric process"), "{refusal}");
    assert!(is_running(pid));
    slapd.stop().await;
}

#[tokio::test]
async fn a_new_database_needs_filling_until_that_is_recorded() {
    let fixture = Fixture::new();
    fixture.start().await.stop().await;
    for expected in [true, false] {
        let slapd = fixture.start().await;
        assert_eq!(slapd.needs_filling(), expected);
        slapd.mark_filled().unwrap();
        slapd.stop().await;
    }
    fs::remove_dir_all(fixture.file("data")).unwrap();
    let slapd = fixture.start().await;
    assert!(slapd.needs_filling());
    slapd.stop().await;
}

#[tokio::test]
async fn a_newer_format_or_a_damaged_database_is_explained() {
    for (file, content, remedy) in [("format", "2\n", "newer Matric"), ("data/data.mdb", "junk", "rebuilt")] {
        let fixture = Fixture::new();
        fixture.start().await.stop().await;
        fs::write(fixture.file(file), content).unwrap();
        let refusal = Slapd::start(&fixture.directory).await.err().unwrap();
        assert!(refusal.to_string().contains(remedy), "{refusal}");
    }
}
