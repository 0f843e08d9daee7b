use crate::example::{ask, get, site_with};

/// The same text as editors on several systems save it.
fn as_people_save(text: &str) -> [Vec<u8>; 4] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    [text.into(), windows.clone().into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
}

#[actix_web::test]
async fn a_template_can_be_replaced_however_it_was_saved() {
    for file in as_people_save("<p>Blå\n{{site.name}}</p>\n") {
        let litter: &[u8] = b"\0\x05{{#";
        let files = [
            ("templates/hello.hbs", &file[..]),
            ("templates/._hello.hbs", litter),
            ("templates/hello.hbs~", litter),
        ];
        assert_eq!(ask(&site_with("", &files).unwrap(), get("/form")).await.body, "<p>Blå\nMatric</p>\n");
    }
}

#[actix_web::test]
async fn a_replaced_layout_frames_every_page() {
    let layout = b"<main class=\"ours\">{{title}}{{> @partial-block}}</main>";
    let site = site_with("", &[("templates/layout.hbs", layout)]).unwrap();
    for path in ["/form", "/nowhere", "/send-on?name=https://sp.example/"] {
        assert!(ask(&site, get(path)).await.body.starts_with("<main class=\"ours\">"), "{path}");
    }
}

#[actix_web::test]
async fn a_translation_follows_the_browser_and_falls_back_to_english() {
    for file in as_people_save("[hello]\ntitle = \"Velkommen på <nett>\"\n") {
        let site = site_with("", &[("locales/nb.toml", &file), ("locales/ar.toml", b"")]).unwrap();
        let read_in =
            async |language| ask(&site, get("/form").insert_header(("accept-language", language))).await;
        let norwegian = read_in("nb-NO,en;q=0.5").await;
        norwegian.shows(200, "<html lang=\"nb\" dir=\"ltr\">");
        norwegian.shows(200, "<h1>Velkommen på &lt;nett&gt;</h1>");
        norwegian.shows(200, "Skip to the content");
        read_in("ar").await.shows(200, "dir=\"rtl\"");
        read_in("de").await.shows(200, "<h1>Welcome</h1>");
    }
}

#[actix_web::test]
async fn english_can_be_reworded() {
    let site = site_with("", &[("locales/en.toml", b"hello.tries.one = '{count} go'")]).unwrap();
    ask(&site, get("/form")).await.shows(200, "1 go, 2 tries");
}

#[test]
fn a_faulty_file_stops_the_start_and_is_named() {
    for (name, text, fault) in [
        ("templates/helo.hbs", "Hello", "name it for one of: checkbox"),
        ("templates/hello.hbs", "\n{{#if a}}{{/each}}", ":2:10"),
        ("locales/norwegian.toml", "a = 'b'", "such as nb.toml"),
        ("locales/nb.toml", "\n[hello\n", "line 2"),
        ("locales/nb.toml", "hello.title = 7", "hello.title is not text"),
        ("locales/nb.toml", "hello.greeting = 'Hei {navn}'", "no value for {navn}"),
    ] {
        for file in as_people_save(text) {
            let error = site_with("", &[(name, &file)]).err().unwrap();
            assert!(error.contains(name) && error.contains(fault), "{error}");
        }
    }
    let refusal = |name, file| site_with("", &[(name, file)]).err().unwrap();
    assert!(refusal("locales/nb.toml", b"a = 'bl\xe5'").contains("save it as UTF-8"));
    assert!(refusal("templates/layout.hbs", b"<p>No page here</p>").contains("@partial-block"));
    assert!(refusal("templates/layout.hbs", b"{{misspelt}}{{> @partial-block}}").contains("misspelt"));
    let huge = vec![b' '; 3 << 20];
    assert!(refusal("templates/hello.hbs", &huge).contains("at most 2 MB"));
}

#[actix_web::test]
async fn a_template_that_fails_on_a_visit_still_gives_an_answer() {
    let broken: &[u8] = b"{{misspelt}}";
    let site = site_with("", &[("templates/hello.hbs", broken)]).unwrap();
    ask(&site, get("/form")).await.shows(500, "<h1>Something went wrong</h1>");
    let site = site_with("", &[("templates/problem.hbs", broken)]).unwrap();
    ask(&site, get("/nowhere")).await.shows(404, "Something went wrong\n");
}
