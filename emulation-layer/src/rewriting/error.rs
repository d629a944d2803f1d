//! Why a shader cannot be rewritten.

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unsupported {
    #[error("it is not well-formed SPIR-V")]
    Malformed,
    #[error("it reads the indices of a hit object")]
    HitObject,
    #[error("a built-in of the hit is not a variable of its own")]
    BuiltInInBlock,
    #[error("it passes on a pointer to a built-in of the hit")]
    BuiltInPointer,
    #[error("it chooses a ray query through a variable pointer")]
    QueryPointer,
    #[error("it does not choose between the candidate and the committed hit with a constant")]
    VariableIntersection,
}
