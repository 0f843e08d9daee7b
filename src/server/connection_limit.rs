//! Limits the open connections of each address, and of the process. Idle ones make room for new ones.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ipnet::IpNet;
use parking_lot::Mutex;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::sync::oneshot;

use crate::config::ServerSettings;

/// As in the systemd units. No more, because slapd inherits the limit and sizes its tables by it.
const WANTED_FILES: u64 = 65_536;
/// For the database, the directory, mail and the workers themselves.
const RESERVED_FILES: usize = 512;
/// The gateway opens a connection to the application for each request.
const FILES_PER_CONNECTION: usize = 2;
const WARN_EVERY: Duration = Duration::from_secs(60);

/// An IPv4 address or an IPv6 /64. Trusted proxies have none.
type Network = Option<Arc<str>>;
/// Connections by the tick at which they fell idle.
type Idle = BTreeMap<u64, u64>;

pub(super) struct ConnectionLimit {
    per_address: usize,
    total: usize,
    trusted_proxies: Vec<IpNet>,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    connections: HashMap<u64, Connection>,
    idle: Idle,
    /// How many connections each has, and its idle ones.
    networks: HashMap<Network, (usize, Idle)>,
    /// Numbers the connections, and orders the idle ones.
    tick: u64,
    warned_at: Option<Instant>,
}

struct Connection {
    network: Network,
    idle_since: Option<u64>,
    /// Dropping it closes the connection.
    _keep_open: oneshot::Sender<()>,
}

/// One connection's place, until this is dropped. It starts idle, so that a TLS handshake counts as idle.
pub(super) struct Slot {
    limit: Arc<ConnectionLimit>,
    id: u64,
    is_idle: Cell<bool>,
}

/// Raises the soft limit on open files, which is often 1,024, and returns it.
fn raise_file_limit() -> usize {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.map_or(WANTED_FILES, |maximum| maximum.min(WANTED_FILES));
    let files = match current {
        Some(current) if current >= wanted => current,
        Some(current) => setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum })
            .map_or(current, |()| wanted),
        None => wanted,
    };
    files.min(i32::MAX as u64) as usize
}

impl ConnectionLimit {
    pub(super) fn for_process(settings: &ServerSettings) -> Arc<Self> {
        let files = raise_file_limit();
        let limit = Self::new(settings, files);
        if limit.per_address < settings.connections_per_address() {
            tracing::warn!(
                files,
                connections = limit.per_address,
                "an address gets fewer than server.max_connections_per_address; raise the limit on open files"
            );
        }
        limit
    }

    fn new(settings: &ServerSettings, files: usize) -> Arc<Self> {
        let total = ((files - RESERVED_FILES.min(files / 2)) / FILES_PER_CONNECTION).max(2);
        Arc::new(Self {
            // One address must never take them all.
            per_address: settings.connections_per_address().min(total / 2),
            total,
            trusted_proxies: settings.trusted_proxies.clone(),
            table: Mutex::default(),
        })
    }

    pub(super) fn total(&self) -> usize {
        self.total
    }

    /// `None` if there is no room and none can be made. The future completes when the connection must
    /// close to make room for another.
    pub(super) fn admit(self: &Arc<Self>, address: IpAddr) -> Option<(Slot, oneshot::Receiver<()>)> {
        let is_proxy = self.trusted_proxies.iter().any(|proxies| proxies.contains(&address.to_canonical()));
        let network: Network = (!is_proxy).then(|| matric_web::network_of(address).into());
        let mut table = self.table.lock();
        let full = match table.networks.get(&network) {
            Some((count, idle)) if !is_proxy && *count >= self.per_address => {
                Some((idle, "an address has reached server.max_connections_per_address"))
            }
            _ if table.connections.len() >= self.total => {
                Some((&table.idle, "connections have reached what the limit on open files allows"))
            }
            _ => None,
        };
        if let Some((idle, warning)) = full {
            let longest_idle = idle.values().next().copied();
            if table.warned_at.is_none_or(|at| at.elapsed() >= WARN_EVERY) {
                table.warned_at = Some(Instant::now());
                tracing::warn!(%address, "{warning}");
            }
            table.remove(longest_idle?);
        }
        let (id, evicted) = table.add(network);
        Some((Slot { limit: Arc::clone(self), id, is_idle: Cell::new(true) }, evicted))
    }
}

impl Table {
    fn add(&mut self, network: Network) -> (u64, oneshot::Receiver<()>) {
        self.tick += 1;
        let (id, (_keep_open, evicted)) = (self.tick, oneshot::channel());
        self.networks.entry(network.clone()).or_default().0 += 1;
        self.connections.insert(id, Connection { network, idle_since: None, _keep_open });
        self.set_idle(id, true);
        (id, evicted)
    }

    fn set_idle(&mut self, id: u64, is_idle: bool) {
        let Some(connection) = self.connections.get_mut(&id) else { return };
        let Some((_, neighbours)) = self.networks.get_mut(&connection.network) else { return };
        self.tick += 1;
        for idle in [&mut self.idle, neighbours] {
            if let Some(since) = connection.idle_since {
                idle.remove(&since);
            }
            if is_idle {
                idle.insert(self.tick, id);
            }
        }
        connection.idle_since = is_idle.then_some(self.tick);
    }

    fn remove(&mut self, id: u64) {
        self.set_idle(id, false);
        let Some(Connection { network, .. }) = self.connections.remove(&id) else { return };
        match self.networks.get_mut(&network) {
            Some((count, _)) if *count > 1 => *count -= 1,
            _ => drop(self.networks.remove(&network)),
        }
    }
}

impl Slot {
    pub(super) fn set_idle(&self, is_idle: bool) {
        if self.is_idle.replace(is_idle) != is_idle {
            self.limit.table.lock().set_idle(self.id, is_idle);
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.limit.table.lock().remove(self.id);
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot::error::TryRecvError;

    use super::*;

    type Admitted = (Slot, oneshot::Receiver<()>);

    fn limit(files: usize) -> Arc<ConnectionLimit> {
        let table = "max_connections_per_address = 2\ntrusted_proxies = ['10.0.0.1']";
        ConnectionLimit::new(&toml::from_str(table).unwrap(), files)
    }

    fn busy(limit: &Arc<ConnectionLimit>, address: &str) -> Option<Admitted> {
        limit.admit(address.parse().unwrap()).inspect(|(slot, _)| slot.set_idle(false))
    }

    fn is_closed((_, evicted): &mut Admitted) -> bool {
        evicted.try_recv() == Err(TryRecvError::Closed)
    }

    #[test]
    fn the_connection_that_has_been_idle_longest_makes_room() {
        let limit = limit(1024);
        let mut open = ["192.0.2.2", "192.0.2.1", "192.0.2.1"].map(|address| busy(&limit, address).unwrap());
        assert!(busy(&limit, "192.0.2.1").is_none());
        [0, 2, 1].into_iter().for_each(|index| open[index].0.set_idle(true));

        let newest = busy(&limit, "192.0.2.1").unwrap();

        assert_eq!(open.each_mut().map(is_closed), [false, false, true]);
        drop((open, newest));
        let table = limit.table.lock();
        assert!(table.connections.is_empty() && table.idle.is_empty() && table.networks.is_empty());
    }

    #[test]
    fn an_ipv6_network_is_one_address_and_a_proxy_is_exempt() {
        let limit = limit(1024);
        let addresses = ["2001:db8::1", "2001:db8::2", "2001:db8::3", "2001:db8:0:1::1"];
        let open = addresses.map(|address| busy(&limit, address));
        assert_eq!(open.each_ref().map(Option::is_some), [true, true, false, true]);
        assert!(["::ffff:10.0.0.1"; 3].map(|address| busy(&limit, address)).iter().all(Option::is_some));
    }

    #[test]
    fn connections_leave_files_for_other_work_and_one_address_leaves_room_for_others() {
        let limit = limit(12);
        let mut open = ["192.0.2.1", "192.0.2.2"].map(|address| busy(&limit, address).unwrap());
        assert!(busy(&limit, "192.0.2.1").is_none());
        let _last = busy(&limit, "192.0.2.3").unwrap();
        assert!(busy(&limit, "10.0.0.1").is_none());

        open[1].0.set_idle(true);

        assert!(busy(&limit, "10.0.0.1").is_some());
        assert_eq!(open.each_mut().map(is_closed), [false, true]);
    }
}
