//! Guaranteed bounds, and a method for each answer.
