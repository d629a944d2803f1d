//! Takes out of a trace what could give its makers away, as far as something stays true of it.

mod detail;
mod generate;
mod search;
mod walk;

pub use detail::Detail;
pub use search::Scrub;
