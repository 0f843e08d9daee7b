use actix_web::test::TestRequest;
use matric_schema::minutes;

use crate::parties::{Browser, LOGOUT, START};

#[actix_web::test]
async fn a_session_ends_after_thirty_idle_minutes() {
    let mut browser = Browser::new();
    browser.sign_in().await;
    for (idle, live) in [(29, true), (29, true), (30, false)] {
        browser.clock().advance(minutes(idle));
        assert_eq!(browser.is_signed_in().await, live);
    }
}

#[actix_web::test]
async fn a_busy_session_ends_after_twelve_hours_or_when_the_idp_said() {
    for (idp_limit, expected) in [(None, 720), (Some(60), 60), (Some(1000), 720)] {
        let mut browser = Browser::new();
        let mut statement = browser.ask("/saml/login").await;
        statement.session_end = idp_limit.map(|limit| START + minutes(limit));
        browser.deliver(&statement.signed()).await;
        let mut lasted = 0;
        while lasted < 2000 && browser.is_signed_in().await {
            browser.clock().advance(minutes(20));
            lasted += 20;
        }
        assert_eq!(lasted, expected);
    }
}

#[actix_web::test]
async fn another_sites_session_does_not_count() {
    let (mut here, mut there) = (Browser::new(), Browser::new());
    there.sign_in().await;
    here.cookies = there.cookies;
    assert!(!here.is_signed_in().await);
}

#[actix_web::test]
async fn signing_out_needs_our_form_and_ends_copies_of_the_cookie_too() {
    let mut browser = Browser::new();
    browser.sign_in().await;
    let page = browser.get("/saml/logout").await.body;
    let token = page.split_once("name=\"csrf\" value=\"").unwrap().1.split_once('"').unwrap().0;
    let sign_out = |token| TestRequest::post().uri("/saml/logout").set_form([("csrf", token)]);
    assert_eq!(browser.open(sign_out("forged")).await.status, 403);
    assert!(browser.is_signed_in().await);

    let mut copy = browser.clone();
    assert_eq!(browser.open(sign_out(token)).await.location, LOGOUT);
    assert!(!browser.is_signed_in().await && !copy.is_signed_in().await);
}
