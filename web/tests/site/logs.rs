use std::cell::RefCell;
use std::io::{self, Write};
use std::sync::Once;

use crate::example::{ask, get, site, submit};

thread_local! {
    /// Each test has a thread, and so a log, of its own.
    static LOG: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

struct Recorder;

impl Write for Recorder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn start_recording() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| tracing_subscriber::fmt().with_ansi(false).with_writer(|| Recorder).init());
}

fn recorded() -> String {
    String::from_utf8(LOG.take()).unwrap()
}

#[actix_web::test]
async fn no_query_field_or_cookie_reaches_the_log() {
    let site = site();
    let page = ask(&site, get("/form?token=hunter2")).await;
    ask(&site, submit(&page, &[("password", "hunter2")])).await;
    ask(&site, submit(&page, &[("term", "hunter2")])).await;
    ask(&site, get("/remember?term=hunter2")).await;
    ask(&site, get("/bare?term=hunter2")).await;
    let log = recorded();
    assert_eq!(log.matches("answered").count(), 5, "{log}");
    assert!(log.contains("method=GET path=/form status=200"), "{log}");
    let browser = page.cookie().split_once('=').unwrap().1;
    for secret in ["hunter2", browser, page.between("name=\"csrf\" value=\"", "\"")] {
        assert!(!log.contains(secret), "{log}");
    }
}

#[actix_web::test]
async fn the_person_gets_a_reference_and_the_log_gets_the_cause_on_one_line() {
    let page = ask(&site(), get("/fail")).await;
    page.shows(500, "Something went wrong");
    assert!(!page.body.contains("disk"));
    let reference = page.between("translate=\"no\">", "<");
    let log = recorded();
    let line = log.lines().find(|line| line.contains("ERROR")).unwrap();
    assert!(line.contains(reference) && line.contains(r"the disk is full\nINFO forged"), "{log}");
}

#[actix_web::test]
async fn a_forwarded_address_is_believed_only_from_a_trusted_proxy() {
    for (peer, client) in [("10.0.0.1:1", "198.51.100.7"), ("192.0.2.1:1", "192.0.2.1")] {
        let request = get("/address")
            .peer_addr(peer.parse().unwrap())
            .insert_header(("forwarded", "for=203.0.113.9"))
            .insert_header(("x-forwarded-for", "198.51.100.7"));
        assert_eq!(ask(&site(), request).await.body, client);
        assert!(recorded().contains(&format!("address={client}")));
    }
}
