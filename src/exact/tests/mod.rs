//! Tests of exact inference on discrete graphs, against enumeration and closed forms.

mod enumeration;
mod explanations;
mod models;
mod scale;
