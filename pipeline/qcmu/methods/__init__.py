"""The methods of estimating uncertainty, one module each. `Method` in model/settings.py lists them."""

from functools import cache
from importlib import import_module
from typing import get_args

from qcmu.methods.interface import MethodRules
from qcmu.model.settings import Method

METHOD_NAMES: tuple[Method, ...] = get_args(Method)


@cache
def method_named(name: Method) -> MethodRules:
    rules: MethodRules = import_module(f"{__name__}.{name}").METHOD
    return rules
