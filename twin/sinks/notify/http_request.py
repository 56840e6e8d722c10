"""One HTTP request to an address that may hold a secret."""

from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote, unquote_to_bytes, urlsplit

from twin.sinks.interface import Undelivered
from twin.sinks.notify.attempts import cause_in

CONNECT_TIMEOUT_S = 10.0


def http_request(
    url: str,
    timeout_s: float,
    *,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
    ca_file: Path | None = None,
    may_use_proxy: bool = False,
) -> tuple[int, str]:
    """POST the body, or GET. Returns the status and `Retry-After`, or raises `Undelivered`."""
    from urllib.request import getproxies, proxy_bypass  # slow to import

    import urllib3

    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    all_headers = urllib3.HTTPHeaderDict()
    if login:
        basic = b64encode(unquote_to_bytes(login if ":" in login else f"{login}:"))
        all_headers["Authorization"] = f"Basic {basic.decode()}"
    for name, value in (headers or {}).items():
        all_headers[name] = value
    pool = urllib3.PoolManager(ca_certs=ca_file and str(ca_file))
    if may_use_proxy and (proxy := getproxies().get(parts.scheme)) and not proxy_bypass(host):
        proxy_url = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
        proxy_login = urllib3.make_headers(proxy_basic_auth=unquote(proxy_url.auth or "") or None)
        pool = urllib3.ProxyManager(proxy_url.url, proxy_headers=proxy_login)
    try:
        with pool:
            # A redirect would take the headers to a server that the config does not name.
            response = pool.request(
                "GET" if body is None else "POST",
                parts._replace(netloc=host).geturl(),
                body=body,
                headers=all_headers,
                timeout=urllib3.Timeout(connect=CONNECT_TIMEOUT_S, read=timeout_s),
                retries=False,
                redirect=False,
                preload_content=False,
            )
            response.close()
    except (urllib3.exceptions.HTTPError, OSError) as error:
        raise Undelivered(cause_in(repr(error) + str(error))) from None
    return response.status, response.headers.get("Retry-After", "")
