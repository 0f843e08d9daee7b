use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::http::header::{ContentType, RETRY_AFTER};
use actix_web::{HttpResponse, ResponseError, web};
use serde_json::json;

use crate::language::ENGLISH;
use crate::{Visit, escape};

const BUSY_RETRY: Duration = Duration::from_secs(5);

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// An error with two readers. The person sees what happened, what to do and a reference; the log
/// gets the cause under that reference. `Display` is for the log.
#[derive(Clone, Debug)]
pub struct Problem(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    status: StatusCode,
    key: String,
    cause: Option<String>,
    arguments: BTreeMap<String, String>,
    retry_after: Option<Duration>,
    /// The address, and the catalogue key of its label.
    link: Option<(String, String)>,
}

impl Problem {
    /// The page shows the catalogue's `KEY.title` and `KEY.text`.
    pub fn new(status: StatusCode, key: &str) -> Self {
        let key = key.to_owned();
        Self(Box::new(Details {
            status,
            key,
            cause: None,
            arguments: BTreeMap::new(),
            retry_after: None,
            link: None,
        }))
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "problem.internal").because(cause)
    }

    /// Something that we depend on is down.
    pub fn unavailable(cause: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "problem.unavailable").because(cause)
    }

    pub fn busy() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "problem.busy").retry_after(BUSY_RETRY)
    }

    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "problem.not_found")
    }

    pub fn forbidden() -> Self {
        Self::new(StatusCode::FORBIDDEN, "problem.forbidden")
    }

    /// The cause, for the log alone.
    #[must_use]
    pub fn because(mut self, cause: impl Display) -> Self {
        self.0.cause = Some(format!("{cause:#}"));
        self
    }

    /// Fills `{name}` in the title, the text and the link's label.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Display) -> Self {
        self.0.arguments.insert(name.to_owned(), value.to_string());
        self
    }

    /// Sets the `Retry-After` header.
    #[must_use]
    pub fn retry_after(mut self, wait: Duration) -> Self {
        self.0.retry_after = Some(wait);
        self
    }

    /// Adds a button that leads on.
    #[must_use]
    pub fn link(mut self, href: impl Display, label_key: &str) -> Self {
        self.0.link = Some((href.to_string(), label_key.to_owned()));
        self
    }

    /// For an error that actix-web raised itself. Its message may quote the request, so it is dropped.
    pub(crate) fn from_status(status: StatusCode) -> Self {
        let key = match status {
            StatusCode::NOT_FOUND => "problem.not_found",
            StatusCode::FORBIDDEN => "problem.forbidden",
            StatusCode::PAYLOAD_TOO_LARGE => "problem.too_large",
            _ if status.is_client_error() => "problem.bad_request",
            _ => "problem.internal",
        };
        Self::new(status, key)
    }

    /// Logs the cause and makes the page.
    pub(crate) fn report(&self, visit: &Visit) -> HttpResponse {
        let (reference, problem) = (visit.reference(), self.0.key.as_str());
        let cause = self.0.cause.as_deref().map(escape::for_log);
        let cause = cause.as_deref().map(tracing::field::display);
        if self.0.status.is_server_error() {
            tracing::error!(%reference, %problem, cause, "failed");
        } else if cause.is_some() || self.0.status != StatusCode::NOT_FOUND {
            tracing::warn!(%reference, %problem, cause, "refused");
        }
        let mut response = self.page(visit).unwrap_or_else(|fault| {
            tracing::error!(%reference, cause = %escape::for_log(&fault.to_string()), "the error page failed");
            fault.page(visit).unwrap_or_else(|_| self.plain_text(visit))
        });
        if let Some(wait) = self.0.retry_after {
            let seconds = wait.as_secs().saturating_add(u64::from(wait.subsec_nanos() > 0));
            response.headers_mut().insert(RETRY_AFTER, seconds.into());
        }
        response
    }

    fn page(&self, visit: &Visit) -> Result<HttpResponse> {
        let Details { status, key, arguments, link, .. } = &*self.0;
        let message = |key: &str| json!({ "key": key, "arguments": arguments });
        let data = json!({
            "problem": {
                "title": message(&format!("{key}.title")),
                "text": message(&format!("{key}.text")),
                "link": link.as_ref().map(|(href, label)| json!({ "href": href, "label": message(label) })),
                "reference": visit.reference(),
            }
        });
        visit.page_with_status(*status, "problem", &data)
    }

    /// The last resort, when the error page's own template is broken.
    fn plain_text(&self, visit: &Visit) -> HttpResponse {
        let title = visit.site().text(ENGLISH, "problem.internal.title", &[]);
        let body = format!("{title}\n{}\n", visit.reference());
        HttpResponse::build(self.0.status).content_type(ContentType::plaintext()).body(body)
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.0.cause.as_ref().unwrap_or(&self.0.key))
    }
}

impl std::error::Error for Problem {}

impl ResponseError for Problem {
    fn status_code(&self) -> StatusCode {
        self.0.status
    }

    /// Empty, so that the cause cannot get out. The middleware puts the page in its place.
    fn error_response(&self) -> HttpResponse {
        HttpResponse::new(self.0.status)
    }
}

/// The default service: `.default_service(web::to(not_found))`.
pub async fn not_found() -> Result<HttpResponse> {
    Err(Problem::not_found())
}

/// Runs blocking work off the server's threads, within the request's log span.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let span = tracing::Span::current();
    web::block(move || span.in_scope(work)).await.map_err(|_| Problem::internal("blocking work panicked"))?
}
