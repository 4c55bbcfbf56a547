//! Small versions of the validations.
