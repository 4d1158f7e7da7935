//! Other systems' notations.
