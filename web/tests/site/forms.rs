use crate::example::{ESCAPED, MARKUP, URL, ask, get, site, submit};

const ADA: &[(&str, &str)] = &[("name", "Ada")];

#[actix_web::test]
async fn a_refused_form_keeps_what_was_typed_except_the_password() {
    let site = site();
    let page = ask(&site, get("/form")).await;
    assert!(!page.body.contains("aria-invalid") && !page.body.contains(" checked"));
    let fields = [("name", MARKUP), ("password", "hunter2"), ("terms", "true"), ("year", "2")];
    let refused = ask(&site, submit(&page, &fields)).await;
    refused.shows(200, &format!("value=\"{ESCAPED}\""));
    refused.shows(200, &format!("<a href=\"#name\">{ESCAPED} is taken</a>"));
    refused.shows(200, r#"aria-invalid="true" aria-describedby="name-hint name-error""#);
    refused.shows(200, r#"value="true" checked"#);
    refused.shows(200, r#"value="2" selected"#);
    refused.shows(200, "<title>Error: Welcome");
    assert!(!refused.body.contains("hunter2") && !refused.body.contains(MARKUP));
}

#[actix_web::test]
async fn a_form_needs_the_token_that_was_made_for_this_browser() {
    let site = site();
    let (hers, his) = (ask(&site, get("/form")).await, ask(&site, get("/form")).await);
    for request in [
        submit(&hers, ADA).set_form(ADA),
        submit(&hers, ADA).set_form([("csrf", "")]),
        submit(&his, ADA).insert_header(("cookie", hers.cookie())),
    ] {
        ask(&site, request).await.shows(403, "This page has expired");
    }
    ask(&site, submit(&hers, ADA).insert_header(("cookie", ""))).await.shows(403, "needs cookies");
}

#[actix_web::test]
async fn a_form_from_another_origin_is_refused_even_with_a_good_token() {
    let site = site();
    let page = ask(&site, get("/form")).await;
    for (origin, fetch_site, status) in [
        (Some(URL), Some("same-origin"), 200),
        (Some("null"), Some("same-origin"), 200),
        (Some(URL), None, 200),
        (Some("null"), None, 403),
        (Some("https://id.example.org.other.example"), None, 403),
        (Some("http://id.example.org"), None, 403),
        (Some("https://www.example.org"), Some("same-site"), 403),
        (None, Some("same-site"), 403),
        (None, Some("cross-site"), 403),
    ] {
        let mut request = submit(&page, ADA);
        for (name, value) in [("origin", origin), ("sec-fetch-site", fetch_site)] {
            if let Some(value) = value {
                request = request.insert_header((name, value));
            }
        }
        assert_eq!(ask(&site, request).await.status, status, "{origin:?} {fetch_site:?}");
    }
}

#[actix_web::test]
async fn a_cross_site_post_cannot_replace_the_browsers_cookie() {
    let site = site();
    let post = actix_web::test::TestRequest::post().uri("/browser");
    let answer = ask(&site, post.insert_header(("sec-fetch-site", "cross-site"))).await;
    assert_eq!((answer.status, answer.cookie()), (200, ""));
    assert_ne!(ask(&site, get("/browser")).await.cookie(), "");
}

#[actix_web::test]
async fn a_form_may_hold_64_kilobytes() {
    let site = site();
    let page = ask(&site, get("/form")).await;
    assert_eq!(ask(&site, submit(&page, &[("name", &"a".repeat(63 * 1024))])).await.status, 200);
    ask(&site, submit(&page, &[("name", &"a".repeat(64 * 1024))])).await.shows(413, "too much to send");
}

#[actix_web::test]
async fn what_is_not_the_expected_form_gets_a_page_that_says_so() {
    let site = site();
    let page = ask(&site, get("/form")).await;
    let as_text = submit(&page, ADA).insert_header(("content-type", "text/plain"));
    ask(&site, as_text).await.shows(415, "could not read");
    ask(&site, submit(&page, &[("year", "soon")])).await.shows(400, "could not read");
    ask(&site, get("/remember?year=soon")).await.shows(400, "This link is incomplete");
}
