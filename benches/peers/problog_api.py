"""Times ProbLog's Python API: problog_api.py BACK_END, with a task as JSON on standard input.

The task has a program, and perhaps the names of its facts with some rows of probabilities.
"""
import json
import sys
from pathlib import Path

from problog import get_evaluatable
from problog.engine import DefaultEngine
from problog.logic import Term
from problog.program import PrologString

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from measure import fastest_call


def main() -> None:
    task, compiler, engine = json.load(sys.stdin), get_evaluatable(sys.argv[1]), DefaultEngine()
    loaded = engine.prepare(PrologString(task["program"]))
    compiled = compiler.create_from(engine.ground_all(loaded))
    found = {
        "answers": {str(query): value for query, value in compiled.evaluate().items()},
        "from text": fastest_call(lambda: compiler.create_from(PrologString(task["program"])).evaluate()),
        "loaded": fastest_call(lambda: compiler.create_from(engine.ground_all(loaded)).evaluate()),
    }
    if "rows" in task:
        nodes = [compiled.get_node_by_name(Term.from_string(name)) for name in task["names"]]
        weights = [dict(zip(nodes, row)) for row in task["rows"]]

        def evaluate() -> list[list[float]]:
            return [list(compiled.evaluate(weights=row).values()) for row in weights]

        found |= {"values": evaluate(), "batch": fastest_call(evaluate)}
    print(json.dumps(found))


if __name__ == "__main__":
    main()
