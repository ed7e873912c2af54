"""What another package needs to add a feature, through an entry point in the group `ece.features`.

A plug-in's module may import this one and `ece_core.measures`. The functions of `ece_core`, such as
`extract`, are not ready while plug-ins load, so import those inside a function.
"""

from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.support.errors import Undefined

__all__ = ["Column", "Outcome", "Parameter", "Undefined", "feature"]
