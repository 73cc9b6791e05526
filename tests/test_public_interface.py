"""What must keep working for ever is written out in public_interface.txt.

A released line of it is never changed or removed. To add to the interface, add the line that the
failing test shows.
"""

import dataclasses
import enum
import inspect
import json
import re
import typing
from pathlib import Path

import pandas as pd
import pytest
import typer

import ionscape
from ionscape import cohort, hsne, prepare, rates, register, samples, segment
from ionscape.cli._app import app
from ionscape.cohort.prediction._validation import Validation
from ionscape.core import Step, silent
from ionscape.samples._cohort import CohortSample, generated_cohort

ROOT = Path(__file__).parents[1]
MADE_BY_SCRIPTS = (ionscape.Region, ionscape.Project)
RESULTS = (
    *(ionscape.Dataset, Step, samples.Sample, CohortSample, prepare.PeakList),
    *(hsne.Hierarchy, hsne.View, register.Alignment, register.Histology),
    *(segment.Segmentation, segment.Comparison, rates.Rates, cohort.SpatialMap, cohort.Clinical),
    *(cohort.Cohort, Validation, cohort.Classifier, cohort.Prediction),
)
# The packages need these of each other, but scripts are promised nothing.
INTERNAL = {"Dataset.cells", "Region.check_fits", "View.hierarchy"}


def pinned(heading):
    text = (ROOT / "tests" / "public_interface.txt").read_text(encoding="utf-8")
    return text.split(f"[{heading}]\n")[1].split("\n[")[0].strip().splitlines()


def signature(function):
    given = inspect.signature(function).parameters.values()
    kept = [p.replace(annotation=p.empty) for p in given if p.name != "self" and p.name[0] != "_"]
    return str(inspect.Signature(kept)).replace(repr(silent), "silent")


def members(kind):
    if dataclasses.is_dataclass(kind):
        held = [field.name for field in dataclasses.fields(kind)]
    else:
        held = re.findall(r"self\.(\w+) = ", inspect.getsource(kind.__init__))
    names = dict.fromkeys([*held, *vars(kind)])
    return [n for n in names if n[0] != "_" and f"{kind.__name__}.{n}" not in INTERNAL]


def names():
    for name in sorted(ionscape.__all__):
        thing = getattr(ionscape, name)
        is_called = thing in MADE_BY_SCRIPTS or not inspect.isclass(thing)
        yield name + signature(thing) if is_called else name


def results():
    for kind in (*MADE_BY_SCRIPTS, *RESULTS):
        for name in sorted(members(kind)):
            member = getattr(kind, name, None)
            yield f"{kind.__name__}.{name}{signature(member) if inspect.isfunction(member) else ''}"


def choices_of(hint):
    kinds = typing.get_args(hint) or [hint]
    return [choice for kind in kinds if isinstance(kind, enum.EnumType) for choice in kind]


def commands():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        for parameter in command.params:
            is_option = parameter.param_type_name == "option"
            words = ["/".join((*parameter.opts, *parameter.secondary_opts))] if is_option else []
            if not getattr(parameter, "is_flag", False):
                choices = choices_of(typing.get_type_hints(command.callback)[parameter.name])
                value = "|".join(choices) if choices else (parameter.metavar or "VALUE")
                several = parameter.multiple or parameter.nargs == -1
                words.append(value.removesuffix("...") + "..." * several)
            if parameter.required:
                words.append("(required)")
            elif parameter.default not in (None, False, "") or type(parameter.default) is int:
                words.append(f"= {parameter.default}")
            yield " ".join(filter(None, ["ionscape", "" if command.hidden else name, *words]))


def methods():
    for method in segment.METHODS:
        settings = "" if method.requires else " ".join(s.name for s in method.settings())
        yield f"{method.name} {settings}".strip()


@pytest.mark.parametrize("part", [names, results, commands, methods])
def test_the_interface_is_the_pinned_one(part):
    assert list(part()) == pinned(part.__name__)


def written(run, folder):
    """Run every command that fills a folder. Yield each file, with its columns or keys."""
    sample = generated_cohort(8, 10, 2)
    data, table, stack = folder / "d.npz", folder / "t.csv", folder / "s.npz"
    ionscape.write(sample.dataset, data)
    pd.DataFrame(sample.clinical).to_csv(table, index=False)
    organ = ionscape.sample_organ().dataset
    ionscape.write(organ.select(abs(organ.positions[:, 0] - organ.shape[0] // 2) < 2), stack)
    (folder / "c.csv").write_text(f"name,mz\nx,{sample.dataset.mz[0]}\n", encoding="ascii")
    for name, arguments in {
        "hsne": ("hsne", data, "--save-hsne", "--save-project"),
        "segment": ("segment", data, "--method", "SSC", "-k", 2, "--save-project"),
        "compare": ("compare", data, "--methods", "auto", "-k", 2),
        "tsne": ("tsne", data),
        "cohort": ("cohort", data, "--clinical", table, "-k", 3, "--permutations", 9),
        "cohort --classifier": ("cohort", data, "--classifier", folder / "cohort/classifier.npz"),
        "rates": ("rates", data, "--intervals"),
        "register": ("register", stack, "--normalise", "rms"),
        "export": (
            *("export", folder / "segment/project.ionscape", "--versus", 1, "rest"),
            *("--like", sample.dataset.mz[0], "--compounds", folder / "c.csv"),
        ),
    }.items():
        status, _, error = run(*arguments, "-o", folder / name)
        assert status == 0, error
        files = {f.relative_to(folder / name).as_posix(): f for f in (folder / name).rglob("*.*")}
        for label, file in sorted(files.items()):
            inside = []
            if file.suffix == ".json":
                inside = json.loads(file.read_text(encoding="utf-8"))
            elif file.suffix == ".csv":
                inside = pd.read_csv(file, nrows=0).columns[
                    : 2 if "mean_spectra" in label else None
                ]
            if not label.startswith("."):
                yield f"{name}: {label} {','.join(inside)}".strip()


def test_the_output_files_are_the_pinned_ones(run, tmp_path):
    assert list(written(run, tmp_path)) == pinned("files")


def test_the_docs_name_every_option_and_no_other():
    pages = {page.name: page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md")}
    option = re.compile(r"(?<![\w-])--[a-z][\w-]*")
    lines = [option.findall(line) for line in pinned("commands")]
    named = set(option.findall(" ".join(pages.values())))
    assert [forms for forms in lines if forms and not named & set(forms)] == []
    known = {"--help", *(form for forms in lines for form in forms)}
    assert set(option.findall(pages["command-line.md"])) <= known


def test_the_manual_runs_and_names_everything_public(tmp_path, monkeypatch):
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)", manual, re.MULTILINE)) == set(ionscape.__all__)
    rows = dict(re.findall(r"^\| ([A-Z]\w+) \|.*\|(.*)\|$", manual, re.MULTILINE))
    assert {name: set(re.findall(r"`(\w+)", row)) for name, row in rows.items()} == {
        kind.__name__: set(members(kind)) for kind in (*MADE_BY_SCRIPTS, *RESULTS)
    }
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)), {})
    assert (tmp_path / "regions.ome.tif").exists()
