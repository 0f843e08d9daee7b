use matric_web::Site;

use crate::example::{ESCAPED, MARKUP, PAGES, ask, get, settings, site};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; \
                      base-uri 'none'; frame-ancestors 'none'";

#[actix_web::test]
async fn every_answer_carries_the_security_headers() {
    for path in ["/form", "/address", "/nowhere", "/fail", "/bare?year=x"] {
        let answer = ask(&site(), get(path)).await;
        for (name, value) in [
            ("content-security-policy", format!("{POLICY}; form-action 'self'").as_str()),
            ("x-content-type-options", "nosniff"),
            ("x-frame-options", "DENY"),
            ("referrer-policy", "strict-origin"),
            ("cache-control", "no-store"),
            ("strict-transport-security", "max-age=31536000"),
        ] {
            assert_eq!(answer.header(name), value, "{path}");
        }
    }
}

#[actix_web::test]
async fn a_loopback_site_does_not_demand_https() {
    let site = Site::new(settings("http://localhost:8080"), &[PAGES]).unwrap();
    assert_eq!(ask(&site, get("/form")).await.header("strict-transport-security"), "");
}

#[actix_web::test]
async fn errors_are_pages_that_do_not_quote_the_request() {
    let site = site();
    ask(&site, get("/nowhere")).await.shows(404, "Page not found");
    let bare = ask(&site, get("/bare?term=hunter2")).await;
    bare.shows(400, "could not read");
    assert!(!bare.body.contains("hunter2"));
    let busy = ask(&site, get("/busy")).await;
    assert_eq!((busy.status, busy.header("retry-after")), (503, "5"));
}

#[actix_web::test]
async fn a_notice_shows_its_block_or_else_its_text() {
    let page = ask(&site(), get("/form")).await;
    assert_eq!(page.between("notice success\" role=\"status\">", "</div>").trim(), "<p>One try, 2 tries</p>");
    assert_eq!(page.between("notice info\" role=\"status\">", "</div>").trim(), "Plain notice");
}

#[actix_web::test]
async fn the_page_that_posts_to_a_partner_keeps_text_as_text() {
    let page = ask(&site(), get("/send-on?name=https://sp.example/acs?a=%22%26b")).await;
    page.shows(200, r#"action="https://sp.example/acs?a=&quot;&amp;b""#);
    page.shows(200, &format!(r#"name="RelayState" value="{ESCAPED}""#));
    page.shows(200, &format!("<h1>Taking you to {ESCAPED}</h1>"));
    page.shows(200, "<button type=\"submit\"");
    assert!(!page.body.contains(MARKUP));
    assert_eq!(page.header("content-security-policy"), POLICY);
}

#[actix_web::test]
async fn a_form_is_never_posted_to_a_script() {
    let page = ask(&site(), get("/send-on?name=javascript://%250Aalert(1)")).await;
    assert!(page.status == 500 && !page.body.contains("javascript"));
}

#[actix_web::test]
async fn an_asset_is_kept_for_good_only_under_its_own_hash() {
    let site = site();
    let page = ask(&site, get("/form")).await;
    let current = ask(&site, get(page.between("stylesheet\" href=\"", "\""))).await;
    assert!(current.header("cache-control").contains("immutable"));
    let older = ask(&site, get("/assets/0/site.css")).await;
    assert_eq!((older.header("cache-control"), &older.body), ("no-store", &current.body));
    assert_eq!(ask(&site, get("/assets/0/matric.toml")).await.status, 404);
}
