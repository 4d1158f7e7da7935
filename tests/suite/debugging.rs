//! Why an answer is zero, and why a run is slow.
