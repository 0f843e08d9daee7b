//! Holds entities until the digest of their file is known. A few kilobytes of gzip can forge any
//! number of them, so they wait on disk.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use crate::packed::Packed;

const CHUNK_BYTES: usize = 1 << 20;
/// A full disk must not keep good metadata from being used. This is several times the largest federation.
const MAX_BYTES_WITHOUT_DISK: usize = 128 << 20;

pub(crate) struct Spool<'a> {
    folder: &'a Path,
    /// It has no name, so it goes when it is closed.
    file: Option<File>,
    /// The length of each whole chunk in the file.
    chunks: Vec<usize>,
    in_memory: Vec<Packed>,
    bytes_in_memory: usize,
    disk_error: Option<io::Error>,
}

impl<'a> Spool<'a> {
    pub(crate) fn new(folder: &'a Path) -> Self {
        Self {
            folder,
            file: None,
            chunks: Vec::new(),
            in_memory: Vec::new(),
            bytes_in_memory: 0,
            disk_error: None,
        }
    }

    pub(crate) fn push(&mut self, entity: Packed) {
        if self.is_overfull() {
            return;
        }
        self.bytes_in_memory += entity.size();
        self.in_memory.push(entity);
        if self.bytes_in_memory > CHUNK_BYTES && self.disk_error.is_none() {
            self.disk_error = self.write_chunk().err();
        }
    }

    fn is_overfull(&self) -> bool {
        self.bytes_in_memory > MAX_BYTES_WITHOUT_DISK
    }

    fn write_chunk(&mut self) -> io::Result<()> {
        let mut chunk = Vec::with_capacity(self.bytes_in_memory);
        for entity in &self.in_memory {
            entity.append_to(&mut chunk).ok_or(io::ErrorKind::InvalidData)?;
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(self.folder)?),
        };
        file.write_all(&chunk)?;
        self.chunks.push(chunk.len());
        self.in_memory.clear();
        self.bytes_in_memory = 0;
        Ok(())
    }

    /// All of them, in the order in which they came.
    pub(crate) fn into_entities(mut self) -> io::Result<Vec<Packed>> {
        if let Some(error) = self.disk_error.take().filter(|_| self.is_overfull()) {
            return Err(error);
        }
        let Some(mut file) = self.file else { return Ok(self.in_memory) };
        file.rewind()?;
        let (mut entities, mut chunk) = (Vec::new(), Vec::new());
        for length in self.chunks {
            chunk.resize(length, 0);
            file.read_exact(&mut chunk)?;
            let mut rest = chunk.as_slice();
            while !rest.is_empty() {
                let (entity, after) = Packed::take_from(rest).ok_or(io::ErrorKind::InvalidData)?;
                entities.push(entity);
                rest = after;
            }
        }
        entities.append(&mut self.in_memory);
        Ok(entities)
    }
}

#[cfg(test)]
mod tests {
    use matric_saml::{Entity, SpMetadata};

    use super::*;

    fn entity(name_bytes: usize) -> Entity {
        let metadata = SpMetadata {
            entity_id: "urn:x".into(),
            display_name: "n".repeat(name_bytes),
            consumer_url: "https://sp.example.org/acs".into(),
            ..Default::default()
        };
        Entity::parse(metadata.to_xml().as_bytes()).unwrap()
    }

    fn filled<'a>(folder: &'a Path, entity: &Entity, count: usize) -> Spool<'a> {
        let (mut spool, mut entity, mut scratch) = (Spool::new(folder), entity.clone(), Vec::new());
        for number in 0..count {
            entity.entity_id = number.to_string();
            spool.push(Packed::new(&entity, &mut scratch).unwrap());
        }
        spool
    }

    #[test]
    fn entities_come_back_whole_and_in_order_with_or_without_a_disk() {
        let (folder, entity) = (tempfile::tempdir().unwrap(), entity(10_000));
        for (folder, has_disk) in [(folder.path(), true), (&folder.path().join("missing"), false)] {
            let spool = filled(folder, &entity, 500);
            assert_eq!(spool.in_memory.len() < 110, has_disk);
            let entities = spool.into_entities().unwrap();
            assert_eq!(entities.len(), 500);
            for (number, packed) in entities.iter().enumerate() {
                assert_eq!((&*packed.entity_id, packed.is_service_provider), (&*number.to_string(), true));
                assert_eq!(packed.unpack().unwrap().service_provider, entity.service_provider);
            }
        }
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn without_a_disk_memory_is_still_bounded() {
        let missing = tempfile::tempdir().unwrap().path().join("missing");
        let spool = filled(&missing, &entity(1 << 20), 140);
        assert_eq!(spool.in_memory.len(), 128);
        assert!(spool.into_entities().is_err());
    }
}
