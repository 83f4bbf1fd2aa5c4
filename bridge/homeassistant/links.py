"""Linking each device in Home Assistant to its place on the page."""

from bridge.config.model import WebConfig
from bridge.config.web import is_loopback
from bridge.homeassistant.abbreviations import Message

EVERY_ADDRESS = ("0.0.0.0", "::")


def linked(message: Message, web: WebConfig | None, node: str | None = None) -> Message:
    """Without `node` the link leads to the page's start."""
    url = web and _address(web)
    if not (web and url):
        return message
    if node:  # Home Assistant hands an app's page the rest of the path, but never a fragment
        url += f"/node/{node}" if web.ingress else f"/#/node/{node}"
    return {**message, "device": {**message["device"], "configuration_url": url}}


def _address(web: WebConfig) -> str | None:
    """None unless a browser on another computer could open it."""
    if web.url or web.ingress or is_loopback(web.host) or web.host in EVERY_ADDRESS or "%" in web.host:
        return web.url
    return f"http://{f'[{web.host}]' if ':' in web.host else web.host}:{web.port}"
