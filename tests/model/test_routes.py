import numpy as np
import pytest

from shadowprice.model.routes import Routes


def test_routes_agree_with_their_dense_matrix():
    random = np.random.default_rng(2)
    paths = [random.choice(7, random.integers(1, 5), replace=False) for _ in range(20)]
    dense = np.array([np.isin(np.arange(8), path) for path in paths], float)
    routes, by_flow, by_link = Routes(paths, 8), random.random(20), random.random(8)
    assert routes.path_sum(by_link) == pytest.approx(dense @ by_link)
    assert routes.path_max(by_link) == pytest.approx((dense * by_link).max(axis=1))
    assert routes.link_sum(by_flow) == pytest.approx(by_flow @ dense)
    assert routes.gram(by_flow) == pytest.approx(dense.T * by_flow @ dense)
