//! One part's latent life.

use std::ops::Range;

/// Where a life lies, beside the age of its record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// After it.
    Alive,
    /// Before it, and not a possible cause.
    Earlier,
    /// Before it, though it could have been the cause.
    Rival,
    /// At it.
    Cause,
    /// At or before it, with no system failure to time it by.
    DeadBy,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Life {
    pub kind: u32,
    pub knot: u32,
    pub cell: u32,
    pub role: Role,
}

impl Life {
    /// The cells that its role allows, among the `cells` of its type.
    pub fn range(&self, cells: usize) -> Range<usize> {
        let past = 2 * self.knot as usize;
        match self.role {
            Role::Alive => past..cells,
            Role::Earlier | Role::Rival => 0..past - 1,
            Role::Cause => past - 1..past,
            Role::DeadBy => 0..past,
        }
    }

    pub fn is_candidate(&self) -> bool {
        matches!(self.role, Role::Rival | Role::Cause)
    }
}
