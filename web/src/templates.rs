//! The template engine and the helpers that every template has.

use std::sync::Arc;

use handlebars::{
    Context, Handlebars, Helper, HelperDef, JsonRender, RenderContext, RenderError, RenderErrorReason,
    ScopedJson,
};
use serde_json::Value;

use crate::catalogue::Catalogue;
use crate::escape;
use crate::language::ENGLISH;

/// A helper that returns a value. The engine escapes it once, when it is written to the page.
struct Function<F>(F);

impl<F: Fn(&Helper, &Context) -> Result<Value, String>> HelperDef for Function<F> {
    fn call_inner<'reg: 'rc, 'rc>(
        &self,
        helper: &Helper<'rc>,
        _: &'reg Handlebars<'reg>,
        context: &'rc Context,
        _: &mut RenderContext<'reg, 'rc>,
    ) -> Result<ScopedJson<'rc>, RenderError> {
        Ok(ScopedJson::Derived(self.0(helper, context).map_err(RenderErrorReason::Other)?))
    }
}

pub(crate) fn engine(catalogue: Arc<Catalogue>) -> Handlebars<'static> {
    let mut engine = Handlebars::new();
    engine.set_strict_mode(true);
    engine.set_prevent_indent(true);
    engine.register_escape_fn(escape::html);
    let t = move |helper: &Helper, context: &Context| translate(&catalogue, helper, context);
    engine.register_helper("t", Box::new(Function(t)));
    engine.register_helper("concat", Box::new(Function(concat)));
    engine.register_helper("get", Box::new(Function(get)));
    engine.register_helper("same", Box::new(Function(same)));
    engine.register_helper("in_order", Box::new(Function(in_order)));
    engine
}

pub(crate) fn required<'a>(helper: &'a Helper, index: usize) -> Result<&'a Value, String> {
    let given = helper.param(index).filter(|parameter| !parameter.is_value_missing());
    given
        .map(|parameter| parameter.value())
        .ok_or_else(|| format!("parameter {} of the helper `{}` is missing", index + 1, helper.name()))
}

fn optional<'a>(helper: &'a Helper, index: usize) -> &'a Value {
    helper.param(index).map_or(&Value::Null, |parameter| parameter.value())
}

/// `{{t "key" name=value}}`. In place of the key it also takes `{ key, arguments }`.
fn translate(catalogue: &Catalogue, helper: &Helper, context: &Context) -> Result<Value, String> {
    let message = required(helper, 0)?;
    let key = message.as_str().or(message["key"].as_str()).ok_or("the helper `t` needs a catalogue key")?;
    let named = helper.hash().iter().filter(|(_, value)| !value.is_value_missing());
    let carried = message["arguments"].as_object().into_iter().flatten();
    let arguments: Vec<(&str, String)> = named
        .map(|(name, value)| (*name, value.render()))
        .chain(carried.map(|(name, value)| (name.as_str(), value.render())))
        .collect();
    catalogue.text(context.data()["lang"].as_str().unwrap_or(ENGLISH), key, &arguments).map(Value::String)
}

fn concat(helper: &Helper, _: &Context) -> Result<Value, String> {
    let parts = (0..helper.params().len()).map(|index| required(helper, index).map(Value::render));
    parts.collect::<Result<String, _>>().map(Value::String)
}

/// `(get table name)`: like `lookup`, but what is absent is null, even in strict mode.
fn get(helper: &Helper, _: &Context) -> Result<Value, String> {
    Ok(optional(helper, 0)[required(helper, 1)?.render()].clone())
}

/// `(same a b)`: whether two values read alike, as `7` and the `"7"` that a form sends back do.
fn same(helper: &Helper, _: &Context) -> Result<Value, String> {
    Ok(Value::Bool(optional(helper, 0).render() == optional(helper, 1).render()))
}

/// `(in_order errors)`: field errors as a list, in the order in which they were added.
fn in_order(helper: &Helper, _: &Context) -> Result<Value, String> {
    let mut errors: Vec<&Value> =
        optional(helper, 0).as_object().into_iter().flat_map(|all| all.values()).collect();
    errors.sort_by_key(|error| error["position"].as_u64());
    Ok(errors.into_iter().cloned().collect())
}
