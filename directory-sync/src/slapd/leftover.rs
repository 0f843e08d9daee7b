//! What a crash leaves behind. Only the holder of the folder's lock may call this.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::process::{Pid, Signal, kill_process};
use tokio::time::{Instant, sleep};

use super::configuration::PID_FILE;
use super::folder::Folder;
use super::process::{STOP_TIMEOUT, ask_to_stop, listener};
use super::{POLL_INTERVAL, SOCKET};
use crate::Fault;

/// Whether this process is a slapd that Matric started in this very folder, even if the folder
/// has moved since. The pid file cannot tell: it may be missing, stale, or copied with the folder.
fn is_ours(pid: Pid, folder: &Folder) -> bool {
    let process = Path::new("/proc").join(pid.as_raw_nonzero().to_string());
    let identity = |path: &Path| fs::metadata(path).ok().map(|found| (found.dev(), found.ino()));
    let has_our_listener =
        |line: Vec<u8>| line.split(|&byte| byte == 0).any(|word| word == listener().as_bytes());
    fs::read(process.join("comm")).is_ok_and(|name| name == b"slapd\n")
        && fs::read(process.join("cmdline")).is_ok_and(has_our_listener)
        && identity(&process.join("cwd")).is_some_and(|cwd| Some(cwd) == identity(folder.path()))
}

fn all_processes() -> impl Iterator<Item = Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?))
}

async fn goes_away(pid: Pid, folder: &Folder) -> bool {
    let deadline = Instant::now() + STOP_TIMEOUT;
    while is_ours(pid, folder) {
        if Instant::now() >= deadline {
            return false;
        }
        sleep(POLL_INTERVAL).await;
    }
    true
}

pub(super) async fn end_all(folder: &Folder) -> Result<(), Fault> {
    for pid in all_processes().filter(|&pid| is_ours(pid, folder)) {
        let number = pid.as_raw_nonzero().get();
        tracing::warn!(pid = number, "stopping a slapd that an earlier run left behind");
        ask_to_stop(pid);
        if !goes_away(pid, folder).await {
            let _ = kill_process(pid, Signal::KILL);
            if !goes_away(pid, folder).await {
                let problem = "a slapd from an earlier run cannot be stopped";
                return Err(Fault::new(problem, format!("end process {number}, then start again")));
            }
        }
    }
    folder.remove(PID_FILE)?;
    folder.remove(SOCKET)
}
