use actix_web::test::TestRequest;

use crate::example::{Answer, ask, get, site, submit};

fn part(disposition: &str, content: &[u8]) -> Vec<u8> {
    [format!("--edge\r\nContent-Disposition: form-data; {disposition}\r\n\r\n").as_bytes(), content, b"\r\n"]
        .concat()
}

/// What the browser posts from `page`, with more parts.
fn upload(page: &Answer, parts: &[u8]) -> TestRequest {
    let token = part(r#"name="csrf""#, page.between("name=\"csrf\" value=\"", "\"").as_bytes());
    TestRequest::post()
        .uri("/upload")
        .insert_header(("cookie", page.cookie()))
        .insert_header(("content-type", "multipart/form-data; boundary=edge"))
        .set_payload([&token, parts, b"--edge--\r\n"].concat())
}

#[actix_web::test]
async fn a_file_arrives_byte_for_byte_and_an_unchosen_one_does_not() {
    let site = site();
    let page = ask(&site, get("/form")).await;
    for (file_name, content, expected) in [
        ("a.csv", &b"\xff\0\r\n"[..], "Zoë Some([255, 0, 13, 10])"),
        ("empty.csv", b"", "Zoë Some([])"),
        ("", b"", "Zoë None"),
    ] {
        let file = part(&format!(r#"name="roster"; filename="{file_name}""#), content);
        ask(&site, upload(&page, &[part(r#"name="name""#, "Zoë".as_bytes()), file].concat()))
            .await
            .shows(200, expected);
    }
}

#[actix_web::test]
async fn an_upload_needs_our_origin_and_this_browsers_token() {
    let site = site();
    let (hers, his) = (ask(&site, get("/form")).await, ask(&site, get("/form")).await);
    for (request, text) in [
        (upload(&his, b"").insert_header(("cookie", hers.cookie())), "This page has expired"),
        (upload(&hers, b"").set_payload("--edge--\r\n"), "This page has expired"),
        (upload(&hers, b"").insert_header(("cookie", "")), "needs cookies"),
        (upload(&hers, b"").insert_header(("origin", "https://other.example")), "came from another site"),
    ] {
        ask(&site, request).await.shows(403, text);
    }
}

#[actix_web::test]
async fn an_upload_that_is_too_large_or_damaged_is_refused() {
    let site = site();
    let page = ask(&site, get("/form")).await;
    let large = part(r#"name="roster"; filename="a.csv""#, &vec![b'a'; 1 << 20]);
    ask(&site, upload(&page, &large)).await.shows(413, "up to 1 MB");
    for (request, status) in [
        (upload(&page, &part(r#"name="more""#, b"").repeat(200)), 400),
        (upload(&page, b"").set_payload(part(r#"name="name""#, b"cut short")), 400),
        (submit(&page, &[]).uri("/upload"), 415),
    ] {
        ask(&site, request).await.shows(status, "could not read");
    }
}
