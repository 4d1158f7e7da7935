% What a PRISM program gets beside the library.

get_values(Switch, Values) :- once('$outcomes'(Switch, Values0)), Values = Values0.

'$trial'(Switch, Value, Before, Trial) :- '$next_trial'(Before, Trial), msw(Switch, trial(Trial)) ~= Value.

% The weights that a setting such as `3:1` or `f_geometric` stands for.
'$shares'(Switch, Setting, Weights) :-
    '$ratio'(Switch, Setting, Parts), sum_list(Parts, Total), findall(W, (member(Part, Parts), W is Part / Total), Weights).
'$ratio'(Switch, A:B, [A|Parts]) :- ( B = _:_ -> '$ratio'(Switch, B, Parts) ; Parts = [B] ).
'$ratio'(Switch, f_geometric, Parts) :- '$ratio'(Switch, f_geometric(2), Parts).
'$ratio'(Switch, f_geometric(Base), Parts) :- '$ratio'(Switch, f_geometric(Base, desc), Parts).
'$ratio'(Switch, f_geometric(Base, Order), Parts) :-
    get_values(Switch, Values), length(Values, N), findall(Part, (between(1, N, I), Part is float(Base) ** (1 - I)), Falling),
    ( Order = desc, Parts = Falling ; Order = asc, reverse(Falling, Parts) ).
