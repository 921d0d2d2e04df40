"""In a real Jupyter kernel: the example, progress, and the interrupt."""

import json
import os
import sys

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

from support.commands import PATIENCE

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("kernel")]

SETUP = """
import time
from shadowprice import api

def slow(market):
    if market.step > 0.1:
        time.sleep(0.02)
    return market.price + 0.01 * (market.demand - market.supply)

links = {"name": ["link"], "capacity": 10, "initial_price": 0.3}
scenario = api.build("backbone", links=links, sources={"route": ["link"], "weight": [1, 3]})
"""


def manager_for(folder, python):
    """A kernel of this very Python, whatever others are installed."""
    (spec := folder / "kernels/test").mkdir(parents=True)
    command = [python, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (spec / "kernel.json").write_text(json.dumps({"argv": command, "language": "python"}))
    manager = KernelManager(kernel_name="test", ip="127.0.0.1")
    manager.kernel_spec_manager.kernel_dirs = [str(spec.parent)]
    return manager


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """Run code, and give what it prints. An interrupt follows the first progress with this text."""
    folder = tmp_path_factory.mktemp("kernel")
    manager = manager_for(folder, sys.executable)
    manager.start_kernel(cwd=folder, env=os.environ | {"IPYTHONDIR": str(folder)})
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(PATIENCE)

    def run(code, interrupt_at=None):
        printed, awaited = [], [interrupt_at] * bool(interrupt_at)

        def hear(message):
            content = message["content"]
            if content.get("name") == "stdout":
                printed.append(content["text"])
            elif awaited and awaited[0] in content.get("data", {}).get("text/plain", ""):
                awaited.clear()
                manager.interrupt_kernel()

        reply = client.execute_interactive(code, timeout=PATIENCE, output_hook=hear)["content"]
        assert (reply["status"], awaited) == ("ok", []), reply.get("traceback")
        return "".join(printed).strip()

    run(SETUP)
    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.mark.parametrize(
    "settings",
    ["broker='sim', rounds=10**6", "rounds=10**6", "mode='free', period=50, duration=1000"],
)
def test_the_interrupt_stops_a_run_and_returns_its_best(cell, settings):
    code = f"r = api.run(scenario, method=slow, step=1, {settings})"
    code += "\nprint(r.status, r.reason, r.table()['rate'].sum().round())"
    assert cell(code, interrupt_at=", gap") == "stopped interrupted 10.0"


def test_the_interrupt_ends_a_rule_that_never_returns(cell):
    code = "def stuck(market):\n    while market.iteration > 3: pass\n    return 0.4\n"
    code += (
        "r = api.run(scenario, method=stuck, broker='sim', rounds=9)\nprint(r.reason, r.gap < 1)"
    )
    assert cell(code, interrupt_at=", gap") == "interrupted True"


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupted_sweep_keeps_what_is_done(cell, jobs):
    grid = "{'rounds': [3, 10**6, 10**7]}"
    code = f"runs = api.sweep(scenario, {grid}, method=slow, step=1, jobs={jobs})"
    code += "\nprint(len(runs), *runs['rounds'], runs.attrs['interrupted'])"
    assert cell(code, interrupt_at="1 of 3 runs done") == "1 3 True"


def test_an_interrupted_comparison_keeps_what_is_done(cell):
    code = "ranked = api.compare(scenario, ['default', slow], step=1, min_rounds=300)"
    assert cell(f"{code}\nprint(*ranked['method'])", interrupt_at="1 of 2 methods") == "default"


def test_an_interrupted_margin_keeps_its_runs(cell):
    code = "edge = api.margin(scenario, 'step', (0.1, 1), method=slow, rounds=200)"
    code += "\nprint(len(edge.runs), 'interrupted' in edge.notes[0])"
    assert cell(code, interrupt_at="1 runs done") == "1 True"


def test_an_error_in_a_rule_names_its_cell(cell):
    code = "try: api.run(scenario, method=slow, broker='sim')\n"
    assert "Cell In[1] line 5" in cell(f"{code}except api.AgentError as error: print(error)")


def test_the_example_goes_from_a_graph_to_a_ranking(here, tmp_path, monkeypatch):
    notebook = nbformat.reads(here("examples", "notebook").out, as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    notebook.cells.append(
        nbformat.v4.new_code_cell(
            "assert (result.status, result.stability) == ('converged', 'stable')\n"
            "assert edge.stable <= 14 <= edge.unstable and swinging.stability != 'stable'\n"
            "assert [*runs['stability']] == ['stable'] * 3 + ['oscillating']\n"
            "assert {'__main__:mine', 'newton', 'admm'} < {*ranking['method']}"
        )
    )
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager = manager_for(tmp_path, sys.executable)
    NotebookClient(notebook, manager, timeout=10 * PATIENCE).execute(cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert {"text/html", "application/vnd.plotly.v1+json"} < kinds
