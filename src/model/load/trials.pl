% The rules that count trials. `lower/trials.rs` explains their numbers.

% Counting from `any` leaves all trials alike, which gives PRISM's own explanation graph.
'$next_trial'(any, any).
'$next_trial'(N, M) :- integer(N), M is N + 1.
'$next_trial'(Series/N, Series/M) :- M is N + 1.

% The loader adds the numbered form of each goal to '$numbered'/4.
'$numbered'(_, _, _, _) :- fail.
'$call_numbered'(Closure, Added, Before, Last) :-
    Closure =.. Given, append(Given, Added, Parts), Goal =.. Parts,
    (   Parts = [call, Inner|More] -> '$call_numbered'(Inner, More, Before, Last)
    ;   '$numbered'(Goal, Numbered, Before, After) -> call(Numbered), Last = After
    ;   Last = Before, call(Goal)
    ).
