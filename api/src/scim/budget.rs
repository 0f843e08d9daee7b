//! Keeps the work of a PATCH in proportion to the request and the resource. One operation can read
//! or write every item of a list, so without this the work would be the product of their sizes.

use std::cell::Cell;

use serde_json::Value;

use super::filter::{Filter, Path};
use super::items;
use crate::error::{ApiError, Result};

/// How many times over a PATCH may read the request and the resource.
const PASSES: usize = 32;
/// Copies are kept, so they cost more than reads.
const COPY_FACTOR: usize = 16;
/// So that a small resource can take every operation that a PATCH may have.
const MINIMUM: usize = 8 << 20;
/// What a value or a step weighs, besides its text.
const OVERHEAD: usize = 16;

/// In bytes read.
pub(super) struct Budget(Cell<usize>);

fn weight(value: &Value) -> usize {
    let content = match value {
        Value::String(text) => text.len(),
        Value::Array(items) => items.iter().map(weight).sum(),
        Value::Object(fields) => fields.iter().map(|(name, value)| name.len() + weight(value)).sum(),
        _ => 0,
    };
    OVERHEAD + content
}

impl Budget {
    pub(super) fn new(request: &Value, resource: &Value) -> Self {
        Self(Cell::new(MINIMUM + PASSES * (weight(request) + weight(resource))))
    }

    fn spend(&self, cost: usize) -> Result<()> {
        let fault =
            "this PATCH reads or rewrites too many values; select them with `value eq`, or send it in parts";
        self.0.set(self.0.get().checked_sub(cost).ok_or_else(|| ApiError::bad("tooMany", fault))?);
        Ok(())
    }

    pub(super) fn visit(&self, count: usize) -> Result<()> {
        self.spend(count * OVERHEAD)
    }

    pub(super) fn read(&self, value: &Value) -> Result<()> {
        self.spend(weight(value))
    }

    pub(super) fn copy(&self, value: &Value) -> Result<()> {
        self.spend(COPY_FACTOR * weight(value))
    }

    /// Pays for the most that `filter.matches(item)` can do.
    pub(super) fn test(&self, filter: &Filter, item: &Value) -> Result<()> {
        match filter {
            Filter::All(parts) | Filter::Any(parts) => {
                parts.iter().try_for_each(|part| self.test(part, item))
            }
            Filter::Not(inner) => self.test(inner, item),
            Filter::Present(Path(name, _)) => self.read(&item[*name]),
            Filter::Compare(Path(name, _), _, wanted) => {
                let found = &item[*name];
                self.spend(weight(found) + items(found).len() * weight(wanted))
            }
            Filter::Within(name, inner) => {
                self.visit(1)?;
                items(&item[*name]).iter().try_for_each(|part| self.test(inner, part))
            }
        }
    }
}
