//! The predicates of Prolog that have no meaning here. A call to one is an error once it is reached.

/// What to write instead of such a predicate.
pub(super) fn advice(name: &str, arity: usize) -> Option<&'static str> {
    Some(match (name, arity) {
        ("!", 0) => {
            "a cut must stand in a clause, and not in a goal that is built while the program runs"
        }
        ("assert" | "asserta" | "assertz" | "retract" | "retractall", 1) => {
            "a program cannot change while it runs; pass the state as an argument, or add a time step to the predicate"
        }
        ("recorda" | "recordz" | "recorded", 2 | 3)
        | ("erase", 1)
        | ("nb_setval" | "nb_getval" | "b_setval" | "b_getval", 2) => {
            "there is no store to change while a program runs; pass the state as an argument"
        }
        ("read" | "see" | "tell" | "close", 1) | ("open", 3) | ("halt", 0 | 1) => {
            "there is no input or output in rules; load data with `:- csv(File, Name).` or `:- consult(File).`"
        }
        ("catch", 3) | ("throw", 1) => {
            "there are no exceptions; test the condition first, or stop the run with `error/1`"
        }
        ("mc_prob", 2 | 3) | ("mc_sample", 3..=5) => {
            "a rule cannot start a sampler; `prob(Goal, P)` gives the probability of a goal with finitely many proofs"
        }
        ("set_sw", 2) => {
            "a switch cannot change while the program runs; set it in a directive, or in a rule that a directive calls"
        }
        _ => return None,
    })
}
