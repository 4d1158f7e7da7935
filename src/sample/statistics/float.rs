//! Floats in shards. JSON has no infinity and no NaN, so those are written as text.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A float that survives JSON.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Float(#[serde(with = "self")] pub f64);

pub fn serialize<S: Serializer>(value: &f64, out: S) -> Result<S::Ok, S::Error> {
    if value.is_finite() { out.serialize_f64(*value) } else { out.collect_str(value) }
}

pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Written {
        Number(f64),
        Text(String),
    }
    match Option::deserialize(input)? {
        Some(Written::Number(value)) => Ok(value),
        Some(Written::Text(text)) => text.parse().map_err(serde::de::Error::custom),
        // Version 1 wrote `null` for both.
        None => Ok(f64::NAN),
    }
}
