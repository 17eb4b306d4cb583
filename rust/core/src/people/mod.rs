//! Users' ids, and the dense numbers that stand for them inside the graph.

mod blocklist;
pub mod codec;
mod id;
mod id_map;
mod names;
mod order;
mod records;
mod table;

pub use blocklist::{Blocklist, IdHash};
pub use id::{Id, IdColumn, IdList};
pub use id_map::IdMap;
pub use names::Names;
pub use order::Order;

use crate::{Error, IdKind, Result};

/// A dense number. It is reused once its person has no contact left, so it never leaves a call.
pub type Person = u32;
pub const NOBODY: Person = Person::MAX;

#[expect(clippy::large_enum_variant, reason = "a graph has one")]
pub enum People {
    /// Nobody has been stored yet.
    Undecided,
    /// Small integers, each its own dense number.
    Direct {
        end: usize,
    },
    Hashed(IdMap),
}

impl People {
    pub fn kind(&self) -> Option<IdKind> {
        match self {
            Self::Undecided => None,
            Self::Direct { .. } => Some(IdKind::Int),
            Self::Hashed(id_map) => Some(id_map.kind),
        }
    }

    pub fn check_kind(&self, ids: IdColumn<'_>) -> Result<()> {
        match self.kind() {
            Some(kind) if kind != ids.kind() && !ids.is_empty() => Err(Error::WrongKind(kind)),
            _ => Ok(()),
        }
    }

    /// Every dense number is below this.
    pub fn end(&self) -> usize {
        match self {
            Self::Undecided => 0,
            Self::Direct { end } => *end,
            Self::Hashed(id_map) => id_map.end(),
        }
    }

    /// The id's number, if it has one. That person may have no contacts.
    #[inline]
    pub fn find(&self, id: Id<'_>) -> Option<Person> {
        match (self, id) {
            (Self::Direct { end }, id) => own_number(id, *end),
            (Self::Hashed(id_map), id) if id.kind() == id_map.kind => id_map.find(id),
            _ => None,
        }
    }

    /// Gives `found` the number of each of `count` ids of one kind, or [`NOBODY`], overlapping waits on memory.
    #[inline]
    pub fn find_each<'a>(&self, count: usize, id: impl Fn(usize) -> Id<'a>, mut found: impl FnMut(usize, Person)) {
        match self {
            Self::Hashed(id_map) => id_map.find_each(count, id, found),
            _ => {
                let end = self.end();
                (0..count).for_each(|row| found(row, own_number(id(row), end).unwrap_or(NOBODY)));
            }
        }
    }

    #[inline]
    pub fn id(&self, person: Person) -> Id<'_> {
        match self {
            Self::Hashed(id_map) => id_map.id(person),
            _ => Id::Int(person.into()),
        }
    }

    pub fn ids(&self, people: impl Iterator<Item = Person>) -> Result<IdList> {
        IdList::collect(self.kind().unwrap_or(IdKind::Int), people.map(|person| self.id(person)))
    }

    /// Lets the number of a person with no contacts be reused.
    pub fn release(&mut self, person: Person) {
        if let Self::Hashed(id_map) = self {
            id_map.release(person);
        }
    }

    /// See [`IdMap::rank_newcomers`].
    pub fn rank_newcomers(&mut self) {
        if let Self::Hashed(id_map) = self {
            id_map.rank_newcomers();
        }
    }

    /// Whether dense numbers are in the order of their ids.
    pub fn is_ordered(&self) -> bool {
        !matches!(self, Self::Hashed(_))
    }

    /// Sorts `items`, each of a different person, by id.
    pub fn sort<T: Copy>(&self, items: &mut [T], person: impl Fn(&T) -> Person) -> Result<()> {
        match self {
            Self::Hashed(id_map) if items.len() > 1 => id_map.sort(items, person)?,
            _ => items.sort_unstable_by_key(person),
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        if let Self::Hashed(id_map) = self { id_map.bytes() } else { 0 }
    }
}

/// The id as a number, if it is an integer from 0 to below `end`.
#[inline(always)]
fn own_number(id: Id<'_>, end: usize) -> Option<Person> {
    if let Id::Int(id) = id { (0..end as i64).contains(&id).then_some(id as Person) } else { None }
}
