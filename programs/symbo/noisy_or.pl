% NoisyOR: a network in which each active parent activates its child four times in five.
%
% known: P(active(n3)) = 0.7652211441

0.5::active(n0).
0.5::active(n4).
parent(n0, n1).
parent(n0, n21).
parent(n4, n22).
parent(n4, n33).
parent(n21, n2).
parent(n22, n2).
parent(n1, n31).
parent(n2, n32).
parent(n31, n3).
parent(n32, n3).
parent(n33, n3).
inner(Node) :- parent(_, Node).
0.8::active(Node) :- parent(Parent, Node), active(Parent).
0.1::active(Node) :- inner(Node).
query(active(n3)).
