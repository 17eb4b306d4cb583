//! Ψ: each person's contacts, as (neighbour, label) entries in one run of memory.
//!
//! A person's block holds their first q entries, the paper's slot array, and a short overflow right behind them. A long
//! overflow turns the person into a hub, whose entries are hashed over many blocks. People are dealt out to shards that
//! share nothing, so threads need no locks. New contacts wait in the block's spare room, its [`inbox`].
//!
//! That layout stays in this folder: others read through [`read`], and write through [`write`].

mod block;
mod chunk;
mod erase;
mod gather;
mod hub;
mod inbox;
mod insert;
mod load;
mod pipeline;
mod plan;
mod read;
mod shard;
mod sweep;
#[cfg(test)]
mod tests;
mod write;

pub use chunk::{Chunk, ScanBuffer, Selection, Unmerged};
use insert::Demand;
pub use insert::Row;
pub use load::{Edge, Edges};
pub use plan::{PART_ROWS, Plan};
use shard::Shard;
pub use sweep::Expiry;
pub use write::Pairs;

use crate::base::memory::try_collect;
use crate::people::Person;
use crate::{Result, Settings};

/// People are dealt in runs of 2^6, so that neither even ids nor a range of ids all fall to one shard.
const RUN_BITS: u32 = 6;

/// Which shard a person is in, and their index there.
#[derive(Clone, Copy)]
struct Sharding {
    shard_bits: u32,
}

impl Sharding {
    #[inline]
    fn shard(self, person: Person) -> usize {
        (person as usize >> RUN_BITS) & ((1 << self.shard_bits) - 1)
    }

    #[inline]
    fn index(self, person: Person) -> u32 {
        person >> (RUN_BITS + self.shard_bits) << RUN_BITS | person & ((1 << RUN_BITS) - 1)
    }

    fn person(self, shard: usize, index: u32) -> Person {
        (index >> RUN_BITS << self.shard_bits | shard as u32) << RUN_BITS | index & ((1 << RUN_BITS) - 1)
    }

    /// The indexes that each shard needs for people below `people`.
    fn indexes(self, people: usize) -> usize {
        people.div_ceil(1 << (RUN_BITS + self.shard_bits)) << RUN_BITS
    }
}

pub struct Adjacency {
    shards: Vec<Shard>,
    sharding: Sharding,
}

impl Adjacency {
    pub fn new(settings: &Settings) -> Result<Self> {
        let count = (2 * settings.threads).next_power_of_two().max(4);
        let shards = try_collect((0..count).map(|_| Shard::new(settings)))?;
        Ok(Self { shards, sharding: Sharding { shard_bits: count.ilog2() } })
    }

    #[inline]
    fn home(&self, person: Person) -> (&Shard, u32) {
        (&self.shards[self.sharding.shard(person)], self.sharding.index(person))
    }

    fn home_mut(&mut self, person: Person) -> (&mut Shard, u32) {
        (&mut self.shards[self.sharding.shard(person)], self.sharding.index(person))
    }
}
