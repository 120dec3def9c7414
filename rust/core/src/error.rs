//! The ways in which a computation can stop without an answer.

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The input breaks a rule, which the text names.
    #[error("{0}")]
    Invalid(String),
    /// The input is past a stated limit, which the text names.
    #[error("{0}")]
    TooLarge(String),
    /// A subsystem with evidence of its own uses a source that is also used outside it.
    #[error("node {node} has evidence of its own, but shares source {source_index}")]
    Shared { node: usize, source_index: usize },
    #[error("the work was cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

pub(crate) fn require(holds: bool, rule: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(rule.to_owned())) }
}
