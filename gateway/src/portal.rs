use std::collections::BTreeMap;

use diesel::prelude::*;
use matric_schema::{BaseUrl, EmailAddress, is_control};
use matric_store::Connection;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::gateway::PORTAL_PATH;
use crate::sql::portals;
use crate::{AttributeNames, Gateway, GatewayError, Idp};

const MAX_SLUG: usize = 63;
const MAX_NAME: usize = 200;

/// One institution's way in. Portals form a tree, such as a district and its schools.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Portal {
    /// Its name in addresses. It never changes.
    pub slug: String,
    pub name: String,
    pub parent: Option<String>,
    /// The entityID of its IdP.
    pub idp: String,
    pub settings: PortalSettings,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PortalSettings {
    pub attributes: AttributeNames,
    /// The URI to ask for. By default the IdP chooses.
    pub name_id_format: Option<String>,
    /// Whether a sign-on may start at the IdP.
    pub unsolicited: bool,
    pub logout_url: Option<String>,
    /// Sites, beside the IdP's and that of `logout_url`, to which an assertion's logout URL may lead.
    pub logout_sites: Vec<String>,
    /// Whether its IdP is a hub, which is told where behind it she is to sign in.
    pub hub: bool,
    /// Domains that pick this portal, beside its IdP's scopes. Behind a hub each has the entityID of its home.
    pub domains: BTreeMap<String, Option<String>>,
    /// Whether only people on its roster, or on one below it, get in.
    pub closed: bool,
    /// Whether she is asked for a name or an e-mail address that the assertion lacks.
    pub registration: bool,
    /// Who is told of refused sign-ins, here and below.
    pub admin_email: Option<EmailAddress>,
}

#[derive(Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = portals, treat_none_as_default_value = false, treat_none_as_null = true)]
struct Row {
    slug: String,
    name: String,
    parent: Option<String>,
    idp: String,
    settings: String,
}

/// The origin of an https URL, or of a loopback one.
pub(crate) fn site_of(url: &str) -> Option<BaseUrl> {
    let plain = Some(url).filter(|url| {
        url.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\') && url.contains("://")
    })?;
    url::Url::parse(plain)
        .ok()
        .filter(|url| matches!(url.scheme(), "https" | "http"))?
        .origin()
        .ascii_serialization()
        .parse()
        .ok()
}

impl Portal {
    pub fn new(slug: &str, name: &str, idp: &str) -> Self {
        Self {
            slug: slug.to_owned(),
            name: name.trim().to_owned(),
            parent: None,
            idp: idp.to_owned(),
            settings: PortalSettings::default(),
        }
    }

    /// What `portal add` and the admin pages start from.
    pub fn with_registration(slug: &str, name: &str, idp: &str) -> Self {
        let settings = PortalSettings { registration: true, ..PortalSettings::default() };
        Self { settings, ..Self::new(slug, name, idp) }
    }

    /// Takes the attribute names and the NameID format that it lacks from the parent whose IdP it shares.
    /// One IdP names things one way, and another identifier would mean another account.
    pub fn inherit_names(&mut self, parent: &Self) {
        let (own, mut theirs) = (&mut self.settings, parent.settings.clone());
        for ((_, name), (_, inherited)) in
            own.attributes.by_claim().into_iter().zip(theirs.attributes.by_claim())
        {
            *name = name.take().or(inherited.take());
        }
        own.name_id_format = own.name_id_format.take().or(theirs.name_id_format);
    }

    /// The IdP's own name, cut to fit a portal.
    pub fn name_for(idp: &Idp) -> String {
        let name = idp.entity.display_name("en");
        name.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(MAX_NAME).collect()
    }

    /// A slug that a name suggests, such as `north-high`.
    pub(crate) fn slug_for(name: &str) -> String {
        let folded = matric_schema::fold(name);
        let words: Vec<_> =
            folded.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        if words.is_empty() { "portal".to_owned() } else { words.join("-").chars().take(MAX_SLUG).collect() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let is_plain =
            self.slug.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-');
        let settings = &self.settings;
        let fault = if !is_plain || !(1..=MAX_SLUG).contains(&self.slug.len()) {
            format!(
                "a portal's short name has 1 to {MAX_SLUG} small letters, digits and hyphens, as in north-high"
            )
        } else if !(1..=MAX_NAME).contains(&self.name.chars().count()) || self.name.contains(is_control) {
            format!("a portal's name is one line of 1 to {MAX_NAME} characters")
        } else if let Some(url) =
            settings.logout_url.iter().chain(&settings.logout_sites).find(|url| site_of(url).is_none())
        {
            format!("{url:?} cannot be a logout address; write it like https://school.example/logout")
        } else {
            return Ok(());
        };
        Err(GatewayError::Refused(fault))
    }
}

impl Row {
    fn portal(self) -> Result<Portal> {
        // serde would read an empty list as the defaults, and those admit everyone.
        let settings = serde_json::from_str(&self.settings).ok().filter(|_| self.settings.starts_with('{'));
        let settings = settings.ok_or_else(|| {
            GatewayError::Refused(format!(
                "the portal {:?} is damaged, or a newer Matric wrote it; upgrade Matric",
                self.slug
            ))
        })?;
        Ok(Portal { slug: self.slug, name: self.name, parent: self.parent, idp: self.idp, settings })
    }
}

/// With no checks: those are in `portal_changes`.
pub(crate) fn store(connection: &mut Connection, portal: &Portal) -> Result<()> {
    let Portal { slug, name, parent, idp, settings } = portal.clone();
    let settings = serde_json::to_string(&settings).map_err(GatewayError::refused)?;
    let row = Row { slug, name, parent, idp, settings };
    if diesel::update(portals::table.find(&row.slug)).set(&row).execute(connection)? == 0 {
        diesel::insert_into(portals::table).values(&row).execute(connection)?;
    }
    Ok(())
}

/// Every portal, or why it cannot be read.
pub(crate) fn each(connection: &mut Connection) -> Result<Vec<Result<Portal>>> {
    Ok(portals::table.select(Row::as_select()).load(connection)?.into_iter().map(Row::portal).collect())
}

/// Those that can be read, in the order of their names. One that cannot be admits nobody.
pub(crate) fn all(connection: &mut Connection) -> Result<Vec<Portal>> {
    let mut all: Vec<_> = each(connection)?.into_iter().flatten().collect();
    all.sort_by_cached_key(|portal| (matric_schema::fold(&portal.name), portal.slug.clone()));
    Ok(all)
}

/// The portals of an IdP. Those that may replace its metadata come first.
pub(crate) fn of_idp(connection: &mut Connection, idp: &str) -> Result<Vec<Result<Portal>>> {
    let own = portals::table.filter(portals::idp.eq(idp)).order((portals::borrows_idp, portals::slug));
    Ok(own.select(Row::as_select()).load(connection)?.into_iter().map(Row::portal).collect())
}

pub(crate) fn slugs_of(connection: &mut Connection, idp: &str) -> Result<Vec<String>> {
    Ok(portals::table.filter(portals::idp.eq(idp)).select(portals::slug).load(connection)?)
}

pub(crate) fn is_hub(connection: &mut Connection, idp: &str) -> Result<bool> {
    Ok(of_idp(connection, idp)?.iter().flatten().any(|portal| portal.settings.hub))
}

pub(crate) fn find(connection: &mut Connection, slug: &str) -> Result<Option<Portal>> {
    portals::table
        .find(slug.replace('\0', " "))
        .select(Row::as_select())
        .first(connection)
        .optional()?
        .map(Row::portal)
        .transpose()
}

impl Gateway {
    /// It leaves out any whose settings cannot be read.
    pub fn portals(&self) -> Result<Vec<Portal>> {
        self.read(all)
    }

    pub fn portal(&self, slug: &str) -> Result<Option<Portal>> {
        self.read(|connection| find(connection, slug))
    }

    /// The link that signs people in at this portal.
    pub fn portal_url(&self, portal: &Portal) -> String {
        self.0.site.url().join(&format!("{PORTAL_PATH}/{}", portal.slug))
    }
}
