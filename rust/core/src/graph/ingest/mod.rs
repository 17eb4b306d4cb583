//! Ingest is prepare, reserve, commit. Prepare checks and copies the rows, and only reads the graph. Reserve does the
//! rest of what can fail, and changes no answer. Commit can't fail.

mod advance;
mod check;
mod commit;
mod stage;

pub use advance::{Leap, Loss};
pub use commit::Prepared;
pub(crate) use stage::Staging;

use std::ops::Range;

use crate::base::memory::TryPush;
use crate::base::parallel::keeping_helpers;
use crate::{Error, Fault, Graph, Id, IdColumn, IdKind, IdList, Interrupt, Result, Settings, Slot, Span, Window};

/// Rows that pay for one more thread.
const GRAIN: usize = crate::adjacency::PART_ROWS;

/// Columns of contacts. Times are seconds, and both ends are included.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub a: IdColumn<'a>,
    pub b: IdColumn<'a>,
    pub first: &'a [i64],
    /// The same as `first` for instants.
    pub last: &'a [i64],
    /// Rows that the caller has dealt with, in ascending order. They are neither read nor counted.
    pub left_out: &'a [usize],
}

/// A [`Batch`] that owns its columns.
pub struct OwnedBatch {
    pub a: IdList,
    pub b: IdList,
    pub first: Vec<i64>,
    /// Empty if every row is an instant.
    pub last: Vec<i64>,
}

impl OwnedBatch {
    pub(crate) fn new(kind: IdKind) -> Self {
        Self { a: IdList::new(kind), b: IdList::new(kind), first: Vec::new(), last: Vec::new() }
    }

    pub(crate) fn clear(&mut self) {
        for ids in [&mut self.a, &mut self.b] {
            match ids {
                IdList::Int(ids) => ids.clear(),
                _ => *ids = IdList::new(IdKind::Text),
            }
        }
        self.first.clear();
        self.last.clear();
    }

    /// Adds a row for some slots of `window`.
    pub(crate) fn push(&mut self, [a, b]: [Id<'_>; 2], slots: Span, window: Window) -> Result<()> {
        self.a.push(a)?;
        self.b.push(b)?;
        self.first.try_push(window.second_in(slots.first))?;
        self.last.try_push(window.second_in(slots.last))
    }

    pub fn batch(&self) -> Batch<'_> {
        let last = if self.last.is_empty() { &self.first } else { &self.last };
        Batch { a: self.a.column(), b: self.b.column(), first: &self.first, last, left_out: &[] }
    }
}

#[derive(Clone, Copy)]
pub struct Policy {
    /// Whether bad rows are reported and the rest stored, or the first of them is an error.
    pub skip_bad_rows: bool,
    /// The furthest slot that `now` may move to; `None` keeps it where it is.
    pub advance_to: Option<Slot>,
    /// The most slots that `now` may move by, once it is set.
    pub max_gap: Option<i64>,
    /// Whether an end that is cut may take `now` to the limit, where that expires nothing.
    pub cut_ends_advance: bool,
    pub reports_leaps: bool,
}

impl Policy {
    /// For rows that were checked before, and lie in the window.
    pub const STILL: Self =
        Self { skip_bad_rows: false, advance_to: None, max_gap: None, cut_ends_advance: true, reports_leaps: false };
}

impl Default for Policy {
    fn default() -> Self {
        Self { advance_to: Some(Slot::MAX), ..Self::STILL }
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Report {
    pub accepted: usize,
    pub expired: usize,
    /// In the order of the rows.
    pub rejected: Vec<(usize, Fault)>,
    pub leap: Option<Leap>,
}

impl Graph {
    pub fn ingest(&mut self, batch: &Batch<'_>, policy: Policy) -> Result<Report> {
        keeping_helpers(|| Ok(self.prepare(batch, policy, &|| false)?.reserve(self, &|| false)?.commit(self)))
    }

    pub fn prepare<'a>(&self, batch: &Batch<'a>, policy: Policy, interrupt: Interrupt<'_>) -> Result<Prepared<'a>> {
        self.prepare_from(self.window, batch, policy, interrupt)
    }

    /// [`Self::prepare`] for a batch that first moves the window on to `before`.
    pub(crate) fn prepare_from<'a>(
        &self,
        before: Window,
        batch: &Batch<'a>,
        policy: Policy,
        interrupt: Interrupt<'_>,
    ) -> Result<Prepared<'a>> {
        let threads = batch.threads(&self.settings);
        let survey = batch.check(self.id_kind(), &before, policy, &self.settings, interrupt)?;
        let window = survey.window_after(batch, before, |now| self.loses_any_at(now));
        let leap = survey.leap(batch, policy, before, window)?;
        let leap = leap.map(|leap| Leap { loss: self.loss_at(window.span().last), ..leap });
        let mut prepared = Prepared {
            batch: *batch,
            threads,
            window,
            report: Report { leap, ..Report::default() },
            staging: std::mem::take(&mut self.staging.lock()),
            people: None,
            unfinished: Vec::new(),
            newcomers: Vec::new(),
        };
        prepared.stage(self, survey, interrupt)?;
        Ok(prepared)
    }
}

impl Batch<'_> {
    /// Those of `rows` that are left out or `rejected`, in no order.
    pub(crate) fn bad_rows(&self, rejected: &[(usize, Fault)], rows: Range<usize>) -> impl Iterator<Item = usize> {
        let rejected = rejected[rejected.partition_point(|bad| bad.0 < rows.start)..].iter().map(|bad| bad.0);
        let left_out = self.left_out[self.left_out.partition_point(|&row| row < rows.start)..].iter().copied();
        let is_inside = move |row: &usize| *row < rows.end;
        rejected.take_while(is_inside).chain(left_out.take_while(is_inside))
    }

    pub(crate) fn threads(&self, settings: &Settings) -> usize {
        crate::base::parallel::threads_for(self.first.len(), GRAIN, settings.threads)
    }

    /// Finds the rows that a graph with this kind of id and this window would reject.
    pub(crate) fn check(
        &self,
        kind: Option<IdKind>,
        window: &Window,
        policy: Policy,
        settings: &Settings,
        interrupt: Interrupt<'_>,
    ) -> Result<check::Survey> {
        let rows = self.first.len();
        if [self.a.len(), self.b.len(), self.last.len()] != [rows; 3] {
            return Err(Error::Invalid("a, b and time must have the same length"));
        }
        if !self.left_out.is_sorted_by(|a, b| a < b) || self.left_out.last().is_some_and(|&row| row >= rows) {
            return Err(Error::Invalid("the rows to leave out must be rows of the batch, in order"));
        }
        if self.left_out.len() < rows {
            if let Some(kind) = kind.filter(|&kind| kind != self.a.kind()) {
                return Err(Error::WrongKind(kind));
            }
            if self.a.kind() != self.b.kind() {
                return Err(Error::Invalid("a and b must both be integers or both be strings"));
            }
        }
        check::survey(self, window, policy, settings, interrupt)
    }
}
