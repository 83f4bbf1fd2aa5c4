"""A probe that is lost by itself."""

import pytest

from tests.faults.test_one_wire import BOILER
from tests.home_assistant.rig import look, number

pytestmark = pytest.mark.timeout(900)


def test_a_lost_probe_alone_is_unavailable(ha, make_site):
    site = make_site("probes", BOILER, hurried=False)
    chip, flow, back = site.parts["boiler"], "probes/boiler/flow", "probes/boiler/back"
    assert look(ha.entity(back)) == ("sensor", "temperature", "°C", "measurement")
    chip.probes["back"].line = None
    chip.apply("flow", 85)
    ha.wait({flow: 85, back: "unavailable"}, number)
    chip.probes["back"].line = 0
    ha.wait({flow: 85, back: 21.5}, number)
    site.buses["boiler"].detach(0x18)
    ha.wait({flow: "unavailable", back: "unavailable"})
    site.stop()
    assert site.cli("purge").returncode == 0
    ha.wait_for_exactly("probes/", [])
