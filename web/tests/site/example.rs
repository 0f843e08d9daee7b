use std::fs;
use std::path::Path;

use actix_web::http::header::HeaderMap;
use actix_web::middleware::from_fn;
use actix_web::test::{self, TestRequest};
use actix_web::{App, HttpResponse, web};
use matric_schema::{Clock, KeyRing, Timestamp, minutes};
use matric_web::{
    Branding, Bundle, CheckedForm, FieldErrors, Problem, Query, Result, Site, SiteSettings, Upload, Visit,
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::TempDir;

pub(crate) const URL: &str = "https://id.example.org";
pub(crate) const MARKUP: &str = "\"><script>'&";
pub(crate) const ESCAPED: &str = "&quot;&gt;&lt;script&gt;&#39;&amp;";

const FORM: &str = r#"{{#> layout title=(t "hello.title")}}
{{> error_summary}}
{{#> notice kind="success"}}<p>{{t "hello.tries" count=1}}, {{t "hello.tries" count=2}}</p>{{/notice}}
{{> notice text="Plain notice"}}
{{#> form action="/form"}}
{{> field name="name" label="Name" hint="As in your passport" autocomplete="name"}}
{{> password name="password" label="Password"}}
{{> checkbox name="terms" label="Terms"}}
{{> select name="year" label="Year" options=years}}
{{/form}}
{{/layout}}"#;

const MAIL: &str = r#"{{subject (t "hello.greeting" name=name)}}
{{paragraph (t "hello.greeting" name=name)}}
{{code "12345678"}}
{{button "Open" link}}
{{note "Not you?"}}"#;

pub(crate) const PAGES: Bundle = Bundle {
    templates: &[("hello", FORM), ("mail/hello", MAIL)],
    catalogue: r#"[hello]
        title = "Welcome"
        greeting = "Hello {name}"
        taken = "{name} is taken"
        tries = { one = "One try", other = "{count} tries" }"#,
};

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Fields {
    name: String,
    password: String,
    terms: bool,
    year: u16,
    term: Option<Term>,
}

/// A wrong value for this is quoted in serde's message.
#[derive(Deserialize, Serialize)]
enum Term {
    Autumn,
}

fn form_page(visit: &Visit, values: &Fields, errors: &FieldErrors) -> Result<HttpResponse> {
    let years = json!([{ "value": 1, "label": "First" }, { "value": 2, "label": "Second" }]);
    visit.page("hello", &json!({ "values": values, "errors": errors, "years": years }))
}

fn routes(config: &mut web::ServiceConfig) {
    let show = async |visit: Visit| form_page(&visit, &Fields::default(), &FieldErrors::default());
    let refuse = async |visit: Visit, form: CheckedForm<Fields>| {
        let mut errors = FieldErrors::default();
        errors.add_with("name", "hello.taken", &[("name", &form.name)]);
        form_page(&visit, &form, &errors)
    };
    let remember = async |visit: Visit, query: Query<Fields>| {
        visit.set_cookie("name", &query.name, Some(minutes(10)));
        HttpResponse::Ok().finish()
    };
    let recall =
        async |visit: Visit, name: web::Path<String>| visit.cookie::<String>(&name).unwrap_or_default();
    let send_on = async |visit: Visit, query: Query<Fields>| {
        visit.post_form(&query.name, &[("RelayState", MARKUP)], MARKUP)
    };
    let receive =
        async |upload: Upload<Fields, 1>| format!("{} {:?}", upload.fields.name, upload.file("roster"));
    let fail = async || Err::<String, _>(Problem::internal("the disk is full\nINFO forged"));
    config
        .service(web::resource("/form").get(show).post(refuse))
        .route("/upload", web::post().to(receive))
        .route("/remember", web::get().to(remember))
        .route("/recall/{name}", web::get().to(recall))
        .route("/send-on", web::get().to(send_on))
        .route("/address", web::get().to(async |visit: Visit| visit.address().to_string()))
        .route("/browser", web::to(async |visit: Visit| visit.browser().expose().to_owned()))
        .route("/busy", web::get().to(async || Err::<String, _>(Problem::busy())))
        .route("/bare", web::get().to(async |_: web::Query<Fields>| ""))
        .route("/fail", web::get().to(fail));
}

pub(crate) fn settings(url: &str) -> SiteSettings {
    SiteSettings {
        url: url.parse().unwrap(),
        branding: Branding::default(),
        keys: KeyRing::generate(),
        clock: Clock::stopped_at(Timestamp::from_millis(1_900_000_000_000)),
        trusted_proxies: vec!["10.0.0.0/8".parse().unwrap()],
        cookie_prefix: "test",
        folder: None,
    }
}

pub(crate) fn site() -> Site {
    Site::new(settings(URL), &[PAGES]).unwrap()
}

/// A site whose operator has saved these files, or the reason why it does not start.
pub(crate) fn site_with(branding: &str, files: &[(&str, &[u8])]) -> Result<Site, String> {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap_or(Path::new("."))).unwrap();
        fs::write(path, content).unwrap();
    }
    let branding = toml::from_str(branding).map_err(|error| error.to_string())?;
    let settings = SiteSettings { branding, folder: Some(folder.path().to_owned()), ..settings(URL) };
    Site::new(settings, &[PAGES]).map_err(|error| error.to_string())
}

pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: String,
}

impl Answer {
    /// Empty if there is none.
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub(crate) fn cookie(&self) -> &str {
        self.header("set-cookie").split(';').next().unwrap()
    }

    pub(crate) fn between(&self, start: &str, end: &str) -> &str {
        self.body.split_once(start).unwrap().1.split_once(end).unwrap().0
    }

    #[track_caller]
    pub(crate) fn shows(&self, status: u16, text: &str) {
        assert!(self.status == status && self.body.contains(text), "{text}? {} {}", self.status, self.body);
    }
}

pub(crate) fn get(path: &str) -> TestRequest {
    TestRequest::get().uri(path)
}

/// What the browser posts from a page that shows the form.
pub(crate) fn submit(page: &Answer, fields: &[(&str, &str)]) -> TestRequest {
    let fields = [&[("csrf", page.between("name=\"csrf\" value=\"", "\""))], fields].concat();
    TestRequest::post().uri("/form").insert_header(("cookie", page.cookie())).set_form(fields)
}

pub(crate) async fn ask(site: &Site, request: TestRequest) -> Answer {
    crate::logs::start_recording();
    let app = App::new()
        .app_data(site.clone())
        .wrap(from_fn(matric_web::middleware))
        .configure(matric_web::routes)
        .configure(routes)
        .default_service(web::to(matric_web::not_found));
    let response = test::call_service(&test::init_service(app).await, request.to_request()).await;
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    Answer { status, headers, body: String::from_utf8_lossy(&test::read_body(response).await).into() }
}
