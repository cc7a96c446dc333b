"""Open a GeoPackage's layers in QGIS as a planner would, then its project, and print what was found.

QGIS's own Python runs this: open_in_qgis.py GEOPACKAGE FOLDER_FOR_PICTURES
"""

import json
import os
import sqlite3
import sys


def draw(layers, extent, path):
    """Return how much of the picture is not white."""
    from qgis import core
    from qgis.PyQt.QtCore import QSize

    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setExtent(extent.buffered(20))
    settings.setOutputSize(QSize(900, 700))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    image.save(path)
    return len(image.constBits().asstring(image.sizeInBytes()).replace(b"\xff", b""))


def main(path, folder):
    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=folder)
    from qgis import core

    application = core.QgsApplication([], False)
    application.initQgis()
    found = {}
    query = "SELECT table_name, data_type != 'features' FROM gpkg_contents WHERE data_type != 'attributes'"
    for name, raster in sqlite3.connect(path).execute(query).fetchall():
        if raster:
            layer = core.QgsRasterLayer(f"GPKG:{path}:{name}", name)
        else:
            layer = core.QgsVectorLayer(f"{path}|layername={name}", name)
        found[name] = {
            "raster": bool(raster),
            "renderer": layer.renderer().type(),
            "labelled": not raster and layer.labelsEnabled(),
            "painted": draw([layer], layer.extent(), f"{folder}/{name}.png"),
        }

    project = core.QgsProject.instance()
    project.read(f"geopackage:{path}?projectName=results")
    layers = {layer.name(): layer for layer in project.mapLayers().values() if layer.isValid()}
    draw(project.layerTreeRoot().checkedLayers(), layers["study_area"].extent(), f"{folder}/project.png")
    print(json.dumps([found, {name: layer.renderer().type() for name, layer in layers.items()}]), flush=True)
    os._exit(0)  # QGIS can crash as it shuts down


if __name__ == "__main__":
    main(*sys.argv[1:])
