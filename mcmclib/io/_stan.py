"""Stan CSV, as CmdStan and RStan write it: one chain, with settings in comments."""

import math
import re

import numpy as np

from mcmclib.io._files import Text
from mcmclib.io._names import Source, assemble
from mcmclib.io._table import read_table

_SETTING = re.compile(r'\s*"?#\s*(\w+)\s*=\s*([\w.]*)')
_METHODS = {
    **dict.fromkeys(["meanfield", "fullrank"], "variational"),
    **dict.fromkeys(["lbfgs", "bfgs", "newton"], "optimize"),
}


def is_stan(text: Text) -> bool:
    """Tell whether a file carries Stan's comments."""
    marks = ("stan_version_major", "Adaptation terminated", "save_warmup")
    return any(mark in line.text for line in text.comments for mark in marks)


def _settings(text: Text) -> dict[str, str]:
    settings: dict[str, str] = {}
    for line in text.comments:
        if match := _SETTING.match(line.text):
            settings.setdefault(match[1], match[2].lower())
    return settings


def read_stan(text: Text, decimal: str | None) -> Source:
    """Read the draws that follow warm-up."""
    settings = _settings(text)

    def setting(*names: str) -> int | None:
        values = (settings.get(name, "") for name in names)
        return next((int(v) for v in values if re.fullmatch("[0-9]{1,12}", v)), None)

    # RStan names the algorithm, and not always the method.
    method = settings.get("method") or _METHODS.get(settings.get("algorithm", ""))
    if method and not method.startswith("sampl"):
        raise ValueError(
            f"{text.path} comes from Stan's {method} method, and is not a "
            "Markov chain. Give the output of the sample method."
        )
    table = read_table(text, decimal or ("." if "__," in text.lines[0].text else None))
    thin, warmup = setting("thin") or 1, setting("num_warmup", "warmup")
    samples = setting("num_samples")
    if samples is None and (total := setting("iter")) and warmup is not None:
        samples = total - warmup
    ends = [c.number for c in text.comments if "Adaptation terminated" in c.text]
    if len(ends) > 1:
        raise text.error(ends[1], "a second run starts. Keep a file for each chain.")
    skip = int(np.searchsorted(table.lines, ends[0])) if ends else 0
    saved = settings.get("save_warmup") in ("1", "true")
    fixed = "fixed_param" in (settings.get("algorithm"), settings.get("sampler_t"))
    if saved and not skip and not fixed:
        skip = math.ceil((warmup or 0) / thin)
    kept = len(table.lines[skip:])
    expected = kept if samples is None else math.ceil(samples / thin)
    cut = text.unterminated and len(table.lines)
    if cut and kept < expected:
        raise text.error(
            text.lines[-1].number,
            "the file stops in this line, so Stan had not finished. Delete the line "
            "to read the draws before it.",
            f"{len(table.columns)} ({list(table.columns)[-1]!r})",
        )
    if cut:
        table.notes.append(
            f"{text.path}, line {table.lines[-1]}: Stan ends every line, and this one "
            "has no end, so its last number may have been cut short."
        )
    if kept != expected:
        table.notes.append(
            f"{text.path} has {kept} draws after warm-up, but its settings promise "
            f"{expected}."
        )
    columns = {name: values[None, skip:] for name, values in table.columns.items()}
    source = assemble(text.path, columns, table.notes, text.lines[-1].number)
    source.draws.complete = kept >= expected
    stats, deepest = source.draws.stats, setting("max_depth", "max_treedepth")
    if deepest is not None and "treedepth__" in stats:
        stats["hit_max_depth"] = stats["treedepth__"] >= deepest
    return source
