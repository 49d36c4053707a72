"""A client of the change feed."""

import json

from rcm_cli import client
from rcm_gateway.changes import IN_FEED


class Follower:
    """It keeps a copy of its rows from the feed alone."""

    def __init__(self, http, **query):
        self.http = http
        self.query = query
        self.rows = {}

    async def read(self, **query):
        page = (await self.http.get("/v1/changes", params=self.query | query)).raise_for_status().json()
        self.query["after"] = page["cursor"]
        for change in page["changes"]:
            self.rows[change["view"], change["key"]] = change["row"]
        return page["changes"]

    async def catch_up(self):
        changes = []
        while page := await self.read():
            changes += page
        return changes

    async def assert_has_its_views(self, views=IN_FEED):
        await self.catch_up()
        shown = [(view, row) for view in views async for row in client.rows(self.http, view, {})]
        copied = [(view, row) for (view, _), row in self.rows.items() if row is not None]
        assert sorted(map(json.dumps, copied)) == sorted(map(json.dumps, shown))
        assert all(row.get("id", key) == key for (_, key), row in self.rows.items() if row)
