//! The backup's format: a gzipped tar file. First comes `backup.json`, then `files/…`, then
//! `tables/NAME/N.json` in the order in which to load them, and last `rows`, which counts those.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;
use matric_store::dump::Versions;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;
const MANIFEST: &str = "backup.json";
pub(super) const FILES: &str = "files";
pub(super) const TABLES: &str = "tables";
pub(super) const ROW_COUNT: &str = "rows";
/// Far above a batch of rows, of which the largest holds a partner's metadata.
const MAX_TEXT_BYTES: u64 = 128 << 20;
pub(super) const DAMAGED: &str = "this is not a whole Matric backup; copy it again, or use another";

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    format: u32,
    pub(super) created_at: String,
    pub(super) versions: Versions,
}

pub(super) struct Writer<'a>(tar::Builder<GzEncoder<BufWriter<&'a File>>>);

impl<'a> Writer<'a> {
    pub(super) fn new(file: &'a File, created_at: String, versions: Versions) -> Result<Self> {
        let mut writer = Self(tar::Builder::new(GzEncoder::new(BufWriter::new(file), Compression::fast())));
        writer.text(MANIFEST, &serde_json::to_string(&Manifest { format: FORMAT, created_at, versions })?)?;
        Ok(writer)
    }

    fn add(&mut self, name: &Path, size: u64, content: impl Read) -> io::Result<()> {
        let mut header = tar::Header::new_gnu();
        header.set_mode(0o600);
        header.set_size(size);
        self.0.append_data(&mut header, name, content.take(size))
    }

    pub(super) fn text(&mut self, name: &str, text: &str) -> Result<()> {
        Ok(self.add(Path::new(name), text.len() as u64, text.as_bytes())?)
    }

    pub(super) fn file(&mut self, name: &Path, file: File) -> io::Result<()> {
        self.add(&Path::new(FILES).join(name), file.metadata()?.len(), file)
    }

    pub(super) fn finish(self) -> Result<()> {
        Ok(self.0.into_inner()?.finish()?.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?)
    }
}

pub(super) type Source = GzDecoder<BufReader<File>>;

pub(super) struct Part<'a> {
    /// It cannot lead out of a folder.
    pub(super) name: PathBuf,
    pub(super) content: tar::Entry<'a, Source>,
}

pub(super) fn is_inside(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

impl<'a> Part<'a> {
    pub(super) fn of(entry: io::Result<tar::Entry<'a, Source>>) -> Result<Self> {
        let content = entry.map_err(|_| anyhow!(DAMAGED))?;
        let name = content.path().map_err(|_| anyhow!(DAMAGED))?.into_owned();
        ensure!(is_inside(&name) && content.header().entry_type().is_file(), DAMAGED);
        Ok(Self { name, content })
    }

    pub(super) fn text(mut self) -> Result<String> {
        let mut text = String::new();
        ensure!(
            self.content.size() <= MAX_TEXT_BYTES && self.content.read_to_string(&mut text).is_ok(),
            DAMAGED
        );
        Ok(text)
    }
}

pub(super) fn open(path: &Path) -> Result<tar::Archive<Source>> {
    let file = File::open(path)
        .with_context(|| format!("{} cannot be read; check its path and owner", path.display()))?;
    Ok(tar::Archive::new(GzDecoder::new(BufReader::new(file))))
}

/// Reads the whole file, whose checksum is at its end, so that damage shows before anything is made.
pub(super) fn verify(path: &Path) -> Result<Manifest> {
    let mut archive = open(path)?;
    let first = Part::of(archive.entries()?.next().context(DAMAGED)?)?;
    ensure!(first.name == Path::new(MANIFEST), DAMAGED);
    let manifest: serde_json::Value = serde_json::from_str(&first.text()?).map_err(|_| anyhow!(DAMAGED))?;
    let format = manifest["format"].as_u64().context(DAMAGED)?;
    ensure!(format <= FORMAT.into(), "a newer Matric wrote this backup (format {format}); upgrade Matric");
    io::copy(&mut archive.into_inner(), &mut io::sink()).map_err(|_| anyhow!(DAMAGED))?;
    serde_json::from_value(manifest).map_err(|_| anyhow!(DAMAGED))
}
