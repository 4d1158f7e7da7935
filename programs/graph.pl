% Gutmann's thesis, figure 3.2: a path through a graph of uncertain edges.
%
% known: P(path(a,d)) = 0.83096
% sortes: exact
% sortes: exact --k-best 2

0.8::edge(a,c).
0.7::edge(a,b).
0.6::edge(b,c).
0.9::edge(c,d).
0.8::edge(c,e).
0.5::edge(e,d).
path(X,Y) :- edge(X,Y).
path(X,Y) :- edge(X,Z), path(Z,Y).
query(path(a,d)).
