//! The page that carries a message to another site. Every single sign-on ends in it, so its
//! template is rendered once for each language, with gaps that a request only has to fill.

use actix_web::HttpResponse;
use actix_web::http::header::ContentType;
use matric_schema::random_id;
use serde_json::json;

use crate::escape::push_html;
use crate::site::Loaded;
use crate::{Problem, Result, Visit};

/// Room for the tags around the fields, the partner's name and the like.
const SPARE_BYTES: usize = 1024;

enum Piece {
    Html(String),
    Action,
    Fields,
    Partner,
}

pub(crate) struct PostForm {
    pieces: Vec<Piece>,
    length: usize,
}

impl PostForm {
    pub(crate) fn prepare(site: &Loaded, language: &str) -> Result<Self> {
        let mark = random_id();
        let gap = |name| format!("{mark}{name}{mark}");
        let gaps = json!({ "action": gap("action"), "fields": gap("fields"), "partner": gap("partner"), "csrf": "" });
        let html = site.render("post_form", &site.context(language, &gaps)?)?;
        if !html.contains(&gap("action")) || !html.contains(&gap("fields")) {
            return Err(Problem::internal(
                "the template post_form must show {{action}} and {{fields}}, and layout {{> @partial-block}}",
            ));
        }
        let pieces = html.split(&mark).map(|piece| match piece {
            "action" => Piece::Action,
            "fields" => Piece::Fields,
            "partner" => Piece::Partner,
            html => Piece::Html(html.to_owned()),
        });
        Ok(Self { pieces: pieces.collect(), length: html.len() })
    }

    fn fill(&self, action: &str, fields: &[(&str, &str)], partner: &str) -> String {
        let values: usize = fields.iter().map(|(_, value)| value.len()).sum();
        let mut page = String::with_capacity(self.length + values + SPARE_BYTES);
        for piece in &self.pieces {
            match piece {
                Piece::Html(html) => page.push_str(html),
                Piece::Action => push_html(&mut page, action),
                Piece::Partner => push_html(&mut page, partner),
                Piece::Fields => {
                    for (name, value) in fields {
                        page.push_str("<input type=\"hidden\" name=\"");
                        push_html(&mut page, name);
                        page.push_str("\" value=\"");
                        push_html(&mut page, value);
                        page.push_str("\">\n");
                    }
                }
            }
        }
        page
    }
}

impl Visit {
    /// A page that posts fields to another site: at once, or by a button where scripts are off.
    pub fn post_form(
        &self,
        action_url: &str,
        fields: &[(&str, &str)],
        partner_name: &str,
    ) -> Result<HttpResponse> {
        let scheme = action_url.split_once("://").unwrap_or_default().0;
        if !scheme.eq_ignore_ascii_case("https") && !scheme.eq_ignore_ascii_case("http") {
            return Err(Problem::internal("a form can be posted only to an http or https address"));
        }
        let form = self.site().0.post_forms.get(self.language());
        let form = form.ok_or_else(|| Problem::internal("post_form was not prepared in this language"))?;
        self.allow_foreign_forms();
        Ok(HttpResponse::Ok().content_type(ContentType::html()).body(form.fill(
            action_url,
            fields,
            partner_name,
        )))
    }
}
