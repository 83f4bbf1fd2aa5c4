"""The link from a device in Home Assistant to the page."""

import pytest

from bridge.config import ConfigError, load_text
from bridge.homeassistant.links import linked


def link(web):
    config = load_text(f"adapters: {{a: {{type: linux_i2c, bus: 1}}}}\nweb: {{password: x, {web}}}", "file")
    return linked({"device": {}}, config.web, "hall")["device"].get("configuration_url")


@pytest.mark.parametrize(
    ("web", "expected"),
    [
        ("host: 127.0.0.1", None),
        ("host: 0.0.0.0", None),
        ("host: 192.0.2.5", "http://192.0.2.5:8099/#/node/hall"),
        ("host: '2001:db8::5', port: 80", "http://[2001:db8::5]:80/#/node/hall"),
        ("url: 'https://house.invalid/bus/'", "https://house.invalid/bus/#/node/hall"),
    ],
)
def test_there_is_a_link_where_the_page_has_an_address(web, expected):
    assert link(web) == expected


@pytest.mark.parametrize(
    "url", ["pi.invalid:8099", "http://", "http://me:hunter2@pi.invalid", "http://a/#/b"]
)
def test_a_url_that_would_not_work_is_refused_and_not_repeated(url):
    with pytest.raises(ConfigError, match=r"web\.url") as error:
        link(f"url: '{url}'")
    assert "hunter2" not in str(error.value)
