//! The heart and its parts.
