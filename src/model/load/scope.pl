% ProbLog's library(scope). These rules join the program's own rules for `Scope:Goal`.
Scope:Goal :- nonvar(Goal), Goal = (First, Rest), Scope:First, Scope:Rest.
Scopes:Goal :- is_list(Scopes), member(Scope, Scopes), Scope:Goal.
Scopes:Goal :- is_list(Scopes), permutation(Scopes, Reordered), Reordered:Goal.
Scope:Goal :- nonvar(Scope), \+ is_list(Scope), [Scope]:Goal.
_:Goal :- nonvar(Goal), Goal \= (_, _), try_call(Goal).
