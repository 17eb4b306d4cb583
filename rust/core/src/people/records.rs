//! The id behind each dense number.

use std::ops::Range;

use super::{Id, NOBODY, Person};
use crate::base::memory::{Region, TryPush};
use crate::base::prefetch::prefetch;
use crate::{Error, IdKind, Result};

const LENGTH_BITS: u32 = 16;
pub const MAX_TEXT: usize = (1 << LENGTH_BITS) - 1;

/// Where a text lies among some bytes, in one word.
#[derive(Clone, Copy)]
pub struct Extent(pub u64);

impl Extent {
    #[inline]
    pub fn new(start: usize, len: usize) -> Self {
        Self((start as u64) << LENGTH_BITS | len as u64)
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        let start = (self.0 >> LENGTH_BITS) as usize;
        start..start + (self.0 as usize & MAX_TEXT)
    }
}

/// A lookup finds an id by its *handle*, which is never 0: one more than the person for an integer, and for a text the
/// address of its first word. The word before a text holds its length and its person, so one visit settles a lookup.
pub struct Records {
    pub kind: IdKind,
    /// For each number: its integer id; or its text's [`Extent`]; or, if it is free, the next free number.
    records: Region<u64>,
    end: usize,
    first_free: Person,
    /// Free numbers that have no record, so that they cost no memory. They are taken last.
    unused: Vec<Range<Person>>,
    words: Region<u64>,
    top: usize,
    dead_words: usize,
}

/// A text that takes most of a cache line gets all of it, so that UUIDs never straddle two.
fn words_for(len: usize) -> usize {
    let words = 1 + len.div_ceil(8);
    if words > 5 { words.max(8) } else { words }
}

impl Records {
    pub fn new(kind: IdKind) -> Self {
        let (records, words) = Default::default();
        Self { kind, records, end: 0, first_free: NOBODY, unused: Vec::new(), words, top: 0, dead_words: 0 }
    }

    /// Each of the `present` integers, which ascend and are below `end`, as its own number.
    pub fn of_direct(end: usize, present: &[Person]) -> Result<Self> {
        /// A shorter gap shares its page with records that are in use.
        const LONG_GAP: usize = 512;
        let (mut this, mut next) = (Self { end, ..Self::new(IdKind::Int) }, end as Person);
        this.records.grow_to(end)?;
        for person in present.iter().rev().map(Some).chain([None]) {
            let gap = person.map_or(0, |person| person + 1)..next;
            if gap.len() >= LONG_GAP {
                this.unused.try_push(gap)?;
            } else {
                gap.rev().for_each(|free| this.release(free));
            }
            if let Some(&person) = person {
                (this.records[person as usize], next) = (person.into(), person);
            }
        }
        Ok(this)
    }

    pub fn end(&self) -> usize {
        self.end
    }

    /// The number that the next id will get.
    pub fn next(&self) -> Person {
        match self.first_free {
            NOBODY => self.unused.last().map_or(self.end as Person, |gap| gap.start),
            free => free,
        }
    }

    #[inline]
    pub fn id(&self, person: Person) -> Id<'_> {
        match self.kind {
            IdKind::Int => Id::Int(self.records[person as usize] as i64),
            IdKind::Text => Id::Text(self.text_bytes().get(self.extent(person).range()).unwrap_or_default()),
        }
    }

    #[inline]
    pub fn text_bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words)
    }

    /// Where the person's text lies in [`Self::text_bytes`].
    #[inline]
    pub fn extent(&self, person: Person) -> Extent {
        Extent(self.records[person as usize])
    }

    /// Starts to fetch the ids of some people.
    #[inline]
    pub fn prefetch_ids(&self, people: impl Iterator<Item = Person> + Clone) {
        people.clone().for_each(|person| prefetch(&self.records, person as usize));
        if self.kind == IdKind::Text {
            people.for_each(|person| prefetch(self.text_bytes(), self.extent(person).range().start));
        }
    }

    pub fn handle(&self, person: Person) -> u32 {
        if self.kind == IdKind::Int { person + 1 } else { (self.extent(person).range().start / 8) as u32 }
    }

    /// Starts to fetch what [`Self::person_if`] reads.
    #[inline(always)]
    pub fn prefetch(&self, handle: u32, id: Id<'_>) {
        let before = (handle as usize).wrapping_sub(1);
        match id {
            Id::Int(_) => prefetch(&self.records, before),
            Id::Text(text) => {
                prefetch(&self.words, before);
                prefetch(&self.words, before.wrapping_add(text.len().div_ceil(8)));
            }
        }
    }

    /// The person of a handle, if `id` is theirs. The handle may be 0.
    #[inline(always)]
    pub fn person_if(&self, handle: u32, id: Id<'_>) -> Option<Person> {
        let before = (handle as usize).wrapping_sub(1);
        match id {
            Id::Int(id) => (*self.records.get(before)? == id as u64).then_some(before as Person),
            Id::Text(text) => {
                let (&header, rest) = self.words.get(before..)?.split_first()?;
                let own = bytemuck::cast_slice(rest).get(..text.len())?;
                (header >> 32 == text.len() as u64 && super::id::is_same(own, text)).then_some(header as Person)
            }
        }
    }

    /// Gives the id the [`Self::next`] number.
    pub fn add(&mut self, id: Id<'_>) -> Result<Person> {
        self.records.grow_to(self.end + 1)?;
        let person = self.next();
        let record = match id {
            Id::Int(id) => id as u64,
            Id::Text(text) => self.keep_text(text, person)?.0,
        };
        if self.first_free != NOBODY {
            self.first_free = self.extent(person).range().start as Person;
        } else if let Some(gap) = self.unused.pop() {
            self.unused.extend(Some(person + 1..gap.end).filter(|rest| !rest.is_empty()));
        } else {
            self.end += 1;
        }
        self.records[person as usize] = record;
        Ok(person)
    }

    fn keep_text(&mut self, text: &[u8], person: Person) -> Result<Extent> {
        let (top, extent) = (self.top + words_for(text.len()), Extent::new(8 * (self.top + 1), text.len()));
        u32::try_from(top).map_err(|_| Error::OutOfMemory)?;
        self.words.grow_to(top)?;
        self.words[self.top] = (text.len() as u64) << 32 | u64::from(person);
        bytemuck::cast_slice_mut(&mut self.words)[extent.range()].copy_from_slice(text);
        self.top = top;
        Ok(extent)
    }

    /// Erases the person's id, and frees their number.
    pub fn release(&mut self, person: Person) {
        if self.kind == IdKind::Text {
            let len = words_for(self.extent(person).range().len());
            let start = self.handle(person) as usize - 1;
            self.words[start..][..len].fill(0);
            self.dead_words += len;
        }
        // A free record reads as a text of no length.
        self.records[person as usize] = Extent::new(self.first_free as usize, 0).0;
        self.first_free = person;
    }

    pub fn has_dead_text(&self) -> bool {
        self.dead_words > 0
    }

    pub fn is_mostly_dead_text(&self) -> bool {
        self.dead_words > self.top / 2 + self.end / 8
    }

    /// Moves the texts together. Returns a function from each old handle to its person.
    pub fn drop_dead_text(&mut self) -> Result<impl Fn(u32) -> Person + use<>> {
        let mut kept = Region::default();
        kept.grow_to(self.top - self.dead_words)?;
        let old = std::mem::replace(&mut self.words, kept);
        (self.top, self.dead_words) = (0, 0);
        for record in &mut self.records[..self.end] {
            let range = Extent(*record).range();
            if !range.is_empty() {
                let words = &old[range.start / 8 - 1..][..words_for(range.len())];
                self.words[self.top..][..words.len()].copy_from_slice(words);
                *record = Extent::new(8 * (self.top + 1), range.len()).0;
                self.top += words.len();
            }
        }
        Ok(move |handle: u32| old[handle as usize - 1] as Person)
    }

    pub fn bytes(&self) -> usize {
        8 * (self.end - self.unused.iter().map(Range::len).sum::<usize>() + self.top)
    }
}
