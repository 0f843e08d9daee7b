//! The private OpenLDAP server.

mod configuration;
mod folder;
mod installation;
mod leftover;
mod process;
mod seed;

use std::time::Duration;

use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};

pub(crate) use self::configuration::check_settings;
use self::folder::{Folder, Lock};
use self::process::Process;
use crate::error::Result;
use crate::{Directory, Fault};

pub(crate) const FOLDER: &str = "directory";
pub(crate) const SOCKET: &str = "ldapi";

/// Long enough for a command that borrowed the server to finish.
const LOCK_WAIT: Duration = Duration::from_secs(5);
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const FIRST_RESTART_DELAY: Duration = Duration::from_millis(100);
const LONGEST_RESTART_DELAY: Duration = Duration::from_secs(10);
/// After this long in service, a crash no longer counts as one of a series.
const STEADY_RUN: Duration = Duration::from_secs(10);

/// A running private slapd, which is restarted whenever it dies. Dropping this stops it too.
pub struct Slapd {
    folder: Folder,
    stop: oneshot::Sender<()>,
    watcher: JoinHandle<()>,
}

impl Slapd {
    /// Starts the server, and returns once people can be pushed to it and found in it.
    pub async fn start(directory: &Directory) -> Result<Self> {
        let folder = Folder::of(directory)?;
        let deadline = Instant::now() + LOCK_WAIT;
        while Instant::now() < deadline {
            if let Some(lock) = folder.try_lock()? {
                return Self::start_locked(directory, folder, lock).await;
            }
            sleep(POLL_INTERVAL).await;
        }
        let problem =
            format!("another Matric process is running the directory in {}", folder.path().display());
        Err(Fault::new(problem, "stop it first, or give this one a folder of its own with --dir").into())
    }

    /// For commands that work whether or not the server runs. Returns `None` if another process
    /// runs the private slapd, or if the directory is a site's own.
    pub async fn start_unless_running(directory: &Directory) -> Result<Option<Self>> {
        if !directory.is_private() {
            return Ok(None);
        }
        let folder = Folder::of(directory)?;
        let deadline = Instant::now() + LOCK_WAIT;
        loop {
            if let Some(lock) = folder.try_lock()? {
                return Self::start_locked(directory, folder, lock).await.map(Some);
            }
            // The owner may be half way through starting or stopping.
            if directory.ping().await.is_ok() || Instant::now() >= deadline {
                return Ok(None);
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// Whether the database was created empty, so that everyone must be pushed again. This stays
    /// true, across restarts and whichever command created it, until [`Self::mark_filled`].
    pub fn needs_filling(&self) -> bool {
        self.folder.is_unfilled()
    }

    /// Records that a push of everyone is safely queued.
    pub fn mark_filled(&self) -> Result<()> {
        Ok(self.folder.mark_filled()?)
    }

    /// Returns once the server has exited and another process may start it.
    pub async fn stop(self) {
        drop(self.stop);
        if let Err(error) = self.watcher.await {
            tracing::error!(%error, "the watcher of slapd failed");
        }
    }

    async fn start_locked(directory: &Directory, folder: Folder, lock: Lock) -> Result<Self> {
        let process = launch(directory, &folder).await?;
        let (stop, stopped) = oneshot::channel();
        let watcher = tokio::spawn(watch(process, directory.clone(), folder.clone(), lock, stopped));
        Ok(Self { folder, stop, watcher })
    }
}

async fn launch(directory: &Directory, folder: &Folder) -> Result<Process> {
    let installation = installation::find()?;
    folder.check_format()?;
    leftover::end_all(folder).await?;
    configuration::write(folder, &installation, &directory.layout)?;
    let (process, mut ldap) = Process::start(&installation.program, folder).await?;
    match seed::plant(&mut ldap, directory, folder).await {
        Ok(()) => Ok(process),
        Err(error) => {
            process.stop().await;
            Err(error)
        }
    }
}

async fn watch(
    mut process: Process,
    directory: Directory,
    folder: Folder,
    _lock: Lock,
    mut stopped: oneshot::Receiver<()>,
) {
    let mut delay = FIRST_RESTART_DELAY;
    loop {
        let started = Instant::now();
        tokio::select! {
            ending = process.ending() => tracing::error!(ending, "slapd died; restarting it"),
            _ = &mut stopped => return process.stop().await,
        }
        if started.elapsed() >= STEADY_RUN {
            delay = FIRST_RESTART_DELAY;
        }
        process = loop {
            tokio::select! {
                () = sleep(delay) => delay = LONGEST_RESTART_DELAY.min(delay * 2),
                _ = &mut stopped => return,
            }
            match launch(&directory, &folder).await {
                Ok(process) => break process,
                Err(error) => tracing::error!(%error, "slapd could not be restarted; trying again"),
            }
        };
        tracing::info!("slapd is running again");
    }
}
