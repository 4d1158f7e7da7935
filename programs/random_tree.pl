% A branching process. Most worlds hold atoms that no other world has.
%
% known: P(leaves(root,1)) = 0.65
% known: P(leaves(root,2)) = 0.147875
% known: P(leaves(root,3)) = 0.067283125
% known: P(leaves(root,4)) = 0.03826727734
% known: P(leaves(root,5)) = 0.02437625567
% sortes: sample -n 20000

kind(Node) ~ finite([0.35:fork, 0.65:leaf]).
leaves(Node,1) :- kind(Node) ~= leaf.
leaves(Node,N) :- kind(Node) ~= fork, leaves(l(Node),A), leaves(r(Node),B), N is A+B.
query(leaves(root,_)).
