"""The screens. Each module has a `screen`, and every module here is served."""

import pkgutil

SCREENS = tuple(module.name for module in pkgutil.iter_modules(__path__))
