//! The calls that add to a store. Each is in the log before it returns.

use super::contents::Contents;
use super::error::{Result, StoreError};
use super::frames::Record;
use super::seal::Key;
use super::{Store, log};
use crate::base::attachments::is_archived;
use crate::base::codec::try_copy;
use crate::base::parallel::keeping_helpers;
use crate::{Batch, Interrupt, Policy, Report, Slot};

const NO_FOLDER: StoreError = StoreError::Refused("this graph has no folder; ContactGraph.open makes one that has");

pub struct Ingested {
    pub report: Report,
    /// Rows that were dropped because they name a blocked person. The report leaves them out.
    pub blocked: usize,
}

impl Store {
    pub fn ingest(&mut self, batch: &Batch<'_>, policy: Policy) -> Result<Ingested> {
        self.ingest_with(batch, policy, &|| false)
    }

    /// [`Self::ingest`], which an interrupt stops until it has begun to commit.
    pub fn ingest_with(&mut self, batch: &Batch<'_>, policy: Policy, interrupt: Interrupt<'_>) -> Result<Ingested> {
        self.check_writable()?;
        let ingested = keeping_helpers(|| self.log_and_store(batch, policy, interrupt))?;
        self.compact_if_due(interrupt).map(|()| ingested)
    }

    fn log_and_store(&mut self, batch: &Batch<'_>, policy: Policy, interrupt: Interrupt<'_>) -> Result<Ingested> {
        let Contents { graph, blocklist, .. } = &*self.contents;
        let unblocked;
        let (mut left_out, threads) = (batch.left_out, graph.settings.threads);
        if !blocklist.is_empty() {
            unblocked = blocklist.rows_to_leave_out([batch.a, batch.b], left_out, threads, interrupt)?;
            left_out = &unblocked;
        }
        let blocked = left_out.len() - batch.left_out.len();
        let prepared = graph.prepare(&Batch { left_out, ..*batch }, policy, interrupt)?;
        let report = if prepared.window() == graph.window && !prepared.has_rows() {
            prepared.into_report()
        } else if let Some(folder) = &mut self.folder {
            let (record, oldest) = log::prepared(&prepared, threads, interrupt)?;
            let (contents, mut report) = (&mut self.contents, Report::default());
            let mut waiting = Some(contents.change(interrupt, |own| prepared.reserve(&mut own.graph, interrupt))?);
            let logged = folder.append(record, oldest, || {
                if let Some(prepared) = waiting.take() {
                    report = contents.commit(|own| prepared.commit(&mut own.graph));
                }
            });
            if let Some(prepared) = waiting {
                contents.commit(|own| prepared.abandon(&mut own.graph));
            }
            logged.map(|()| report)?
        } else {
            let store = |own: &mut Contents| Ok(prepared.reserve(&mut own.graph, interrupt)?.commit(&mut own.graph));
            self.contents.change(interrupt, store)?
        };
        Ok(Ingested { report, blocked })
    }

    pub fn roll_to(&mut self, slot: Slot) -> Result<()> {
        self.roll_with(slot, &|| false)
    }

    /// [`Self::roll_to`], which an interrupt stops while it waits for readers.
    pub fn roll_with(&mut self, slot: Slot, interrupt: Interrupt<'_>) -> Result<()> {
        self.check_writable()?;
        let window = self.graph().window.rolled_to(slot)?;
        if window != self.graph().window {
            self.log_and_commit(log::rollover(slot), interrupt, |_| Ok(()), |own| own.graph.window = window)?;
        }
        self.compact_if_due(interrupt)
    }

    /// Makes a change whose record holds no contact.
    pub(super) fn log_and_commit(
        &mut self,
        record: Record,
        interrupt: Interrupt<'_>,
        reserve: impl FnOnce(&mut Contents) -> crate::Result<()>,
        commit: impl FnOnce(&mut Contents),
    ) -> Result<()> {
        let Some(folder) = &mut self.folder else {
            return Ok(self.contents.change(interrupt, |own| reserve(own).map(|()| commit(own)))?);
        };
        self.contents.change(interrupt, reserve)?;
        folder.append(record, Slot::MAX, || self.contents.commit(commit))
    }

    /// Gives back the memory of all that has expired, and a writer's disk too.
    pub fn purge(&mut self) -> Result<()> {
        self.contents.commit(|own| own.graph.purge())?;
        self.with_folder(|folder, contents| folder.drop_expired(contents))
    }

    /// Adds a record to an attachment.
    pub fn attach(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        if is_archived(name) {
            return Err(StoreError::Refused("an archived attachment is given whole"));
        }
        self.folder.as_mut().ok_or(NO_FOLDER)?.check_writable()?;
        let copy = try_copy(bytes)?;
        let reserve =
            |own: &mut Contents| Ok(own.attachments.get_mut(name).map_or(Ok(()), |all| all.try_reserve(1))?);
        let add = |own: &mut Contents| own.attachments.entry(name.into()).or_default().push(copy);
        self.log_and_commit(log::attached(name, bytes)?, &|| false, reserve, add)?;
        self.compact_if_due(&|| false)
    }

    pub fn change_key(&mut self, key: Option<Key>) -> Result<()> {
        self.folder.as_mut().ok_or(NO_FOLDER)?.change_key(key, &self.contents)
    }

    pub(super) fn compact_if_due(&mut self, interrupt: Interrupt<'_>) -> Result<()> {
        self.with_folder(|folder, contents| folder.compact_if_due(contents, interrupt))
    }
}
