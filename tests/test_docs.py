"""The manual keeps up with the code."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from battd.model.settings.layers import SETTINGS, Layers, Source
from battd.model.status import BatteryStatus, ClusterStatus, Status
from battd.store.config import parse_config

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def test_every_setting_is_explained():
    text = "".join(PAGES.values())
    assert [key for key in SETTINGS if not re.search(rf"[`.]{key.rpartition('.')[2]}`", text)] == []


def test_every_json_key_is_listed():
    keys = (field.name for kind in (Status, BatteryStatus, ClusterStatus) for field in fields(kind))
    assert [key for key in keys if f"`{key}`" not in PAGES[ROOT / "docs/programs.md"]] == []


def test_every_config_example_loads():
    examples = re.findall(r"```toml\n(.*?)```", "".join(PAGES.values()), re.DOTALL)
    assert examples
    for example in examples:
        assert Layers({Source.CONFIG: parse_config(example)}).settings != Layers().settings


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda path: path.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", PAGES[path])
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
