//! Whoever follows a reader sees all that it reads, so what is digested is what is used.

use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use openssl::error::ErrorStack;
use openssl::hash::{DigestBytes, Hasher, MessageDigest};

use super::canonical::{Canonical, Form, Piece};

const BATCH_BYTES: usize = 48 * 1024;
const BATCHES_UNDER_WAY: usize = 8;

pub(crate) trait Witness {
    fn see(&mut self, piece: Piece);
}

/// Nobody.
impl Witness for () {
    fn see(&mut self, _: Piece) {}
}

/// Keeps the pieces, for as long as their canonical form is unknown.
impl Witness for Vec<Piece<'static>> {
    fn see(&mut self, piece: Piece) {
        self.push(piece.into_owned());
    }
}

enum Step {
    /// With this many attributes.
    Start(usize),
    End,
    Text,
    Comment,
    Instruction,
}

/// Pieces on their way to another thread. Their texts are joined, so that few allocations travel.
#[derive(Default)]
struct Batch {
    steps: Vec<Step>,
    texts: String,
    ends: Vec<usize>,
}

impl Batch {
    fn add<'a>(&mut self, step: Step, texts: impl IntoIterator<Item = &'a str>) {
        self.steps.push(step);
        for text in texts {
            self.texts.push_str(text);
            self.ends.push(self.texts.len());
        }
    }

    fn replay(&self, canonical: &mut Canonical) {
        let text =
            |at: usize| &self.texts[at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]];
        let mut at = 0;
        for step in &self.steps {
            match *step {
                Step::Start(count) => canonical
                    .start(text(at), (0..count).map(|n| (text(at + 2 * n + 1), text(at + 2 * n + 2)))),
                Step::End => canonical.push(&Piece::End),
                Step::Text => canonical.push(&Piece::Text(text(at).into())),
                Step::Comment => canonical.push(&Piece::Comment(text(at).into())),
                Step::Instruction => canonical.push(&Piece::Instruction(text(at).into())),
            }
            at += match *step {
                Step::Start(count) => 1 + 2 * count,
                Step::End => 0,
                _ => 1,
            };
        }
    }
}

/// Digests the canonical form, on a thread of its own.
pub(crate) struct Digester {
    batch: Batch,
    batches: SyncSender<Batch>,
    worker: io::Result<JoinHandle<Result<DigestBytes, ErrorStack>>>,
}

impl Digester {
    pub(crate) fn new(form: Form, digest: MessageDigest) -> Self {
        let (batches, arriving) = sync_channel::<Batch>(BATCHES_UNDER_WAY);
        let worker = thread::Builder::new().spawn(move || {
            let (mut canonical, mut hasher) = (Canonical::new(form), Hasher::new(digest)?);
            for batch in arriving {
                batch.replay(&mut canonical);
                hasher.update(canonical.out.as_bytes())?;
                canonical.out.clear();
            }
            hasher.finish()
        });
        Self { batch: Batch::default(), batches, worker }
    }

    pub(crate) fn finish(self) -> Option<DigestBytes> {
        self.batches.send(self.batch).ok()?;
        drop(self.batches);
        self.worker.ok()?.join().ok()?.ok()
    }
}

impl Witness for Digester {
    fn see(&mut self, piece: Piece) {
        match &piece {
            Piece::Start(name, attributes) => {
                let texts = attributes.iter().flat_map(|(name, value)| [name.as_str(), value.as_str()]);
                self.batch.add(Step::Start(attributes.len()), [&**name].into_iter().chain(texts));
            }
            Piece::End => self.batch.add(Step::End, []),
            Piece::Text(text) => self.batch.add(Step::Text, [&**text]),
            Piece::Comment(text) => self.batch.add(Step::Comment, [&**text]),
            Piece::Instruction(text) => self.batch.add(Step::Instruction, [&**text]),
        }
        if self.batch.texts.len() + self.batch.steps.len() >= BATCH_BYTES {
            let next = Batch { texts: String::with_capacity(2 * BATCH_BYTES), ..Batch::default() };
            // It fails only once the worker has, which `finish` reports.
            let _ = self.batches.send(std::mem::replace(&mut self.batch, next));
        }
    }
}
