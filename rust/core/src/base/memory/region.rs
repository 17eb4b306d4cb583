//! A zero-filled array that grows without copying, and costs memory only where it has been written.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use crate::{Error, Result};

const HUGE_PAGE: usize = 2 << 20;
/// Below this a mapping's system calls cost more than they save.
const MAP_FROM: usize = 32 << 10;
/// Below this the unused end of a huge page would be a large share of the whole.
const HUGE_FROM: usize = 2 * HUGE_PAGE;

enum Backing<T> {
    Small(Vec<T>),
    Mapped(MmapMut),
}

pub struct Region<T: Pod> {
    // The items of `backing`, kept here so that indexing needs no branch.
    start: NonNull<T>,
    len: usize,
    backing: Backing<T>,
}

// SAFETY: a region owns its plain-data items, as a `Vec` does.
unsafe impl<T: Pod> Send for Region<T> {}
// SAFETY: a shared region only gives shared access to plain data.
unsafe impl<T: Pod> Sync for Region<T> {}

impl<T: Pod> Default for Region<T> {
    fn default() -> Self {
        Self { start: NonNull::dangling(), len: 0, backing: Backing::Small(Vec::new()) }
    }
}

impl<T: Pod> Region<T> {
    /// Makes the region at least `len` items long. New items are zero.
    #[inline]
    pub fn grow_to(&mut self, len: usize) -> Result<()> {
        if len <= self.len {
            return Ok(());
        }
        self.resize(len.max(self.len + self.len / 2)).or_else(|_| self.resize(len))
    }

    /// Moves a small region onto huge pages, for an array that is read at random and will be well filled.
    pub fn prefer_huge_pages(&mut self) -> Result<()> {
        if size_of_val(&**self) < HUGE_FROM {
            let mut huge = Self::default();
            huge.resize(HUGE_FROM.div_ceil(size_of::<T>()))?;
            huge[..self.len].copy_from_slice(self);
            *self = huge;
        }
        Ok(())
    }

    /// Gives the memory of some items back to the system. Each then keeps its value or is zero. Returns how many went.
    pub fn give_back(&mut self, items: Range<usize>) -> usize {
        #[cfg(target_os = "linux")]
        if let Backing::Mapped(map) = &mut self.backing {
            let start = (items.start * size_of::<T>()).next_multiple_of(MAP_FROM).min(map.len());
            let len = (items.end * size_of::<T>()).min(map.len()).saturating_sub(start) / MAP_FROM * MAP_FROM;
            // SAFETY: nothing borrows the items, and the zeros that they turn into are valid. Failure is harmless.
            let done = unsafe { map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, start, len) };
            return done.map_or(0, |()| len / size_of::<T>());
        }
        let _ = items;
        0
    }

    #[cold]
    fn resize(&mut self, len: usize) -> Result<()> {
        let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| bytes < usize::MAX / 4);
        let bytes = bytes.ok_or(Error::OutOfMemory)?;
        let mapped = bytes.next_multiple_of(if bytes < HUGE_FROM { MAP_FROM } else { HUGE_PAGE });
        if bytes >= MAP_FROM && !has_room_for(mapped - size_of_val(&**self)) {
            return Err(Error::OutOfMemory);
        }
        match &mut self.backing {
            Backing::Small(items) if bytes < MAP_FROM => {
                items.try_reserve_exact(len - items.len())?;
                items.resize(len, T::zeroed());
            }
            Backing::Small(items) => self.backing = Backing::Mapped(map_copy(bytemuck::cast_slice(items), mapped)?),
            Backing::Mapped(map) => remap(map, mapped)?,
        }
        let items: &mut [T] = match &mut self.backing {
            Backing::Small(items) => items,
            Backing::Mapped(map) => {
                advise_huge_pages(map);
                bytemuck::cast_slice_mut(&mut map[..mapped - mapped % size_of::<T>()])
            }
        };
        (self.len, self.start) = (items.len(), NonNull::from(items).cast());
        Ok(())
    }
}

/// Whether the system would give `bytes` more and still have some left. Small allocations abort when they fail, and so
/// does the C library when a new thread finds no memory, so nothing large may take the last of it.
pub fn has_room_for(bytes: usize) -> bool {
    MmapOptions::new().len(bytes + 2 * HUGE_PAGE).no_reserve_swap().map_anon().is_ok()
}

fn map_copy(old: &[u8], bytes: usize) -> Result<MmapMut> {
    let mut map = MmapOptions::new().len(bytes).no_reserve_swap().map_anon().map_err(|_| Error::OutOfMemory)?;
    for (from, to) in old.chunks(4096).zip(map.chunks_mut(4096)) {
        // Writing zeros would make untouched pages resident.
        if from.iter().any(|&byte| byte != 0) {
            to[..from.len()].copy_from_slice(from);
        }
    }
    Ok(map)
}

#[cfg(target_os = "linux")]
fn remap(map: &mut MmapMut, bytes: usize) -> Result<()> {
    // SAFETY: the mapping is anonymous, so all of the new length is backed, and nothing borrows it.
    unsafe { map.remap(bytes, memmap2::RemapOptions::new().may_move(true)) }.map_err(|_| Error::OutOfMemory)
}

#[cfg(not(target_os = "linux"))]
fn remap(map: &mut MmapMut, bytes: usize) -> Result<()> {
    *map = map_copy(map, bytes)?;
    Ok(())
}

/// Asks for huge pages under a large array: random access is then spared most page-table walks.
pub fn advise_huge_pages<T>(items: &mut [T]) {
    if size_of_val(items) >= HUGE_FROM {
        #[cfg(target_os = "linux")]
        {
            let skipped = items.as_ptr().cast::<u8>().align_offset(4096);
            let start = items.as_mut_ptr().cast::<u8>().wrapping_add(skipped);
            // SAFETY: the range lies inside `items`, and this advice changes no contents. Failure is harmless.
            unsafe { libc::madvise(start.cast(), (size_of_val(items) - skipped) & !4095, libc::MADV_HUGEPAGE) };
        }
    }
}

impl<T: Pod> Deref for Region<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `start` and `len` describe the items that `backing` owns; only `resize` moves them.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T: Pod> DerefMut for Region<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` makes the access exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn only_whole_pages_inside_the_range_are_given_back() {
        let (mut region, page) = (Region::<u64>::default(), MAP_FROM / 8);
        region.grow_to(5 * page).unwrap();
        region.fill(7);
        assert_eq!((region.give_back(1..page), region.give_back(1..4 * page - 1)), (0, 2 * page));
        assert!(region.iter().enumerate().all(|(at, &item)| (item == 0) == (page..3 * page).contains(&at)));
    }
}
