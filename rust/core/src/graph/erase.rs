//! Removing contacts is prepare, reserve, commit, as an ingest is. Only commit changes an answer, and it can't fail.

use super::Cuts;
use crate::base::error::{Interrupt, check_interrupt};
use crate::base::memory::{TryPush, drop_spare, try_collect};
use crate::people::Person;
use crate::{Batch, Error, Graph, Id, IdColumn, IdKind, MAX_SECONDS, OwnedBatch, Policy, Result, Span, Window};

/// Contacts that are about to go.
#[derive(Default)]
pub struct Removal {
    /// Those who lose all of theirs, in order.
    people: Vec<Person>,
    /// Those people and everyone they met, in order.
    touched: Vec<Person>,
    /// Those that go whole, with their expired slots.
    edges: Vec<(Person, Person)>,
    /// Those that lose some slots. Each has a slot in the window.
    cuts: Cuts<Person>,
}

impl Removal {
    /// Whether an edge loses only some slots. A snapshot leaves it out, and [`Self::remainder`] follows that.
    #[inline]
    pub fn cuts(&self, a: Person, b: Person) -> bool {
        !self.cuts.is_empty() && self.cuts.has(a, b)
    }

    /// The runs that stay of the edges that lose some slots.
    pub fn remainder(&self, graph: &Graph) -> Result<OwnedBatch> {
        let mut rows = OwnedBatch::new(graph.id_kind().unwrap_or(IdKind::Int));
        for ([a, b], _) in self.cuts.pairs() {
            let Some(queue) = graph.adjacency.queue(a, b) else { continue };
            queue.try_for_each_run(graph.window.span(), |run| {
                let mut left = self.cuts.outside(a, b, run);
                left.try_for_each(|span| rows.push([a, b].map(|person| graph.people.id(person)), span, graph.window))
            })?;
        }
        Ok(rows)
    }

    /// Whether the person has a contact in the window that this removal does not touch.
    pub fn leaves_contacts(&self, graph: &Graph, person: Person) -> bool {
        if self.touched.binary_search(&person).is_err() {
            return graph.has_contacts(person);
        }
        let (stays, window) = (|person| self.people.binary_search(&person).is_err(), graph.window.span());
        let mut entries = graph.adjacency.entries(person);
        stays(person)
            && entries.any(|(other, queue)| stays(other) && !self.cuts(person, other) && queue.bounds(window).is_some())
    }

    /// Reserves the memory that the commit needs.
    pub fn reserve(&self, graph: &mut Graph) -> Result<()> {
        if self.cuts.is_empty() {
            return Ok(());
        }
        graph.adjacency.reserve_to_cut(graph.people.end(), self.cuts.pairs().count())
    }

    /// Removes the contacts at both ends. Whoever is left with none is erased.
    pub fn commit(mut self, graph: &mut Graph) {
        graph.revision += 1;
        let (expiry, adjacency) = (graph.expiry(), &mut graph.adjacency);
        // An expired entry may name someone who has left already.
        self.touched.retain(|&person| adjacency.rough_degree(person) > 0);
        for (person, other) in self.edges.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
            adjacency.unlink(person, other);
        }
        for ([a, b], spans) in self.cuts.pairs() {
            adjacency.cut(a, b, spans.clone(), expiry);
            adjacency.cut(b, a, spans, expiry);
        }
        for person in self.touched.into_iter().filter(|&person| adjacency.settle(person, expiry)) {
            graph.people.release(person);
        }
    }
}

impl<'a> Batch<'a> {
    /// Each row's two people, and its slots.
    pub(crate) fn slots(&self, window: Window) -> impl Iterator<Item = ([Id<'a>; 2], Span)> {
        let slot = move |second: i64| window.slot_of(second.clamp(-MAX_SECONDS, MAX_SECONDS));
        let spans =
            self.first.iter().zip(self.last).map(move |(&first, &last)| Span { first: slot(first), last: slot(last) });
        self.a.iter().zip(self.b.iter()).map(|(a, b)| [a, b]).zip(spans)
    }
}

impl Graph {
    /// Removes a person's contacts in the slots of `span`: all of them, or on an error none.
    pub fn remove(&mut self, id: Id<'_>, span: Span) -> Result<()> {
        let removal = self.prepare_removal([id].into_iter(), Some(span), &|| false)?;
        removal.reserve(self).map(|()| removal.commit(self))
    }

    /// Finds the people's contacts: all of them, or one person's in `span`. Costs time in proportion to their number.
    ///
    /// A removal of all contacts holds no reservation, so it outlasts an ingest that gives those people no new one.
    pub(crate) fn prepare_removal<'a>(
        &self,
        ids: impl Iterator<Item = Id<'a>>,
        span: Option<Span>,
        interrupt: Interrupt<'_>,
    ) -> Result<Removal> {
        let window = self.window.span();
        let span = span.map(|span| span.within(window)).filter(|&span| span != window);
        let mut removal = Removal::default();
        for id in ids {
            self.person(id)?.map_or(Ok(()), |person| removal.people.try_push(person))?;
        }
        removal.people.sort_unstable();
        removal.people.dedup();
        for &person in &removal.people {
            check_interrupt(interrupt)?;
            removal.touched.try_push(person)?;
            for (other, queue) in self.adjacency.entries(person) {
                if span.is_none_or(|span| queue.bounds(span).is_some()) {
                    removal.edges.try_push((person, other))?;
                    removal.touched.try_push(other)?;
                }
            }
        }
        removal.touched.sort_unstable();
        removal.touched.dedup();
        if let Some(span) = span {
            let edges = std::mem::take(&mut removal.edges);
            removal.people.clear();
            removal.cuts = Cuts::new(edges.iter().map(|&(a, b)| ([a, b], span)))?;
        }
        check_interrupt(interrupt).map(|()| removal)
    }

    /// Finds the slots that the rows name, and counts the rows that name a set one.
    pub(crate) fn prepare_withdrawal(&self, rows: &Batch<'_>) -> Result<(Removal, usize)> {
        rows.check(self.id_kind(), &self.window, Policy::default(), &self.settings, &|| false)?;
        let found = try_collect(rows.slots(self.window).filter_map(|([a, b], span)| {
            let ([a, b], span) = ([self.people.find(a)?, self.people.find(b)?], span.within(self.window.span()));
            Some(([a, b], self.adjacency.queue(a, b).filter(|_| !span.is_empty())?.bounds(span)?))
        }))?;
        let cuts = Cuts::new(found.iter().copied())?;
        let mut touched = try_collect(cuts.pairs().flat_map(|(pair, _)| pair))?;
        touched.sort_unstable();
        touched.dedup();
        Ok((Removal { touched, cuts, ..Removal::default() }, found.len()))
    }

    /// For each of the people who has a contact in the window, the first row that names them.
    pub fn rows_present(&self, ids: IdColumn<'_>) -> Result<Vec<usize>> {
        let mut known = try_collect(ids.iter().zip(0..).filter_map(|(id, row)| Some((self.people.find(id)?, row))))?;
        known.sort_unstable();
        known.dedup_by_key(|&mut (person, _)| person);
        try_collect(known.into_iter().filter(|&(person, _)| self.has_contacts(person)).map(|(_, row)| row))
    }

    /// The rows that give `to` each contact that `from` has with anyone else.
    pub(crate) fn moved_contacts(&self, from: Id<'_>, to: Id<'_>) -> Result<OwnedBatch> {
        if from == to || from.kind() != to.kind() {
            return Err(Error::Invalid("keep and duplicate must be two different ids of the same kind"));
        }
        let (mut rows, mut runs, window) = (OwnedBatch::new(to.kind()), Vec::new(), self.window.span());
        for (other, queue) in self.person(from)?.into_iter().flat_map(|person| self.adjacency.entries(person)) {
            runs.try_reserve(queue.count(window) as usize)?;
            queue.for_each_run(window, |run| runs.push(run));
            // Only a live entry's number is sure to stand for someone.
            for run in runs.drain(..).filter(|_| self.people.id(other) != to) {
                rows.push([to, self.people.id(other)], run, self.window)?;
            }
        }
        Ok(rows)
    }

    /// Lets go of what earlier calls left for later ones: the last batch, searches' scratch, and the spare result.
    /// All of them may name people.
    pub(crate) fn drop_buffers(&mut self) {
        (self.staging, self.scratch) = Default::default();
        drop_spare();
    }
}
