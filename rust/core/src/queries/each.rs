//! Each case traced alone.

use super::roster::{Answer, Roster};
use super::rows::Rows;
use super::tasks::gather;
use crate::memory::{TryPush, try_collect};
use crate::people::Person;
use crate::trace::Found;
use crate::{Cases, Graph, IdList, Interrupt, Query, Result};

/// Whom to trace, one at a time.
#[derive(Clone, Copy)]
pub enum Subjects<'a> {
    Named(Cases<'a>),
    /// All who have a contact in the window, each infectious between the same two seconds.
    Everyone {
        since: i64,
        until: i64,
    },
}

/// How many people each case's own trace lists.
pub struct Reach {
    /// The distinct cases, sorted.
    pub cases: IdList,
    /// Those at level 1.
    pub direct: Vec<i64>,
    pub listed: Vec<i64>,
}

impl Graph {
    /// People `[case, person, via]` and numbers `[level, first contact, last contact]`, by case, level and person.
    pub fn trace_each(&self, subjects: Subjects<'_>, query: &Query, interrupt: Interrupt<'_>) -> Result<Answer<Rows>> {
        let (roster, seconds) = (self.roster(subjects)?, self.window.slot_seconds);
        let parts = self.search_each(&roster, query, interrupt, |_, case, found, rows| {
            found.listed().try_for_each(|(level, person, via, slots)| {
                rows.try_push(([case, person, via], [level as i64, slots.first * seconds, slots.last * seconds]))
            })
        })?;
        roster.answer(Rows::new(self, parts, interrupt)?)
    }

    /// The searches of [`Self::trace_each`] without its rows.
    pub fn count_each(&self, subjects: Subjects<'_>, query: &Query, interrupt: Interrupt<'_>) -> Result<Answer<Reach>> {
        let roster = self.roster(subjects)?;
        let parts = self.search_each(&roster, query, interrupt, |position, _, found, counts| {
            let mut levels = found.counts();
            let direct = levels.next().unwrap_or(0);
            counts.try_push((position, direct, direct + levels.sum::<usize>()))
        })?;
        let zeros = || crate::memory::zeroed(roster.cases.len());
        let mut reach = Reach { cases: roster.ids(roster.cases.iter())?, direct: zeros()?, listed: zeros()? };
        for (position, direct, listed) in parts.into_iter().flatten() {
            (reach.direct[position], reach.listed[position]) = (direct as i64, listed as i64);
        }
        roster.answer(reach)
    }

    fn roster(&self, subjects: Subjects<'_>) -> Result<Roster<'_>> {
        match subjects {
            Subjects::Named(cases) => Roster::new(self, cases),
            Subjects::Everyone { since, until } => {
                let ids = self.people.ids(self.present())?;
                let column = |second| try_collect(std::iter::repeat_n(second, ids.column().len()));
                let (since, until) = (column(since)?, column(until)?);
                Roster::new(self, Cases { ids: ids.column(), since: Some(&since), until: Some(&until) })
            }
        }
    }

    /// Gives `read` each case that has contacts: its position in the roster, its number, and its search.
    fn search_each<R: Send>(
        &self,
        roster: &Roster<'_>,
        query: &Query,
        interrupt: Interrupt<'_>,
        read: impl Fn(usize, Person, &Found<'_>, &mut Vec<R>) -> Result<()> + Sync,
    ) -> Result<Vec<Vec<R>>> {
        query.check()?;
        let known = try_collect(roster.cases.iter().enumerate().filter_map(|(at, case)| Some((at, case.person?))))?;
        let threads = self.settings.threads;
        // Searches differ widely in cost, so tasks are small. Threads that no case would occupy work within a search.
        let (size, threads_each) = ((known.len() / (64 * threads)).clamp(1, 16), (threads / known.len().max(1)).max(1));
        gather(&known, size, threads, interrupt, |&(position, person), out| {
            let case = roster.alone(&roster.cases[position]);
            self.find(case, query, threads_each, interrupt, |found| read(position, person, found, out))
        })
    }
}
