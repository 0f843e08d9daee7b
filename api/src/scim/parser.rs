//! Reads a filter, within limits on its length and depth.

use serde_json::Value;

use super::filter::{Filter, Operator, Path};
use crate::error::{ApiError, Result};

const MAX_LENGTH: usize = 2000;
const MAX_DEPTH: usize = 10;

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

fn fault(detail: impl ToString) -> ApiError {
    ApiError::bad("invalidFilter", detail)
}

fn malformed() -> ApiError {
    fault(r#"the filter is malformed; write it like userName eq "ada@example.org""#)
}

fn path(text: &str) -> Result<Path> {
    Path::parse(text).ok_or_else(|| fault(format!("{text:?} is not an attribute; /Schemas lists them")))
}

pub(super) fn parse(text: &str) -> Result<Filter> {
    if text.len() > MAX_LENGTH {
        return Err(fault(format!("a filter has at most {MAX_LENGTH} bytes; ask in parts")));
    }
    let mut parser = Parser { rest: text, depth: 0 };
    let filter = parser.any()?;
    if parser.rest.trim().is_empty() { Ok(filter) } else { Err(malformed()) }
}

impl<'a> Parser<'a> {
    /// A bracket, or a word.
    fn token(&mut self) -> &'a str {
        let text = self.rest.trim_start();
        let end = text.find(|c: char| c.is_whitespace() || "()[]\"".contains(c));
        let (token, rest) = text.split_at(end.map_or(text.len(), |end| end.max(1)));
        self.rest = rest;
        token
    }

    fn takes(&mut self, wanted: &str) -> bool {
        let before = self.rest;
        let is_next = self.token().eq_ignore_ascii_case(wanted);
        if !is_next {
            self.rest = before;
        }
        is_next
    }

    fn joined(
        &mut self,
        word: &str,
        part: fn(&mut Self) -> Result<Filter>,
        join: fn(Vec<Filter>) -> Filter,
    ) -> Result<Filter> {
        let mut parts = vec![part(self)?];
        while self.takes(word) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    fn any(&mut self) -> Result<Filter> {
        self.joined("or", |parser| parser.joined("and", Self::term, Filter::All), Filter::Any)
    }

    fn until(&mut self, closing: &str) -> Result<Filter> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(fault(format!("a filter nests at most {MAX_DEPTH} deep; simplify it")));
        }
        let inner = self.any()?;
        self.depth -= 1;
        if self.takes(closing) { Ok(inner) } else { Err(malformed()) }
    }

    fn term(&mut self) -> Result<Filter> {
        let token = self.token();
        if token == "(" {
            return self.until(")");
        }
        if token.eq_ignore_ascii_case("not") && self.takes("(") {
            return Ok(Filter::Not(self.until(")")?.into()));
        }
        let attribute = path(token)?;
        if !self.takes("[") {
            return self.comparison(attribute);
        }
        let mut inner = self.until("]")?;
        // Entra goes on: emails[type eq "work"].value eq "ada@example.org"
        if let Some(rest) = self.rest.strip_prefix('.') {
            self.rest = rest;
            let part = path(self.token())?;
            inner = Filter::All(vec![inner, self.comparison(part)?]);
        }
        Ok(Filter::Within(attribute.0, inner.into()))
    }

    fn comparison(&mut self, path: Path) -> Result<Filter> {
        let operator = match &*self.token().to_ascii_lowercase() {
            "pr" => return Ok(Filter::Present(path)),
            "ne" => return Ok(Filter::Not(self.compared(path, Operator::Equal)?.into())),
            "eq" => Operator::Equal,
            "co" => Operator::Contains,
            "sw" => Operator::StartsWith,
            "ew" => Operator::EndsWith,
            "gt" => Operator::Greater,
            "ge" => Operator::AtLeast,
            "lt" => Operator::Less,
            "le" => Operator::AtMost,
            _ => return Err(malformed()),
        };
        self.compared(path, operator)
    }

    fn compared(&mut self, path: Path, operator: Operator) -> Result<Filter> {
        if self.rest.trim_start().starts_with('"') {
            let mut stream = serde_json::Deserializer::from_str(self.rest).into_iter::<Value>();
            let text = stream.next().and_then(|read| read.ok()).ok_or_else(malformed)?;
            self.rest = &self.rest[stream.byte_offset()..];
            return Ok(Filter::Compare(path, operator, text));
        }
        match serde_json::from_str(&self.token().to_ascii_lowercase()) {
            Ok(Value::Null) if operator == Operator::Equal => Ok(Filter::Not(Filter::Present(path).into())),
            Ok(truth @ Value::Bool(_)) if operator == Operator::Equal => {
                Ok(Filter::Compare(path, operator, truth))
            }
            _ => Err(malformed()),
        }
    }
}
