% The urn of Gutmann's thesis, section 5.3. It holds an unknown number of balls, green or blue.
% Ten are drawn with replacement and all look green, but one look in five errs. How many are there?
%
% known: P(nballs~=1) = 0.09177292741
% known: P(nballs~=2) = 0.1401633985
% known: P(nballs~=3) = 0.16131892
% known: P(nballs~=4) = 0.1607644594
% known: P(nballs~=5) = 0.1420252489
% known: P(nballs~=6) = 0.1121245348
% known: the log evidence is -4.744384338
% sortes: sample -n 20000

nballs ~ poisson(6).
ball(B) :- nballs ~= N, between(1,N,B).
color(B) ~ uniform([green,blue]) :- ball(B).
drawn(_D) ~ uniform(Balls) :- nballs ~= N, N > 0, findall(B, ball(B), Balls).
seen(D) ~ finite([0.8:green, 0.2:blue]) :- drawn(D) ~= B, color(B) ~= green.
seen(D) ~ finite([0.2:green, 0.8:blue]) :- drawn(D) ~= B, color(B) ~= blue.
evidence(seen(D) ~= green) :- between(1,10,D).
query(nballs ~= N).
