use crate::ingest::Fault;
use crate::people::IdKind;
use crate::settings::MAX_PEOPLE;

/// Why a call changed nothing. No message holds a person's id.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(&'static str),
    #[error("row {row}: {fault}")]
    BadRow { row: usize, fault: Fault },
    #[error("this graph's people are {0}, and the two kinds of id can't be mixed")]
    WrongKind(IdKind),
    #[error("a graph holds at most {MAX_PEOPLE} people")]
    TooManyPeople,
    #[error("not enough memory; the graph is as it was")]
    OutOfMemory,
    #[error("interrupted")]
    Interrupted,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl From<std::collections::TryReserveError> for Error {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}
