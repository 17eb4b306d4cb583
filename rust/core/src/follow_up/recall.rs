//! Each source's contacts: the window's from the graph, and the expired ones from the register's memory.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::nodes::{Node, Nodes};
use super::{DAMAGED, Memory};
use crate::memory::{TryPush, try_collect, zeroed};
use crate::people::NOBODY;
use crate::{Graph, Result, Slot, Span};

/// An unbroken contact with `other`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Run {
    pub other: Node,
    pub first: i32,
    pub last: i32,
}

impl Run {
    fn new(other: Node, times: Span) -> Self {
        Self { other, first: times.first as i32, last: times.last as i32 }
    }

    #[inline]
    pub fn within(self, times: Span) -> Option<Self> {
        let own = Span { first: self.first.into(), last: self.last.into() }.within(times);
        (!own.is_empty()).then(|| Self::new(self.other, own))
    }
}

/// Every time that a run can hold, but for the least `i32`, which the search keeps for "never".
const ALL_TIMES: Span = Span { first: i32::MIN as i64 + 1, last: 0 };

/// One source's runs during `times`. Those with one other node are together, oldest first.
struct Group {
    source: Node,
    times: Span,
    runs: Range<usize>,
}

pub struct Recall<'a> {
    graph: &'a Graph,
    now: Slot,
    /// How far `now` has moved since the memory was made.
    shift: i64,
    remembered: &'a [Run],
    /// Where each old node's runs are in `remembered`.
    places: Vec<[usize; 2]>,
    runs: Vec<Run>,
    groups: Vec<Group>,
    /// One more than each node's newest group; 0 if it has none.
    group_of: Vec<u32>,
}

impl<'a> Recall<'a> {
    pub fn new(graph: &'a Graph, memory: Memory<'a>) -> Result<Self> {
        let remembered: &[Run] = bytemuck::try_cast_slice(memory.runs).map_err(|_| DAMAGED)?;
        let groups: &[[u32; 2]] = bytemuck::try_cast_slice(memory.groups).map_err(|_| DAMAGED)?;
        let (mut places, mut start) = (zeroed::<[usize; 2]>(memory.names.len())?, 0);
        for &[node, count] in groups {
            *places.get_mut(node as usize).ok_or(DAMAGED)? = [start, start + count as usize];
            start += count as usize;
        }
        if start != remembered.len() {
            return Err(DAMAGED);
        }
        let now = graph.window.span().last;
        let shift = now.saturating_sub(memory.now).clamp(0, u32::MAX.into());
        Ok(Self { graph, now, shift, remembered, places, runs: Vec::new(), groups: Vec::new(), group_of: Vec::new() })
    }

    /// The oldest time in the window.
    pub fn opens(&self) -> i64 {
        1 - i64::from(self.graph.window.slots)
    }

    fn group(&self, source: Node) -> Option<&Group> {
        self.groups.get((*self.group_of.get(source as usize)? as usize).checked_sub(1)?)
    }

    /// All that was read of a source.
    #[inline]
    pub fn runs(&self, source: Node) -> &[Run] {
        self.group(source).map_or(&[], |group| &self.runs[group.runs.clone()])
    }

    /// Reads the contacts of each source during its times, and keeps what was read of it before.
    pub fn read(&mut self, sources: impl Iterator<Item = (Node, Span)>, nodes: &mut Nodes<'a>) -> Result<()> {
        let sources = try_collect(sources.map(|(node, times)| (node, times, nodes.people[node as usize])))?;
        self.group_of.try_reserve(nodes.len() - self.group_of.len())?;
        self.group_of.resize(nodes.len(), 0);
        let (graph, mut outcome) = (self.graph, Ok(()));
        let mut visit = |&(source, times, _): &(Node, Span, _)| {
            if outcome.is_ok() {
                outcome = self.read_one(source, times.within(ALL_TIMES), nodes);
            }
        };
        if graph.people.end() == 0 {
            sources.iter().for_each(&mut visit);
        } else {
            graph.adjacency.visit_prefetched(&sources, |source| if source.2 == NOBODY { 0 } else { source.2 }, visit);
        }
        outcome
    }

    fn read_one(&mut self, source: Node, times: Span, nodes: &mut Nodes<'a>) -> Result<()> {
        let known = self.group(source).map(|group| group.times);
        let times =
            known.map_or(times, |known| Span { first: known.first.min(times.first), last: known.last.max(times.last) });
        if times.is_empty() || known == Some(times) {
            return Ok(());
        }
        let start = self.runs.len();
        if times.first < self.opens() {
            self.read_memory(source, Span { last: times.last.min(self.opens() - 1), ..times }, nodes)?;
        }
        let has_expired_runs = self.runs.len() > start;
        self.read_graph(source, times, nodes)?;
        if has_expired_runs {
            self.join_runs(start);
        }
        self.groups.try_push(Group { source, times, runs: start..self.runs.len() })?;
        self.group_of[source as usize] = self.groups.len() as u32;
        Ok(())
    }

    fn read_memory(&mut self, source: Node, times: Span, nodes: &mut Nodes<'a>) -> Result<()> {
        let [start, end] = self.places.get(source as usize).copied().unwrap_or_default();
        for run in &self.remembered[start..end] {
            if run.other as usize >= self.places.len() {
                return Err(DAMAGED);
            }
            let own = Span { first: i64::from(run.first) - self.shift, last: i64::from(run.last) - self.shift };
            let own = own.within(times);
            // What came after a node's retirement belongs to the person's live node.
            let cut = nodes.retired(run.other).map_or(0, |slot| slot.saturating_sub(self.now).min(0));
            let (before, after) =
                (Span { last: own.last.min(cut), ..own }, Span { first: own.first.max(cut + 1), ..own });
            if !before.is_empty() {
                self.runs.try_push(Run::new(run.other, before))?;
            }
            if !after.is_empty() {
                self.runs.try_push(Run::new(nodes.of_id(nodes.id(run.other))?, after))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn read_graph(&mut self, source: Node, times: Span, nodes: &mut Nodes<'a>) -> Result<()> {
        let (person, now, start) = (nodes.people[source as usize], self.now, self.runs.len());
        let slots = Span { first: now + times.first, last: now + times.last }.within(self.graph.window.span());
        if person == NOBODY || slots.is_empty() {
            return Ok(());
        }
        let mut outcome = Ok(());
        for (other, queue) in self.graph.adjacency.entries(person) {
            queue.for_each_run(slots, |run| {
                let run = Run::new(other as Node, Span { first: run.first - now, last: run.last - now });
                if let Err(error) = self.runs.try_push(run) {
                    outcome = Err(error);
                }
            });
        }
        // In a loop of their own, these waits for memory overlap.
        for run in &mut self.runs[start..] {
            run.other = nodes.of_person(run.other as u32)?;
        }
        outcome
    }

    /// Sorts the runs from `start` on, and joins those that touch.
    fn join_runs(&mut self, start: usize) {
        self.runs[start..].sort_unstable();
        let mut open = start;
        for next in start + 1..self.runs.len() {
            let run = self.runs[next];
            if run.other == self.runs[open].other && run.first <= self.runs[open].last + 1 {
                self.runs[open].last = self.runs[open].last.max(run.last);
            } else {
                open += 1;
                self.runs[open] = run;
            }
        }
        self.runs.truncate(open + 1);
    }

    /// The `groups` and `runs` of the next memory, of the runs to `keep`. Marks the nodes that they name.
    pub fn into_memory(mut self, keep: impl Fn(Run) -> bool, is_used: &mut [bool]) -> Result<(Vec<i32>, Vec<i32>)> {
        let (mut groups, mut end) = (Vec::new(), 0);
        for (_, group) in
            (1..).zip(&self.groups).filter(|&(place, group)| self.group_of[group.source as usize] == place)
        {
            let start = end;
            for place in group.runs.clone() {
                let run = self.runs[place];
                if keep(run) {
                    is_used[run.other as usize] = true;
                    self.runs[end] = run;
                    end += 1;
                }
            }
            if end > start {
                is_used[group.source as usize] = true;
                groups.try_push([group.source, (end - start) as i32])?;
            }
        }
        self.runs.truncate(end);
        self.runs.shrink_to_fit();
        Ok((groups.into_flattened(), bytemuck::cast_vec(self.runs)))
    }
}
