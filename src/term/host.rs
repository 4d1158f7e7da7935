//! The functions that a host program defines predicates with. They travel with a model's terms,
//! which is all that a built-in can see.

use std::fmt;
use std::sync::Arc;

use super::{Datum, Term};

/// Gives the outputs of each solution for some inputs.
pub type HostFunction = dyn Fn(&[Datum]) -> Result<Vec<Vec<Datum>>, Box<dyn std::error::Error + Send + Sync>>
    + Send
    + Sync;

/// Each function, under an atom such as `'double/2'`.
#[derive(Clone, Default)]
pub struct HostFunctions(Vec<(Term, Arc<HostFunction>)>);

impl HostFunctions {
    pub fn set(&mut self, key: Term, function: Arc<HostFunction>) {
        self.0.retain(|(known, _)| *known != key);
        self.0.push((key, function));
    }

    pub fn get(&self, key: Term) -> Option<&Arc<HostFunction>> {
        self.0.iter().find(|(known, _)| *known == key).map(|(_, function)| function)
    }
}

// Released code may rely on these for a model. No function is changed by a call that unwinds.
impl std::panic::UnwindSafe for HostFunctions {}
impl std::panic::RefUnwindSafe for HostFunctions {}

impl fmt::Debug for HostFunctions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.0.iter().map(|(key, _)| key)).finish()
    }
}
