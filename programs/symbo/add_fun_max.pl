% AddFun (max): the larger of two standard Gaussians.
%
% known: M in largest(M) has mean 0.5641895835 and variance 0.6816901138

x ~ gaussian(0,1).
y ~ gaussian(0,1).
largest(M) :- x ~= X, y ~= Y, M is max(X,Y).
query(largest(M)).
