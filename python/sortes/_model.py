"""A model, and all that can be asked of it."""

import os
import pickle
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar, Unpack

from . import _native, _shards
from ._circuit import Circuit
from ._draws import Draws, Worlds
from ._errors import InferenceWarning, ModelWarning, bad_argument, check_version, warn
from ._explanations import Check, Explanation, Strategy, World
from ._fits import Parameter, Predicted, Score
from ._frames import read_examples, read_facts
from ._inputs import Facts, Input, Predicate, Program, Source
from ._options import (
    EXACT,
    LEARNING,
    PREDICTION,
    SAMPLING,
    SEED,
    LearningOptions,
    Limits,
    checked,
    one_of,
    seconds,
    whole,
)
from ._report import Report
from ._result import Columns, Plotted, Result, columns_of, load
from ._terms import Evidence, Goal, Goals, goal_text, goal_texts, literal_texts

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])
Asked = tuple[list[str], list[str], float | None]

_PICKLE_VERSION = 1
# A model forgets which warnings it has given once they are this many.
_MOST_REMEMBERED = 1000


class Model:
    """A program that has been read and checked. It can be asked any number of times, by any thread.

    The methods that ask share these arguments, none of which changes the model:

    - `queries`: a goal or several, each as text or as a `Term`. They replace the program's own.
    - `evidence`: literals such as "rain", "\\+ rain" and "x ~= 2.5", or a mapping such as
      `{"rain": False, "x": 2.5}`. It is added to the program's own.
    - `timeout`: in seconds. A sampler or a learner then gives its result so far, and any other
      run raises an `Error` of the kind "stopped".
    """

    def __init__(self, text: str = "", *, name: str = "<model>", limits: Limits | None = None):
        """Loads a program's text, which messages call `name`."""
        if not isinstance(text, str) or (text.endswith(".pl") and os.path.isfile(text)):
            hint = "load a file with Model.from_file"
            raise bad_argument(f"expected the text of a program, found {text!r}", hint)
        self._start(Program([Source(name, text)], limits or Limits()))

    def _start(self, program: Program) -> Self:
        self._program, self._lock = program, threading.RLock()
        self._told: set[str] = set()
        return self

    @classmethod
    def _of(cls, program: Program) -> Self:
        return cls.__new__(cls)._start(program)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *more: str | os.PathLike[str],
        limits: Limits | None = None,
    ) -> Self:
        """Loads one program from one file or several."""
        files = [Source(os.path.abspath(one)) for one in (path, *more)]
        return cls._of(Program(files, limits or Limits()))

    def add_clauses(self, text: str) -> None:
        """Adds facts, rules, queries or evidence as text. After an error the model is as it was."""
        if not isinstance(text, str):
            raise bad_argument(f"expected the text of some clauses, found {text!r}")
        self._add(Source("<added>", text))

    def add_facts(
        self,
        name: str,
        rows: Any,
        probability: Any = None,
        *,
        columns: Sequence[Any] | None = None,
        missing: Literal["error", "skip"] = "error",
    ) -> None:
        """Adds a fact for each row. Its cells are values, and are never parsed.

        Args:
            name: The predicate.
            rows: A frame of pandas, polars or Arrow, a dict of columns, an array, or rows that are
                tuples, dicts or single values.
            probability: The name or the position of the column that holds it, a float for all rows,
                or a sequence with a number for each. Without it the facts are certain.
            columns: The names or the positions of the arguments. By default all other columns.
            missing: What to do with a row in which one of those is None or NaN.
        """
        skips = one_of("error", "skip")("missing", missing) == "skip"
        facts, arity = read_facts(name, rows, probability, columns, skips)
        self._add(Facts(name, arity, facts))

    def _add(self, addition: Source | Facts) -> None:
        with self._lock:
            self._program = self._program.extended(addition)

    def predicate(self, name: str, inputs: int, outputs: int = 0) -> Callable[[Function], Function]:
        """A decorator that defines a predicate by a function, in the place of an earlier one.

        The first arguments of the predicate are the function's inputs, which a call must bind.
        Without outputs, the function says whether the call succeeds. Otherwise it returns the
        output, a tuple of several, or None to fail. A generator yields any number of solutions.
        Answers are tabled, so the same inputs must always give the same ones.
        """
        if not isinstance(name, str):
            raise bad_argument("a predicate needs a name", 'write @model.predicate("name", 1, 1)')
        counts = whole(0, 1024)("inputs", inputs), whole(0, 1024)("outputs", outputs)

        def define(function: Function) -> Function:
            new = Predicate(name, *counts, function)
            with self._lock:
                kept = [one for one in self._program.inputs() if not new.replaces(one)]
                self._program = self._program.reloaded([*kept, new])
            return function

        return define

    def copy(self) -> Self:
        """A model to which clauses can be added without changing this one."""
        return self._of(self._snapshot())

    def _snapshot(self) -> Program:
        with self._lock:
            return self._program.copy()

    def __repr__(self) -> str:
        names = dict.fromkeys(one.name for one in self._program.inputs())
        return f"<sortes.Model of {', '.join(names)}>"

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, _: object) -> Self:
        return self.copy()

    def __getstate__(self) -> tuple[int, bytes]:
        # The version is read before anything that depends on it.
        return _PICKLE_VERSION, pickle.dumps(self._snapshot())

    def __setstate__(self, state: tuple[int, bytes]) -> None:
        check_version("a model", state[0], _PICKLE_VERSION)
        self._start(pickle.loads(state[1]))

    def _ask(self, run: Callable[[_native.Model], tuple[T, list[str]]]) -> T:
        # The program owns the predicates, and must outlive the run even if it is replaced.
        program = self._program
        result, warnings = run(program.native)
        self._tell(warnings)
        return result

    def _tell(self, warnings: list[str]) -> None:
        if new := [text for text in warnings if text not in self._told]:
            warn(new, ModelWarning)
            self._told = {*new, *(self._told if len(self._told) < _MOST_REMEMBERED else ())}

    def answer(
        self,
        queries: Goals = None,
        evidence: Evidence = None,
        *,
        samples: float | None = None,
        seed: int = 0,
        precision: float | None = None,
        lookahead: int | None = None,
        threads: int | None = None,
        timeout: float | None = None,
    ) -> Report:
        """Answers exactly if that is quick, and else by sampling. `sample` explains the options."""
        asked = _asked(queries, evidence, timeout)
        options = checked(
            SAMPLING,
            samples=samples,
            seed=seed,
            precision=precision,
            lookahead=lookahead,
            threads=threads,
        )
        if not asked[0] and self._program.native.has_decisions():
            raise bad_argument("this model has decisions", "ask for them with model.decide()")
        return _report(self._ask(lambda model: model.answer(asked, options)))

    def exact(
        self,
        queries: Goals = None,
        evidence: Evidence = None,
        *,
        k_best: int | None = None,
        symbolic: bool = False,
        bounds: bool = False,
        precision: float | None = None,
        budget: float | None = None,
        timeout: float | None = None,
    ) -> Report:
        """Answers exactly, or raises an `Error` that says why that cannot be done.

        Args:
            k_best: Count only so many of the likeliest proofs, which gives a lower bound.
            symbolic: Also give each probability as an expression.
            bounds: Give guaranteed bounds on the answers that are out of reach.
            precision: Tighten the bounds until they are at most this far apart.
            budget: The units of work to spend on the bounds. 1e7 take about a second.
        """
        if k_best is not None if bounds else (precision, budget) != (None, None):
            raise bad_argument("precision and budget need bounds=True, and k_best excludes it")
        asked = _asked(queries, evidence, timeout)
        options = checked(
            EXACT,
            k_best=k_best,
            symbolic=symbolic,
            bounds=bounds,
            precision=precision,
            budget=budget,
        )
        return _report(self._ask(lambda model: model.exact(asked, options)))

    def sample(
        self,
        queries: Goals = None,
        evidence: Evidence = None,
        *,
        samples: float | None = None,
        seed: int = 0,
        method: Literal["lw", "rejection", "smc", "mcmc"] | None = None,
        precision: float | None = None,
        lookahead: int | None = None,
        batch: int | None = None,
        draws: bool = False,
        threads: int | None = None,
        timeout: float | None = None,
        executor: "Executor | None" = None,
        shards: int | None = None,
    ) -> Report:
        """Estimates the answers by sampling. The same options and seed give the same result.

        Args:
            samples: How many worlds to draw. By default 100,000, or as many as the method needs.
            method: By default likelihood weighting where that is sound, and else a method that is.
                On an executor the default is always "lw".
            precision: Stop once no standard error is larger than this.
            lookahead: How many calls deep to look ahead. By default as deep as it pays.
            batch: How many worlds to evaluate at once. Fewer take less memory.
            draws: Keep the worlds themselves, as `Report.draws`.
            threads: By default one for each core, or one for each shard.
            executor: Runs the shards: Dask's `client.get_executor()`, or any other.
            shards: Into how many parts to split the run for the executor. By default 32.
        """
        asked, count = _asked(queries, evidence, timeout), _shard_count(executor, shards)
        options = checked(
            SAMPLING,
            samples=samples,
            seed=seed,
            method=method,
            may_switch=method is None,
            precision=precision,
            lookahead=lookahead,
            batch=batch,
            threads=threads,
        )
        if executor is None:
            shown, worlds = self._ask(lambda model: model.sample(asked, options, bool(draws)))
            return _report(shown, draws=worlds and Draws(*_by_name(*worlds)))
        if draws or precision is not None:
            raise bad_argument("a run on an executor can have neither draws nor a precision")
        work = self._snapshot(), (*asked[:2], {"threads": 1} | options)
        parts = _shards.spread(executor, _shards.sample, work, count, asked[2])
        (_, stated), warnings = parts[0]
        self._tell(warnings)
        return _report(_native.merge([text for (text, _), _ in parts], stated))

    def worlds(
        self,
        queries: Goals = None,
        evidence: Evidence = None,
        *,
        samples: float = 1,
        seed: int = 0,
        threads: int | None = None,
        timeout: float | None = None,
    ) -> Worlds:
        """Draws so many equally likely worlds that fit the evidence, by rejection."""
        asked = _asked(queries, evidence, timeout)
        options = checked(SAMPLING, samples=samples, seed=seed, threads=threads)
        worlds, as_evidence = self._ask(lambda model: model.worlds(asked, options))
        return Worlds(*_by_name(*worlds), as_evidence)

    def explain(
        self,
        queries: Goals = None,
        evidence: Evidence = None,
        *,
        k_best: int = 3,
        timeout: float | None = None,
    ) -> Explanation:
        """The `k_best` likeliest proofs of each answer, or the reasons why it has none."""
        asked, count = _asked(queries, evidence, timeout), whole(1)("k_best", k_best)
        return Explanation._of(self._ask(lambda model: model.explain(asked, count)))

    def most_likely_world(
        self, queries: Goals = None, evidence: Evidence = None, *, timeout: float | None = None
    ) -> World:
        """The likeliest world that agrees with the evidence, as `sortes explain --mpe` finds it."""
        asked = _asked(queries, evidence, timeout)
        return World._of(self._ask(lambda model: model.most_likely_world(asked)))

    def most_likely_outcomes(
        self, queries: Goals = None, evidence: Evidence = None, *, timeout: float | None = None
    ) -> World:
        """Marginal MAP of the `map_query` clauses, or else of the queries, as `--map` finds it."""
        asked = _asked(queries, evidence, timeout)
        return World._of(self._ask(lambda model: model.most_likely_outcomes(asked)))

    def decide(
        self, evidence: Evidence = None, *, seed: int = 0, timeout: float | None = None
    ) -> Strategy:
        """The decisions with the highest expected utility. The seed matters if that is sampled."""
        asked, seed = _asked(None, evidence, timeout), SEED("seed", seed)
        strategy = Strategy._of(self._ask(lambda model: model.decide(asked, seed)))
        warn(strategy.warnings, InferenceWarning)
        return strategy

    def transform(
        self,
        queries: Goals = None,
        evidence: Evidence = None,
        *,
        stage: Literal["core", "pmagic", "magic", "ground", "bdd"] = "magic",
        timeout: float | None = None,
    ) -> str:
        """The text of a stage on the way from the program to its answers."""
        asked = _asked(queries, evidence, timeout)
        one_of("core", "pmagic", "magic", "ground", "bdd")("stage", stage)
        return self._ask(lambda model: model.transform(asked, stage))

    def check(self, queries: Goals = None, evidence: Evidence = None) -> Check:
        """Finds errors and likely mistakes without running anything."""
        program = self._snapshot()
        found, text = program.builder().check(goal_texts(queries), literal_texts(evidence))
        return load(Check, found, _text=text)

    def compile(
        self,
        queries: Goals = None,
        evidence: Evidence = None,
        *,
        parameters: Goals = None,
        observable: Goals = None,
        timeout: float | None = None,
    ) -> Circuit:
        """Compiles a discrete model once, to be evaluated under any probabilities.

        Args:
            parameters: The probabilities that a batch is to give, in the order of its columns. The
                others keep the model's values. By default all, in the order of their names.
            observable: Goals whose instances can be observed in each evaluation.
        """
        asked, goals = _asked(queries, evidence, timeout), goal_texts(observable)
        program = self._snapshot()
        native, warnings = program.native.compile(asked, goals)
        self._tell(warnings)
        chosen = None if parameters is None else goal_texts(parameters)
        return Circuit(native, chosen, (program, (*asked[:2], None), goals))

    def learn(
        self,
        examples: Any,
        *,
        test: Any = None,
        prior_weight: float = 0.0,
        timeout: float | None = None,
        **options: Unpack[LearningOptions],
    ) -> "Learned":
        """Fits the `t(...)` parameters. This model stays as it is; the result has the fitted one.

        Args:
            examples: A data frame or dicts, with a column for each atom or random variable and
                None or NaN where that was not observed. Or `Worlds`, a text of evidence or of
                `example(Goal, Probability).` clauses, the path of a file, or a list of these.
            test: Examples that are not learned from, but scored.
            prior_weight: So many trials are imagined at each parameter's start.
            options: See `LearningOptions`.
        """
        program, held_out = self._snapshot(), [] if test is None else read_examples(test, "<test>")
        items = checked(LEARNING, prior_weight=prior_weight, **options)
        shown, text = program.builder().learn(
            read_examples(examples), held_out, items, seconds(timeout)
        )
        supplied = [one for one in program.inputs() if not isinstance(one, Source)]
        learned = Learned._of(shown, program=text, _supplied=supplied, _limits=program.limits)
        warn(learned.warnings, InferenceWarning)
        return learned

    def predict(
        self,
        examples: Any,
        target: Goal,
        *,
        one_of: str | None = None,
        folds: int | None = None,
        fold_by: str | None = None,
        prior_weight: float | Sequence[float] | None = None,
        samples: float | None = None,
        timeout: float | None = None,
        executor: "Executor | None" = None,
        shards: int | None = None,
        **options: Unpack[LearningOptions],
    ) -> Predicted:
        """Hides a target in each example, predicts it from the rest, and scores the predictions.

        Args:
            examples: As for `learn`.
            target: An atom or a random variable, such as "spam" or "class(Page, C)".
            one_of: A variable of the target, for exactly one value of which it holds.
            folds: Cross-validate on so many random folds, learning the parameters anew for each.
            fold_by: Cross-validate on the values of a column, or of `Fold` in a goal.
            prior_weight: Of several, each fold takes the one that does best on the others.
            samples: How many worlds to draw where exact inference is out of reach.
            executor: Learns the models of a cross-validation.
            shards: Into how many parts to split that. By default one for each model, up to 32.
            options: See `LearningOptions`.
        """
        is_split = folds is not None or fold_by is not None
        if folds is not None and fold_by is not None:
            raise bad_argument("give folds or fold_by, but not both")
        if not is_split and (executor is not None or prior_weight is not None):
            raise bad_argument("an executor and a prior weight need folds or fold_by")
        weights = prior_weight if isinstance(prior_weight, Iterable | None) else [prior_weight]
        own = {"one_of": one_of, "folds": folds, "fold_by": fold_by, "samples": samples}
        items = checked(PREDICTION, prior_weights=weights, **own, **options)
        program, request = self._snapshot(), (read_examples(examples), goal_text(target))
        count, timeout, parts = (
            _shard_count(executor, shards, _models(items)),
            seconds(timeout),
            None,
        )
        if executor is not None:
            work = program, (*request, {"threads": 1} | items)
            parts = _shards.spread(executor, _shards.predict, work, count, timeout)
        predicted = Predicted._of(program.builder().predict(*request, items, timeout, parts))
        warn(predicted.warnings, InferenceWarning)
        return predicted


@dataclass(frozen=True, kw_only=True, repr=False)
class Learned(Result, Plotted):
    """A fitted model, and how the fitting went. Its table has a row for each parameter.

    Attributes:
        program: The model's text with numbers in the place of its markers. It does not hold what
            `add_facts` and `predicate` added, as `model` does.
        log_likelihood, mean_squared_error: The fit of interpretations, or of goals with targets.
        test: The fit of the held-out examples.
        curve: The score at the start and after each iteration.
        approximation: The one under which the scores were computed, if they are not exact.
    """

    method: Literal["em", "lbfgs"]
    parameters: list[Parameter]
    program: str
    examples: int
    skipped: int
    iterations: int
    converged: bool
    seed: int
    curve: list[float]
    log_likelihood: float | None = None
    mean_squared_error: float | None = None
    test: Score | None = None
    approximation: str | None = None
    prior_weight: float = 0.0
    warnings: list[str] = field(default_factory=list)
    _supplied: list[Input] = field(compare=False)
    _limits: Limits = field(compare=False)

    @cached_property
    def model(self) -> Model:
        """The fitted model, ready to be asked."""
        inputs = [Source("<learned>", self.program), *self._supplied]
        return Model._of(Program(inputs, self._limits))

    def _columns(self) -> Columns:
        return columns_of(self.parameters, "name key value std_error count trials touched clause")


def import_program(path: str | os.PathLike[str]) -> str:
    """The text of a program for a Bayesian network (.bif) or for Markov logic clauses (.mln)."""
    return _native.import_program(path)


def _asked(queries: Goals, evidence: Evidence, timeout: float | None) -> Asked:
    return goal_texts(queries), literal_texts(evidence), seconds(timeout)


def _report(shown: _native.Shown, **more: Any) -> Report:
    report = Report._of(shown, **more)
    warn(report.warnings, InferenceWarning)
    return report


def _by_name(
    names: list[str], columns: list[list[Any]], weights: list[float], places: list[tuple[int, int]]
) -> tuple[Columns, list[float], list[tuple[int, int]]]:
    return dict(zip(names, columns, strict=True)), weights, places


def _shard_count(
    executor: "Executor | None", shards: int | None, useful: int = _shards.DEFAULT_SHARDS
) -> int:
    if executor is None and shards is not None:
        raise bad_argument("shards need an executor")
    return min(useful, _shards.DEFAULT_SHARDS) if shards is None else whole(1)("shards", shards)


def _models(items: dict[str, Any]) -> int:
    """How many models a cross-validation learns, if the number of its folds is known."""
    folds, weights = items.get("folds", _shards.DEFAULT_SHARDS), len(items.get("prior_weights", ()))
    return int(folds if weights < 2 else weights * folds * (folds + 1) // 2)
