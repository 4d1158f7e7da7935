% CoinBias: the bias of a coin after five tosses.
%
% known: B in bias~=B has mean 0.4166666667 and variance 0.0186965812
% known: the log evidence is -4.343805422

bias ~ beta(2,5).
B::head(I) :- bias ~= B.
evidence(head(0),true).
evidence(head(1),true).
evidence(head(2),false).
evidence(head(3),true).
evidence(head(4),false).
query(bias ~= B).
