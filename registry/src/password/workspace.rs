//! Memory for hashing. There is one workspace for each core, which bounds the memory and spares
//! each hash the cost of fresh pages.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use argon2::Block;
use matric_schema::cores;
use parking_lot::{Condvar, Mutex};

const KEPT_FOR: Duration = Duration::from_secs(3);
const MAX_KEPT_BLOCKS: usize = 32 * 1024;

#[derive(Default)]
struct Workspace {
    blocks: Vec<Block>,
    used_at: Option<Instant>,
}

static IDLE: LazyLock<Mutex<Vec<Workspace>>> =
    LazyLock::new(|| Mutex::new((0..cores()).map(|_| Workspace::default()).collect()));
static RETURNED: Condvar = Condvar::new();

/// Goes back to the others even after a panic.
struct Lent(Vec<Block>);

impl Drop for Lent {
    fn drop(&mut self) {
        // An imported hash may have needed more than is worth keeping.
        let blocks = Some(std::mem::take(&mut self.0)).filter(|blocks| blocks.len() <= MAX_KEPT_BLOCKS);
        IDLE.lock().push(Workspace { blocks: blocks.unwrap_or_default(), used_at: Some(Instant::now()) });
        RETURNED.notify_one();
    }
}

/// Blocks until a workspace is free.
pub(super) fn with_blocks<T>(count: usize, work: impl FnOnce(&mut [Block]) -> T) -> T {
    let mut idle = IDLE.lock();
    RETURNED.wait_while(&mut idle, |idle| idle.is_empty());
    let mut lent = Lent(idle.pop().unwrap_or_default().blocks);
    drop(idle);
    if lent.0.len() < count {
        lent.0 = vec![Block::default(); count];
    }
    work(&mut lent.0[..count])
}

pub(crate) fn release_unused() {
    let is_stale = |workspace: &&mut Workspace| workspace.used_at.is_some_and(|at| at.elapsed() > KEPT_FOR);
    IDLE.lock().iter_mut().filter(is_stale).for_each(|workspace| *workspace = Workspace::default());
}
