//! Private copies of NumPy's arrays. Another thread may write to an array at any time, GIL or not, so no Rust slice
//! points into one: each value is read once, atomically, and the core checks and stores that one reading.
//! The bytes of text are the exception: see [`TextBytes`].
#![allow(unsafe_code)]

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};

use bytemuck::Pod;
use ccqtrace_core::{IdList, large_buffer};
use numpy::{Element, PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::runtime::errors::to_python;
use crate::runtime::exit::ExitDelay;

/// An argument that is a contiguous array of one dimension.
pub struct Copied<T>(pub Vec<T>);

impl<T: Element + Pod> FromPyObject<'_, '_> for Copied<T> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Self::reusing(&value, Vec::new())
    }
}

impl<T: Element + Pod> Copied<T> {
    /// Copies into `buffer` if that is large enough.
    pub fn reusing(value: &Bound<'_, PyAny>, buffer: Vec<T>) -> PyResult<Self> {
        let array = value.cast::<PyArray1<T>>()?;
        copy(array, 0..array.len(), buffer).map(Self)
    }
}

impl<T> Deref for Copied<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

/// The `utf8` of the Python layer's `Text`, read in place. It is never a user's NumPy array: either the package made
/// it, or it is a buffer of an Arrow array, which Arrow's rules let nobody change. Offsets into it are still checked.
pub struct TextBytes {
    #[expect(dead_code, reason = "it only keeps the bytes alive")]
    array: Py<PyArray1<u8>>,
    bytes: &'static [u8],
}

impl FromPyObject<'_, '_> for TextBytes {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let array = value.cast::<PyArray1<u8>>()?.to_owned();
        // SAFETY: nothing writes to the bytes, as said above. `array` keeps them alive, and `deref` lends them for no
        // longer than that.
        let bytes = unsafe { &*std::ptr::from_ref(array.as_slice()?) };
        Ok(Self { array: array.unbind(), bytes })
    }
}

impl Deref for TextBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.bytes
    }
}

/// Strings in Arrow's layout: row `i` is `bytes[offsets[i]..offsets[i + 1]]`.
pub struct TextColumn {
    offsets: Vec<i64>,
    bytes: Vec<u8>,
}

impl TextColumn {
    /// A slice of a column shares its bytes with the rest, so only its own are copied.
    pub fn new(Copied(mut offsets): Copied<i64>, bytes: &Bound<'_, PyArray1<u8>>) -> PyResult<Self> {
        let (start, end) = (*offsets.first().unwrap_or(&0), *offsets.last().unwrap_or(&0));
        if start != 0 {
            offsets.iter_mut().for_each(|offset| *offset = offset.wrapping_sub(start));
        }
        Ok(Self { offsets, bytes: copy(bytes, start as usize..end as usize, Vec::new())? })
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = PyResult<&[u8]>> {
        self.offsets.windows(2).map(|ends| self.bytes.get(ends[0] as usize..ends[1] as usize).ok_or_else(damaged))
    }
}

/// Copies a text column's offsets a piece at a time, which stays in the cache. Each comes after its first row's number.
pub fn offsets_in_pieces(offsets: &Bound<'_, PyArray1<i64>>) -> impl Iterator<Item = PyResult<(usize, Vec<i64>)>> {
    const ROWS: usize = 1 << 10;
    let len = offsets.len();
    let piece = move |start: usize| Ok((start, copy(offsets, start..len.min(start + ROWS + 1), Vec::new())?));
    (0..len.saturating_sub(1)).step_by(ROWS).map(piece)
}

pub fn copy_text(offsets: Copied<i64>, bytes: &Bound<'_, PyArray1<u8>>) -> PyResult<IdList> {
    TextColumn::new(offsets, bytes).map(|TextColumn { offsets, bytes }| IdList::Text { offsets, bytes })
}

pub fn damaged() -> PyErr {
    PyValueError::new_err("the offsets of a text column are damaged")
}

fn copy<T: Element + Pod>(array: &Bound<'_, PyArray1<T>>, rows: Range<usize>, mut items: Vec<T>) -> PyResult<Vec<T>> {
    /// Ctrl-C can act after each piece of this many values.
    const PIECE: usize = 1 << 22;
    check(array, &rows)?;
    if items.capacity() < rows.len() {
        items = large_buffer(rows.len()).map_err(to_python)?;
    }
    items.clear();
    for start in rows.clone().step_by(PIECE) {
        if start > rows.start {
            ExitDelay::new().and_then(|_delay| array.py().check_signals())?;
        }
        append(array, start..rows.end.min(start + PIECE), &mut items)?;
    }
    Ok(items)
}

fn check<T: Element>(array: &Bound<'_, PyArray1<T>>, rows: &Range<usize>) -> PyResult<()> {
    if !array.is_contiguous() {
        return Err(PyValueError::new_err("a column is not contiguous"));
    }
    if rows.start > rows.end || rows.end > array.len() { Err(damaged()) } else { Ok(()) }
}

fn append<T: Element + Pod>(array: &Bound<'_, PyArray1<T>>, rows: Range<usize>, items: &mut Vec<T>) -> PyResult<()> {
    const WORD: usize = size_of::<usize>();
    // A signal's handler may have changed the array's shape or type since the last piece.
    check(array.as_any().cast::<PyArray1<T>>()?, &rows)?;
    let to = items.spare_capacity_mut()[..rows.len()].as_mut_ptr().cast::<u8>();
    let from = array.data().wrapping_add(rows.start).cast::<u8>();
    let len = rows.len() * size_of::<T>();
    let lead = from.align_offset(WORD).min(len);
    let words = (len - lead) / WORD;
    // SAFETY: both ranges hold `len` bytes, and the GIL keeps the array from being freed or resized. Words are read at
    // aligned addresses; relaxed loads of that size are allowed on read-only memory. Any bytes make a `Pod`.
    unsafe {
        for at in (0..lead).chain(lead + words * WORD..len) {
            to.add(at).write((*from.add(at).cast::<AtomicU8>()).load(Relaxed));
        }
        let (from, to) = (from.add(lead).cast::<AtomicUsize>(), to.add(lead).cast::<usize>());
        for word in 0..words {
            to.add(word).write_unaligned((*from.add(word)).load(Relaxed));
        }
        items.set_len(items.len() + rows.len());
    }
    Ok(())
}
