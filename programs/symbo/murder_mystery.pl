% MurderMystery: who did it, given that the weapon was a gun?
%
% known: P(alice) = 0.0158172232

0.3::alice.
0.03::gun :- alice.
0.8::gun :- \+ alice.
evidence(gun).
query(alice).
