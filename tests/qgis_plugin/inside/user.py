"""Someone at the QGIS window, who clicks and types."""

import contextlib
import json
import os
import time
from pathlib import Path

import qgis.utils
from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLineEdit, QWidget

EAST, NORTH = 836_000, 819_000
PATIENCE_S = 600


def settle():
    QTest.qWait(20)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        settle()


def is_running(process_id):
    """One that has ended, but is not yet reaped, has no command line."""
    with contextlib.suppress(OSError):
        return bool((Path("/proc") / process_id.strip() / "cmdline").read_bytes())
    return False


def shape(wkt):
    """A shape given in metres from the test study's origin."""
    geometry = QgsGeometry.fromWkt(wkt)
    geometry.translate(EAST, NORTH)
    return geometry


def feature(layer, wkt, *values):
    row = QgsFeature(layer.fields())
    row.setGeometry(shape(wkt))
    row.setAttributes(list(values))
    return row


def memory_layer(name, kind, fields, *rows):
    layer = QgsVectorLayer(f"{kind}?crs=EPSG:2326" + "".join(f"&field={f}" for f in fields), name, "memory")
    assert layer.dataProvider().addFeatures([feature(layer, *row) for row in rows])[0]
    return QgsProject.instance().addMapLayer(layer)


class User:
    def __init__(self, folder, python):
        self.folder, self.python = folder, python
        self.study = folder / "study.toml"
        self.iface, self.project = qgis.utils.iface, QgsProject.instance()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        os.environ.pop("GEOQRA_PYTHON", None)
        for designer in self.iface.openLayoutDesigners():
            designer.close()
        for layer in self.project.mapLayers().values():
            if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                layer.rollBack()
        self.project.clear()
        if self.plugin.dock is not None:
            self.plugin.dock.controller.cancel()
            self.wait()
        settle()

    @property
    def plugin(self):
        return qgis.utils.plugins["geoqra"]

    def start(self, afresh=False):
        """Open the dock. `afresh` reloads the plugin first, as a restart of QGIS would."""
        if afresh or (self.plugin.dock is not None and not self.plugin.dock.controller.schema):
            qgis.utils.reloadPlugin("geoqra")
        self.plugin.action.trigger()
        self.dock = self.plugin.dock
        self.wait()

    def wait(self):
        wait_until(lambda: self.plugin.dock.controller.job is None)
        settle()

    def open_study(self):
        self.start()
        self.answer(self.study)
        self.press("Open…")
        assert not self.problems(), self.problems()

    def answer(self, path):
        """Get ready to give the next file dialog this path, and to discard any study left from before."""

        def reply():
            dialog = QApplication.activeModalWidget()
            if isinstance(dialog, QFileDialog):
                timer.stop()
                box = dialog.findChild(QLineEdit, "fileNameEdit")
                box.setText(str(path))
                QTest.keyClick(box, Qt.Key.Key_Return)
            elif dialog is not None:
                dialog.button(dialog.StandardButton.Discard).click()

        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        timer = self.timer = QTimer()
        timer.timeout.connect(reply)
        timer.start(20)

    def new(self, kind, title, path):
        self.answer(path)
        (submenu,) = [each.menu() for each in self.dock.new_button.menu().actions() if kind in each.text()]
        (action,) = [each for each in submenu.actions() if each.text() == title]
        action.trigger()
        self.wait()

    def turn_to(self, title):
        tabs = self.dock.tabs
        tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index(title))
        settle()

    def field(self, name):
        settle()
        (found,) = self.dock.tabs.currentWidget().findChildren(QWidget, name)
        assert found.isEnabled(), name
        return found

    def press(self, title, wait=True):
        settle()
        (found,) = [
            each
            for each in self.dock.findChildren(QAbstractButton)
            if each.text() == title and each.isVisible()
        ]
        assert found.isEnabled(), title
        QTest.mouseClick(found, Qt.MouseButton.LeftButton)
        if wait:
            self.wait()

    def type(self, name, text):
        box = self.field(name)
        box.clear()
        box.insert(text)
        QTest.keyClick(box, Qt.Key.Key_Return)

    def choose(self, name, text):
        box = self.field(name)
        index = box.findText(text)
        assert index >= 0, [box.itemText(each) for each in range(box.count())]
        box.setCurrentIndex(index)
        box.activated.emit(index)

    def problems(self):
        return [self.dock.problems.item(row).text() for row in range(self.dock.problems.count())]

    def click_problem(self, words):
        problems = self.dock.problems
        (row,) = [row for row, text in enumerate(self.problems()) if words in text]
        problems.scrollToItem(problems.item(row))
        middle = problems.visualItemRect(problems.item(row)).center()
        QTest.mouseClick(problems.viewport(), Qt.MouseButton.LeftButton, pos=middle)

    def summary(self, results):
        return json.loads((self.folder / results / "summary.json").read_text(encoding="utf-8"))

    def layers_from(self, name):
        return [layer for layer in self.project.mapLayers().values() if name in layer.source()]

    def use_engine(self, script):
        """Stand a shell script in for the engine's Python. It may hand over with `exec $PYTHON "$@"`."""
        path = self.folder / "python"
        path.write_text(
            f"#!/bin/sh\nPYTHON='{self.python}'\ncd '{self.folder}'\n{script}\n", encoding="utf-8"
        )
        path.chmod(0o755)
        os.environ["GEOQRA_PYTHON"] = str(path)
