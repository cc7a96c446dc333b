"""The zip, the installer, and the rules that keep the plugin working in every QGIS. None needs QGIS."""

import ast
import configparser
import re
import sys
import zipfile

import pytest
from click.testing import CliRunner

from geoqra._version import __version__
from geoqra.cli import cli
from geoqra.cli.qgis_plugin import plugin_files

SOURCES = {name: content.decode() for name, content in plugin_files().items() if name.endswith(".py")}


def command(*arguments):
    return CliRunner().invoke(cli, ["qgis-plugin", *map(str, arguments)])


def test_the_zip_is_one_folder_with_this_engines_version(tmp_path):
    assert command("--out", tmp_path / "a.zip").exit_code == 0
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"geoqra"}
        assert not [name for name in archive.namelist() if "cache" in name]
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("geoqra/metadata.txt").decode())
    general = metadata["general"]
    assert (general["version"], general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == (
        __version__,
        "3.22",
        "4.99",
    )


def test_install_enables_the_plugin_in_the_default_profile_and_touches_no_other_setting(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    profile = tmp_path / "profiles" / "工作"
    stale, settings = profile / "python" / "plugins" / "geoqra" / "old.py", profile / "QGIS" / "QGIS3.ini"
    for path in (stale, settings):
        path.parent.mkdir(parents=True)
    stale.touch()
    (tmp_path / "profiles" / "profiles.ini").write_bytes(b"[core]\ndefaultProfile=\\x5de5\\x4f5c\n")
    settings.write_bytes(
        b"[PythonPlugins]\r\ngeoqra=false\r\nother=true\r\n\r\n[UI]\r\ngeoqra=@ByteArray(\\0%)\r\n"
    )
    expected = settings.read_bytes().replace(b"geoqra=false", b"geoqra=true")
    assert command("--install").exit_code == 0
    assert settings.read_bytes() == expected
    assert (profile / "geoqra-engine.txt").read_text("utf-8") == sys.executable
    assert stale.with_name("metadata.txt").exists() and not stale.exists()


def test_bad_requests_are_refused(tmp_path):
    (tmp_path / "file").touch()
    for arguments in ([], ["--profile", tmp_path], ["--out", tmp_path / "file" / "a.zip"]):
        assert command(*arguments).exit_code == 2


@pytest.mark.parametrize("name", SOURCES)
def test_a_module_suits_every_qgis(name):
    tree = ast.parse(SOURCES[name], feature_version=(3, 7))
    imported = [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    imported += [
        node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.level
    ]
    assert {module.split(".")[0] for module in imported} <= {"qgis", *sys.stdlib_module_names} - {"tomllib"}
    assert not re.findall(r"\bQt\.[A-Z]\w*\b(?!\.)|\.exec_\(", SOURCES[name]), "Qt 6 needs scoped enums"
