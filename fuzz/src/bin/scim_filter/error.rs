//! What the parser needs of the API's errors, which would bring the whole web server with them.

pub(crate) type Result<T> = std::result::Result<T, ApiError>;

pub(crate) struct ApiError;

impl ApiError {
    pub(crate) fn bad(_: &'static str, _: impl ToString) -> Self {
        Self
    }
}
