//! Immersed boundary simulation.
