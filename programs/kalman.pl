% A Kalman filter: a Gaussian random walk with three noisy readings.
%
% known: X in pos(3)~=X has mean 1.402625772 and variance 0.7500572213
% known: the log evidence is -6.612717048

pos(0) ~ gaussian(0,1).
pos(T) ~ gaussian(P,1.5) :- T > 0, S is T-1, pos(S) ~= P.
reading(T) ~ gaussian(P,1) :- pos(T) ~= P.
evidence(reading(1) ~= 3.529).
evidence(reading(2) ~= 1.223).
evidence(reading(3) ~= 1.340).
query(pos(3) ~= X).
