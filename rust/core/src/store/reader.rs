//! Reading a folder. A reader takes no lock, writes nothing, and holds no file between calls.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::archive::Archive;
use super::contents::{Attachments, Contents, Profile, Tuning};
use super::difference::{self, Difference};
use super::disk::{Disk, DiskFile};
use super::error::{Result, StoreError, blame_file};
use super::frames::{CUT_SHORT, Found, Frames, GARBLED, IN_FOLDER, LINEAGE, Position};
use super::head::{self, Head};
use super::replay::Replayer;
use super::seal::Key;
use super::snapshot::{self, Origin, Start};
use crate::base::attachments::is_archived;
use crate::base::parallel::keeping_helpers;
use crate::base::shared::Writing;
use crate::{Interrupt, Policy};

pub const DATA: &str = "data";
pub const HEAD: &str = "head";
/// A file that is being written, to become one of the other two.
pub const DRAFT: &str = "draft";
/// A backup's data file, until the backup is whole.
pub const UNFINISHED: &str = "unfinished-backup";

const MISMATCHED: StoreError = StoreError::Damaged("its two files don't belong together");

/// A folder, and what it takes to read it.
#[derive(Clone)]
pub struct Place {
    pub disk: Arc<dyn Disk>,
    pub folder: PathBuf,
    pub key: Option<Key>,
}

/// How far a folder has been read or written.
#[derive(Clone, Default)]
pub struct Progress {
    pub origin: Origin,
    pub snapshot_end: u64,
    pub at: Position,
    /// The head as it stood then.
    pub head_bytes: Vec<u8>,
}

/// What the end of the log looked like.
#[derive(Clone, Copy)]
pub struct Ending {
    /// Whether the head vouches for all that was read, so that it is known to be durable.
    pub is_vouched_for: bool,
    /// Whether the last acknowledged record was cut short, and is lost.
    pub has_lost_record: bool,
}

/// A data file, read up to the end of its first record, and the head that goes with it.
struct View<'a> {
    frames: Frames<'a>,
    start: Start,
    archive: Option<Archive<'a>>,
    /// `None` if the head is still that of the file before.
    head: Option<Head>,
    head_bytes: Vec<u8>,
}

impl Place {
    pub(super) fn inner(&self, name: &str) -> Self {
        Self { folder: self.folder.join(name), ..self.clone() }
    }

    pub(super) fn open_part(&self, name: &str, missing: &'static str) -> Result<Box<dyn DiskFile>> {
        self.disk.open(&self.folder.join(name), false).map_err(|error| match error.kind() {
            ErrorKind::NotFound => StoreError::Damaged(missing),
            _ => error.into(),
        })
    }

    pub(super) fn head_bytes(&self) -> Result<Vec<u8>> {
        let mut file = self.open_part(HEAD, "its file \"head\" is missing")?;
        let mut bytes = vec![0; file.size()?.min(head::SIZE as u64 + 1) as usize];
        file.read_at(0, &mut bytes)?;
        Ok(bytes)
    }

    /// Whether the folder holds a store, whole or not. One that holds other things instead is an error.
    pub(super) fn has_store(&self) -> Result<bool> {
        let list = || match self.disk.list(&self.folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            Err(error) if error.kind() == ErrorKind::NotADirectory => {
                Err(StoreError::Refused("a folder is needed, and this is a file (a saved graph is read with load)"))
            }
            names => Ok(names?),
        };
        let names = list()?;
        if names.iter().any(|name| name == DATA) {
            return Ok(true);
        }
        if names.iter().any(|name| name == UNFINISHED) {
            return Err(StoreError::Refused("the folder holds a backup that was not finished"));
        }
        if names.iter().any(|name| name == HEAD) {
            return Ok(Head::decode(&self.head_bytes()?).ok() != Some(Head::default()));
        }
        if names.iter().all(|name| name == DRAFT || name == "lost+found" || name.as_encoded_bytes().starts_with(b".")) {
            return Ok(false);
        }
        Err(StoreError::Foreign("the folder holds other files, and a new store needs an empty one"))
    }

    /// The stored settings, at the cost of one record; `None` if there is no store yet.
    pub fn profile(&self) -> Result<Option<Profile>> {
        self.has_store()?.then(|| Ok(self.view()?.start.profile)).transpose()
    }

    /// The two files are not read at one instant, so a fault counts only if the head stood still meanwhile.
    fn view(&self) -> Result<View<'_>> {
        let mut head_bytes = self.head_bytes()?;
        loop {
            let outcome = self.view_under(head_bytes.clone());
            if !matches!(outcome, Err(StoreError::Damaged(_))) {
                return outcome;
            }
            std::thread::sleep(Duration::from_micros(100));
            let before = std::mem::replace(&mut head_bytes, self.head_bytes()?);
            if before == head_bytes {
                return outcome;
            }
        }
    }

    fn view_under(&self, head_bytes: Vec<u8>) -> Result<View<'_>> {
        let head = Head::decode(&head_bytes)?;
        let file = self.open_part(DATA, "its file \"data\" is missing")?;
        let mut frames = Frames::open(file, IN_FOLDER, self.key.as_ref())?;
        let start = Start::read(&mut frames)?;
        let head = Some(head).filter(|head| head.end.file == frames.at.file);
        if head.is_some() {
            Head::authenticate(&head_bytes, self.key.as_ref())?;
        } else if head_bytes != start.origin.former_head {
            return Err(MISMATCHED);
        }
        let archive = start.origin.archive.map(|end| Archive::open(self, end)).transpose()?;
        Ok(View { frames, start, archive, head, head_bytes })
    }

    pub(super) fn read(&self, tuning: Tuning) -> Result<(Writing<Contents>, Progress, Ending)> {
        self.view()?.read(tuning, &|| false)
    }

    /// Reads what is new in the log. If the data file has been replaced, adds what its snapshot has that is new; or
    /// loads it beside the old graph, if something was erased or very much is new.
    pub(super) fn catch_up(
        &self,
        contents: &mut Writing<Contents>,
        progress: &mut Progress,
        tuning: Tuning,
        interrupt: Interrupt<'_>,
    ) -> Result<()> {
        let mut view = self.view_after(progress)?;
        if view.frames.resume(progress.at)? {
            return view.replay(Replayer::new(false), contents, progress, interrupt).map(drop);
        }
        if view.frames.at.file[..LINEAGE] == progress.at.file[..LINEAGE] {
            if view.add_difference(contents, progress, interrupt)? {
                return view.replay(Replayer::new(false), contents, progress, interrupt).map(drop);
            }
            view = self.view_after(progress)?;
        }
        let keeps_archive = view.resume_archive(progress)?;
        let (mut next, next_progress, _) = view.read(tuning, interrupt)?;
        // The old graph is freed with `next`, once readers are in again.
        contents.change(interrupt, |own| {
            next.commit(|next| {
                // A register must not take the new graph for the one that it last saw.
                next.graph.revision = own.graph.revision + 1;
                next.attachments.extend(archived(&mut own.attachments, keeps_archive));
                std::mem::swap(own, next);
            });
            Ok(())
        })?;
        *progress = next_progress;
        Ok(())
    }

    fn view_after(&self, progress: &Progress) -> Result<View<'_>> {
        let view = self.view()?;
        if view.start.origin.store != progress.origin.store {
            return Err(StoreError::Refused("the folder now holds another store; open it again"));
        }
        Ok(view)
    }
}

/// Empties the attachments, and gives the archived ones if they are to be kept.
fn archived(attachments: &mut Attachments, are_kept: bool) -> impl Iterator<Item = (String, Vec<Vec<u8>>)> + use<> {
    std::mem::take(attachments).into_iter().filter(move |(name, _)| are_kept && is_archived(name))
}

impl View<'_> {
    /// Passes over the part of the archive that has been read before, if there is one.
    fn resume_archive(&mut self, progress: &Progress) -> Result<bool> {
        let known = self.archive.as_mut().zip(progress.origin.archive);
        known.map_or(Ok(false), |(archive, known)| archive.resume(known))
    }

    /// Ends the reading of a snapshot.
    fn read_archive(&mut self, attachments: &mut Attachments) -> Result<Progress> {
        self.archive.take().map_or(Ok(()), |archive| archive.read(attachments))?;
        let at = self.frames.at;
        Ok(Progress { origin: self.start.origin.clone(), snapshot_end: at.offset, at, head_bytes: Vec::new() })
    }

    fn read(mut self, tuning: Tuning, interrupt: Interrupt<'_>) -> Result<(Writing<Contents>, Progress, Ending)> {
        let mut contents = snapshot::read(&self.start, &mut self.frames, tuning)?;
        let mut progress = self.read_archive(&mut contents.attachments)?;
        let mut contents = Writing::new(contents);
        let ending = keeping_helpers(|| self.replay(Replayer::new(true), &mut contents, &mut progress, interrupt))?;
        Ok((contents, progress, ending))
    }

    /// Brings the contents up to the snapshot in one change, if adding to them will do that.
    fn add_difference(
        &mut self,
        contents: &mut Writing<Contents>,
        progress: &mut Progress,
        interrupt: Interrupt<'_>,
    ) -> Result<bool> {
        let found = difference::read(&contents.graph, &self.start, &mut self.frames, interrupt)?;
        let Some(Difference { window, rows, mut rest }) = found else { return Ok(false) };
        let keeps_archive = self.resume_archive(progress)?;
        let next_progress = self.read_archive(&mut rest.attachments)?;
        let prepared = contents.graph.prepare_from(window, &rows.batch(), Policy::STILL, interrupt);
        let prepared = prepared.map_err(blame_file)?;
        let stored = contents.change(interrupt, |own| {
            prepared.reserve(&mut own.graph, interrupt)?.commit(&mut own.graph);
            rest.attachments.extend(archived(&mut own.attachments, keeps_archive));
            (own.graph.whole_since, own.blocklist, own.attachments) =
                (rest.whole_since, rest.blocklist, rest.attachments);
            Ok(())
        });
        stored.map_err(blame_file)?;
        *progress = next_progress;
        Ok(true)
    }

    fn replay(
        mut self,
        mut replayer: Replayer,
        contents: &mut Writing<Contents>,
        progress: &mut Progress,
        interrupt: Interrupt<'_>,
    ) -> Result<Ending> {
        let (at, Head { end, floor }) = (&mut progress.at, self.head.unwrap_or_default());
        let mut before = at.offset;
        loop {
            if (at.offset == end.offset && *at != end) || (before < end.offset && end.offset < at.offset) {
                return Err(MISMATCHED);
            }
            match self.frames.next()? {
                Found::Record(record) => replayer.replay(record, contents, interrupt)?,
                Found::Garbled if at.offset < end.offset => return Err(GARBLED),
                Found::End if at.offset < floor => return Err(CUT_SHORT),
                Found::Garbled | Found::End => break,
            }
            (before, *at) = (at.offset, self.frames.at);
        }
        replayer.finish(contents, interrupt)?;
        let (is_vouched_for, has_lost_record) = (at.offset <= end.offset, at.offset < end.offset);
        progress.head_bytes = self.head_bytes;
        Ok(Ending { is_vouched_for, has_lost_record })
    }
}
