//! Who was exposed to a set of cases, and by which chain.
//!
//! A [`Search`] goes level by level. On each, a [`ContactSource`] offers the hops that the [`Rule`] allows from the
//! newest level, and [`merge`] turns the offers into steps: the people who were reached for the first time, or earlier
//! than before. The graph is one such source ([`expand`]); the register and the zones bring their own.

mod barred;
mod bins;
mod cases;
mod expand;
mod found;
mod levels;
mod merge;
mod offer;
mod paper;
mod pool;
mod pull;
mod push;
mod query;
mod reader;
mod rule;
mod scratch;
mod sieve;
mod statuses;
pub(crate) mod table;
pub(crate) mod tasks;
mod trace;

pub(crate) use barred::RuledOut;
pub(crate) use cases::{CaseSet, Source};
pub(crate) use expand::GraphContacts;
pub(crate) use found::Found;
pub(crate) use levels::{ContactSource, Frontier, Search};
pub(crate) use offer::{Offer, WindowOffer};
pub(crate) use pool::{Meeting, SlotPool};
pub use query::{Cases, Method, Query};
pub(crate) use rule::{Hop, Rule, Tick};
pub(crate) use scratch::{Scratch, Step, Worker, Workers};
pub(crate) use statuses::{Bars, Held, Statuses};
pub use statuses::{Status, StatusRows};
pub use trace::Trace;

use crate::base::parallel::keeping_helpers;
use crate::{Graph, Interrupt, Result};

impl Graph {
    /// Costs time in proportion to the entries of the people who pass the exposure on, whatever the graph's size.
    pub fn trace(&self, cases: Cases<'_>, query: &Query, interrupt: Interrupt<'_>) -> Result<Trace> {
        query.check()?;
        let (CaseSet { ids, unknown, periods, .. }, threads) = (self.cases(cases, query.at)?, self.settings.threads);
        self.search(&periods, &self.statuses(cases, query.at)?, query, threads, interrupt, |found| {
            found.trace(&self.people, self.window, ids, unknown, threads, interrupt)
        })
    }

    /// Searches from the cases' `periods` on at most `threads` threads, and lets `read` look at the steps.
    pub(crate) fn search<T>(
        &self,
        periods: &[Source],
        statuses: &Statuses,
        query: &Query,
        threads: usize,
        interrupt: Interrupt<'_>,
        read: impl FnOnce(Found<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut search = Search::new(Rule::new(&self.window, query), query.levels, self.scratch.take(), periods)?;
        let result = keeping_helpers(|| {
            match query.method {
                Method::Exact => {
                    search.run(&mut GraphContacts { graph: self, statuses, threads, interrupt, sorts: true })?
                }
                Method::Paper => search.run_paper(self, interrupt)?,
            }
            read(search.found())
        })?;
        self.scratch.put(search.into_scratch());
        Ok(result)
    }
}
