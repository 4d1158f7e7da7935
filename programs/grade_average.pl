% The Indian GPA problem: a grade that is sometimes a point mass, and otherwise has a density.
%
% known: P(nation~=usa) = 0.3739980555

nation ~ finite([0.25:usa, 0.75:india]).
0.05::extreme(usa).
0.01::extreme(india).
grade(usa) ~ beta(8,2).
grade(india) ~ beta(5,5).
top(usa,4.0).
top(india,10.0).
gpa ~ finite([0.85:T, 0.15:0.0]) :- nation ~= N, extreme(N), top(N,T).
gpa ~ val(V) :- nation ~= N, \+ extreme(N), top(N,T), grade(N) ~= G, V is T*G.
evidence(gpa ~= 3.9).
query(nation ~= usa).
