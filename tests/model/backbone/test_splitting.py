import numpy as np
import pytest

from shadowprice.model.backbone.multipath import MultipathSources
from shadowprice.model.backbone.splitting import proximal_split
from shadowprice.model.utilities.family import Utilities


@pytest.mark.parametrize("most_routes", [1, 5])
@pytest.mark.parametrize("seed", range(5))
def test_the_split_meets_the_conditions_of_its_maximum(seed, most_routes):
    random, rows = np.random.default_rng(seed), 200
    counts = random.integers(1, most_routes + 1, rows)
    utilities = Utilities.of(random.uniform(1, 5, rows), random.choice([0, 0.3, 1, 4], rows))
    least = random.choice([0, 0.5], rows)
    most = least + random.choice([0.3, np.inf], rows)
    sources = MultipathSources([], utilities, counts=counts, min_rate=least, max_rate=most)
    centre, step, price = 10 ** random.uniform(-3, 2, (3, counts.sum()))
    rate = proximal_split(sources, least, most, centre, step, price)

    sets, total = sources.sets, sources.sets.total(rate)
    assert np.all((rate >= 0) & ((total >= least - 1e-12) & (total <= most + 1e-12))[sets.source])
    cost = price + (rate - centre) / step
    level, marginal = sets.least(cost), utilities.marginal(total)
    slack = 1e-7 * (np.abs(level) + sets.total(centre / step))
    assert np.all((cost <= (level + slack)[sets.source])[rate > 0])
    assert np.all((marginal <= level + slack)[total < most - 1e-9])
    assert np.all((marginal >= level - slack)[total > least + 1e-9])
