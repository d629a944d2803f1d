//! How private a folder has to be.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Others may not write to it at all.
    Own,
    /// Others may add to it, as to `/tmp`, but not move or remove what is there.
    Ancestor,
}
