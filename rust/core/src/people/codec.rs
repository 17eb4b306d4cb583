//! A column of ids as bytes: a column of numbers, and for text, whose numbers are its lengths, one string after it.

use super::{Id, IdList, IdMap, People, Person};
use crate::base::codec::{Input, Numbers, Put, ensure, try_copy};
use crate::base::memory::{TryPush, zeroed};
use crate::{Error, IdKind, Result};

pub fn put_kind(out: &mut Vec<u8>, kind: Option<IdKind>) {
    out.push(kind.map_or(0, |kind| if kind == IdKind::Int { 1 } else { 2 }));
}

pub fn read_kind(input: &mut Input<'_>) -> Result<Option<IdKind>> {
    Ok([None, Some(IdKind::Int), Some(IdKind::Text)][input.at_most(2)?])
}

/// Reads the kind of the ids that follow, which must have one.
pub fn read_known_kind(input: &mut Input<'_>) -> Result<IdKind> {
    read_kind(input)?.ok_or(Error::Malformed)
}

/// An id as a number: an integer itself, or the length of a text, which goes onto `texts`.
#[inline]
pub fn split_id(id: Id<'_>, texts: &mut Vec<u8>) -> Result<i64> {
    match id {
        Id::Int(id) => Ok(id),
        Id::Text(text) => {
            texts.try_reserve(text.len())?;
            texts.extend_from_slice(text);
            Ok(text.len() as i64)
        }
    }
}

pub fn put_split_ids(out: &mut Vec<u8>, numbers: &[i64], texts: &[u8]) -> Result<()> {
    out.put_numbers(numbers, |&number| number)?;
    if texts.is_empty() { Ok(()) } else { out.put_string(texts) }
}

/// Asks for each id once.
pub fn put_ids<'a>(out: &mut Vec<u8>, ids: impl Iterator<Item = Id<'a>>) -> Result<()> {
    let (mut numbers, mut texts) = (Vec::new(), Vec::new());
    numbers.try_reserve_exact(ids.size_hint().0)?;
    for id in ids {
        numbers.try_push(split_id(id, &mut texts)?)?;
    }
    put_split_ids(out, &numbers, &texts)
}

/// A column of ids, read in place.
pub enum Ids<'a> {
    Int(Numbers<'a>),
    Text { offsets: Vec<i64>, bytes: &'a [u8] },
}

impl<'a> Ids<'a> {
    pub fn read(input: &mut Input<'a>, kind: IdKind, rows: usize) -> Result<Self> {
        let numbers = input.numbers(rows)?;
        if kind == IdKind::Int {
            return Ok(Self::Int(numbers));
        }
        let (text, mut offsets, mut end) = (if rows == 0 { "" } else { input.text()? }, Vec::new(), 0);
        ensure(rows <= text.len())?;
        offsets.try_reserve_exact(rows + 1)?;
        offsets.push(0);
        for len in numbers.iter() {
            ensure((1..=IdMap::MAX_TEXT as i64).contains(&len) && text.is_char_boundary((end + len) as usize))?;
            end += len;
            offsets.push(end);
        }
        ensure(end as usize == text.len())?;
        Ok(Self::Text { offsets, bytes: text.as_bytes() })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Int(ids) => ids.len,
            Self::Text { offsets, .. } => offsets.len() - 1,
        }
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> Id<'a> {
        match self {
            Self::Int(ids) => Id::Int(ids.get(row)),
            Self::Text { offsets, bytes } => Id::Text(&bytes[offsets[row] as usize..offsets[row + 1] as usize]),
        }
    }

    pub fn into_list(self) -> Result<IdList> {
        Ok(match self {
            Self::Int(ids) => IdList::Int(ids.to_vec()?),
            Self::Text { offsets, bytes } => IdList::Text { offsets, bytes: try_copy(bytes)? },
        })
    }

    /// The number of each id, or [`super::NOBODY`].
    pub fn find_all(&self, people: &People) -> Result<Vec<Person>> {
        let mut found = zeroed(self.len())?;
        people.find_each(self.len(), |row| self.get(row), |row, person| found[row] = person);
        Ok(found)
    }
}

pub fn read_ids(input: &mut Input<'_>, kind: IdKind, rows: usize) -> Result<IdList> {
    Ids::read(input, kind, rows)?.into_list()
}
