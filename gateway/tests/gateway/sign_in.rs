use actix_web::test::TestRequest;
use matric_saml::SamlAttribute;
use matric_schema::{Attribute, minutes};

use crate::parties::{ADA, Browser, IDP};

#[actix_web::test]
async fn a_deep_link_survives_and_the_application_learns_who_came() {
    let mut browser = Browser::new();
    let link = browser.get("/private?a=1&b=%26").await.location;
    let mut statement = browser.ask(&link).await;
    statement.attributes.push(SamlAttribute::new(Attribute::GivenName, ["Zoë <&>", "Z"]));
    assert_eq!(browser.deliver(&statement.signed()).await.location, "/private?a=1&b=%26");
    let page = browser.get("/private").await.body;
    assert!(page.starts_with(&format!("{ADA} {IDP} ")), "{page}");
    assert!(page.contains(r#"("urn:oid:2.5.4.42", ["Zoë <&>", "Z"])"#), "{page}");
}

#[actix_web::test]
async fn a_link_that_leaves_the_site_or_is_too_long_ends_at_the_front_page() {
    let mut browser = Browser::new();
    for to in ["https://other.example/", "//other.example", "/%5Cother.example", &"/%22".repeat(900)] {
        let statement = browser.ask(&format!("/saml/login?to={to}")).await;
        assert_eq!(browser.deliver(&statement.signed()).await.location, "/");
    }
    let posted = Browser::new().open(TestRequest::post().uri("/private")).await;
    assert_eq!(posted.location, "/saml/login?to=%2F");
}

#[actix_web::test]
async fn each_of_the_last_eight_tabs_ends_at_its_own_page() {
    let mut browser = Browser::new();
    let page = |tab| format!("/{tab}{}", "a".repeat(248));
    let mut statements = Vec::new();
    for tab in 0..9 {
        statements.push(browser.ask(&format!("/saml/login?to={}", page(tab))).await);
    }
    browser.is_refused(&statements[0].signed(), "another browser").await;
    for (tab, statement) in statements.iter().enumerate().skip(1) {
        assert_eq!(browser.deliver(&statement.signed()).await.location, page(tab));
    }
}

#[actix_web::test]
async fn a_response_counts_only_in_the_browser_that_asked() {
    let mut asker = Browser::new();
    let mut other = asker.clone();
    other.ask("/saml/login").await;
    other.is_refused(&asker.ask("/saml/login").await.signed(), "another browser").await;
}

#[actix_web::test]
async fn a_response_and_its_ticket_work_once_even_with_copied_cookies() {
    let mut browser = Browser::new();
    let statement = browser.ask("/saml/login").await;
    let (response, mut copy) = (statement.signed(), browser.clone());
    let ticket = browser.post(&response).await.location;
    assert!(!browser.is_signed_in().await);
    assert_eq!(browser.get(&ticket).await.location, "/");
    assert_eq!(copy.get(&ticket).await.status, 403);
    for _ in 0..12 {
        copy.is_refused(&response, "Sign in again").await;
        copy.clock().advance(minutes(1));
    }
    assert_eq!(browser.deliver(&statement.signed()).await.status, 403);
}

#[actix_web::test]
async fn a_request_lasts_an_hour_and_a_ticket_two_minutes() {
    for (at_idp, on_the_way, status) in [(58, 1, 303), (60, 0, 403), (0, 3, 403)] {
        let mut browser = Browser::new();
        let mut statement = browser.ask("/saml/login").await;
        browser.clock().advance(minutes(at_idp / 2));
        // A later request renews the cookie, but not the earlier request.
        browser.ask("/saml/login").await;
        browser.clock().advance(minutes(at_idp / 2));
        statement.now = browser.clock().now();
        let ticket = browser.post(&statement.signed()).await.location;
        browser.clock().advance(minutes(on_the_way));
        assert_eq!(browser.get(&ticket).await.status, status, "{at_idp} {on_the_way}");
    }
}
