use matric_schema::minutes;
use matric_web::Site;

use crate::example::{PAGES, ask, get, settings, site};

async fn recall(site: &Site, name: &str, cookie: impl AsRef<[u8]>) -> String {
    ask(site, get(&format!("/recall/{name}")).insert_header(("cookie", cookie.as_ref()))).await.body
}

#[actix_web::test]
async fn cookies_are_secure_and_bound_to_the_host_exactly_when_the_url_is_https() {
    for (url, prefix, flags) in [
        ("https://id.example.org", "__Host-test_", "; Path=/; HttpOnly; SameSite=Lax; Secure; Max-Age="),
        ("http://127.0.0.1:8080", "test_", "; Path=/; HttpOnly; SameSite=Lax; Max-Age="),
    ] {
        let site = Site::new(settings(url), &[PAGES]).unwrap();
        for path in ["/form", "/remember?name=Ada"] {
            let answer = ask(&site, get(path)).await;
            let line = answer.header("set-cookie");
            assert!(line.starts_with(prefix) && line.contains(flags), "{line}");
        }
    }
}

#[actix_web::test]
async fn a_cookie_is_unreadable_and_ends_by_our_clock() {
    let site = site();
    let set = ask(&site, get("/remember?name=Ada+Lovelace")).await;
    assert!(!set.cookie().contains("Lovelace"));
    site.clock().advance(minutes(9));
    assert_eq!(recall(&site, "name", set.cookie()).await, "Ada Lovelace");
    site.clock().advance(minutes(1));
    assert_eq!(recall(&site, "name", set.cookie()).await, "");
}

#[actix_web::test]
async fn a_forged_renamed_or_foreign_cookie_counts_as_none() {
    let (ours, other) = (site(), site());
    let set = ask(&ours, get("/remember?name=Ada")).await;
    let cookie = set.cookie();
    assert_eq!(recall(&ours, "name", &cookie[..cookie.len() - 4]).await, "");
    assert_eq!(recall(&ours, "name", "__Host-test_name=[null,\"Ada\"]").await, "");
    assert_eq!(recall(&ours, "role", cookie.replacen("_name=", "_role=", 1)).await, "");
    assert_eq!(recall(&ours, "name", cookie.replacen("__Host-", "", 1)).await, "");
    assert_eq!(recall(&other, "name", cookie).await, "");
}

#[actix_web::test]
async fn other_applications_cookies_do_not_hide_ours() {
    let site = site();
    let set = ask(&site, get("/remember?name=Ada")).await;
    let line = [b"odd; a=\xff\"; __Host-test_name=stale; ", set.cookie().as_bytes()].concat();
    assert_eq!(recall(&site, "name", line).await, "Ada");
}

#[actix_web::test]
async fn only_eight_cookies_of_one_name_are_tried() {
    let site = site();
    let set = ask(&site, get("/remember?name=Ada")).await;
    let after = |stale| "__Host-test_name=stale; ".repeat(stale) + set.cookie();
    assert_eq!(recall(&site, "name", after(7)).await, "Ada");
    assert_eq!(recall(&site, "name", after(8)).await, "");
}

#[actix_web::test]
async fn no_cookie_is_set_without_need_or_beyond_what_browsers_keep() {
    let site = site();
    assert_eq!(ask(&site, get("/nowhere")).await.cookie(), "");
    assert_ne!(ask(&site, get(&format!("/remember?name={}", "a".repeat(2900)))).await.cookie(), "");
    assert_eq!(ask(&site, get(&format!("/remember?name={}", "a".repeat(3100)))).await.cookie(), "");
}
