"""The library's settings: workers, progress and limits."""

import pytest

from hivfit import InputError, Workspace, read_dataset
from hivfit.engine import compiling
from hivfit.running import jobs, pool
from tests.support.documents import WORLD_FIT
from tests.support.processes import eventually

STUDY = {
    "models": ["erlang-m1", "erlang-m4", "erlang-m5"],
    "dataset": "world-1990-2008",
    "starts": 4,
    "replicates": 20,
}


def test_two_workers_give_the_numbers_and_the_ids_of_one(monkeypatch):
    alone, result = Workspace().run("study", **STUDY), pool.Pool.result

    def left_to_the_helper(self, task):
        eventually(lambda: task.outcome, "the helper has done it")
        return result(self, task)

    monkeypatch.setattr(pool, "_ALONE_SECONDS", 0.01)
    monkeypatch.setattr(pool.Pool, "result", left_to_the_helper)
    workspace = Workspace(workers=2)
    shared = workspace.run("study", **STUDY)
    assert shared == alone
    assert workspace.job(shared.result.fit).result == alone.result.best


def test_progress_is_silent_unless_asked_for(capsys):
    Workspace().run("fit", **WORLD_FIT)
    assert capsys.readouterr() == ("", "")
    Workspace(progress=True).run("fit", **WORLD_FIT, starts=6)
    assert capsys.readouterr() == ("", "  fit: started\n  fit: 6 of 6\n")


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    Workspace(progress=True).run("fit", **WORLD_FIT, starts=6)
    shown = capsys.readouterr().err
    assert "6/6" in shown
    assert "started" not in shown


def test_compiling_is_told_with_the_progress(capsys, monkeypatch):
    run_chunk = jobs._run_chunk

    def compiles_first(*arguments):
        compiling.announce()
        return run_chunk(*arguments)

    monkeypatch.setattr(jobs, "_run_chunk", compiles_first)
    Workspace(progress=True).run("study", **STUDY)
    assert capsys.readouterr().err.count("Compiling the solvers") == 1


def test_a_function_is_told_each_advance():
    seen = []
    Workspace(progress=lambda *state: seen.append(state)).run("study", **STUDY)
    assert seen == [(done, 72) for done in (0, 4, 8, 12, 32, 52, 72)]


def test_the_variable_that_an_error_names_lifts_its_limit(monkeypatch):
    flow = {"from": "I", "rate": "I", "progression": True}
    model = {"states": {"I": {"initial": 1, "stages": 201}}, "flows": [flow]}
    with pytest.raises(InputError, match="HIVFIT_MAX_STATES"):
        Workspace().run("simulation", model=model, times=[0])
    monkeypatch.setenv("HIVFIT_MAX_STATES", "201")
    assert Workspace().run("simulation", model=model, times=[0]).result.series["I"].value == [1]
    with pytest.raises(InputError, match="limit of 5"):
        Workspace(limits={"max_states": 5}).run("simulation", model=model, times=[0])


def test_the_variables_for_files_are_read_too(tmp_path, monkeypatch):
    file = tmp_path / "deaths.csv"
    file.write_text("year,deaths\n2000,510\n2001,620\n")
    assert read_dataset(file).series["deaths"].value == [510, 620]
    monkeypatch.setenv("HIVFIT_MAX_UPLOAD_BYTES", "10")
    with pytest.raises(InputError, match="HIVFIT_MAX_UPLOAD_BYTES"):
        read_dataset(file)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"workers": 0}, "workers: must be a whole number"),
        ({"workers": "2"}, "workers: must be a whole number"),
        ({"limits": {"max_job_seconds": 5}}, "can be given here: max_states, "),
        ({"limits": {"max_states": 0}}, "limits.max_states: Input should be greater than 0"),
    ],
)
def test_a_wrong_setting_is_named(settings, said):
    with pytest.raises(InputError, match=said):
        Workspace(**settings)


def test_a_wrong_variable_is_named(monkeypatch):
    monkeypatch.setenv("HIVFIT_MAX_STARTS", "many")
    with pytest.raises(InputError, match="HIVFIT_MAX_STARTS: Input should be a valid integer"):
        Workspace()
