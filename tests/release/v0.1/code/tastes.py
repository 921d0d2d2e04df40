import numpy as np

from shadowprice.api import Utility


def modest(rate):
    return np.log1p(rate)


sated = Utility(lambda rate: rate / (1 + rate), marginal=lambda rate: (1 + rate) ** -2)
