use serde_json::json;

use crate::example::{ESCAPED, MARKUP, site, site_with};

const LINK: &str = "https://id.example.org/confirm?a=1&b=2";

#[test]
fn one_template_gives_the_subject_the_text_and_the_html() {
    let mail = site().mail("mail/hello", "en", &json!({ "name": MARKUP, "link": LINK })).unwrap();
    assert_eq!(mail.subject, format!("Hello {MARKUP}"));
    assert_eq!(mail.text, format!("Hello {MARKUP}\n\n    12345678\n\nOpen:\n{LINK}\n\nNot you?\n\nMatric\n"));
    assert!(mail.html.contains(&format!(">Hello {ESCAPED}</p>")) && !mail.html.contains(MARKUP));
    assert!(mail.html.contains("href=\"https://id.example.org/confirm?a=1&amp;b=2\""));
}

#[test]
fn a_name_cannot_start_a_header_or_a_paragraph() {
    let data = json!({ "name": "Ada\r\nBcc: x@example.org\u{2028}{name}", "link": LINK });
    let mail = site().mail("mail/hello", "en", &data).unwrap();
    assert_eq!(mail.subject, "Hello Ada Bcc: x@example.org {name}");
    assert_eq!(mail.text.lines().next(), Some(mail.subject.as_str()));
}

#[test]
fn a_mail_is_written_in_the_closest_language() {
    let site = site_with("", &[("locales/nb.toml", b"hello.greeting = 'Hei {name}'")]).unwrap();
    let subject = |language| site.mail("mail/hello", language, &json!({ "name": "Ada", "link": LINK }));
    assert_eq!(subject("nb-NO").unwrap().subject, "Hei Ada");
    assert_eq!(subject("de").unwrap().subject, "Hello Ada");
}

#[test]
fn a_mail_that_would_lose_something_is_an_error() {
    for (template, fault) in [
        ("{{paragraph 'a'}}", "exactly one subject"),
        ("{{subject 'a'}} Dear reader", "has text outside"),
        ("{{subject 'a'}}{{code misspelt}}", "is missing"),
    ] {
        let site = site_with("", &[("templates/mail/hello.hbs", template.as_bytes())]).unwrap();
        let error = site.mail("mail/hello", "en", &()).err().unwrap().to_string();
        assert!(error.contains(fault), "{error}");
    }
}
