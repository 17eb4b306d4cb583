//! The second pass over a batch: a private copy of its good rows, in dense numbers and slots of the new window.

use super::check::Survey;
use super::{Batch, GRAIN, Prepared};
use crate::adjacency::{Plan, Row};
use crate::base::error::check_interrupt;
use crate::base::memory::{try_collect, zeroed};
use crate::base::parallel;
use crate::base::window::Offsets;
use crate::people::{IdMap, NOBODY, People, Person};
use crate::{Graph, Id, IdColumn, IdKind, Interrupt, MAX_PEOPLE, Result, Simd};

/// Integer ids below this are always their own dense numbers: an unused number costs 8 bytes of address space.
const ALWAYS_DIRECT: usize = 1 << 20;
/// `expected_people` may raise that to this, so that no hint can cost much memory.
const HINTED_DIRECT: usize = 1 << 22;
/// Beyond that, ids are hashed once the numbers would outnumber the people by this factor.
const SPARSE_FROM: usize = 4;
/// The fewest rows that each thread takes before strangers are numbered.
const STRETCH: usize = 8 * GRAIN;

/// Buffers that one ingest leaves for the next.
#[derive(Default)]
pub struct Staging {
    pub(super) plan: Plan,
}

impl Staging {
    pub fn bytes(&self) -> usize {
        self.plan.bytes()
    }
}

impl Prepared<'_> {
    /// Only reads the graph, so strangers to its own numbering are left for [`Self::number_all_strangers`].
    pub(super) fn stage(&mut self, graph: &Graph, survey: Survey, interrupt: Interrupt<'_>) -> Result<()> {
        let (batch, len) = (&self.batch, self.batch.first.len());
        graph.adjacency.start_plan(&mut self.staging.plan, len, graph.people.end(), self.window.span().first)?;
        self.report.rejected = survey.rejected;
        if survey.latest.is_none() {
            return Ok(());
        }
        let mut new_people = new_numbering(graph, batch, survey.largest_id)?;
        let (people, rejected) = (new_people.as_ref().unwrap_or(&graph.people), &self.report.rejected);

        let mut has_strangers: Vec<bool> = zeroed(len.div_ceil(GRAIN))?;
        let ((planner, parts), offsets) = (self.staging.plan.parts(), Offsets::new(self.window));
        parallel::for_each(self.threads, parts.zip(&mut has_strangers), |(mut part, has_strangers)| {
            if interrupt() {
                return;
            }
            let (start, rows) = (part.start, part.rows());
            let has_any = translate(batch, start, rows, offsets, people, graph.settings.simd);
            for row in batch.bad_rows(rejected, start..start + rows.len()) {
                rows[row - start] = Row::DROPPED;
            }
            *has_strangers = has_any && rows.iter().any(|row| row.a.max(row.b) >= STRANGER_B);
            if !*has_strangers {
                planner.add(&mut part);
            }
        });
        check_interrupt(interrupt)?;
        self.unfinished = try_collect((0..len).step_by(GRAIN).filter(|start| has_strangers[start / GRAIN]))?;
        new_people.iter_mut().try_for_each(|people| self.number_all_strangers(people, interrupt))?;
        self.people = new_people;
        Ok(())
    }

    /// Strangers are numbered on one thread, in the order of the rows, so that memory does not depend on the threads.
    /// Going by stretches lets all threads look them up in later rows.
    pub(super) fn number_all_strangers(&mut self, people: &mut People, interrupt: Interrupt<'_>) -> Result<()> {
        let (People::Hashed(id_map), false) = (people, self.unfinished.is_empty()) else { return Ok(()) };
        let (batch, unfinished) = (&self.batch, std::mem::take(&mut self.unfinished));
        let ((planner, parts), mut done) = (self.staging.plan.parts(), 0);
        let mut chunks = try_collect(parts.filter(|part| unfinished.binary_search(&part.start).is_ok()))?;
        while done < chunks.len() {
            let len = (self.threads * STRETCH / GRAIN).max(done / 4).min(chunks.len() - done);
            let stretch = &mut chunks[done..done + len];
            if done > 0 {
                parallel::for_each(self.threads, stretch.iter_mut(), |part| {
                    if !interrupt() {
                        find_strangers(batch, part.start, part.rows(), id_map);
                    }
                });
            }
            for part in stretch {
                check_interrupt(interrupt)?;
                number_strangers(batch, part.start, part.rows(), id_map, &mut self.newcomers)?;
            }
            done += len;
        }
        parallel::for_each(self.threads.min(chunks.len()), chunks.iter_mut(), |part| planner.add(part));
        Ok(())
    }
}

/// Keeps integer ids as their own numbers while they are dense, and hashes them from then on. `None` if the graph's
/// numbering will do.
fn new_numbering(graph: &Graph, batch: &Batch<'_>, largest_id: u64) -> Result<Option<People>> {
    let (end, kind) = (graph.people.end(), batch.a.kind());
    if matches!(graph.people, People::Hashed(_)) || (kind == IdKind::Int && largest_id < end as u64) {
        return Ok(None);
    }
    let population = graph.adjacency.population();
    let allowed = (2 * graph.settings.expected_people).clamp(ALWAYS_DIRECT, HINTED_DIRECT);
    let is_dense_with =
        |more: usize| largest_id < (SPARSE_FROM * (population + more)).clamp(allowed, MAX_PEOPLE) as u64;
    Ok(Some(if kind == IdKind::Text {
        People::Hashed(IdMap::new(kind))
    } else if is_dense_with(0)
        || (is_dense_with(2 * batch.first.len()) && is_dense_with(distinct_ids(batch, largest_id)?))
    {
        People::Direct { end: largest_id as usize + 1 }
    } else {
        People::Hashed(IdMap::of_direct(end, |person| graph.adjacency.rough_degree(person) > 0)?)
    }))
}

/// How many different integers from 0 to `largest` the batch names.
fn distinct_ids(batch: &Batch<'_>, largest: u64) -> Result<usize> {
    let mut named = zeroed::<u64>(largest as usize / 64 + 1)?;
    for id in batch.a.iter().chain(batch.b.iter()) {
        if let Id::Int(id) = id
            && let Some(word) = named.get_mut(id as usize / 64)
        {
            *word |= 1 << (id & 63);
        }
    }
    Ok(named.iter().map(|word| word.count_ones() as usize).sum())
}

/// Stands for `b` where it has no number yet; it differs from [`NOBODY`] so that the row is not a dropped one.
const STRANGER_B: Person = NOBODY - 1;

/// Fills `rows` from the batch's rows at `start`. Returns whether some id has no number yet.
fn translate(batch: &Batch<'_>, start: usize, rows: &mut [Row], offsets: Offsets, people: &People, simd: Simd) -> bool {
    let mut has_strangers = false;
    let (firsts, lasts) = (&batch.first[start..][..rows.len()], &batch.last[start..][..rows.len()]);
    let row_of = |people: [Person; 2], first: i64, last: i64| {
        let [a, b] = if last >= offsets.opens { people } else { [0; 2] };
        Row { a, b, first: offsets.of(first), last: offsets.of(last.max(first)) }
    };
    match (people, batch.a, batch.b) {
        (People::Direct { .. }, IdColumn::Int(a), IdColumn::Int(b)) => simd.vectorised(
            #[inline(always)]
            || {
                let (a, b) = (&a[start..][..rows.len()], &b[start..][..rows.len()]);
                for (index, row) in rows.iter_mut().enumerate() {
                    *row = row_of([a[index] as Person, b[index] as Person], firsts[index], lasts[index]);
                }
            },
        ),
        (People::Hashed(id_map), a, b) => {
            simd.vectorised(
                #[inline(always)]
                || {
                    rows.iter_mut()
                        .enumerate()
                        .for_each(|(index, row)| *row = row_of([0, 1], firsts[index], lasts[index]))
                },
            );
            id_map.find_each(
                rows.len(),
                |row| a.get(start + row),
                |row, person| {
                    rows[row].a = if rows[row].is_dropped() { STRANGER_B } else { person };
                },
            );
            id_map.find_each(
                rows.len(),
                |row| b.get(start + row),
                |row, person| {
                    let row = &mut rows[row];
                    (row.a, row.b) = if row.a == STRANGER_B { (0, 0) } else { (row.a, person.min(STRANGER_B)) };
                    has_strangers |= row.a.max(row.b) >= STRANGER_B;
                },
            );
        }
        _ => rows.fill(Row::DROPPED),
    }
    has_strangers
}

/// Looks again for the strangers in a chunk, whom earlier rows may have brought in since.
fn find_strangers(batch: &Batch<'_>, start: usize, rows: &mut [Row], id_map: &IdMap) {
    let mut places = [0_u16; GRAIN + 1];
    for (ids, stranger) in [(batch.a, NOBODY), (batch.b, STRANGER_B)] {
        let mut len = 0;
        for (place, row) in (0..).zip(&*rows) {
            places[len] = place;
            len += usize::from(row.a == stranger || row.b == stranger);
        }
        let place = |index: usize| usize::from(places[index]);
        id_map.find_each(
            len,
            |index| ids.get(start + place(index)),
            |index, person| {
                let row = &mut rows[place(index)];
                *(if stranger == NOBODY { &mut row.a } else { &mut row.b }) = person.min(stranger);
            },
        );
    }
}

fn number_strangers(
    batch: &Batch<'_>,
    start: usize,
    rows: &mut [Row],
    id_map: &mut IdMap,
    new: &mut Vec<Person>,
) -> Result<()> {
    let mut number = |id: Id<'_>| -> Result<Person> {
        if let Some(person) = id_map.find(id) {
            return Ok(person);
        }
        new.try_reserve(1)?;
        let person = id_map.add(id)?;
        new.push(person);
        Ok(person)
    };
    for (index, row) in (start..).zip(rows) {
        if row.a == NOBODY {
            row.a = number(batch.a.get(index))?;
        }
        if row.b == STRANGER_B {
            row.b = number(batch.b.get(index))?;
        }
    }
    Ok(())
}
