% TwoCoins: two fair coins that did not both show heads.
%
% known: P(heads(first)) = 0.3333333333

0.5::heads(first).
0.5::heads(second).
both :- heads(first), heads(second).
evidence(both, false).
query(heads(first)).
