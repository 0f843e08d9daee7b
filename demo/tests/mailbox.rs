#![cfg(test)]

use std::fs;
use std::path::Path;

use actix_web::middleware::from_fn;
use actix_web::{App, test};
use matric_demo::{MAILBOX_PAGES, Mailbox};
use matric_schema::{Clock, KeyRing};
use matric_web::{Branding, Site, SiteSettings};

async fn page(folder: &Path) -> String {
    let settings = SiteSettings {
        url: "http://127.0.0.1:8080".parse().unwrap(),
        branding: Branding::default(),
        keys: KeyRing::generate(),
        clock: Clock::system(),
        trusted_proxies: Vec::new(),
        cookie_prefix: "test",
        folder: None,
    };
    let app = App::new()
        .app_data(Site::new(settings, &[MAILBOX_PAGES]).unwrap())
        .wrap(from_fn(matric_web::middleware))
        .configure(|config| Mailbox::new(folder.to_owned()).configure(config));
    let request = test::TestRequest::get().uri("/demo/mail").to_request();
    let response = test::call_service(&test::init_service(app).await, request).await;
    assert_eq!(response.status(), 200);
    String::from_utf8(test::read_body(response).await.into()).unwrap()
}

fn deliver(folder: &Path, file: &str, subject: &str, body: &str) {
    let headers = "To: Ada <ada+apply@example.org>\r\nContent-Type: text/plain; charset=utf-8\r\n\
                   Content-Transfer-Encoding: quoted-printable";
    fs::write(folder.join(file), format!("{headers}\r\nSubject: {subject}\r\n\r\n{body}\r\n")).unwrap();
}

#[actix_web::test]
async fn before_the_first_mail_the_page_says_so() {
    let folder = tempfile::tempdir().unwrap();
    assert!(page(&folder.path().join("mail")).await.contains("No mail yet"));
}

#[actix_web::test]
async fn the_latest_mail_comes_first_and_other_files_are_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    for number in 10..50 {
        deliver(folder.path(), &format!("{number}.eml"), &format!("Mail {number}"), "Hello");
    }
    deliver(folder.path(), "97.tmp", "Half written", "");
    fs::write(folder.path().join("98.eml"), b"\xff\0").unwrap();
    fs::create_dir(folder.path().join("99.eml")).unwrap();
    let page = page(folder.path()).await;
    assert!(page.find("Mail 49").unwrap() < page.find("Mail 20").unwrap());
    assert!(!page.contains("Mail 19") && !page.contains("Half written"));
    assert!(page.contains("To ada+apply@example.org"));
}

#[actix_web::test]
async fn a_mail_stays_text_and_only_our_own_links_can_be_followed() {
    let folder = tempfile::tempdir().unwrap();
    let body = "Hello <b>Zo=C3=AB</b> https://other.example/ http://127.0.0.1:8080.other.example/\r\n\
                http://127.0.0.1:8080/reset?a=3D1&to=\r\nken=3D\"x\r\nOr http://127.0.0.1:8080/login.";
    deliver(folder.path(), "1.eml", "=?utf-8?q?<i>Bl=C3=A5?=", body);
    let page = page(folder.path()).await;
    assert!(page.contains("&lt;i&gt;Blå") && page.contains("Hello &lt;b&gt;Zoë&lt;/b&gt;"), "{page}");
    assert!(page.contains(r#"<a href="http://127.0.0.1:8080/reset?a=1&amp;token=&quot;x">"#), "{page}");
    assert!(page.contains(r#"<a href="http://127.0.0.1:8080/login">"#));
    assert_eq!(page.matches("<a href=\"http").count(), 2);
}
