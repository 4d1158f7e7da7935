% ClickGraph: how similar two links are, given that five users treat them alike.
%
% known: S in similarity~=S has mean 0.6141541856 and variance 0.07458390953
% known: the log evidence is -6.094515299

similarity ~ beta(1,1).
S::similar(U) :- similarity ~= S.
appeal(U,Link) ~ beta(1,1).
P::click(U,a) :- appeal(U,a) ~= P.
P::click(U,b) :- similar(U), appeal(U,a) ~= P.
P::click(U,b) :- \+ similar(U), appeal(U,b) ~= P.
evidence(click(0,a),true).
evidence(click(0,b),true).
evidence(click(1,a),true).
evidence(click(1,b),true).
evidence(click(2,a),true).
evidence(click(2,b),true).
evidence(click(3,a),false).
evidence(click(3,b),false).
evidence(click(4,a),false).
evidence(click(4,b),false).
query(similarity ~= S).
