//! Dense numbers for ids that can't be their own: strings, and sparse integers.

use std::hash::{BuildHasher, Hasher};

use super::id::for_each_piece;
use super::names::{Lender, Names};
use super::order::Order;
use super::records::{self, Records};
use super::table::Table;
use super::{Id, NOBODY, Person};
use crate::base::memory::try_collect;
use crate::{Error, IdKind, MAX_PEOPLE, Result};

pub struct IdMap {
    pub kind: IdKind,
    /// From an id's hash to its handle in the records.
    table: Table,
    hasher: foldhash::quality::RandomState,
    records: Lender,
    order: Order,
}

impl IdMap {
    pub const MAX_TEXT: usize = records::MAX_TEXT;

    pub fn new(kind: IdKind) -> Self {
        let (table, hasher, order) = Default::default();
        Self { kind, table, hasher, records: Lender::new(Records::new(kind)), order }
    }

    /// A map in which each integer below `end` that `is_present` keeps itself as its number.
    pub fn of_direct(end: usize, is_present: impl Fn(Person) -> bool) -> Result<Self> {
        let present = try_collect((0..end as Person).filter(|&person| is_present(person)))?;
        let (mut id_map, records) = (Self::new(IdKind::Int), Records::of_direct(end, &present)?);
        id_map.table.reserve(present.len())?;
        for (position, &person) in present.iter().enumerate() {
            present.get(position + 16).inspect(|&&later| id_map.table.prefetch(id_map.hash(Id::Int(later.into()))));
            id_map.table.insert(id_map.hash(Id::Int(person.into())), records.handle(person));
        }
        Ok(Self { records: Lender::new(records), order: Order::of_direct(end, present)?, ..id_map })
    }

    pub fn end(&self) -> usize {
        self.records.ids().end()
    }

    #[inline]
    pub fn id(&self, person: Person) -> Id<'_> {
        self.records.ids().id(person)
    }

    /// The text ids of some people.
    pub fn names(&self, people: Vec<Person>) -> Result<Names> {
        self.records.lend(people)
    }

    #[inline(always)]
    fn hash(&self, id: Id<'_>) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        match id {
            Id::Int(id) => hasher.write_i64(id),
            Id::Text(text) if text.len() < 16 => hasher.write(text),
            // The hasher's own way with long texts is not inlined.
            Id::Text(text) => for_each_piece([text], |[piece]| hasher.write_u128(piece)),
        }
        hasher.finish() as u32
    }

    #[inline]
    pub fn find(&self, id: Id<'_>) -> Option<Person> {
        self.find_hashed(self.hash(id), id)
    }

    #[inline(never)]
    fn find_hashed(&self, hash: u32, id: Id<'_>) -> Option<Person> {
        let records = (id.kind() == self.kind).then(|| self.records.ids())?;
        self.table.values(hash).find_map(|handle| records.person_if(handle, id))
    }

    /// Gives `found` the number of each of `count` ids of one kind, or [`NOBODY`], overlapping their waits on memory.
    #[inline]
    pub fn find_each<'a>(&self, count: usize, id: impl Fn(usize) -> Id<'a>, mut found: impl FnMut(usize, Person)) {
        match (count > 0).then(|| id(0).kind()).filter(|&kind| kind == self.kind) {
            None => (0..count).for_each(|row| found(row, NOBODY)),
            Some(IdKind::Int) => self.find_keys(count, |row| id(row).as_int(), Id::Int, found),
            Some(IdKind::Text) => self.find_keys(count, |row| id(row).as_text(), Id::Text, found),
        }
    }

    /// A lookup waits on memory twice, for the table and for the id. So each turn hashes one id, reads the table for
    /// an earlier one, and compares a still earlier one. Prefetches in long bursts would be dropped.
    #[inline(never)]
    fn find_keys<'a, K: Copy + Default>(
        &self,
        count: usize,
        key: impl Fn(usize) -> K,
        id: impl Fn(K) -> Id<'a>,
        mut found: impl FnMut(usize, Person),
    ) {
        const AHEAD: usize = 12;
        const RING: usize = (2 * AHEAD + 1).next_power_of_two();
        let (records, mut ring) = (self.records.ids(), [(K::default(), 0, 0); RING]);
        for lead in 0..count + 2 * AHEAD {
            if lead < count {
                let key = key(lead);
                let hash = self.hash(id(key));
                self.table.prefetch(hash);
                ring[lead % RING] = (key, hash, 0);
            }
            if lead.wrapping_sub(AHEAD) < count {
                let (key, hash, handle) = &mut ring[(lead - AHEAD) % RING];
                *handle = self.table.guess(*hash);
                records.prefetch(*handle, id(*key));
            }
            if let Some(row) = lead.checked_sub(2 * AHEAD) {
                let (key, hash, handle) = ring[row % RING];
                let person = records.person_if(handle, id(key)).or_else(|| self.find_hashed(hash, id(key)));
                found(row, person.unwrap_or(NOBODY));
            }
        }
    }

    /// Gives a number to an id that has none.
    pub fn add(&mut self, id: Id<'_>) -> Result<Person> {
        id.check()?;
        if self.records.ids().next() as usize == MAX_PEOPLE {
            return Err(Error::TooManyPeople);
        }
        if self.records.ids().is_mostly_dead_text() {
            self.drop_dead_text()?;
        }
        self.table.reserve(1)?;
        self.order.reserve(self.records.ids().next())?;
        let person = self.records.change(|records| records.add(id))?;
        self.table.insert(self.hash(self.id(person)), self.records.ids().handle(person));
        self.order.add(person);
        Ok(person)
    }

    pub fn drop_dead_text(&mut self) -> Result<()> {
        if self.records.ids().has_dead_text() {
            let (person_of, records) = (self.records.change(Records::drop_dead_text)?, self.records.ids());
            self.table.change_values(|old| records.handle(person_of(old)));
        }
        Ok(())
    }

    /// Erases the person's id, and frees their number.
    pub fn release(&mut self, person: Person) {
        self.table.remove(self.hash(self.id(person)), self.records.ids().handle(person));
        self.order.remove(person);
        self.records.release(person);
    }

    pub fn order(&self) -> &Order {
        &self.order
    }

    /// Finds the place in the order of everyone added since the last call. Until then, sorting compares their ids.
    pub fn rank_newcomers(&mut self) {
        // Without the memory for it, answers are slower and still right.
        _ = self.order.rank_newcomers(self.records.ids());
    }

    /// Sorts `items`, each of a different person, by id.
    pub fn sort<T: Copy>(&self, items: &mut [T], person: impl Fn(&T) -> Person) -> Result<()> {
        self.order.sort(items, person, self.records.ids())
    }

    /// [`Self::sort`] of items that are in the order of their [`Order::places`].
    pub fn sort_placed<T: Copy>(&self, items: &mut [T], person: impl Fn(&T) -> Person) -> Result<()> {
        self.order.sort_placed(items, person, self.records.ids())
    }

    pub fn bytes(&self) -> usize {
        self.table.bytes() + self.records.ids().bytes() + self.order.bytes()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::IdList;

    /// Ids of many lengths, which share long prefixes, or come in ascending order.
    fn spell(seed: u64, number: u64) -> Vec<u8> {
        match seed % 3 {
            0 => format!("{number:036}"),
            1 => format!("{}{number}", "x".repeat(number as usize % 70)),
            _ => format!("{:x}", number.wrapping_mul(0x9e37_79b9_7f4a_7c15)),
        }
        .into_bytes()
    }

    #[test]
    fn lookups_order_and_lent_names_follow_a_model_while_people_come_and_go() {
        for seed in 0..6 {
            let (mut rng, mut id_map) = (fastrand::Rng::with_seed(seed), IdMap::new(IdKind::Text));
            let (mut model, mut lent) = (BTreeMap::<Vec<u8>, Person>::new(), Vec::new());
            for round in 0..120 {
                let drawn = |rng: &mut fastrand::Rng| spell(seed, 40 * round + rng.u64(..6000));
                for _ in 0..[1, 5, 30, 1500][rng.usize(..4)] {
                    let id = drawn(&mut rng);
                    match model.remove(&id) {
                        Some(person) => id_map.release(person),
                        None => _ = model.insert(id.clone(), id_map.add(Id::Text(&id)).unwrap()),
                    }
                }
                match rng.u8(..8) {
                    0 => id_map.drop_dead_text().unwrap(),
                    _ => id_map.rank_newcomers(),
                }
                let asked: Vec<_> = (0..rng.usize(..200)).map(|_| drawn(&mut rng)).collect();
                let mut found = Vec::new();
                id_map.find_each(asked.len(), |row| Id::Text(&asked[row]), |row, person| found.push((row, person)));
                let expected = asked.iter().map(|id| model.get(id).copied().unwrap_or(NOBODY));
                assert_eq!(found, expected.enumerate().collect::<Vec<_>>());

                let some: Vec<_> = model.iter().filter(|_| rng.bool()).collect();
                let sorted: Vec<Person> = some.iter().map(|entry| *entry.1).collect();
                let mut people = sorted.clone();
                rng.shuffle(&mut people);
                id_map.sort(&mut people, |&person| person).unwrap();
                assert_eq!(people, sorted);
                people.sort_by_key(|&person| id_map.order().places()[person as usize]);
                id_map.sort_placed(&mut people, |&person| person).unwrap();
                assert_eq!(people, sorted);

                let ids = IdList::collect(IdKind::Text, some.iter().map(|entry| Id::Text(entry.0))).unwrap();
                let names = id_map.names(sorted).unwrap();
                assert_eq!(names.all().unwrap(), ids);
                lent.extend(rng.bool().then_some((names, ids)));
            }
            drop(id_map);
            lent.iter().for_each(|(names, ids)| assert_eq!(&names.all().unwrap(), ids));
        }
    }

    #[test]
    fn newcomers_fill_every_gap_that_dense_ids_left_before_the_numbers_grow() {
        let is_present = |person| [2000, 2003, 2600, 9000].contains(&person);
        let mut id_map = IdMap::of_direct(10_000, is_present).unwrap();
        let mut numbers: Vec<_> = (1..=9_997).map(|id| id_map.add(Id::Int(-id)).unwrap()).collect();
        assert!((1..).zip(&numbers).all(|(id, &person)| id_map.find(Id::Int(-id)) == Some(person)));
        assert!((0..10_000).all(|id| id_map.find(Id::Int(id.into())) == is_present(id).then_some(id)));
        assert_eq!(numbers.pop(), Some(10_000));
        numbers.sort_unstable();
        assert_eq!(numbers, (0..10_000).filter(|&person| !is_present(person)).collect::<Vec<_>>());
    }

    #[test]
    fn ids_with_the_same_hash_are_told_apart() {
        let (mut id_map, mut seen) = (IdMap::new(IdKind::Text), std::collections::HashMap::new());
        let twins = (0..).map(|number| spell(0, number)).find_map(|id| {
            let earlier = seen.insert(id_map.hash(Id::Text(&id)), id.clone())?;
            Some([earlier, id])
        });
        let twins = twins.unwrap();
        for expected in [[0, NOBODY], [0, 1]] {
            id_map.add(Id::Text(&twins[id_map.end()])).unwrap();
            id_map.find_each(2, |row| Id::Text(&twins[row]), |row, person| assert_eq!(person, expected[row]));
        }
    }
}
