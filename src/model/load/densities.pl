% cplint's user-defined densities, which are Prolog predicates that call random/1.

% Each variable has its own series of trials.
'$user_density'(Variable, Sampler, Value) :- '$call_numbered'(Sampler, [Drawn], Variable/0, _), Value = Drawn.

% The loader turns each call of random/1 into one of '$random_trial'/3.
random(U) :- '$random_trial'(U, 0, _).
'$random_trial'(U, Before, Trial) :- '$next_trial'(Before, Trial), '$random'(Trial) ~= U.
'$random'(_) ~ uniform(0, 1).
