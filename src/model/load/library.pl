% The predicates that every program can call, unless it defines them for itself.

% Control constructs in goals that are built while the program runs.
(A, B) :- call(A), call(B).
(A ; B) :- '$has_condition'(A, C, T), ( call(C) -> call(T) ; call(B) ).
(A ; B) :- \+ '$has_condition'(A, _, _), ( call(A) ; call(B) ).
(C -> T) :- once(C), call(T).
'\\+'(G) :- \+ call(G).
'$has_condition'(Goal, C, T) :- nonvar(Goal), Goal = (C -> T).
not(G) :- \+ call(G).
problog_not(G) :- \+ call(G).
once(G) :- once(G).
findall(T, G, L) :- findall(T, G, L).
forall(C, A) :- forall(C, A).
call(G) :- call(G).
subquery(G, P) :- subquery(G, P).
subquery(G, P, E) :- subquery(G, P, E).
conS(G) :- call(G).
valS(H, V) :- H ~= V.
value(H, V) :- H ~= V.
sample(H, V) :- H ~= V.
_:G :- call(G).
call_nc(G) :- call(G).
call_nc(G, A) :- call(G, A).
call_nc(G, A, B) :- call(G, A, B).
call_nc(G, A, B, C) :- call(G, A, B, C).
write(_).
writeln(_).
writenl(_).
debugprint(_).
nl.
error(Message) :- error(Message).
nocache(_, _).
cmd_args([]).

% The loader adds every predicate's name and arity to '$known'/2.
'$known'('~=', 2).
'$can_call'(G, Added) :- callable(G), functor(G, Name, Given), Arity is Given + Added, ( Name == call -> true ; '$known'(Name, Arity) -> true ).
try_call(G) :- '$can_call'(G, 0), call(G).
try_call(G, A) :- '$can_call'(G, 1), call(G, A).
try_call(G, A, B) :- '$can_call'(G, 2), call(G, A, B).
try_call(G, A, B, C) :- '$can_call'(G, 3), call(G, A, B, C).
try_call(G, A, B, C, D) :- '$can_call'(G, 4), call(G, A, B, C, D).
try_call(G, A, B, C, D, E) :- '$can_call'(G, 5), call(G, A, B, C, D, E).
try_call(G, A, B, C, D, E, F) :- '$can_call'(G, 6), call(G, A, B, C, D, E, F).
try_call(G, A, B, C, D, E, F, H) :- '$can_call'(G, 7), call(G, A, B, C, D, E, F, H).
try_call(G, A, B, C, D, E, F, H, I) :- '$can_call'(G, 8), call(G, A, B, C, D, E, F, H, I).

% The free variables of a goal are those outside the template that no `Variable^` before it names.
bagof(T, G, Bag) :- '$free'(G, T, Free, Goal), findall(Free-T, Goal, Pairs), keysort(Pairs, Sorted), '$group'(Sorted, Free, Bag).
setof(T, G, Set) :- '$free'(G, T, Free, Goal), findall(Free-T, Goal, Pairs), sort(Pairs, Sorted), '$group'(Sorted, Free, Set).
_^G :- call(G).
'$free'(G, Bound, Free, Goal) :-
    (   nonvar(G), G = V^Inner -> '$free'(Inner, [V|Bound], Free, Goal)
    ;   Goal = G, term_variables(Bound, Known), term_variables([Known|G], All), append(Known, Free, All)
    ).
'$group'([K-V|Pairs], Key, Group) :- '$same_key'(K, Pairs, Vs, Later), ( Key = K, Group = [V|Vs] ; '$group'(Later, Key, Group) ).
'$same_key'(K, Pairs, Vs, Later) :-
    ( Pairs = [K-V|Rest] -> Vs = [V|More], '$same_key'(K, Rest, More, Later) ; Vs = [], Later = Pairs ).

% The bodies of grammar rules that are only known while the program runs.
phrase(Body, List) :- phrase(Body, List, []).
phrase(Body, List, Rest) :-
    (   var(Body) -> error('phrase/3 needs a value for its first argument')
    ;   is_list(Body) -> append(Body, Rest, List)
    ;   Body = (A, B) -> phrase(A, List, Middle), phrase(B, Middle, Rest)
    ;   Body = (C -> A ; B) -> ( phrase(C, List, Middle) -> phrase(A, Middle, Rest) ; phrase(B, List, Rest) )
    ;   Body = (A ; B) -> ( phrase(A, List, Rest) ; phrase(B, List, Rest) )
    ;   Body = (\+ A) -> \+ phrase(A, List, _), Rest = List
    ;   Body = {G} -> call(G), Rest = List
    ;   call(Body, List, Rest)
    ).

% CLP(R): an equation with several unknowns waits until the goals after it have run.
'$constrain'(Left, Right, Late) :- term_variables([Left, Right], Open), ( Open = [_, _|_] -> Late = true ; Late = false, '$linear'(Left, Right) ).
'$constrain_late'(_, _, false).
'$constrain_late'(Left, Right, true) :- '$linear'(Left, Right).

% cplint.
prob(G, P) :- subquery(G, P).
prob(G, Evidence, P) :- subquery(G, P, [Evidence]).
db(G) :- call(G).
average(List, Mean) :- avg(List, Mean).
'$weights_first'(List, _) :- \+ is_list(List), error('expected a list of Value:Weight, found', List).
'$weights_first'([], []).
'$weights_first'([Pair|Pairs], [W:V|Rest]) :-
    ( Pair = V:W -> '$weights_first'(Pairs, Rest) ; error('expected Value:Weight, found', Pair) ).
'$multinomial'(_, N, [_], [N]).
'$multinomial'(Key, N, [P, Q|Ps], [K|Ks]) :-
    sum_list([P, Q|Ps], Total), ( Total > 0 -> Share is P / Total ; Share = 0 ),
    '$fresh_draw'([Key|Ps], binomial(N, Share), K), Left is N - K, '$multinomial'(Key, Left, [Q|Ps], Ks).

% Nitti's distributional clauses.
'$by_variance'(Law, Ours) :- ( Law = gaussian(Mean, Variance) -> Ours = norm(Mean, Variance) ; Ours = Law ).
'$fresh_draw'(Key, Law, Value) :- copy_term(Key, Name), numbervars(Name, 0, _), '$drawn'(Name, Law) ~= Value.
'$drawn'(_, Law) ~ Law.

ignore(G) :- ( call(G) -> true ; true ).
on_fail(G, Else) :- ( call(G) *-> true ; call(Else) ).
possible(G) :- subquery(G, P), P > 0.
all(T, G, Set) :- all_or_none(T, G, Set), Set \== [].
all_or_none(T, G, Set) :- findall(T-G, G, Bag), list_to_set(Bag, Answers), pairs_keys(Answers, Set).
numbervars(T, End) :- numbervars(T, 0, End).

% The loader adds the program's clauses to '$clause'/3.
'$clause'(_, _, _) :- fail.
clause(Head, Body) :- '$clause'(Head, Body, _).
clause(Head, Body, P) :- '$clause'(Head, Body, P).

% library(cut): of the rules whose first argument is an index, the lowest that applies.
% library(control) lists the indexes to try.
cut(Goal) :- cut(Goal, _).
cut(Goal, Indexes) :- is_list(Indexes), cut(Goal, Indexes, _).
cut(Goal, Indexes, Index) :- Goal =.. [Name|Arguments], '$first_rule'(Indexes, Name, Arguments, Index).
cut(Goal, Index) :-
    \+ is_list(Index), Goal =.. [Name|Arguments], Rule =.. [Name, I|Arguments],
    findall(I, '$clause'(Rule, _, _), Indexes), sort(Indexes, Sorted),
    '$first_rule'(Sorted, Name, Arguments, Index).
'$first_rule'([I|Later], Name, Arguments, Index) :-
    Rule =.. [Name, I|Arguments],
    ( call(Rule) *-> Index = I ; '$first_rule'(Later, Name, Arguments, Index) ).

% DTProbLog: a world earns the utility of each goal that holds in it.
'$earns'(Goal, Utility) :- utility(Goal, Formula), call(Goal), Utility is Formula.

% PRISM's switches. One that is declared and never set is uniform, and of several settings the last counts.
msw(Switch, Value) :- msw(Switch) ~= Value.
msw(Switch, Instance, Value) :- msw(Switch, Instance) ~= Value.
msw(Switch) ~ Law :- '$switch'(Switch, Law).
msw(Switch, _) ~ Law :- '$switch'(Switch, Law).
'$switch'(Switch, Law) :-
    (   '$set_sw'(Switch, _) *-> findall(S, '$set_sw'(Switch, S), Settings), last(Settings, Setting)
    ;   Setting = uniform
    ),
    '$switch_law'(Switch, Setting, Law).
'$switch_law'(Switch, Setting, Law) :-
    (   ( Setting == uniform ; Setting == default )
    ->  (   '$outcomes'(Switch, Values), is_list(Values) -> Law = uniform(Values)
        ;   error('unknown switch', Switch, '- declare it with values/2 and set_sw/2')
        )
    ;   '$prism', '$shares'(Switch, Setting, Weights) -> '$switch_law'(Switch, Weights, Law)
    ;   \+ is_list(Setting) -> Law = Setting
    ;   '$outcomes'(Switch, Values), is_list(Values), same_length(Setting, Values) -> '$weigh'(Setting, Values, Law)
    ;   error('the switch', Switch, 'needs values/2 with one value for each weight')
    ).
% Outside a PRISM file `[1-2, 2-1]` is a list of pairs, and only a range that stands alone is one.
'$outcomes'(Switch, Values) :-
    values(Switch, Listed),
    (   is_list(Listed), ( Listed = [_] ; '$prism' ) -> findall(V, (member(Item, Listed), '$in_range'(Item, V)), Values)
    ;   Values = Listed
    ).
'$in_range'(Item, V) :-
    (   Item = Low-High, integer(Low), integer(High) -> between(Low, High, V)
    ;   Item = Low-'@'(High, Step), integer(Low), integer(High) -> between(Low, High, V), (V - Low) mod Step =:= 0
    ;   V = Item
    ).
'$weigh'([], [], []).
'$weigh'([W|Ws], [V|Vs], [W:V|Rest]) :- '$weigh'(Ws, Vs, Rest).

% library(lists), beside the predicates that are built in.
memberchk(X, List) :- ground(List), once(member(X, List)).
memberchk(X, List) :- \+ ground(List), List = [H|T], ( H = X -> true ; memberchk(X, T) ).
append([], []).
append([List|Lists], Whole) :- append(List, Rest, Whole), append(Lists, Rest).
prefix(Part, Whole) :- append(Part, _, Whole).
selectchk(X, List, Rest) :- once(select(X, List, Rest)).
select(X, [X|Rest], Y, [Y|Rest]).
select(X, [H|Xs], Y, [H|Ys]) :- select(X, Xs, Y, Ys).
selectchk(X, Xs, Y, Ys) :- once(select(X, Xs, Y, Ys)).
nth0(Index, List, X, Rest) :-
    (   nonvar(List) -> append(Front, [X|Back], List), length(Front, Index), append(Front, Back, Rest)
    ;   append(Front, Back, Rest), length(Front, Index), append(Front, [X|Back], List)
    ).
nth1(Index, List, X, Rest) :- nth0(Before, List, X, Rest), Index is Before + 1.
sub_list(List, Before, Length, After, Part) :- append(Before, Rest, List), append(Part, After, Rest), length(Part, Length).
nextto(X, Y, List) :- append(_, [X, Y|_], List).
head([X|_], X).
delete([], _, []).
delete([H|T], X, Kept) :- ( H \= X -> Kept = [H|Rest] ; Kept = Rest ), delete(T, X, Rest).
permutation(List, Shuffled) :- same_length(List, Shuffled), '$shuffle'(List, Shuffled).
'$shuffle'([], []).
'$shuffle'(List, [X|Xs]) :- select(X, List, Rest), '$shuffle'(Rest, Xs).
same_length(A, B) :- ( nonvar(A) -> length(A, N), length(B, N) ; length(B, N), length(A, N) ).
proper_length(List, N) :- is_list(List), length(List, N).
make_list(N, X, List) :- findall(X, between(1, N, _), List).
% ProbLog puts the list first, and other Prologs put it last.
max_member(A, B) :- '$sorted_side'(A, B, Sorted, Max), last(Sorted, Max).
min_member(A, B) :- '$sorted_side'(A, B, [Min|_], Min).
'$sorted_side'(A, B, Sorted, Other) :- ( is_list(A) -> msort(A, Sorted), Other = B ; msort(B, Sorted), Other = A ).
is_set(List) :- list_to_set(List, Set), Set == List.
subset([], _).
subset([X|Xs], Set) :- memberchk(X, Set), subset(Xs, Set).
intersection([], _, []).
intersection([X|Xs], Set, Both) :- ( member(X, Set) -> Both = [X|Rest] ; Both = Rest ), intersection(Xs, Set, Rest).
subtract([], _, []).
subtract([X|Xs], Set, Left) :- ( member(X, Set) -> Left = Rest ; Left = [X|Rest] ), subtract(Xs, Set, Rest).
union(A, B, Either) :- subtract(A, B, Only), append(Only, B, Either).
zip([], [], []).
zip([X|Xs], [Y|Ys], [(X, Y)|Pairs]) :- zip(Xs, Ys, Pairs).
unzip(Pairs, Xs, Ys) :- zip(Xs, Ys, Pairs).
pairs_keys_values([], [], []).
pairs_keys_values([K-V|Pairs], [K|Ks], [V|Vs]) :- pairs_keys_values(Pairs, Ks, Vs).
pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _).
pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values).
groupby([], []).
groupby([[Key|Row]|Rows], [[Key, Group]|Groups]) :- '$run'(Key, Rows, Run, Later), reverse([Row|Run], Group), groupby(Later, Groups).
'$run'(Key, Rows, Run, Later) :- ( Rows = [[Key|Row]|Rest] -> Run = [Row|More], '$run'(Key, Rest, More, Later) ; Run = [], Later = Rows ).
enum_groups(Keys, Values, Key, Group) :- zip(Keys, Values, Pairs), enum_groups(Pairs, Key, Group).
enum_groups(Pairs, Key, Group) :-
    unzip(Pairs, Keys, _), list_to_set(Keys, Distinct), member(Key, Distinct), findall(V, member((Key, V), Pairs), Group).

sample_uniform1(Id, Values, Value) :- length(Values, N), N > 0, '$position'(Id, N) ~= I, nth1(I, Values, Value).
'$position'(_, N) ~ uniform(Positions) :- numlist(1, N, Positions).
select_uniform(Id, Values, Value, Rest) :-
    length(Values, N), N > 0, make_list(N, 1, Weights), select_weighted(Id, Weights, Values, Value, Rest).
select_weighted(Id, Pairs, Value, Rest) :- unzip(Pairs, Weights, Values), select_weighted(Id, Weights, Values, Value, Rest).
select_weighted(Id, Weights, Values, Value, Rest) :- '$pick'(Id, Weights, Values) ~= I, '$take'(I, Values, Value, Rest).
'$pick'(_, Weights, _) ~ Law :- '$pick_law'(Weights, Law).
'$pick_law'(Weights, Law) :- sum_list(Weights, Total), Total > 0, findall(W/Total:I, nth1(I, Weights, W), Law).

% library(apply).
maplist(_, []).
maplist(G, [A|As]) :- call(G, A), maplist(G, As).
maplist(_, [], []).
maplist(G, [A|As], [B|Bs]) :- call(G, A, B), maplist(G, As, Bs).
maplist(_, [], [], []).
maplist(G, [A|As], [B|Bs], [C|Cs]) :- call(G, A, B, C), maplist(G, As, Bs, Cs).
maplist(_, [], [], [], []).
maplist(G, [A|As], [B|Bs], [C|Cs], [D|Ds]) :- call(G, A, B, C, D), maplist(G, As, Bs, Cs, Ds).
include(G, List, Kept) :- partition(G, List, Kept, _).
exclude(G, List, Kept) :- partition(G, List, _, Kept).
partition(_, [], [], []).
partition(G, [X|Xs], Yes, No) :-
    ( call(G, X) -> Yes = [X|Ys], No = Ns ; Yes = Ys, No = [X|Ns] ), partition(G, Xs, Ys, Ns).
partition(_, [], [], [], []).
partition(G, [X|Xs], Less, Equal, Greater) :-
    call(G, X, Order),
    (   Order = '<', Less = [X|Ls], Equal = Es, Greater = Gs
    ;   Order = '=', Less = Ls, Equal = [X|Es], Greater = Gs
    ;   Order = '>', Less = Ls, Equal = Es, Greater = [X|Gs]
    ),
    partition(G, Xs, Ls, Es, Gs).
convlist(_, [], []).
convlist(G, [X|Xs], Out) :- ( call(G, X, Y) *-> Out = [Y|Ys] ; Out = Ys ), convlist(G, Xs, Ys).
foldl(_, [], V, V).
foldl(G, [A|As], V0, V) :- call(G, A, V0, V1), foldl(G, As, V1, V).
foldl(_, [], [], V, V).
foldl(G, [A|As], [B|Bs], V0, V) :- call(G, A, B, V0, V1), foldl(G, As, Bs, V1, V).
foldl(_, [], [], [], V, V).
foldl(G, [A|As], [B|Bs], [C|Cs], V0, V) :- call(G, A, B, C, V0, V1), foldl(G, As, Bs, Cs, V1, V).
foldl(_, [], [], [], [], V, V).
foldl(G, [A|As], [B|Bs], [C|Cs], [D|Ds], V0, V) :- call(G, A, B, C, D, V0, V1), foldl(G, As, Bs, Cs, Ds, V1, V).
foldl_noinit(_, [], []).
foldl_noinit(G, [First|Rest], V) :- foldl(G, Rest, First, V).
scanl(_, [], _, []).
scanl(G, [A|As], V0, [V|Vs]) :- call(G, A, V0, V), scanl(G, As, V, Vs).
scanl(_, [], [], _, []).
scanl(G, [A|As], [B|Bs], V0, [V|Vs]) :- call(G, A, B, V0, V), scanl(G, As, Bs, V, Vs).
scanl(_, [], [], [], _, []).
scanl(G, [A|As], [B|Bs], [C|Cs], V0, [V|Vs]) :- call(G, A, B, C, V0, V), scanl(G, As, Bs, Cs, V, Vs).
scanl(_, [], [], [], [], _, []).
scanl(G, [A|As], [B|Bs], [C|Cs], [D|Ds], V0, [V|Vs]) :- call(G, A, B, C, D, V0, V), scanl(G, As, Bs, Cs, Ds, V, Vs).

% library(string).
concat(Parts, Whole) :- atomic_list_concat(Parts, Whole).
join(Separator, Parts, Whole) :- atomic_list_concat(Parts, Separator, Whole).
str2lst(Text, Characters) :- atom_chars(Text, Characters).
lst2str(Characters, Text) :- atomic_list_concat(Characters, Text).
str2int(Text, N) :- atom_number(Text, N), integer(N).
sub_string(Text, Before, Length, After, Part) :-
    atom_chars(Text, Characters), sub_list(Characters, Front, Length, Back, Middle),
    maplist(atomic_list_concat, [Front, Back, Middle], [Before, After, Part]).

% library(collect). `Goal => Key/name(...)` calls `collect_name(Goal, Key, ...)`.
collectgroup(Goal, Value, Key, Group) :- all_or_none((Key, Value), Goal, Pairs), enum_groups(Pairs, Key, Group).
collect_list(Goal, Value, List) :- collectgroup(Goal, Value, none, List).
collect_list(Goal, Key, Value, List) :- collectgroup(Goal, Value, Key, List).
Goal => Request :-
    ( Request = Key/Collector -> true ; Key = none, Collector = Request ),
    Collector =.. [Short|Arguments], atom_concat(collect_, Short, Name), Call =.. [Name, Goal, Key|Arguments], call(Call).

% library(aggregate).
aggregate(Function, Value, Key, Goal, (Key, Result)) :- collectgroup(Goal, Value, Key, Group), call(Function, Group, Result).
aggregate_all(count, Goal, N) :- findall(x, Goal, Marks), length(Marks, N).
aggregate_all(sum(X), Goal, Sum) :- findall(X, Goal, Xs), sum_list(Xs, Sum).
aggregate_all(max(X), Goal, Max) :- findall(X, Goal, Xs), max_list(Xs, Max).
aggregate_all(min(X), Goal, Min) :- findall(X, Goal, Xs), min_list(Xs, Min).
aggregate_all(bag(X), Goal, Bag) :- findall(X, Goal, Bag).
aggregate_all(set(X), Goal, Set) :- findall(X, Goal, Bag), sort(Bag, Set).
sum(List, Sum) :- sum_list(List, Sum).
min(List, Min) :- min_list(List, Min).
max(List, Max) :- max_list(List, Max).
avg(List, Mean) :- sum_list(List, Sum), length(List, N), N > 0, Mean is Sum / N.
