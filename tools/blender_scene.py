"""Imports a mesh file into Blender with its default settings, and measures what has arrived."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy
from numpy.typing import NDArray

IMPORTERS = {
    ".glb": bpy.ops.import_scene.gltf,
    ".obj": bpy.ops.wm.obj_import,
    ".ply": bpy.ops.wm.ply_import,
    ".stl": bpy.ops.wm.stl_import,
}

# A corner is shaded smoothly if the cosine between its normal and its face's is below this.
MAX_SMOOTH_COSINE = 0.9999


@dataclass
class BlenderScene:
    """Lengths are in Blender's units, which it calls metres, and +z is up."""

    size: NDArray[numpy.float64]
    triangles: int
    smooth_triangles: int
    # Red, green and blue in linear light, from the vertices or else from the materials.
    colors: set[tuple[float, ...]]


@contextmanager
def quiet() -> Iterator[None]:
    """Blender's importers print from C, so the descriptor itself is redirected."""
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def values(collection: bpy.types.bpy_prop_collection, name: str, width: int) -> NDArray[numpy.float32]:
    array = numpy.empty(len(collection) * width, dtype=numpy.float32)
    collection.foreach_get(name, array)
    return array.reshape(-1, width)


def smooth_triangles(mesh: bpy.types.Mesh) -> int:
    corners = values(mesh.corner_normals, "vector", 3).reshape(-1, 3, 3)
    cosines = (corners * values(mesh.polygon_normals, "vector", 3)[:, None]).sum(axis=2)
    return int((cosines.min(axis=1) < MAX_SMOOTH_COSINE).sum())


def colors(mesh: bpy.types.Mesh) -> set[tuple[float, ...]]:
    if mesh.color_attributes:
        return set(map(tuple, numpy.unique(values(mesh.color_attributes[0].data, "color", 4)[:, :3], axis=0)))
    shaders = (material.node_tree.nodes["Principled BSDF"] for material in mesh.materials)
    return {tuple(shader.inputs["Base Color"].default_value[:3]) for shader in shaders}


def load(path: Path) -> BlenderScene:
    with quiet():
        bpy.ops.wm.read_factory_settings(use_empty=True)
        IMPORTERS[path.suffix](filepath=str(path))
    bpy.context.view_layer.update()

    scene = BlenderScene(numpy.zeros(3), 0, 0, set())
    points = []
    for placed in bpy.context.scene.objects:
        if placed.type != "MESH" or not placed.data.polygons:
            continue
        mesh = placed.data
        corners = values(mesh.vertices, "co", 3)[values(mesh.loops, "vertex_index", 1)[:, 0].astype(int)]
        matrix = numpy.array(placed.matrix_world)
        points.append(corners @ matrix[:3, :3].T + matrix[:3, 3])
        scene.triangles += len(mesh.polygons)
        scene.smooth_triangles += smooth_triangles(mesh)
        scene.colors |= colors(mesh)
    scene.size = numpy.ptp(numpy.concatenate(points), axis=0)
    return scene
