% Extended PRISM, example 1: a mixture of Gaussians plus noise. norm/2 takes a variance.
%
% known: P(cheap) = 0.1484645044
% known: X in widget(X) has mean 3.2 and variance 1.31

values(m,[a,b]).
values(st(M),real).
values(pt,real).
:- set_sw(m,[0.3,0.7]), set_sw(st(a),norm(2.0,1.0)), set_sw(st(b),norm(3.0,1.0)), set_sw(pt,norm(0.5,0.1)).
widget(X) :- msw(m,M), msw(st(M),Z), msw(pt,Y), X = Y + Z.
cheap :- widget(X), X < 2.
query(widget(X)).
query(cheap).
