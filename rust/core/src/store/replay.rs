//! Doing again what the log's records say. Readers see each record whole or not at all.

use super::contents::{Contents, MAX_ROWS, kind};
use super::error::{MALFORMED, Result, blame_file, ensure};
use super::log;
use crate::base::codec::{Input, Numbers};
use crate::base::memory::TryPush;
use crate::base::parallel;
use crate::base::shared::Writing;
use crate::people::codec::{self, Ids};
use crate::{IdKind, IdList, Interrupt, OwnedBatch, Policy, Slot, Span, Window};

/// A longer record is stored in pieces of about this many rows, to bound the memory that it takes.
const PIECE: usize = 1 << 22;
/// Rows to decode that pay for one more thread.
const GRAIN: usize = 1 << 15;

/// It keeps its columns from one record to the next.
pub struct Replayer {
    rows: OwnedBatch,
    /// The window of the last record, until it and `rows` are stored.
    window: Option<Window>,
    /// The oldest slot in `rows`.
    oldest: Slot,
    gathers: bool,
}

impl Replayer {
    /// If it `gathers`, it stores many records' rows as one batch, which is quicker, and [`Self::finish`] must follow.
    /// That suits only contents that are dropped after an error.
    pub fn new(gathers: bool) -> Self {
        Self { rows: OwnedBatch::new(IdKind::Int), window: None, oldest: Slot::MAX, gathers }
    }

    /// If it fails halfway, doing it again is harmless.
    pub fn replay(&mut self, record: &[u8], contents: &mut Writing<Contents>, interrupt: Interrupt<'_>) -> Result<()> {
        let input = &mut Input(record);
        match input.byte()? {
            kind::ROWS => self.replay_rows(input, contents, interrupt),
            kind::ATTACHED => contents.change(interrupt, |own| Ok(log::attach(input, &mut own.attachments, false)))?,
            kind::REMOVAL => {
                let span = Span { first: input.signed()?, last: input.signed()? };
                let id_kind = codec::read_known_kind(input)?;
                let person = codec::read_ids(input, id_kind, 1)?;
                input.finish()?;
                self.finish(contents, interrupt)?;
                contents.change(interrupt, |own| own.graph.remove(person.column().get(0), span)).map_err(blame_file)
            }
            _ => Err(MALFORMED),
        }
    }

    /// Stores the rows that have been gathered.
    pub fn finish(&mut self, contents: &mut Writing<Contents>, interrupt: Interrupt<'_>) -> Result<()> {
        self.store(&mut Input(&[]), contents, interrupt)
    }

    fn replay_rows(
        &mut self,
        input: &mut Input<'_>,
        contents: &mut Writing<Contents>,
        interrupt: Interrupt<'_>,
    ) -> Result<()> {
        let now = input.signed()?;
        let before = self.window.unwrap_or(contents.graph.window);
        ensure(Some(now) >= before.now)?;
        let window = before.rolled_to(now).map_err(blame_file)?;
        // Rows go in before they expire, since the graph's oldest slot tells what must come off the disk.
        if self.oldest < window.span().first {
            self.finish(contents, interrupt)?;
        }
        self.window = Some(window);
        self.read_piece(input, window, contents.graph.settings.threads)?;
        if self.gathers && self.rows.first.len() < PIECE { Ok(()) } else { self.store(input, contents, interrupt) }
    }

    /// Stores the rows that have been read, and those that are left in `input`, in one change.
    fn store(
        &mut self,
        input: &mut Input<'_>,
        contents: &mut Writing<Contents>,
        interrupt: Interrupt<'_>,
    ) -> Result<()> {
        let Some(window) = self.window.take() else { return Ok(()) };
        let prepared = contents.graph.prepare_from(window, &self.rows.batch(), Policy::STILL, interrupt);
        let prepared = prepared.map_err(blame_file)?;
        let mut store_the_rest = |own: &mut Contents| {
            let mut next = Self::new(false);
            while !input.is_empty() {
                next.rows.clear();
                next.read_piece(input, window, own.graph.settings.threads)?;
                own.graph.ingest(&next.rows.batch(), Policy::STILL).map_err(blame_file)?;
            }
            Ok(())
        };
        let stored = contents.change(interrupt, |own| {
            prepared.reserve(&mut own.graph, interrupt)?.commit(&mut own.graph);
            Ok(store_the_rest(own))
        });
        self.rows.clear();
        self.oldest = Slot::MAX;
        stored.map_err(blame_file)?
    }

    /// Ids and times are decoded side by side.
    fn read_piece(&mut self, input: &mut Input<'_>, window: Window, threads: usize) -> Result<()> {
        let (mut groups, before, mut len) = (Vec::new(), self.rows.first.len(), 0);
        while !input.is_empty() && before + len < PIECE {
            let (id_kind, rows) = (codec::read_known_kind(input)?, input.at_most(MAX_ROWS)?);
            if before + len == 0 && id_kind != self.rows.a.column().kind() {
                self.rows = OwnedBatch::new(id_kind);
            }
            let ids = [Ids::read(input, id_kind, rows)?, Ids::read(input, id_kind, rows)?];
            groups.try_push(Group { ids, ages: input.numbers(rows)?, extents: input.numbers(rows)? })?;
            len += rows;
        }
        let OwnedBatch { a, b, first, last } = &mut self.rows;
        let mut add_times = || {
            groups.iter().try_for_each(|group| {
                group.add_times(window, first, last).map(|oldest| self.oldest = self.oldest.min(oldest))
            })
        };
        let mut add_a = || groups.iter().try_for_each(|group| add_ids(&group.ids[0], a));
        let mut add_b = || groups.iter().try_for_each(|group| add_ids(&group.ids[1], b));
        let tasks: [&mut (dyn FnMut() -> crate::Result<()> + Send); 3] = [&mut add_times, &mut add_a, &mut add_b];
        let threads = parallel::threads_for(len, GRAIN, threads);
        parallel::try_each(threads, tasks.into_iter(), &|| false, |task| task()).map_err(blame_file)
    }
}

/// Some rows of a record, as they lie in it.
struct Group<'a> {
    ids: [Ids<'a>; 2],
    ages: Numbers<'a>,
    extents: Numbers<'a>,
}

impl Group<'_> {
    /// Adds each row's first and last second. Returns the oldest slot.
    fn add_times(&self, window: Window, first: &mut Vec<i64>, last: &mut Vec<i64>) -> crate::Result<Slot> {
        let (slots, now, mut eldest) = (u64::from(window.slots), window.span().last, 0);
        // A number that is out of range is cut, and refused below.
        let cut = |number: i64| (number as u64).min(slots);
        let second = |age: u64| window.second_in(now - age as i64);
        [&mut *first, &mut *last].into_iter().try_for_each(|column| column.try_reserve(self.ages.len))?;
        last.extend(self.ages.iter().map(|age| second(cut(age))));
        first.extend(self.ages.iter().zip(self.extents.iter()).map(|(age, extent)| {
            eldest = eldest.max(cut(age) + cut(extent));
            second((cut(age) + cut(extent)).min(slots))
        }));
        crate::base::codec::ensure(eldest < slots).map(|()| now - eldest as i64)
    }
}

fn add_ids(ids: &Ids<'_>, column: &mut IdList) -> crate::Result<()> {
    match (ids, column) {
        (Ids::Int(ids), IdList::Int(column)) => Ok(column.try_reserve(ids.len).map(|()| column.extend(ids.iter()))?),
        (ids, column) => (0..ids.len()).try_for_each(|row| column.push(ids.get(row))),
    }
}
