//! `/metrics`, for Prometheus.

use std::time::{Duration, Instant};

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{FORWARDED, HOST, X_FORWARDED_FOR};
use actix_web::middleware::Next;
use actix_web::web::{self, Data, ServiceConfig};
use actix_web::{Error, HttpRequest, HttpResponse};
use anyhow::Result;
use ipnet::IpNet;
use matric_idp::Idp;
use matric_registry::{Registry, Tally};
use matric_schema::Timestamp;
use prometheus::{Histogram, HistogramOpts, IntCounterVec, IntGaugeVec, Opts, TEXT_FORMAT, TextEncoder};
use tokio::time::timeout;

use super::LiveTls;
use super::health::Health;

const PATIENCE: Duration = Duration::from_secs(2);
const SECONDS: [f64; 9] = [0.005, 0.025, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0];

#[derive(Clone)]
pub(super) struct Traffic {
    requests: IntCounterVec,
    seconds: Histogram,
}

#[derive(Clone)]
pub(super) struct Metrics {
    pub(super) traffic: Traffic,
    pub(super) readers: Vec<IpNet>,
    pub(super) health: Health,
    pub(super) registry: Registry,
    pub(super) idp: Option<Idp>,
    pub(super) tls: Option<LiveTls>,
}

impl Traffic {
    pub(super) fn new() -> Result<Self> {
        let seconds = HistogramOpts::new("matric_http_request_seconds", "Time to answer a request");
        Ok(Self {
            requests: IntCounterVec::new(
                Opts::new("matric_http_requests_total", "Requests answered"),
                &["status"],
            )?,
            seconds: Histogram::with_opts(seconds.buckets(SECONDS.into()))?,
        })
    }

    pub(super) async fn count(
        request: ServiceRequest,
        next: Next<impl MessageBody>,
    ) -> Result<ServiceResponse<impl MessageBody>, Error> {
        let (metrics, started) = (request.app_data::<Data<Metrics>>().cloned(), Instant::now());
        let outcome = next.call(request).await;
        if let Some(Self { requests, seconds }) = metrics.as_ref().map(|metrics| &metrics.traffic) {
            let status = outcome
                .as_ref()
                .map_or_else(|error| error.as_response_error().status_code(), ServiceResponse::status);
            requests.with_label_values(&[status.as_str()]).inc();
            seconds.observe(started.elapsed().as_secs_f64());
        }
        outcome
    }
}

/// What one scrape found. It is made anew each time, so that nothing stale is reported.
#[derive(Default)]
struct Scrape(prometheus::Registry);

impl Scrape {
    fn gauge(&self, name: &str, help: &str, value: impl Into<i64>) -> Result<()> {
        let gauge = prometheus::IntGauge::new(name, help)?;
        gauge.set(value.into());
        Ok(self.0.register(Box::new(gauge))?)
    }

    fn gauges<'a>(
        &self,
        name: &str,
        help: &str,
        label: &str,
        values: impl IntoIterator<Item = (&'a str, i64)>,
    ) -> Result<()> {
        let gauges = IntGaugeVec::new(Opts::new(name, help), &[label])?;
        values.into_iter().for_each(|(of, value)| gauges.with_label_values(&[of]).set(value));
        Ok(self.0.register(Box::new(gauges))?)
    }

    fn process(&self) -> Result<()> {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let resident = status
            .lines()
            .find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse::<i64>().ok());
        if let Some((kib, files)) = resident.zip(std::fs::read_dir("/proc/self/fd").ok()) {
            self.gauge("process_resident_memory_bytes", "Memory in use", kib * 1024)?;
            self.gauge("process_open_fds", "Open files and connections", i64::try_from(files.count())?)?;
        }
        self.gauges("matric_build_info", "The running version", "version", [(env!("CARGO_PKG_VERSION"), 1)])
    }
}

fn seconds(time: Timestamp) -> i64 {
    time.millis() / 1000
}

impl Metrics {
    pub(super) fn routes(&self, config: &mut ServiceConfig) {
        config.app_data(Data::new(self.clone())).service(web::resource("/metrics").get(answer));
    }

    /// A proxy's own address may be allowed, but not its visitors. They name the public host.
    fn admits(&self, request: &HttpRequest) -> bool {
        let (headers, url) = (request.headers(), self.registry.site().url());
        let host =
            headers.get(HOST).and_then(|host| host.to_str().ok()?.split(':').next()).unwrap_or_default();
        let is_public = !url.is_loopback() && host.trim_end_matches('.').eq_ignore_ascii_case(url.host());
        let is_proxied = headers.contains_key(X_FORWARDED_FOR) || headers.contains_key(FORWARDED);
        let is_reader = request.peer_addr().map(|peer| peer.ip().to_canonical()).is_some_and(|peer| {
            match &self.readers[..] {
                [] => peer.is_loopback(),
                readers => readers.iter().any(|network| network.contains(&peer)),
            }
        });
        is_reader && !is_proxied && !is_public
    }

    async fn scrape(&self) -> Result<String> {
        let (scrape, replicas) = (Scrape::default(), self.health.directory.replicas());
        scrape.process()?;
        scrape.0.register(Box::new(self.traffic.requests.clone()))?;
        scrape.0.register(Box::new(self.traffic.seconds.clone()))?;
        let events =
            IntCounterVec::new(Opts::new("matric_events_total", "What people did at this node"), &["kind"])?;
        Tally::ALL
            .iter()
            .for_each(|kind| events.with_label_values(&[kind.name()]).inc_by(self.registry.total(*kind)));
        scrape.0.register(Box::new(events))?;

        scrape.gauge(
            "matric_ready",
            "Whether it can sign people in",
            self.health.obstacle().await.is_none(),
        )?;
        scrape.gauge("matric_database_up", "Whether the database answers", self.health.has_database())?;
        let up = replicas.iter().map(|one| (&*one.name, one.is_up.into()));
        scrape.gauges("matric_directory_up", "Whether a directory server answers", "server", up)?;
        let target = replicas.iter().map(|one| (&*one.name, one.takes_pushes.into()));
        scrape.gauges("matric_directory_takes_pushes", "Where this node pushes to", "server", target)?;

        let ends = [
            ("signing", self.idp.as_ref().and_then(|idp| idp.first_ending_certificate().not_after())),
            ("tls", self.tls.as_ref().and_then(LiveTls::not_after)),
        ];
        let ends = ends.into_iter().filter_map(|(kind, end)| Some((kind, seconds(end?))));
        scrape.gauges(
            "matric_certificate_expiry_timestamp_seconds",
            "When a certificate ends",
            "use",
            ends,
        )?;
        if self.health.has_database() {
            timeout(PATIENCE, self.scrape_database(&scrape)).await.unwrap_or(Ok(()))?;
        }
        Ok(TextEncoder::new().encode_to_string(&scrape.0.gather())?)
    }

    async fn scrape_database(&self, scrape: &Scrape) -> Result<()> {
        let Ok(outbox) = self.registry.call(Registry::outbox).await else { return Ok(()) };
        let age = outbox.oldest_at.map_or(0, |oldest| seconds(self.registry.now()) - seconds(oldest));
        scrape.gauges(
            "matric_outbox_jobs",
            "Jobs that wait",
            "kind",
            [("push", outbox.pushes), ("mail", outbox.mails)],
        )?;
        scrape.gauge("matric_outbox_oldest_seconds", "The age of the oldest job", age)?;
        scrape.gauge(
            "matric_outbox_rejected",
            "Entries that the directory rejects, up to 50",
            i64::try_from(outbox.rejected.len())?,
        )?;

        let Some(idp) = self.idp.clone() else { return Ok(()) };
        let federations = self.registry.call(move |_| idp.federations().list()).await.unwrap_or_default();
        let aggregates = federations.iter().filter(|(federation, _)| !federation.source.mdq);
        let ends =
            aggregates.map(|(federation, status)| (&*federation.name, status.valid_until.map_or(0, seconds)));
        scrape.gauges(
            "matric_federation_expiry_timestamp_seconds",
            "When this node's copy ends",
            "federation",
            ends,
        )
    }
}

async fn answer(metrics: Data<Metrics>, request: HttpRequest) -> HttpResponse {
    if !metrics.admits(&request) {
        return HttpResponse::NotFound().finish();
    }
    match metrics.scrape().await {
        Ok(text) => HttpResponse::Ok().content_type(TEXT_FORMAT).body(text),
        Err(error) => {
            tracing::error!(%error, "the metrics cannot be gathered");
            HttpResponse::InternalServerError().finish()
        }
    }
}
