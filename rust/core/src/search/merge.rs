//! The second half of a level: turning the offers into steps. Reading the bins in order sorts them for free.

use std::ops::Range;

use super::bins::{BIN, BestOffers};
use super::scratch::{Earliest, is_set};
use super::{ContactSource, Offer, Scratch, Step, Worker};
use crate::Result;
use crate::base::parallel;
use crate::base::prefetch::{prefetch, prefetch_all};
use crate::people::{Order, Person};

/// Offers that pay for one more thread.
const GRAIN: usize = 1 << 14;

/// What a level's offers are judged against.
struct Merger<'a, C: ContactSource> {
    contacts: &'a C,
    /// Who is in each place, unless places are numbers.
    people: Option<&'a [Person]>,
    seen: &'a [u64],
    earliest: &'a [Earliest],
    /// On the last level, reaching someone earlier no longer matters.
    is_last: bool,
}

fn offers_in<O: Offer>(workers: &[Worker<O>], bin: usize) -> usize {
    workers.iter().map(|worker| worker.bins.bin(bin).len()).sum()
}

impl<C: ContactSource> Merger<'_, C> {
    /// Writes the step of a place's best offer, and returns 1 if it is to be kept, or else 0.
    #[inline(always)]
    fn judge(&self, place: usize, offer: C::Offer, out: &mut Step) -> usize {
        let person = self.people.map_or(place as Person, |people| people[place]);
        let (is_new, arrival) = (!is_set(self.seen, person), offer.arrival());
        *out = Step { person, arrival, last: if is_new { offer.last() } else { 0 }, source: offer.rank(), case: 0 };
        let is_earlier = !self.is_last && !is_new && arrival < self.earliest[person as usize].arrival;
        self.contacts.makes_step(person, offer, is_new | is_earlier).into()
    }

    /// Writes the steps of offers that are in the order of their places, and returns their number.
    fn write_few(&self, offers: &[(u32, C::Offer)], before: &[Step], out: &mut [Step]) -> usize {
        let mut len = 0;
        for own in offers.chunk_by(|a, b| a.0 == b.0) {
            let best = own[1..].iter().fold(own[0].1, |best, other| best.with(other.1));
            len += self.judge(own[0].0 as usize, best, &mut out[len]);
        }
        self.add_cases(&mut out[..len], before);
        len
    }

    /// Writes the steps of the people of `bins`, and returns their number.
    fn write(
        &self,
        workers: &[Worker<C::Offer>],
        best: &mut BestOffers<C::Offer>,
        bins: Range<usize>,
        before: &[Step],
        out: &mut [Step],
    ) -> usize {
        let (mut places, mut len) = ([0; BIN + 8], 0);
        for bin in bins.clone().filter(|&bin| offers_in(workers, bin) > 0) {
            for worker in workers {
                let next = if bin + 1 < bins.end { worker.bins.bin(bin + 1) } else { &[] };
                prefetch_all(&next[..next.len().min(128)]);
                best.add(worker.bins.bin(bin));
            }
            let start = len;
            best.drain(&mut places, |place, offer| {
                prefetch(out, len + 64);
                len += self.judge(bin * BIN + place, offer, &mut out[len]);
            });
            self.add_cases(&mut out[start..len], before);
        }
        len
    }

    /// A loop of its own, so that the waits on memory overlap.
    fn add_cases(&self, steps: &mut [Step], before: &[Step]) {
        if !self.is_last {
            steps.iter_mut().for_each(|step| step.case = before[step.source as usize].case);
        }
    }
}

/// Appends the steps that follow the level `before` to the scratch, in the order of their places, and clears the
/// workers' bins. Returns where the new steps end.
pub fn merge<C: ContactSource>(
    scratch: &mut Scratch<C::Offer>,
    contacts: &C,
    before: Range<usize>,
    is_last: bool,
) -> Result<usize> {
    let (used, order) = (std::mem::take(&mut scratch.workers.used), contacts.order());
    if used == 0 {
        return Ok(before.end);
    }
    let (places, people) = (order.map_or(contacts.people(), Order::end), order.map(Order::people));
    let merger = Merger { contacts, people, seen: &scratch.seen, earliest: &scratch.earliest, is_last };
    if let [only] = &mut scratch.workers.all[..used]
        && let Some(offers) = only.bins.sorted_if_few(places)
    {
        scratch.steps.grow_to(before.end + offers.len())?;
        let (done, free) = scratch.steps.split_at_mut(before.end);
        let end = before.end + merger.write_few(offers, &done[before], free);
        only.bins.clear();
        return Ok(end);
    }
    scratch.workers.all[..used].iter_mut().for_each(|worker| worker.bins.use_bins());
    let (workers, bins) = (&scratch.workers.all[..used], places.div_ceil(BIN));
    // The most steps that some bins can give.
    let room = |bins: Range<usize>| bins.map(|bin| offers_in(workers, bin).min(BIN)).sum::<usize>();
    let part_size = if used == 1 { bins } else { bins.div_ceil(4 * used) };
    let mut parts: Vec<_> =
        parallel::ranges(bins, part_size.max(1)).map(|part| (room(part.clone()), 0, part)).collect();
    let most: usize = parts.iter().map(|part| part.0).sum();
    scratch.steps.grow_to(before.end + most)?;

    let (done, mut free) = scratch.steps.split_at_mut(before.end);
    let tasks = parts.iter_mut().map(|(room, len, bins)| (free.split_off_mut(..*room), len, bins.clone()));
    scratch.best.resize_with(used.max(scratch.best.len()), BestOffers::new);
    let best = &mut scratch.best[..parallel::threads_for(most, GRAIN, used)];
    best.iter_mut().try_for_each(BestOffers::prepare)?;
    parallel::share(best, tasks, |best, (out, len, bins)| {
        *len = merger.write(workers, best, bins, &done[before.clone()], out.expect("the room was counted"));
    });
    let (mut from, mut end) = (before.end, before.end);
    for (room, len, _) in parts {
        if from != end {
            scratch.steps.copy_within(from..from + len, end);
        }
        (from, end) = (from + room, end + len);
    }
    scratch.workers.all[..used].iter_mut().for_each(|worker| worker.bins.clear());
    Ok(end)
}
