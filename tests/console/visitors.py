"""Using the console without a browser: a cookie jar, and just enough HTML parsing."""

import re
from contextlib import asynccontextmanager
from html.parser import HTMLParser

import httpx

HOSTILE = "<script>document.title=1</script><img src=x>\"'&{{7*7}}"


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.status, self.url, self.html = response.status_code, response.url, response.text
        self.tags, self._words = [], []
        self.feed(response.text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self._words += data.split()

    @property
    def text(self):
        return " ".join(self._words)

    def all(self, wanted):
        return [attrs for tag, attrs in self.tags if tag == wanted]

    @property
    def links(self):
        return [attrs["href"] for attrs in self.all("a")]

    def values(self, name):
        return [attrs.get("value") for attrs in self.all("input") if attrs.get("name") == name]

    @property
    def guard(self):
        """The hidden fields that every form carries."""
        return {name: self.values(name)[0] for name in ("csrf", "key") if self.values(name)}


class Visitor(httpx.AsyncClient):
    def __init__(self, url):
        super().__init__(base_url=url, follow_redirects=True, trust_env=False, verify=False, timeout=60)

    async def open(self, address):
        return Page(await self.get(address))

    async def fill(self, address, fields, action=None):
        """Open a form, and send it."""
        form = await self.open(address)
        return Page(await self.post(action or form.url.path, data=form.guard | fields))


@asynccontextmanager
async def signed_in(market, who):
    async with Visitor(market.url) as visitor:
        page = await visitor.fill("/sign-in", {"token": await market.token(who)})
        assert page.url.path == "/", page.text
        yield visitor


async def crawl(visitor):
    """A page of every shape that can be reached by links from the overview, each in its usual order."""
    pages, waiting = {}, ["/"]
    while waiting:
        address = waiting.pop()
        path, _, query = address.partition("?")
        shape = re.sub(r"^(/(?!do/|facilities/)\w+/)\D*\d.*", r"\1", path), re.sub(r"=[^&]*", "", query)
        if address.startswith("/") and shape not in pages and not re.search("format=csv|sort=", query):
            pages[shape] = await visitor.open(address)
            waiting += pages[shape].links
    return list(pages.values())
