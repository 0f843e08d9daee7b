use std::net::Ipv4Addr;
use std::path::Path;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use matric_demo::{Admissions, Lakeside, Mailbox, Scores, Setting};
use matric_idp::partners;
use matric_registry::Actor;
use matric_schema::{Attribute, BaseUrl, files};

use super::init::{DEFAULT_KEY_BITS, Init};
use crate::config::{self, ServerSettings};
use crate::installation::Installation;
use crate::server::{Part, Server, StopSignals, listen};
use crate::{new_folder, output};

const MARKER: &str = "demo";
const MARKER_TEXT: &str = "`matric demo` made this folder, and shows its mail to anyone on this machine.\n";

/// Try Matric, with an example admissions site, a score service, a guests' home university and a mailbox
///
/// It sets the folder up if need be, and keeps its accounts for the next run. Ctrl-C stops everything.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  matric demo\n  matric demo --port 9000 --dir matric-demo")]
pub(crate) struct Demo {
    /// Matric's port on loopback. The example sites take the next three
    #[arg(long, value_name = "N", default_value_t = 8080, value_parser = clap::value_parser!(u16).range(1..65533))]
    port: u16,
}

/// The mailbox page shows every reset link, so the demo must never run on real accounts.
fn open_or_create(folder: &Path, url: &BaseUrl) -> Result<Installation> {
    if !folder.join(config::FILE).exists() {
        let scope = "example.org".parse().map_err(anyhow::Error::msg)?;
        let init =
            Init { url: url.clone(), scope, key_bits: DEFAULT_KEY_BITS, database: None, directory: vec![] };
        new_folder::create(folder, |draft| {
            init.fill(draft)?;
            Ok(files::write_private(&draft.join(MARKER), MARKER_TEXT)?)
        })?;
    }
    let mut installation = Installation::open(folder)?;
    let config = &mut installation.config;
    let is_self_contained = config.url.is_loopback()
        && config.database.url.is_none()
        && config.directory.urls.is_empty()
        && config.mail.host.is_none();
    ensure!(
        folder.join(MARKER).is_file() && is_self_contained,
        "{} holds a real installation, whose mail the demo would show to anyone; \
         run it with `matric serve`, or give the demo another folder with --dir",
        folder.display()
    );
    // The port may differ from the last run's.
    (config.url, config.server) = (url.clone(), ServerSettings::default());
    Ok(installation)
}

/// The two partners, which admit guests, and the university that those come from. Matric trusts each.
fn example_sites(
    installation: &Installation,
    [admissions, scores, lakeside]: [BaseUrl; 3],
) -> Result<(Admissions, Scores, Lakeside)> {
    let Installation { folder, config, clock } = installation;
    let registry = installation.registry()?;
    let idp = installation.idp(&registry, &installation.directory()?)?;
    let home = Lakeside::new(&lakeside, &idp.guest_sp_metadata(), clock, folder)?;
    // First, so that the partners' metadata lists its scope.
    idp.institutions().add(&Actor::Operator, home.metadata().as_bytes(), false)?;

    let idp_metadata = idp.metadata_for_guest_partners()?;
    let setting = Setting {
        matric: config.url.clone(),
        admissions,
        scores,
        lakeside,
        idp_metadata,
        clock: clock.clone(),
    };
    let scores = Scores::new(&setting, folder)?;
    let admissions = Admissions::new(&setting, &scores, folder)?;
    let details = vec![Attribute::GivenName, Attribute::Surname, Attribute::Mail];
    for (metadata, release) in [(admissions.metadata(), details), (scores.metadata(), Vec::new())] {
        partners::add(&registry, &Actor::Operator, metadata.as_bytes(), None, |settings| {
            settings.rules.release = release;
            settings.guests = true;
        })?;
    }
    Ok((admissions, scores, home))
}

impl Demo {
    pub(crate) async fn run(self, folder: &Path) -> Result<()> {
        let mut signals = StopSignals::catch()?;
        // Two host names, so that browsers treat Matric as another site than its partners.
        let url: BaseUrl = format!("http://127.0.0.1:{}", self.port).parse()?;
        let site_url = |offset: u16| format!("http://localhost:{}", self.port + offset).parse::<BaseUrl>();
        let (admissions_url, scores_url, lakeside_url) = (site_url(1)?, site_url(2)?, site_url(3)?);
        let listen_for = |url: &BaseUrl| listen((Ipv4Addr::LOCALHOST, url.port()).into(), "--port");
        let listener = listen_for(&url)?;
        let (admissions_listener, scores_listener, lakeside_listener) =
            (listen_for(&admissions_url)?, listen_for(&scores_url)?, listen_for(&lakeside_url)?);

        let installation = open_or_create(folder, &url)?;
        let (admissions, scores, lakeside) =
            example_sites(&installation, [admissions_url.clone(), scores_url, lakeside_url])?;
        let mut server = Server::start(&installation, Part::value_variants()).await?;
        server.show_mail(Mailbox::new(folder.join("mail")));

        let sites = [
            admissions.serve(admissions_listener)?,
            scores.serve(scores_listener)?,
            lakeside.serve(lakeside_listener)?,
        ];
        let handles = sites.map(|site| {
            let handle = site.handle();
            actix_web::rt::spawn(site);
            handle
        });
        output::print(format_args!(
            "The demo is running. Open this address; Ctrl-C stops it.\n\n  {admissions_url}\n"
        ))?;
        let outcome = server.run(Some(listener), signals.next()).await;
        for handle in handles {
            handle.stop(false).await;
        }
        outcome
    }
}
