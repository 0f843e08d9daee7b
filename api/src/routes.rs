//! Every call, and the scope that it needs. `tests/test_api.py` reads this table.

use crate::call::{Call, Reply};
use crate::error::Result;
use crate::scim::{self, discovery, groups, users};
use crate::tokens::Scope::{self, *};
use crate::{events, vettings};

/// A method and a path, a scope unless any token will do, and a handler, which may block.
pub(crate) type Route = (&'static str, Option<Scope>, fn(&Call) -> Result<Reply>);

/// The only call that needs no token.
pub(crate) const DESCRIPTION: &str = "GET /api/v1/openapi.json";

pub(crate) const ROUTES: &[Route] = &[
    ("GET /scim/v2/ServiceProviderConfig", None, discovery::configuration),
    ("GET /scim/v2/ResourceTypes", None, discovery::resource_types),
    ("GET /scim/v2/ResourceTypes/{id}", None, discovery::resource_type),
    ("GET /scim/v2/Schemas", None, discovery::schemas),
    ("GET /scim/v2/Schemas/{id}", None, discovery::schema),
    ("GET /scim/v2/Users", Some(ReadPeople), users::list),
    ("POST /scim/v2/Users/.search", Some(ReadPeople), users::search),
    ("POST /scim/v2/Users", Some(WritePeople), users::create),
    ("GET /scim/v2/Users/{id}", Some(ReadPeople), users::read),
    ("PUT /scim/v2/Users/{id}", Some(WritePeople), users::replace),
    ("PATCH /scim/v2/Users/{id}", Some(WritePeople), users::modify),
    ("DELETE /scim/v2/Users/{id}", Some(WritePeople), users::delete),
    ("GET /scim/v2/Groups", Some(ReadGroups), groups::list),
    ("POST /scim/v2/Groups/.search", Some(ReadGroups), groups::search),
    ("POST /scim/v2/Groups", Some(WriteGroups), groups::create),
    ("GET /scim/v2/Groups/{id}", Some(ReadGroups), groups::read),
    ("PUT /scim/v2/Groups/{id}", Some(WriteGroups), groups::replace),
    ("PATCH /scim/v2/Groups/{id}", Some(WriteGroups), groups::modify),
    ("DELETE /scim/v2/Groups/{id}", Some(WriteGroups), groups::delete),
    ("POST /scim/v2/.search", Some(ReadPeople), scim::search_all),
    ("GET /api/v1/people/{id}/vettings", Some(ReadVettings), vettings::list),
    ("POST /api/v1/people/{id}/vettings", Some(WriteVettings), vettings::record),
    ("GET /api/v1/events", Some(ReadEvents), events::list),
];
