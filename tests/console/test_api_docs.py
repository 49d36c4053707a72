"""The API's docs in Chromium."""

import pytest
from playwright.async_api import expect

pytestmark = [pytest.mark.browser, pytest.mark.asyncio(loop_scope="session")]


async def test_docs_try_a_request_and_nothing_leaves_the_gateway(chromium, shared_market):
    url, requested, errors = shared_market.url, [], []
    async with await chromium.new_context(base_url=url) as context:
        page = await context.new_page()
        page.on("request", lambda request: requested.append(request.url))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        response = await page.goto("/docs")
        assert "default-src 'none'" in response.headers["content-security-policy"]

        await page.get_by_role("button", name="Authorize").click()
        await page.get_by_label("auth-bearer-value").fill(await shared_market.token("operator"))
        await page.get_by_role("button", name="Apply credentials").first.click()
        await page.get_by_role("button", name="Close", exact=True).first.click()
        await page.get_by_role("link", name="operator", exact=True).click()
        await page.get_by_text("/v1/status").click()
        await page.get_by_role("button", name="Try it out").click()
        await page.get_by_role("button", name="Execute").click()
        await expect(page.locator(".live-responses-table")).to_contain_text('"sandbox": true')
    assert [each for each in requested if not each.startswith((f"{url}/", "data:"))] == []
    assert errors == []
