//! Other people's metadata: downloads, federations' aggregates and query services (MDQ).
//!
//! ```text
//! let bytes = matric_trust::read_source("https://sp.example/metadata")?;    // one entity, unsigned
//!
//! let source = Source::new("https://federation.example/aggregate.xml", certificate)?;
//! let feed = Feed::new(source, Role::ServiceProvider, folder, clock);       // reads nothing yet
//! feed.refresh()?;                                                          // now
//! feed.refresh_if_due();                                                    // in the background; call it often
//! feed.find(entity_id)?; feed.entities(); feed.status();
//! ```
//!
//! Everything but `refresh_if_due` may block.

mod aggregate;
mod answer_files;
mod cache;
mod copying;
mod download;
mod error;
mod feed;
mod packed;
mod query;
mod source;
mod spool;
mod status;
mod turns;

pub use download::{is_url, read_source};
pub use error::TrustError;
pub use feed::Feed;
pub use source::{Role, Source};
pub use status::Status;
