"""How the book's notebooks state their results. Needs the `book` extra."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

import numpy as np
from IPython.display import Markdown, display

from .sweeps.progress import kernel_shell

#: Within a fold, this separates printed text from Markdown.
_SWITCH = "\0"
_folds: list[io.StringIO] = []


def _show(markdown: str) -> None:
    """Display Markdown in a notebook, and print it in a script."""
    if kernel_shell() is None:
        print(markdown)
    elif _folds:
        _folds[-1].write(f"{_SWITCH}{markdown}{_SWITCH}")
    else:
        display(Markdown(markdown))


@contextmanager
def folded() -> Iterator[None]:
    """Put all that a block prints or says into a closed fold, which stays closed when it runs.

    A script has no folds, and prints as usual.

    Examples
    --------
    >>> from chaoslib.reporting import folded
    >>> with folded():
    ...     print("the answer")
    the answer
    """
    if kernel_shell() is None:
        yield
        return
    _folds.append(io.StringIO())
    try:
        with redirect_stdout(_folds[-1]):
            yield
    finally:
        parts = _folds.pop().getvalue().split(_SWITCH)
        parts[::2] = [printed and f"```text\n{printed}```" for printed in parts[::2]]
        body = "\n\n".join(filter(None, parts))
        _show(f"<details>\n<summary>Result of the check</summary>\n\n{body}\n\n</details>")


def about(value: Any, digits: str = ".3f") -> str:
    """Format a number whose last digits depend on the processor, as those of chaos do.

    The notebook tests skip a number that follows the sign ≈, so pair it with a `check`.

    Examples
    --------
    >>> from chaoslib.reporting import about
    >>> about(0.11246)
    '≈0.112'
    >>> about(-0.0001)
    '≈0.000'
    """
    return re.sub(r"-(?=[0.]+$)", "", f"≈{float(value):{digits}}")


def _holds(answers: Any) -> bool:
    """Tell whether there are answers, and all are true. A NaN or a generator would pass `all`."""
    answers = np.asarray(list(answers) if isinstance(answers, Iterator) else answers)
    return bool(answers.size and answers.all() and (answers == answers).all())


def check(statement: str, holds: Any) -> None:
    """Print whether a statement holds, for all entries of an array that has some.

    Unlike an assertion, this lets a notebook run on with other parameters. The notebook tests
    notice when the answer changes.

    Examples
    --------
    >>> from chaoslib.reporting import check
    >>> check("the gains are positive", np.array([1, 2]) > 0)
    yes: the gains are positive
    """
    print(f"{'yes' if _holds(holds) else 'no'}: {statement}")


def confirm(statement: str, holds: Any) -> None:
    """Test a statement as `check` does, but print nothing unless it fails.

    Examples
    --------
    >>> from chaoslib.reporting import confirm
    >>> confirm("the gain is positive", 2 > 0)
    >>> confirm("the gain is below one", 2 < 1)
    no: the gain is below one
    """
    if not _holds(holds):
        check(statement, False)


def agree(gaps: Any, errors: Any, effect: Any) -> bool:
    """Tell whether two things differ by less than three standard errors, at every point.

    That tolerance must be below the `effect` that is at stake, or wide errors would pass anything.

    Examples
    --------
    >>> from chaoslib.reporting import agree
    >>> agree([0.02, -0.01], [0.01, 0.005], effect=0.5)
    True
    >>> agree([0.01, -0.02], [0.01, 0.005], effect=0.5)
    False
    """
    tolerance = 3 * np.asarray(errors)
    return _holds((np.abs(np.asarray(gaps)) < tolerance) & (tolerance < float(effect)))


def check_agreement(statement: str, gaps: Any, errors: Any, effect: Any) -> None:
    """Print whether two things `agree`.

    Examples
    --------
    >>> from chaoslib.reporting import check_agreement
    >>> check_agreement("they agree", [0.02, -0.01], [0.01, 0.005], effect=0.5)
    yes: they agree, within three errors
    >>> check_agreement("they agree", 0.01, 0.2, effect=0.5)
    no: they agree, within three errors
    """
    check(f"{statement}, within three errors", agree(gaps, errors, effect))


def check_ranges(ranges: Mapping[str, tuple[float, float]], values: Mapping[str, Any]) -> None:
    """Display a warning if a chapter's parameter, or an entry of one, is outside its range.

    Examples
    --------
    >>> from chaoslib.reporting import check_ranges
    >>> check_ranges({"k": (0, 2)}, {"k": [0, 2]})
    >>> check_ranges({"k": (0, 2)}, {"k": 3})  # doctest: +ELLIPSIS
    **Careful:** `k` = 3 leaves its range of 0 to 2. ...
    """
    outside = [
        f"`{name}` = {values[name]} leaves its range of {low:g} to {high:g}."
        for name, (low, high) in ranges.items()
        if not np.all((low <= np.asarray(values[name])) & (np.asarray(values[name]) <= high))
    ]
    if outside:
        say(f"**Careful:** {' '.join(outside)} Cells may fail, and the text may not apply.")


def table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Display a table, with floats to four digits.

    Examples
    --------
    >>> from chaoslib.reporting import table
    >>> table(["g", "q"], [[1.5, cl.solve(1.5).q]])
    | g | q |
    | --- | --- |
    | 1.5 | 0.318 |
    """

    def line(cells: Iterable[Any]) -> str:
        texts = [f"{cell + 0.0:.4g}" if isinstance(cell, float) else str(cell) for cell in cells]
        return f"| {' | '.join(texts)} |"

    _show("\n".join(map(line, [header, ["---"] * len(header), *rows])))


def say(text: str) -> None:
    """Display a paragraph of Markdown with computed numbers, in the book and in a notebook alike.

    Examples
    --------
    >>> from chaoslib.reporting import say
    >>> say(f"Activity starts at $g$ = {cl.critical_gain().g:.2f}.")
    Activity starts at $g$ = 1.00.
    """
    _show(" ".join(text.split()))


def quote(**texts: str) -> None:
    """Hand formatted numbers to the prose of the book, which shows them with MyST's glue role.

    A notebook leaves a gap there, which `say` avoids.

    Examples
    --------
    >>> from chaoslib.reporting import quote
    >>> quote(onset=f"{cl.critical_gain().g:.2f}")
    """
    from myst_nb import glue  # This loads Sphinx, which takes a second.

    for name, text in texts.items():
        glue(name, text, display=False)
