//! The scheduler against a plain model.
