//! Doing again what the log's records say. Readers see each record whole or not at all.

use super::contents::{Contents, MAX_ROWS, kind};
use super::error::{MALFORMED, Result, blame_file, ensure};
use super::log;
use crate::base::codec::Input;
use crate::base::shared::Writing;
use crate::people::codec::{self, Ids};
use crate::{IdKind, IdList, Interrupt, OwnedBatch, Policy, Slot, Span, Window};

/// A longer record is stored in pieces of about this many rows, to bound the memory that it takes.
const PIECE: usize = 1 << 22;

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
        self.read_piece(input, window)?;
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
                next.read_piece(input, window)?;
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

    fn read_piece(&mut self, input: &mut Input<'_>, window: Window) -> Result<()> {
        let (rows, slots, now) = (&mut self.rows, i64::from(window.slots), window.span().last);
        while !input.is_empty() && rows.first.len() < PIECE {
            let (id_kind, len) = (codec::read_known_kind(input)?, input.at_most(MAX_ROWS)?);
            if rows.first.is_empty() && id_kind != rows.a.column().kind() {
                *rows = OwnedBatch::new(id_kind);
            }
            for column in [&mut rows.a, &mut rows.b] {
                match (Ids::read(input, id_kind, len)?, column) {
                    (Ids::Int(ids), IdList::Int(column)) => {
                        column.try_reserve(len).map(|()| column.extend(ids.iter()))?
                    }
                    (ids, column) => (0..len).try_for_each(|row| column.push(ids.get(row))).map_err(blame_file)?,
                }
            }
            let (ages, extents, start) = (input.numbers(len)?, input.numbers(len)?, rows.first.len());
            for (column, numbers) in [(&mut rows.last, ages), (&mut rows.first, extents)] {
                column.try_reserve(len)?;
                column.extend(numbers.iter());
            }
            // Read as each row's age and extent, and turned into seconds in place.
            for (first, last) in rows.first[start..].iter_mut().zip(&mut rows.last[start..]) {
                let (age, extent) = (*last, *first);
                ensure((0..slots).contains(&age) && (0..slots - age).contains(&extent))?;
                self.oldest = self.oldest.min(now - age - extent);
                [*first, *last] = [age + extent, age].map(|age| window.second_in(now - age));
            }
        }
        Ok(())
    }
}
