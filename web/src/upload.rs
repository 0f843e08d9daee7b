//! Forms that carry files. They are read whole, into memory, and never touch the disk.

use std::collections::BTreeMap;
use std::convert::Infallible;

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::http::header::CONTENT_TYPE;
use actix_web::web::{self, Bytes};
use actix_web::{FromRequest, HttpRequest};
use futures_util::future::LocalBoxFuture;
use serde::de::DeserializeOwned;

use crate::form::{check_origin, read_body, read_checked, unreadable_form};
use crate::{Problem, Result, Visit};

const MAX_PARTS: usize = 200;

/// A multipart form of at most `MEBIBYTES` in all, checked as a [`CheckedForm`](crate::CheckedForm) is.
pub struct Upload<T, const MEBIBYTES: usize = 5> {
    pub fields: T,
    files: BTreeMap<String, Bytes>,
}

impl<T, const MEBIBYTES: usize> Upload<T, MEBIBYTES> {
    /// The content of the file that was chosen in this field, if one was. It may be empty.
    pub fn file(&self, field: &str) -> Option<&[u8]> {
        self.files.get(field).map(|content| &content[..])
    }
}

impl<T: DeserializeOwned + 'static, const MEBIBYTES: usize> FromRequest for Upload<T, MEBIBYTES> {
    type Error = Problem;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let visit = Visit::of(request);
        let kind = request.headers().get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok());
        let boundary = kind.and_then(|kind| multer::parse_boundary(kind).ok());
        let payload = web::Payload::from_request(request, payload);
        Box::pin(async move {
            let visit = visit?;
            check_origin(&visit)?;
            let boundary = boundary.ok_or_else(|| {
                unreadable_form(StatusCode::UNSUPPORTED_MEDIA_TYPE)
                    .because("the body is not a multipart form")
            })?;
            let too_large = Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "problem.file_too_large")
                .with("limit", MEBIBYTES);
            let body =
                read_body(payload.await.map_err(Problem::internal)?, MEBIBYTES << 20, too_large).await?;
            let Upload::<_> { fields, files } = split(body, boundary).await?;
            Ok(Self { fields: read_checked(&visit, fields)?, files })
        })
    }
}

async fn split(body: Bytes, boundary: String) -> Result<Upload<Vec<(String, String)>>> {
    let refused = |cause: &str| unreadable_form(StatusCode::BAD_REQUEST).because(cause);
    // The parser's own message could quote the body.
    let damaged = |_| refused("the multipart form is damaged");
    let mut parts = multer::Multipart::new(futures_util::stream::iter([Ok::<_, Infallible>(body)]), boundary);
    let mut upload = Upload { fields: Vec::new(), files: BTreeMap::new() };
    while let Some(part) = parts.next_field().await.map_err(damaged)? {
        if part.index() >= MAX_PARTS {
            return Err(refused("the form has too many fields"));
        }
        let name = part.name().unwrap_or_default().to_owned();
        match part.file_name() {
            None => upload.fields.push((name, part.text().await.map_err(damaged)?)),
            // A browser sends this for a field in which no file was chosen.
            Some("") => {}
            Some(_) => drop(upload.files.insert(name, part.bytes().await.map_err(damaged)?)),
        }
    }
    Ok(upload)
}
