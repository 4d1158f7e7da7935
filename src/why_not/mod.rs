//! Why an answer has no proof.
