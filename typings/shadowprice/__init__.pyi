# pyright cannot follow an editable install to `shadowprice.api`, which `algorithms/` imports.
import api as api
