"""Run the `wells` plug-in, and pickle what it was handed into the file that is named."""

import pickle
import sys
from dataclasses import replace
from pathlib import Path

import wells

from shadowprice import api

file = Path(sys.argv[1])
scenario = api.load(Path(wells.__file__).with_suffix(".toml"))
api.run(scenario, broker="sim", out=file.with_name("run"))
own_rule = replace(wells.HANDED["Casting"], method="math:sqrt", step=0.5).own_rule
file.write_bytes(pickle.dumps(wells.HANDED | {"OwnRule": own_rule}))
