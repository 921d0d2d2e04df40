"""The network by load and price."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from shadowprice import api
from shadowprice.model.problem import violations_of
from shadowprice.report.log.recording import Seller
from shadowprice.report.view import view_of
from shadowprice.report.views.layouts import at_coordinates

pytestmark = pytest.mark.xdist_group("browser")

CITIES = {
    "Lisbon": (-9.1, 38.7),
    "Geneva": (6.1, 46.2),
    "Lausanne": (6.6, 46.5),
    "Oslo": (10.8, 59.9),
}
NODES = "".join(
    f'node [ id {at} label "{city}" Longitude {east} Latitude {north} ]'
    for at, (city, (east, north)) in enumerate(CITIES.items())
)
EDGES = "".join(
    f"edge [ source {n} target {n + 1} capacity {c} ]" for n, c in enumerate([8, 2, 5, 5])
)


@pytest.mark.slow
def test_a_run_folder_alone_draws_the_map_and_what_more_capacity_is_worth(here, write, visit):
    Path("net.gml").write_text(f'graph [ {NODES} node [ id 4 label "peer" ] {EDGES} ]')
    sources = {"from": ["Lisbon", "Oslo"], "to": ["Oslo", "Lausanne"], "weight": [6, 5]}
    scenario = write({"protocol": "backbone", "links": {"file": "net.gml"}, "sources": sources})
    here("run", scenario, "--broker", "sim", "--tolerance", 1e-7)
    Path("net.gml").unlink()
    page = visit(Path(here("report").out.strip()).resolve().as_uri())
    chart, ranking = (page.locator("figure", has_text=t) for t in ("by price", "most expensive"))
    nodes = chart.locator(".js-plotly-plot").evaluate("plot => plot.data.at(-1)")
    drawn = dict(zip(nodes["hovertext"], zip(nodes["x"], nodes["y"], strict=True), strict=True))
    assert sum(drawn[city] == place for city, place in CITIES.items()) == 4
    assert "among neighbours: 1 node" in chart.text_content()
    boxes = [name.bounding_box() for name in chart.locator(".textpoint text").all()]
    assert len(boxes) == 5
    for a, b in itertools.combinations(boxes, 2):
        sides = (("x", "width"), ("y", "height"))
        assert any(a[at] + a[size] <= b[at] or b[at] + b[size] <= a[at] for at, size in sides)
    lines = ["Geneva>Lausanne", "100% of 2 used", "Oslo>Lausanne", "100% of 5 used"]
    assert ranking.locator(".ytick .line").all_text_contents() == lines
    assert ranking.locator(".bartext").all_text_contents() == ["3", "1"]


def test_a_network_across_the_date_line_stays_in_one_piece():
    links = {"from": ["Suva"], "to": ["Apia"], "capacity": 1}
    nodes = {"name": ["Suva", "Apia"], "longitude": [178, -172], "latitude": [-18, -14]}
    scenario = api.build("backbone", links=links, nodes=nodes, sources={"route": ["link-0"]})
    assert [x for x, _ in at_coordinates(scenario.problem.links).values()] == [178, 188]


def test_a_source_with_several_routes_loads_each_with_its_part():
    links = {"name": ["a", "b"], "capacity": [1, 5]}
    sources = {"routes": [[["a"], ["b"]]], "max_rate": 7}
    problem = api.build("backbone", links=links, sources=sources).problem
    sellers = {"link-0": Seller(id="link-0", name="a", price=0.5, supply=1)}

    def view(total, parts):
        allocation = {"source_rate": np.array([total]), "path_rate": np.array(parts), "rate": []}
        return view_of(problem, allocation, sellers)

    def violations(*rates):
        return [*violations_of(problem, view(*rates).allocation, 1e-7)]

    assert violations(4.0, [1.0, 3.0]) == []
    assert violations(4.0, [2.0, 2.0]) == ["for 'a', the load is 2, but its capacity is 1"]
    assert violations(5.0, [1.0, 3.0]) == [
        "for 'source-0', source_rate is 5, but its routes carry 4"
    ]
    assert list(view(4.0, [1.0, 3.0]).bottlenecks("source", 0))[1:] == [
        "Route 1 carries 1 at a price of 0.5, 100% of it for link 'a', which carries 1 of 1.",
        "Route 2 carries 3 at a price of 0.",
    ]
