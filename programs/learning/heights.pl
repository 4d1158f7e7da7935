% A mixture of two Gaussians, from a table in which the cause is mostly missing.
%   sortes learn heights.pl heights.csv --restarts 5
% The table is synthetic: adult 0.6, gaussian(172, 9) for adults, gaussian(135, 12) for the others.
% sortes: skip

t(_)::adult.
height ~ gaussian(t(_), t(_)) :- adult.
height ~ gaussian(t(_), t(_)) :- \+ adult.

tall :- height ~= H, H > 180.
query(tall).
