//! Rows of dense numbers on their way to columns of users' ids.

use crate::memory::{TryPush, zeroed};
use crate::people::Person;
use crate::{Graph, Id, IdList, Interrupt, Result};

use super::tasks::check;

/// `P` people and `N` numbers.
pub type Row<const P: usize, const N: usize> = ([Person; P], [i64; N]);

/// A table that holds nothing of the graph. Times and durations are seconds.
pub struct Rows {
    /// Columns of ids: the integers themselves, or with string ids positions in `names`.
    pub people: Vec<Vec<i64>>,
    pub numbers: Vec<Vec<i64>>,
    pub names: Option<IdList>,
}

impl Rows {
    /// Joins `parts`, freeing each as it goes.
    pub(super) fn new<const P: usize, const N: usize>(
        graph: &Graph,
        parts: Vec<Vec<Row<P, N>>>,
        interrupt: Interrupt<'_>,
    ) -> Result<Self> {
        let len = parts.iter().map(Vec::len).sum();
        let columns = |count| (0..count).map(|_| zeroed::<i64>(len)).collect::<Result<Vec<_>>>();
        let (mut people, mut numbers, mut names, mut start) = (columns(P)?, columns(N)?, Names::default(), 0);
        for part in parts {
            check(interrupt)?;
            for (index, column) in people.iter_mut().enumerate() {
                for (cell, row) in column[start..].iter_mut().zip(&part) {
                    *cell = names.key(graph, row.0[index])?;
                }
            }
            for (index, column) in numbers.iter_mut().enumerate() {
                column[start..].iter_mut().zip(&part).for_each(|(cell, row)| *cell = row.1[index]);
            }
            start += part.len();
        }
        let has_names = graph.id_kind() == Some(crate::IdKind::Text);
        Ok(Self { people, numbers, names: has_names.then(|| graph.people.ids(names.people.into_iter())).transpose()? })
    }
}

/// Lists each string id once, however many rows hold it.
#[derive(Default)]
struct Names {
    people: Vec<Person>,
    /// For each person their position in `people` plus 1, or 0.
    places: Vec<u32>,
}

impl Names {
    #[inline]
    fn key(&mut self, graph: &Graph, person: Person) -> Result<i64> {
        if let Id::Int(id) = graph.people.id(person) {
            return Ok(id);
        }
        if self.places.is_empty() {
            self.places = zeroed(graph.people.end())?;
        }
        let place = &mut self.places[person as usize];
        if *place == 0 {
            self.people.try_push(person)?;
            *place = self.people.len() as u32;
        }
        Ok(i64::from(*place) - 1)
    }
}
