//! A whole graph as records: its settings, its people, their edges, the block list and the attachments.

use std::ops::Range;

use super::contents::{Attachments, Contents, MAX_ROWS, Profile, Tuning, kind};
use super::edges::{self, Places};
use super::error::{MALFORMED, Result, blame_file, ensure};
use super::frames::{Frames, Position, Record};
use super::loader::Loader;
use super::log;
use crate::adjacency::Edges;
use crate::base::attachments::is_archived;
use crate::base::codec::{Input, Put};
use crate::base::error::check_interrupt;
use crate::base::memory::{TryPush, try_collect, zeroed};
use crate::base::parallel;
use crate::graph::Removal;
use crate::people::codec;
use crate::people::{Blocklist, IdHash, IdMap, NOBODY, People, Person};
use crate::{Graph, Id, IdKind, IdList, Interrupt, MAX_PEOPLE, MAX_SLOTS, Slot, Window};

/// Adjacency entries for one record of edges: enough to pay for a thread, and few enough to stay in its cache.
const ENTRIES_A_RECORD: usize = 1 << 18;

/// The attachment that holds [`Graph::whole_since`], for as long as that slot is in the window.
const WHOLE_SINCE: &str = "window/whole-since";

/// Where a folder's data file comes from. All empty in a single file.
#[derive(Clone, Default)]
pub struct Origin {
    /// The same in all of a folder's data files.
    pub store: [u8; 16],
    /// Seconds since 1970.
    pub written: u64,
    /// The head's bytes when this file was written. They stay until just after it has replaced the one before.
    pub former_head: Vec<u8>,
    /// The end of its archive, if it has one.
    pub archive: Option<Position>,
}

/// A snapshot's first record.
pub struct Start {
    pub profile: Profile,
    pub origin: Origin,
    pub now: Option<Slot>,
    pub ids: Option<IdKind>,
    people: usize,
}

impl Start {
    fn record(&self) -> Result<Record> {
        let (Self { profile, origin, .. }, mut record) = (self, Record::new(kind::START));
        let out = &mut record.bytes;
        out.put_number(profile.slots.into());
        out.put_signed(profile.slot_seconds);
        out.put_string(profile.tz.as_bytes())?;
        out.put_string(profile.clock.as_bytes())?;
        out.put_number(profile.expected_people as u64);
        out.put_number(profile.expected_contacts as u64);
        out.push(self.now.is_some().into());
        out.put_signed(self.now.unwrap_or(0));
        codec::put_kind(out, self.ids);
        out.put_number(self.people as u64);
        out.extend(origin.store);
        out.put_number(origin.written);
        out.put_string(&origin.former_head)?;
        out.extend(origin.archive.into_iter().flat_map(Position::to_bytes));
        Ok(record)
    }

    pub fn read(frames: &mut Frames<'_>) -> Result<Self> {
        let input = &mut Input(frames.expect()?);
        ensure(input.byte()? == kind::START)?;
        let profile = Profile {
            slots: input.at_most(MAX_SLOTS as usize)? as u32,
            slot_seconds: input.signed()?,
            tz: input.text()?.into(),
            clock: input.text()?.into(),
            expected_people: input.at_most(MAX_PEOPLE)?,
            expected_contacts: input.at_most(MAX_PEOPLE)?,
        };
        let now = (input.at_most(1)? == 1).then_some(input.signed()?);
        let (ids, people) = (codec::read_kind(input)?, input.at_most(MAX_PEOPLE)?);
        let (store, written, former_head) = (input.array()?, input.number()?, input.string()?.into());
        let archive = (!input.is_empty()).then(|| Position::read(input)).transpose()?;
        let origin = Origin { store, written, former_head, archive };
        input.finish()?;
        ensure(people == 0 || (ids.is_some() && now.is_some()))?;
        Ok(Self { profile, origin, now, ids, people })
    }
}

/// A change that is prepared, and not yet made.
#[derive(Default)]
pub struct Pending {
    pub removal: Option<Removal>,
    pub blocked: Vec<IdHash>,
    pub rewritten: Attachments,
}

/// A store's contents as they will be after a pending change.
pub struct Snapshot<'a> {
    pub graph: &'a Graph,
    /// The graph's own, except while its window is being changed.
    pub people: &'a People,
    pub profile: &'a Profile,
    pub blocklist: &'a Blocklist,
    pub attachments: &'a Attachments,
    pub pending: &'a Pending,
}

impl<'a> Snapshot<'a> {
    pub fn of(Contents { graph, profile, blocklist, attachments }: &'a Contents, pending: &'a Pending) -> Self {
        Self { graph, people: &graph.people, profile, blocklist, attachments, pending }
    }

    pub fn attachments(&self) -> impl Iterator<Item = (&'a String, &'a Vec<Vec<u8>>)> {
        let rewritten = &self.pending.rewritten;
        self.attachments.iter().filter(|(name, _)| !rewritten.contains_key(*name)).chain(rewritten)
    }

    /// Gives `emit` the records in order. Nothing that has expired is in them, nor what is archived.
    pub fn write(
        &self,
        origin: &Origin,
        interrupt: Interrupt<'_>,
        mut emit: impl FnMut(Record) -> Result<()> + Send,
    ) -> Result<()> {
        let (graph, pending, listed) = (self.graph, self.pending, self.places()?);
        let (profile, origin, people) = (self.profile.clone(), origin.clone(), listed.people.len());
        emit(Start { profile, origin, now: graph.window.now, ids: self.people.kind(), people }.record()?)?;
        for people in listed.people.chunks(MAX_ROWS) {
            let mut record = Record::new(kind::PEOPLE);
            record.bytes.put_number(people.len() as u64);
            codec::put_ids(&mut record.bytes, people.iter().map(|&person| self.people.id(person)))?;
            emit(record)?;
        }
        parallel::keeping_helpers(|| write_edges(graph, &listed, interrupt, &mut emit))?;
        let mut hashes = try_collect(self.blocklist.hashes().chain(&pending.blocked).copied())?;
        hashes.sort_unstable();
        hashes.dedup();
        if !hashes.is_empty() {
            let mut record = Record::new(kind::BLOCKED);
            record.bytes.try_reserve(16 + 16 * hashes.len())?;
            record.bytes.extend(self.blocklist.salt().iter().chain(hashes.as_flattened()));
            emit(record)?;
        }
        for (name, records) in self.attachments().filter(|(name, _)| !is_archived(name)) {
            records.iter().try_for_each(|bytes| emit(log::attached(name, bytes)?))?;
        }
        if graph.whole_since > graph.window.span().first {
            emit(log::attached(WHOLE_SINCE, &graph.whole_since.to_le_bytes())?)?;
        }
        emit(Record::new(kind::END))
    }

    fn places(&self) -> Result<Places<'a>> {
        let (graph, none) = (self.graph, Removal::default());
        let (removal, end) = (self.pending.removal.as_ref().unwrap_or(&none), self.people.end());
        let stays =
            parallel::collect(end, graph.settings.threads, |person| removal.leaves_contacts(graph, person as Person))?;
        let people = try_collect((0..end as Person).filter(|&person| stays[person as usize]))?;
        // With nobody absent, each person's place is their number.
        let mut places = try_collect(std::iter::repeat_n(NOBODY, if people.len() < end { end } else { 0 }))?;
        if !places.is_empty() {
            (0..).zip(&people).for_each(|(place, &person)| places[person as usize] = place);
        }
        Ok(Places { people, places, removal: self.pending.removal.as_ref() })
    }
}

fn write_edges(
    graph: &Graph,
    listed: &Places<'_>,
    interrupt: Interrupt<'_>,
    emit: &mut (impl FnMut(Record) -> Result<()> + Send),
) -> Result<()> {
    let (mut shares, mut start, mut entries) = (Vec::new(), 0, 0);
    for (end, &person) in (1..).zip(&listed.people) {
        entries += graph.adjacency.rough_degree(person);
        if entries >= ENTRIES_A_RECORD || end == listed.people.len() {
            shares.try_push(start..end)?;
            (start, entries) = (end, 0);
        }
    }
    // Frames are chained, so one thread seals and writes a round's records while the others encode the next.
    let (threads, mut encoded) = (graph.settings.threads.min(shares.len()).max(1), Vec::new());
    for round in shares.chunks(8 * threads).chain([&[][..]]) {
        let mut records = try_collect(round.iter().map(|_| Ok(Record::new(kind::EDGES))))?;
        let (earlier, mut written) = (std::mem::take(&mut encoded), Ok(()));
        let write = Task::Write(earlier, &mut *emit, &mut written);
        let encode = records.iter_mut().zip(round).map(|(record, places)| Task::Encode(record, places.clone()));
        parallel::for_each(threads, [write].into_iter().chain(encode), |task| match task {
            Task::Write(records, emit, written) => *written = records.into_iter().try_for_each(|record| emit(record?)),
            Task::Encode(record, places) => {
                let encode = |record: &mut Record| edges::encode(graph, listed, places.clone(), &mut record.bytes);
                if let Err(error) = check_interrupt(interrupt).and_then(|()| record.iter_mut().try_for_each(encode)) {
                    *record = Err(error);
                }
            }
        });
        written?;
        encoded = records;
    }
    Ok(())
}

enum Task<'a, Emit> {
    Write(Vec<crate::Result<Record>>, &'a mut Emit, &'a mut Result<()>),
    Encode(&'a mut crate::Result<Record>, Range<usize>),
}

/// Reads the rest of the snapshot that `start` began.
pub fn read(start: &Start, frames: &mut Frames<'_>, tuning: Tuning) -> Result<Contents> {
    let mut contents = Contents::new(start.profile.clone(), tuning).map_err(blame_file)?;
    let (graph, threads) = (&mut contents.graph, tuning.threads);
    start.now.map_or(Ok(()), |now| graph.roll_to(now)).map_err(blame_file)?;
    frames.read_ahead(threads);
    let numbers;
    (graph.people, numbers) = number_people(read_people(start, frames)?, contents.profile.expected_people)?;
    let mut filler =
        graph.adjacency.filler(start.people, &numbers, graph.people.end(), graph.window.span().first - 1)?;
    let fill = |parts: &[Edges]| Ok(filler.add(parts, threads)?);
    let rest = parallel::keeping_helpers(|| read_rest(start, frames, graph.window, threads, fill))?;
    ensure(graph.adjacency.population() == start.people)?;
    (graph.oldest_stored, graph.whole_since) = (rest.oldest, rest.whole_since);
    Ok(Contents { blocklist: rest.blocklist, attachments: rest.attachments, ..contents })
}

/// What a snapshot holds besides people and edges.
pub struct Rest {
    pub blocklist: Blocklist,
    pub attachments: Attachments,
    pub whole_since: Slot,
    /// The oldest slot of any edge.
    pub oldest: Slot,
}

/// Reads all that follows the people, and gives `take` the edges in order.
pub fn read_rest(
    start: &Start,
    frames: &mut Frames<'_>,
    window: Window,
    threads: usize,
    mut take: impl FnMut(&[Edges]) -> Result<()>,
) -> Result<Rest> {
    let (mut blocklist, mut attachments, mut whole_since) = (Blocklist::default(), Attachments::new(), Slot::MIN);
    let mut loader = Loader::new(window, start.people, threads)?;
    loop {
        let input = &mut Input(frames.expect()?);
        match input.byte()? {
            kind::EDGES => loader.add(frames, &mut take)?,
            kind::BLOCKED => {
                let (salt, (hashes, rest)) = (input.array()?, input.0.as_chunks());
                ensure(rest.is_empty())?;
                blocklist = Blocklist::new(salt, hashes)?;
            }
            kind::ATTACHED => log::attach(input, &mut attachments, false)?,
            kind::END => break input.finish()?,
            _ => return Err(MALFORMED),
        }
    }
    for record in attachments.remove(WHOLE_SINCE).unwrap_or_default() {
        whole_since = Slot::from_le_bytes(record.try_into().or(Err(MALFORMED))?);
        ensure(Some(whole_since) <= start.now)?;
    }
    Ok(Rest { blocklist, attachments, whole_since, oldest: loader.finish(take)? })
}

/// The ids of the snapshot's people, by place; `None` if their kind is undecided.
pub fn read_people(start: &Start, frames: &mut Frames<'_>) -> Result<Option<IdList>> {
    let Some(id_kind) = start.ids else { return Ok(None) };
    let mut all = IdList::new(id_kind);
    while all.column().len() < start.people {
        let input = &mut Input(frames.expect()?);
        ensure(input.byte()? == kind::PEOPLE)?;
        // Different ids take a byte each, so a short file can't ask for much memory.
        let rows = input.at_most(MAX_ROWS.min(start.people - all.column().len()).min(input.0.len()))?;
        codec::read_ids(input, id_kind, rows)?.column().iter().try_for_each(|id| all.push(id))?;
        input.finish()?;
    }
    Ok(Some(all))
}

/// The numbering of the snapshot's people, and the number of each place unless it is the place itself.
fn number_people(all: Option<IdList>, expected: usize) -> Result<(People, Vec<Person>)> {
    let Some(all) = all else { return Ok((People::Undecided, Vec::new())) };
    if let IdList::Int(ids) = &all {
        let end = ids.iter().map(|&id| (id as u64).saturating_add(1)).max().unwrap_or(0);
        if end <= (4 * ids.len()).max(2 * expected).clamp(1 << 20, MAX_PEOPLE) as u64 {
            // An id listed twice could make someone their own contact.
            let mut is_listed: Vec<bool> = zeroed(end as usize)?;
            ensure(ids.iter().all(|&id| !std::mem::replace(&mut is_listed[id as usize], true)))?;
            let is_in_place = (0..).zip(ids).all(|(place, &id)| place == id);
            let numbers = if is_in_place { Vec::new() } else { try_collect(ids.iter().map(|&id| id as Person))? };
            return Ok((People::Direct { end: end as usize }, numbers));
        }
    }
    let mut id_map = IdMap::new(all.column().kind());
    all.column().iter().try_for_each(|id: Id<'_>| {
        ensure(id_map.find(id).is_none())?;
        id_map.add(id).map(drop).map_err(blame_file)
    })?;
    id_map.rank_newcomers();
    Ok((People::Hashed(id_map), Vec::new()))
}
