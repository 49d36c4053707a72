"""Every way in which today's code means to show the release's data differently."""

from tests.upgrade.differences import Correction

CORRECTIONS: list[Correction] = []
