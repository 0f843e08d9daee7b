//! Whoever follows a reader sees all that it reads, so what is digested is what is used.

use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use openssl::hash::{DigestBytes, Hasher, MessageDigest};

use super::XmlError;
use super::canonical::{Canonical, Form, Piece, TooLong};

const BATCH_BYTES: usize = 48 * 1024;
const BATCHES_UNDER_WAY: usize = 8;
const MAX_RECORDED: usize = 10_000;

pub(crate) trait Witness {
    fn see(&mut self, piece: Piece);
}

/// Nobody.
impl Witness for () {
    fn see(&mut self, _: Piece) {}
}

/// Keeps the pieces, for as long as their canonical form is unknown.
#[derive(Default)]
pub(crate) struct Recording(Vec<Piece<'static>>);

impl Recording {
    /// What it has seen since the last call.
    pub(crate) fn take(&mut self) -> Result<Vec<Piece<'static>>, XmlError> {
        if self.0.len() > MAX_RECORDED {
            return Err(XmlError::OverLimit("more than 10000 tags and texts in or before its signature"));
        }
        Ok(std::mem::take(&mut self.0))
    }
}

impl Witness for Recording {
    fn see(&mut self, piece: Piece) {
        if self.0.len() <= MAX_RECORDED {
            self.0.push(piece.into_owned());
        }
    }
}

enum Step {
    /// With this many attributes.
    Start(usize),
    End,
    Text,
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

    fn replay(&self, canonical: &mut Canonical, hasher: &mut Hasher) -> Result<(), DigestError> {
        let mut flush = |canonical: &mut Canonical| {
            canonical.take(|text| hasher.update(text.as_bytes()))?.map_err(|_| DigestError::Failed)
        };
        let text =
            |at: usize| &self.texts[at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]];
        let mut at = 0;
        for step in &self.steps {
            match *step {
                Step::Start(count) => canonical
                    .start(text(at), (0..count).map(|n| (text(at + 2 * n + 1), text(at + 2 * n + 2)))),
                Step::End => canonical.push(&Piece::End),
                Step::Text => canonical.push(&Piece::Text(text(at).into())),
                Step::Instruction => canonical.push(&Piece::Instruction(text(at).into())),
            }
            at += match *step {
                Step::Start(count) => 1 + 2 * count,
                Step::End => 0,
                _ => 1,
            };
            if canonical.waiting_bytes() > 2 * BATCH_BYTES {
                flush(canonical)?;
            }
        }
        flush(canonical)
    }
}

pub(crate) enum DigestError {
    TooLong,
    Failed,
}

impl From<TooLong> for DigestError {
    fn from(_: TooLong) -> Self {
        Self::TooLong
    }
}

/// Digests the canonical form, without comments, on a thread of its own.
pub(crate) struct Digester {
    batch: Batch,
    batches: SyncSender<Batch>,
    worker: io::Result<JoinHandle<Result<DigestBytes, DigestError>>>,
}

impl Digester {
    pub(crate) fn new(form: Form, digest: MessageDigest) -> Self {
        let (batches, arriving) = sync_channel::<Batch>(BATCHES_UNDER_WAY);
        let worker = thread::Builder::new().spawn(move || {
            let mut canonical = Canonical::new(form);
            let mut hasher = Hasher::new(digest).map_err(|_| DigestError::Failed)?;
            for batch in arriving {
                batch.replay(&mut canonical, &mut hasher)?;
            }
            hasher.finish().map_err(|_| DigestError::Failed)
        });
        Self { batch: Batch::default(), batches, worker }
    }

    pub(crate) fn finish(mut self) -> Result<DigestBytes, DigestError> {
        self.send();
        drop(self.batches);
        self.worker.ok().and_then(|worker| worker.join().ok()).unwrap_or(Err(DigestError::Failed))
    }

    fn send(&mut self) {
        let next = Batch { texts: String::with_capacity(2 * BATCH_BYTES), ..Batch::default() };
        let full = std::mem::replace(&mut self.batch, next);
        // One long text can fill megabytes. Its batch takes several places, so that few such wait.
        let more_places = (full.texts.len() / (2 * BATCH_BYTES)).min(BATCHES_UNDER_WAY);
        for batch in std::iter::once(full).chain(std::iter::repeat_with(Batch::default).take(more_places)) {
            // It fails only once the worker has, which `finish` reports.
            let _ = self.batches.send(batch);
        }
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
            Piece::Comment(_) => {}
            Piece::Instruction(text) => self.batch.add(Step::Instruction, [&**text]),
        }
        if self.batch.texts.len() + self.batch.steps.len() >= BATCH_BYTES {
            self.send();
        }
    }
}
