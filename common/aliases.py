"""Keeping a released name at work after its attribute or parameter has got a new one."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type[Any])
Function = TypeVar("Function", bound=Callable[..., Any])


def formerly_named(**new_names: str) -> Callable[[Function], Function]:
    """A function accepts each old keyword for its new one."""

    def decorate(function: Any) -> Any:
        @wraps(function)
        def with_old_keywords(*values: Any, **keywords: Any) -> Any:
            old = {new_names[name]: keywords.pop(name) for name in new_names.keys() & keywords}
            return function(*values, **keywords | old)

        return with_old_keywords

    return decorate


def formerly(**new_names: str) -> Callable[[Class], Class]:
    """Each old name stands for its new one, as an attribute and as a keyword of the constructor."""

    def decorate(cls: Class) -> Class:
        cls.__init__ = formerly_named(**new_names)(cls.__init__)
        for old, new in new_names.items():
            setattr(cls, old, _alias(new))
        return cls

    return decorate


def _alias(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, x: setattr(self, name, x))
