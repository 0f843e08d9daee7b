use crate::example::{URL, ask, get, site_with};

#[actix_web::test]
async fn name_colour_and_links_are_the_operators() {
    let branding = "name = 'Ås <Arts> & Crafts'\ncolour = '#FFCC00'\nsupport_email = 'help@example.org'\n\
                    privacy_url = 'https://example.org/privacy'";
    let site = site_with(branding, &[]).unwrap();
    let page = ask(&site, get("/form")).await;
    page.shows(200, "<title>Welcome – Ås &lt;Arts&gt; &amp; Crafts</title>");
    page.shows(200, "href=\"mailto:help@example.org\"");
    page.shows(200, "href=\"https://example.org/privacy\"");
    ask(&site, get("/assets/0/site.css")).await.shows(200, "--brand: #ffcc00; --on-brand: #000000;");
    ask(&site, get("/assets/0/icon.svg")).await.shows(200, ">Å</text>");
}

#[actix_web::test]
async fn a_logo_is_served_as_what_it_is_and_can_run_nothing() {
    let logos: [(&[u8], &str); 3] = [
        (b"\x89PNG\r\n\x1a\n", "image/png"),
        (b"\xff\xd8\xff\xe0", "image/jpeg"),
        (b"\xef\xbb\xbf<?xml version=\"1.0\"?>\r\n<svg/>", "image/svg+xml"),
    ];
    for (content, kind) in logos {
        let site = site_with("logo = 'Our logo.PNG'", &[("Our logo.PNG", content)]).unwrap();
        let page = ask(&site, get("/form")).await;
        let path = page.between("<img src=\"", "\"");
        assert_eq!(site.logo_url(), format!("{URL}{path}"));
        let logo = ask(&site, get(path)).await;
        assert_eq!(logo.header("content-type"), kind);
        assert!(logo.header("content-security-policy").ends_with("sandbox"));
    }
}

#[test]
fn faulty_branding_is_refused_with_the_remedy() {
    for (branding, remedy) in [
        ("name = ' '", "one line of text"),
        ("name = \"a\\nb\"", "one line of text"),
        ("colour = 'red'", "six hexadecimal digits"),
        ("color = '#ffcc00'", "`colour`"),
        ("privacy_url = 'javascript:alert(1)'", "must start with https://"),
        ("logo = 'missing.png'", "check the path"),
        ("logo = 'page.png'", "PNG, JPEG or SVG"),
    ] {
        let error = site_with(branding, &[("page.png", b"<html></html>")]).err().unwrap();
        assert!(error.contains(remedy), "{error}");
    }
}
