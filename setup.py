"""Hands the version and the requirements in settings.ini to setuptools."""

from configparser import ConfigParser

from setuptools import setup

parser = ConfigParser()
parser.read("settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]


def requirements(key: str) -> list[str]:
    """One requirement a line, since an environment marker has spaces. The parser has dropped the comments."""
    return settings[key].strip().splitlines()


setup(
    version=settings["version"],
    python_requires=f">={settings['min_python']}",
    install_requires=requirements("requirements"),
    extras_require={extra: requirements(f"{extra}_requirements") for extra in ("cluster", "studies", "dev")},
)
