//! Other formats, printed as programs.
