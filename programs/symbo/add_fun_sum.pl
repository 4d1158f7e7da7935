% AddFun (sum): the sum of two standard Gaussians.
%
% known: S in total(S) has mean 0 and variance 2

x ~ gaussian(0,1).
y ~ gaussian(0,1).
total(S) :- x ~= X, y ~= Y, S is X+Y.
query(total(S)).
