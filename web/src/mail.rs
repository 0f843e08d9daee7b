//! A mail's template only lists its parts. `mail/text` and `mail/html` lay them out.

use std::sync::{Mutex, PoisonError};

use handlebars::{
    Context, Handlebars, Helper, HelperDef, HelperResult, JsonRender, Output, RenderContext,
    RenderErrorReason, Renderable,
};
use serde::Serialize;
use serde_json::json;

use crate::escape::breaks_line;
use crate::templates::required;
use crate::{Problem, Result, Site};

const KINDS: [&str; 5] = ["subject", "paragraph", "code", "button", "note"];

#[derive(Clone)]
pub struct RenderedMail {
    pub subject: String,
    pub text: String,
    pub html: String,
}

#[derive(Serialize)]
struct Part {
    kind: String,
    text: String,
    href: Option<String>,
}

/// The helper behind each of [`KINDS`]. It writes nothing.
struct Collect<'a>(&'a Mutex<Vec<Part>>);

impl HelperDef for Collect<'_> {
    fn call<'reg: 'rc, 'rc>(
        &self,
        helper: &Helper<'rc>,
        _: &'reg Handlebars<'reg>,
        _: &'rc Context,
        _: &mut RenderContext<'reg, 'rc>,
        _: &mut dyn Output,
    ) -> HelperResult {
        let parameter =
            |index| required(helper, index).map(JsonRender::render).map_err(RenderErrorReason::Other);
        let part = Part {
            kind: helper.name().to_owned(),
            text: one_line(&parameter(0)?),
            href: (helper.name() == "button").then(|| parameter(1)).transpose()?,
        };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(part);
        Ok(())
    }
}

/// A line break in someone's name must not start a header, or a paragraph that seems to be ours.
fn one_line(text: &str) -> String {
    text.split(breaks_line).map(str::trim).filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join(" ")
}

impl Site {
    /// Renders a mail in the closest language that the site has. Its data gains `site` and `lang`.
    pub fn mail(&self, template: &str, language: &str, data: &impl Serialize) -> Result<RenderedMail> {
        let language = self.0.catalogue.closest_language(language);
        let (subjects, parts): (Vec<_>, Vec<_>) = self
            .parts(template, &self.0.context(language, data)?)?
            .into_iter()
            .partition(|part| part.kind == "subject");
        let Ok([Part { text: subject, .. }]) = <[Part; 1]>::try_from(subjects) else {
            return Err(Problem::internal(format!("the template {template} must have exactly one subject")));
        };
        let context = self.0.context(language, &json!({ "subject": subject, "parts": parts }))?;
        Ok(RenderedMail {
            subject,
            text: self.plain_text(&context)?,
            html: self.0.render("mail/html", &context)?,
        })
    }

    fn parts(&self, name: &str, context: &Context) -> Result<Vec<Part>> {
        let parts = Mutex::default();
        let stray = {
            let mut state = RenderContext::new(None);
            for kind in KINDS {
                state.register_local_helper(kind, Box::new(Collect(&parts)));
            }
            self.render_with(name, context, &mut state)?
        };
        if !stray.trim().is_empty() {
            return Err(Problem::internal(format!(
                "the template {name} has text outside {}",
                KINDS.join(", ")
            )));
        }
        Ok(parts.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn plain_text(&self, context: &Context) -> Result<String> {
        let mut state = RenderContext::new(None);
        state.set_disable_escape(true);
        self.render_with("mail/text", context, &mut state)
    }

    fn render_with<'a>(
        &'a self,
        name: &str,
        context: &'a Context,
        state: &mut RenderContext<'a, 'a>,
    ) -> Result<String> {
        let engine = &self.0.engine;
        let template = engine
            .get_template(name)
            .ok_or_else(|| Problem::internal(format!("no template is named {name}")))?;
        template.renders(engine, context, state).map_err(Problem::internal)
    }
}
