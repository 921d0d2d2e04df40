"""The papers' experiments. Each module has a `TITLE`, and yields `figures`."""

from . import chiang_bell, fu_liew_huang, madan_boyd_lall, yang_jordan

PAPERS = {
    "chiang-bell": chiang_bell,
    "yang-jordan": yang_jordan,
    "madan-boyd-lall": madan_boyd_lall,
    "fu-liew-huang": fu_liew_huang,
}
