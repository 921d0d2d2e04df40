"""The top-level folders install as `shadowprice.agents` and so on."""

from setuptools import find_packages, setup

packages = find_packages()
setup(
    packages=[f"shadowprice.{package}" for package in packages],
    package_dir={f"shadowprice.{folder}": folder for folder in packages if "." not in folder},
)
