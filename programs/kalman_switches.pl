% Extended PRISM, figure 6: a Kalman filter whose proof pins each reading.
%
% known: T in kf(3,T) has mean 2.996428571 and variance 0.7321428571

values(init,real).
values(trans_err,real).
values(obs_err,real).
:- set_sw(init,norm(0,1)), set_sw(trans_err,norm(0,2)), set_sw(obs_err,norm(0,1)).
obs(1,2.5).
obs(2,1.9).
obs(3,3.4).
kf(N,T) :- msw(init,S), kf_part(0,N,S,T).
kf_part(I,N,S,T) :- I < N, NextI is I+1, trans(S,I,NextS), emit(NextS,NextI,V), obs(NextI,V), kf_part(NextI,N,NextS,T).
kf_part(I,N,S,T) :- I = N, T = S.
trans(S,I,NextS) :- msw(trans_err,I,E), NextS = S + E.
emit(NextS,I,V) :- msw(obs_err,I,X), V = NextS + X.
query(kf(3,T)).
