//! The other systems whose files read differently from ours.

/// The system that a file was written for, as its name or the libraries that it loads show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Cplint,
    /// The first DTProbLog, a library of YAP Prolog.
    DtProbLog,
    /// Nitti's distributional clauses.
    Nitti,
    Prism,
}

impl Dialect {
    /// The system that has a library of this name.
    pub(super) fn of_library(name: &str) -> Option<Dialect> {
        match name {
            "cplint" | "pita" | "pitaind" | "mcintyre" | "viterbi" | "kbest" | "cplint_util"
            | "cplint_r" => Some(Dialect::Cplint),
            "dtproblog" => Some(Dialect::DtProbLog),
            "distributionalclause" | "dcpf" | "sampling" => Some(Dialect::Nitti),
            _ => None,
        }
    }

    /// Whether the second parameter of its `gaussian` is a variance.
    pub(super) fn has_variances(self) -> bool {
        matches!(self, Dialect::Cplint | Dialect::Nitti)
    }
}
