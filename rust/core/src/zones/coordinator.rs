//! What is kept beside the zones: where people may be, and the checks that a batch passes before any zone sees it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::router::Router;
use super::wire::Reader;
use super::{Message, rows};
use crate::base::memory::{TryPush, try_collect, zeroed};
use crate::base::parallel;
use crate::people::{IdMap, NOBODY, People};
use crate::search::Scratch;
use crate::{
    Batch, Blocklist, Error, Graph, Id, IdColumn, IdKind, Policy, Report, Result, Settings, Slot, Span, Window,
};

/// Rows that pay for one more thread.
const GRAIN: usize = 1 << 15;

/// Numbers the zones, from 0 in the order given.
pub struct ZoneNames(IdMap);

impl ZoneNames {
    pub fn new(names: IdColumn<'_>) -> Result<Self> {
        let mut id_map = IdMap::new(names.kind());
        for name in names.iter() {
            if id_map.find(name).is_some() {
                return Err(Error::Invalid("zones names a zone twice"));
            }
            id_map.add(name)?;
        }
        Ok(Self(id_map))
    }

    /// The number of each name, which is `u32::MAX` for one that is no zone's.
    pub fn numbers(&self, names: IdColumn<'_>) -> Result<Vec<u32>> {
        let mut numbers = zeroed(names.len())?;
        // Most zones are called by small integers, and a table of those spares the hashing.
        let small: [u32; 256] = std::array::from_fn(|name| self.number(Id::Int(name as i64)));
        for (number, name) in numbers.iter_mut().zip(names.iter()) {
            *number = if let Id::Int(name @ 0..256) = name { small[name as usize] } else { self.number(name) };
        }
        Ok(numbers)
    }

    fn number(&self, name: Id<'_>) -> u32 {
        (name.kind() == self.0.kind).then(|| self.0.find(name)).flatten().unwrap_or(NOBODY)
    }
}

/// What all zones have in common.
#[derive(Clone, Copy, Default)]
pub struct Shared {
    pub kind: Option<IdKind>,
    pub now: Option<Slot>,
}

/// A batch that has passed its checks.
pub struct Split {
    /// As one graph would give it.
    pub report: Report,
    pub blocked: usize,
    /// Where the batch takes `now`.
    pub now: Option<Slot>,
    /// For [`crate::OwnedBatch::read`], the rows of each zone that has any.
    pub parts: Vec<Option<Message>>,
}

pub struct Coordinator {
    pub(super) settings: Settings,
    pub(super) zones: usize,
    pub(super) router: Router,
    /// About how many people there are.
    pub(super) people: usize,
    idle: Mutex<Option<Box<Scratch>>>,
}

impl Coordinator {
    /// A coordinator that knows nobody yet, and has room for `people`.
    pub fn new(settings: Settings, zones: usize, people: usize) -> Result<Self> {
        settings.check()?;
        Ok(Self { settings, zones, router: Router::new(zones, people)?, people, idle: Mutex::default() })
    }

    pub fn window(&self, now: Option<Slot>) -> Window {
        Window { slots: self.settings.slots, slot_seconds: self.settings.slot_seconds, now }
    }

    /// A graph in which to gather [`Graph::excerpt`]s.
    pub fn new_graph(&self, shared: Shared) -> Result<Graph> {
        let people = match shared.kind {
            None => People::Undecided,
            Some(IdKind::Int) => People::Direct { end: 0 },
            Some(IdKind::Text) => People::Hashed(IdMap::new(IdKind::Text)),
        };
        Ok(Graph { people, window: self.window(shared.now), ..Graph::new(self.settings)? })
    }

    /// Drops the buffers that the last trace left, and with them all ids.
    pub fn wipe(&mut self) {
        *self.idle() = None;
    }

    /// With more people than this, frontiers go to many zones that have no use for them.
    pub fn capacity(&self) -> usize {
        self.router.capacity()
    }

    /// Learns who is in a zone from its [`Graph::census`].
    pub fn add_census(&mut self, zone: usize, census: &[u8]) -> Result<()> {
        if zone >= self.zones {
            return Err(Error::Invalid("there is no such zone"));
        }
        let ids = Reader::new(census).ids()?;
        self.router.note(zone, 0..ids.len(), |row| [ids.get(row)]);
        Ok(())
    }

    /// The scratch that the last trace left.
    pub(super) fn idle(&self) -> MutexGuard<'_, Option<Box<Scratch>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Checks a batch as one graph would, and packs each zone's rows. `zones` has a number for each row.
    pub fn split(
        &mut self,
        batch: &Batch<'_>,
        zones: &[u32],
        policy: Policy,
        shared: Shared,
        blocklist: &Blocklist,
    ) -> Result<Split> {
        if zones.len() != batch.first.len() {
            return Err(Error::Invalid("zone must be as long as the other columns"));
        }
        let Settings { slot_seconds, threads, .. } = self.settings;
        // Blocked people's rows must not move `now`, so they go first.
        let left_out = if blocklist.is_empty() {
            try_collect(batch.left_out.iter().copied())?
        } else {
            blocklist.rows_to_leave_out([batch.a, batch.b], batch.left_out, threads, &|| false)?
        };
        let (blocked, batch) = (left_out.len() - batch.left_out.len(), &Batch { left_out: &left_out, ..*batch });
        let before = self.window(shared.now);
        let survey = batch.check(shared.kind, &before, policy, &self.settings, &|| false)?;
        // Only the zones know what would expire, so the caller has asked them, and set the policy by that.
        let after = survey.window_after(batch, before, |_| false);
        let leap = survey.leap(batch, policy, before, after)?;
        let (rejected, window) = (survey.rejected, after.span());
        let seconds = Span { first: window.first * slot_seconds, last: (window.last + 1) * slot_seconds - 1 };

        let mut bad = try_collect(rejected.iter().map(|&(row, _)| row).chain(batch.left_out.iter().copied()))?;
        bad.sort_unstable();
        let live = self.live_rows(batch, zones, &bad, seconds.first)?;
        let accepted = live.iter().map(Vec::len).sum();

        let mut parts = vec![Ok(None); self.zones];
        // One task for the router, which has one writer, and one for each zone.
        let packing = live.iter().zip(&mut parts).filter(|(rows, _)| !rows.is_empty());
        let tasks = std::iter::once(Task::Note(&mut self.router)).chain(packing.map(Task::Pack));
        parallel::for_each(parallel::threads_for(accepted, GRAIN, threads), tasks, |task| match task {
            Task::Note(router) => {
                for (zone, rows) in live.iter().enumerate() {
                    router.note(zone, rows, |&row| [batch.a.get(row), batch.b.get(row)]);
                }
            }
            Task::Pack((rows, part)) => *part = rows::pack(batch, rows, seconds).map(Some),
        });
        let report = Report { accepted, expired: zones.len() - bad.len() - accepted, rejected, leap };
        Ok(Split { report, blocked, now: after.now, parts: parts.into_iter().collect::<Result<_>>()? })
    }

    /// For each zone, its rows that are not `bad` and that reach the second at which the window `opens`.
    fn live_rows(&self, batch: &Batch<'_>, zones: &[u32], bad: &[usize], opens: i64) -> Result<Vec<Vec<usize>>> {
        let mut live = vec![Vec::new(); self.zones];
        live.iter_mut().try_for_each(|rows| rows.try_reserve(zones.len() / self.zones * 9 / 8))?;
        let mut start = 0;
        for end in bad.iter().copied().chain([zones.len()]) {
            for row in (start..end).filter(|&row| batch.last[row] >= opens) {
                live.get_mut(zones[row] as usize).ok_or(Error::Invalid("there is no such zone"))?.try_push(row)?;
            }
            start = end + 1;
        }
        Ok(live)
    }
}

enum Task<'a> {
    Note(&'a mut Router),
    Pack((&'a Vec<usize>, &'a mut Result<Option<Message>>)),
}
