% HAL-ProbLog, equation 11: a machine breaks when it gets too hot.
%
% known: P(broken) = 0.0781587085

0.2::h.
0.01::no_cool.
normal(20,5)::t :- \+ h.
normal(27,5)::t :- h.
broken :- valS(t,T), conS(T > 30).
broken :- no_cool, valS(t,T), conS(T > 20).
query(broken).
