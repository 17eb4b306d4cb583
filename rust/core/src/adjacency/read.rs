//! Reading contacts: all that the search, the register, the zones and the store know of the adjacency.

use bytemuck::Zeroable;

use super::block::{Block, CLASSES, Head, block_words, inbox_at, label_area};
use super::inbox::merge_of;
use super::{Adjacency, Chunk, Shard, Unmerged};
use crate::base::prefetch::{prefetch, prefetch_burst};
use crate::people::Person;
use crate::queue::{Label, MAX_PENDING, Merged, Parts, Stored};
use crate::{Result, Slot};

/// Reads one person's contacts after another's. It is large, so one should serve many people.
pub struct ChunkReader<'a> {
    adjacency: &'a Adjacency,
    shard: &'a Shard,
    heads: &'a [Head],
    heads_read: usize,
    /// The block in hand with its inbox merged, if it has one.
    copy: [u64; block_words(CLASSES - 1) + MAX_PENDING],
    merged: Merged,
}

impl<'a> ChunkReader<'a> {
    /// Goes on with this person's contacts: in no fixed order, each once. A number that nobody has, has none.
    #[inline]
    pub fn turn_to(&mut self, person: Person) {
        let (shard, index) = self.adjacency.home(person);
        (self.shard, self.heads, self.heads_read) = (shard, shard.block_heads(index), 0);
    }

    /// The next of the person's chunks, none of which is empty.
    #[inline]
    pub fn next_chunk(&mut self) -> Option<Chunk<'a, '_>> {
        let head = self.next_head()?;
        let merged = (head.pending() > 0).then(|| self.merge_into_copy(head));
        Some(self.chunk(head, merged))
    }

    /// [`Self::next_chunk`] for a caller who can take a pair's slots in several parts, which is quicker. The chunk may
    /// be empty.
    #[inline]
    pub fn next_in_parts(&mut self) -> Option<(Chunk<'a, '_>, Unmerged<'a>)> {
        let head = self.next_head()?;
        let chunk = self.chunk(head, None);
        Some((chunk, Unmerged { inbox: inbox_at(&self.shard.slabs.words, head), base: chunk.origin() }))
    }

    #[inline]
    fn next_head(&mut self) -> Option<Head> {
        loop {
            let (shard, heads, bucket) = (self.shard, self.heads, self.heads_read);
            let &head = heads.get(bucket)?;
            self.heads_read += 1;
            if let Some(&later) = heads.get(bucket + 2) {
                if bucket % 16 == 0 {
                    heads[bucket + 2..].iter().take(16).for_each(|head| prefetch(&shard.slabs.words, head.address()));
                }
                shard.prefetch_block(later);
            }
            if head.used() > 0 {
                return Some(head);
            }
        }
    }

    /// Returns the head of the copy.
    #[inline(never)]
    fn merge_into_copy(&mut self, head: Head) -> Head {
        let (Shard { slabs, theta, simd, .. }, own) = (self.shard, head.moved_to(0));
        let size = own.inbox_address() + head.pending();
        self.copy[..size].copy_from_slice(&slabs.words[head.address()..][..size]);
        let (merged, base) = (&mut self.merged, self.copy[0] as Slot);
        simd.merge(merge_of(&mut self.copy, head, 1, theta.packing), merged);
        for (pending, place, position) in merged.left() {
            let label = &mut self.copy[own.labels_address() + position];
            let newest = pending.offset(base).max(*label & theta.packing.mask());
            *label = Label::mixed(newest, parts(head, position, place)).0;
        }
        own.with_len(merged.len)
    }

    #[inline]
    fn chunk(&self, head: Head, merged: Option<Head>) -> Chunk<'a, '_> {
        let (shard, words) = (self.shard, &*self.shard.slabs.words);
        let block = merged.map_or_else(|| Block::at(words, head), |merged| Block::at(&self.copy, merged));
        Chunk { shard, area: label_area(words, head), block }
    }
}

fn parts(head: Head, position: usize, place_in_inbox: usize) -> Parts {
    let [label, pending, inbox_start, inbox_end] =
        [position, head.len() + place_in_inbox, head.len(), head.used()].map(|place| place as u8);
    Parts { label, pending, inbox_start, inbox_end }
}

/// The contacts of [`Adjacency::entries`].
struct Entries<'a> {
    reader: ChunkReader<'a>,
    head: Head,
    merged: Option<Head>,
    positions: std::ops::Range<usize>,
}

impl<'a> Iterator for Entries<'a> {
    type Item = (Person, Stored<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.positions.is_empty() {
            self.head = self.reader.next_head()?;
            self.merged = (self.head.pending() > 0).then(|| self.reader.merge_into_copy(self.head));
            self.positions = 0..self.merged.unwrap_or(self.head).len();
        }
        let (position, chunk) = (self.positions.next()?, self.reader.chunk(self.head, self.merged));
        Some((chunk.people()[position], chunk.queue(position)))
    }

    /// A chunk at a time, which is much the quicker.
    #[inline]
    fn fold<T, F: FnMut(T, Self::Item) -> T>(mut self, mut total: T, mut add: F) -> T {
        if !self.positions.is_empty() {
            total =
                self.reader.chunk(self.head, self.merged).entries().skip(self.positions.start).fold(total, &mut add);
        }
        while let Some(chunk) = self.reader.next_chunk() {
            total = chunk.entries().fold(total, &mut add);
        }
        total
    }
}

impl Adjacency {
    /// A reader that is turned to nobody yet.
    #[inline]
    pub fn reader(&self) -> ChunkReader<'_> {
        ChunkReader {
            adjacency: self,
            shard: &self.shards[0],
            heads: &[],
            heads_read: 0,
            copy: [0; _],
            merged: Zeroable::zeroed(),
        }
    }

    /// A reader that is turned to `person`.
    #[inline]
    pub fn chunks(&self, person: Person) -> ChunkReader<'_> {
        let mut reader = self.reader();
        reader.turn_to(person);
        reader
    }

    /// The person's contacts, one by one, in no fixed order, each once. Some may have expired.
    #[inline]
    pub fn entries(&self, person: Person) -> impl Iterator<Item = (Person, Stored<'_>)> {
        let mut entries = Entries { reader: self.reader(), head: Head::NONE, merged: None, positions: 0..0 };
        entries.reader.turn_to(person);
        entries
    }

    pub fn queue(&self, person: Person, other: Person) -> Option<Stored<'_>> {
        let (shard, index) = self.home(person);
        let ((_, head), words) = (shard.locate(index, other), &*shard.slabs.words);
        if head.used() == 0 {
            return None;
        }
        let (block, position) = (Block::at(words, head), shard.position(head, other));
        let mut label = position.map(|position| block.labels[position]);
        for (place, pending) in inbox_at(words, head).iter().enumerate().filter(|(_, own)| own.other == other) {
            let newest = pending.offset(block.base).max(label.map_or(0, |label| label.0 & shard.theta.packing.mask()));
            label = Some(Label::mixed(newest, parts(head, position.unwrap_or(head.len()), place)));
        }
        Some(shard.theta.read_in(label_area(words, head), label?, block.base))
    }

    /// About how many contacts the person has; 0 only if they have none.
    #[inline]
    pub fn rough_degree(&self, person: Person) -> usize {
        let (shard, index) = self.home(person);
        shard.rough_degree(index)
    }

    /// A bit for each of the 64 people from `64 * word` on who has an entry.
    pub fn occupied(&self, word: usize) -> u64 {
        // They are neighbours in one shard.
        let (shard, index) = self.home(64 * word as Person);
        let heads = shard.heads[..shard.indexes].iter().skip(index as usize).take(64);
        (0..).zip(heads).fold(0, |bits, (place, &head): (u32, _)| bits | u64::from(head != Head::NONE) << place)
    }

    /// How many people have an entry, live or expired.
    pub fn population(&self) -> usize {
        self.shards.iter().map(|shard| shard.population).sum()
    }

    /// Memory held, in use or waiting for reuse.
    pub fn bytes(&self) -> usize {
        self.shards.iter().map(Shard::bytes).sum()
    }

    /// Starts to fetch the person's contacts.
    #[inline]
    pub fn prefetch(&self, person: Person) {
        let (shard, index) = self.home(person);
        shard.prefetch_entries(index);
    }

    /// Visits `items` in order until a visit fails, having started to fetch each one's contacts a little earlier.
    #[inline]
    pub fn visit_prefetched<T>(
        &self,
        items: &[T],
        person: impl Fn(&T) -> Person,
        mut visit: impl FnMut(&T) -> Result<()>,
    ) -> Result<()> {
        const GROUP: usize = 16;
        const AHEAD: usize = 4;
        let home = |item: &T| self.home(person(item));
        let group = |start: usize| &items[start.min(items.len())..items.len().min(start + GROUP)];
        let fetch_heads = |start| group(start).iter().map(home).for_each(|(shard, index)| shard.prefetch_head(index));
        let fetch_tops = |start| prefetch_burst(group(start).iter().map(home).map(|(shard, index)| shard.top(index)));
        let fetch_entries =
            |position: usize| items.get(position).map(home).map(|(shard, index)| shard.prefetch_entries(index));
        [0, GROUP].into_iter().for_each(fetch_heads);
        fetch_tops(0);
        (0..AHEAD).for_each(|position| _ = fetch_entries(position));
        for (position, item) in items.iter().enumerate() {
            if position % GROUP == 0 && position + GROUP < items.len() {
                fetch_heads(position + 2 * GROUP);
                fetch_tops(position + GROUP);
            }
            fetch_entries(position + AHEAD);
            visit(item)?;
        }
        Ok(())
    }
}
