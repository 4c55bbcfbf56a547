//! Arithmetic that is written once, and serves one element or a vector's worth of them.

mod real;
mod triple;

pub use real::Real;
pub use triple::Triple;
