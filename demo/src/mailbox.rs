//! A page that shows the mail which the demo would have sent.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use actix_web::HttpResponse;
use actix_web::web::{self, ServiceConfig};
use mail_parser::MessageParser;
use matric_schema::{BaseUrl, Timestamp};
use matric_web::{Bundle, Problem, Result, Visit, blocking, bundle};
use serde::Serialize;
use serde_json::json;

const MAX_MESSAGES: usize = 30;
const MAX_MESSAGE_BYTES: u64 = 256 * 1024;

/// The site that mounts a [`Mailbox`] needs this bundle.
pub const MAILBOX_PAGES: Bundle = bundle!(catalogue: "en.toml", templates: ["mailbox"]);

/// Shows a folder of `.eml` files at `/demo/mail`, to anyone. That includes every password reset
/// link, so it belongs in the demo alone.
#[derive(Clone)]
pub struct Mailbox {
    folder: PathBuf,
}

#[derive(Serialize)]
struct Message {
    to: String,
    subject: String,
    sent: Option<String>,
    body: Vec<Piece>,
}

#[derive(Serialize)]
struct Piece {
    text: String,
    is_link: bool,
}

impl Mailbox {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    pub fn configure(&self, config: &mut ServiceConfig) {
        let page = web::resource("/demo/mail").app_data(web::Data::new(self.clone()));
        config.service(page.route(web::get().to(show)));
    }

    fn newest(&self, site: &BaseUrl) -> io::Result<Vec<Message>> {
        let mut files = match fs::read_dir(&self.folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            entries => entries?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?,
        };
        files.retain(|path| path.extension().is_some_and(|extension| extension == "eml") && path.is_file());
        files.sort();
        Ok(files.iter().rev().filter_map(|path| read(path, site)).take(MAX_MESSAGES).collect())
    }
}

async fn show(visit: Visit, mailbox: web::Data<Mailbox>) -> Result<HttpResponse> {
    let site = visit.site().url().clone();
    let unreadable = |folder: &Path, error| Problem::internal(format!("{}: {error}", folder.display()));
    let messages =
        blocking(move || mailbox.newest(&site).map_err(|error| unreadable(&mailbox.folder, error)));
    visit.page("mailbox", &json!({ "messages": messages.await? }))
}

/// One file that cannot be read must not hide the others.
fn read(path: &Path, site: &BaseUrl) -> Option<Message> {
    let mut bytes = Vec::new();
    File::open(path).ok()?.take(MAX_MESSAGE_BYTES).read_to_end(&mut bytes).ok()?;
    let mail = MessageParser::default().parse(&bytes)?;
    let sent = mail.date().map(|date| Timestamp::from_millis(date.to_timestamp().saturating_mul(1000)));
    Some(Message {
        to: mail.to()?.iter().filter_map(|recipient| recipient.address()).collect::<Vec<_>>().join(", "),
        subject: mail.subject().unwrap_or_default().to_owned(),
        sent: sent.map(Timestamp::to_minute),
        body: pieces(mail.body_text(0).unwrap_or_default().trim_end(), site),
    })
}

/// Only our own addresses become links: a name in a mail can hold any other.
fn pieces(text: &str, site: &BaseUrl) -> Vec<Piece> {
    let home = site.join("/");
    let piece = |text: &str, is_link| Piece { text: text.to_owned(), is_link };
    let text = text.replace("\r\n", "\n");
    let mut pieces = Vec::new();
    let mut rest = text.as_str();
    while let Some(start) = rest.find(&home) {
        let (before, from_link) = rest.split_at(start);
        let word = from_link.split(char::is_whitespace).next().unwrap_or(from_link);
        let link = word.trim_end_matches(['.', ',', ')']);
        pieces.extend([piece(before, false), piece(link, true)]);
        rest = &from_link[link.len()..];
    }
    pieces.push(piece(rest, false));
    pieces
}
