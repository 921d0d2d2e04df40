"""Keeping a released name at work after its field or attribute has got a new one."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type[Any])


def formerly(**new_names: str) -> Callable[[Class], Class]:
    """Each old name stands for its new one, as an attribute and as a keyword of the constructor."""

    def decorate(cls: Class) -> Class:
        construct = cls.__init__

        @wraps(construct)
        def with_old_keywords(self: Any, *values: Any, **keywords: Any) -> None:
            old = {new_names[name]: keywords.pop(name) for name in new_names.keys() & keywords}
            construct(self, *values, **keywords | old)

        cls.__init__ = with_old_keywords
        for old, new in new_names.items():
            setattr(cls, old, _alias(new))
        return cls

    return decorate


def _alias(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, x: setattr(self, name, x))
