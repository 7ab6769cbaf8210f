//! The stable API for reading a model as data, whichever language built it.

use std::io;
use std::sync::Arc;

use polyvm_runtime::geometry::Detail;
use polyvm_runtime::zomic::MILLIMETRES_PER_UNIT;
use polyvm_runtime::{PartSink, Scene};

/// What a session had built when [`Session::model`](crate::Session::model) was called. It shares
/// its memory with the session, and later inputs do not change it.
///
/// Coordinates are along the script's own axes. Zomic, Simplex and Blox are in millimetres, and
/// EisenScript and GeoScript in the script's own units.
#[derive(Clone)]
pub struct Model {
    pub(crate) scene: Scene,
    /// The sides of round shapes, if the user has chosen.
    pub(crate) detail: Option<u32>,
}

/// A piece of a model that has one colour: an EisenScript instance, a Zomic ball or strut, a Blox
/// cuboid, or all that has one colour in a Simplex product.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// The Simplex product or the Blox solution that it belongs to.
    pub object: Option<Arc<str>>,
    /// Red, green, blue and alpha, from 0 to 1, in sRGB.
    pub color: [f32; 4],
    /// Its shape, in its place in the model.
    pub mesh: Mesh,
}

/// Triangles, lines and dots that index one list of vertices.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The x, y and z of each vertex.
    pub vertices: Vec<[f64; 3]>,
    /// Each runs counter-clockwise, seen from outside.
    pub triangles: Vec<[u32; 3]>,
    /// What EisenScript's `line` and `grid` are made of.
    pub lines: Vec<[u32; 2]>,
    /// What EisenScript's `dot` is made of.
    pub dots: Vec<u32>,
}

/// The centre of a Zomic ball, or a named point of a GeoScript figure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point<'a> {
    /// Its name in the script. A ball has none.
    pub name: Option<&'a str>,
    /// Its x, y and z. A figure lies in the plane z = 0.
    pub position: [f64; 3],
}

/// A Zomic strut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strut {
    /// The balls that it joins, as indices into [`Model::points`].
    pub ends: [usize; 2],
    /// The colour of its axis, such as `blue`.
    pub color: &'static str,
}

impl Model {
    /// All that a mesh file would hold. A GeoScript figure has no parts. Each mesh is made only
    /// when the iterator reaches it.
    pub fn parts(&self) -> impl Iterator<Item = Part> {
        // Instances may be far too many to list, so they are left to an iterator of their own.
        let mut listed = PartList::default();
        if !self.scene.is_made_of_instances() {
            let walk = self.scene.parts(&mut listed);
            walk.expect("a list takes every part");
        }
        let instances = self.scene.instances().filter_map(|placed| placed.part());
        let parts = instances.map(|part| (None, part)).chain(listed.parts);
        let mut detail = self.detail.map(Detail::new);
        parts.map(move |(object, mut part)| {
            if let Some(detail) = &mut detail {
                part.geometry = detail.applied_to(&part.geometry);
            }
            Part {
                object,
                color: part.color.0,
                mesh: Mesh::of(&part),
            }
        })
    }

    /// Zomic's balls in the order in which they were built, or GeoScript's named points in the
    /// order of their definitions.
    pub fn points(&self) -> impl Iterator<Item = Point<'_>> {
        let balls = self.scene.as_zomic().into_iter().flat_map(|zome| {
            (0..zome.model.ball_count() as u32).map(|ball| Point {
                name: None,
                position: (zome.model.position(ball) * MILLIMETRES_PER_UNIT).to_array(),
            })
        });
        let named = self.scene.figure().into_iter().flat_map(|it| &it.points);
        balls.chain(named.map(|(name, [x, y])| Point {
            name: Some(name),
            position: [*x, *y, 0.0],
        }))
    }

    /// Zomic's struts, in the order in which they were built.
    pub fn struts(&self) -> impl Iterator<Item = Strut> {
        let zome = self.scene.as_zomic().into_iter();
        let struts = zome.flat_map(|zome| zome.model.struts());
        struts.map(|strut| Strut {
            ends: strut.ends.map(|ball| ball as usize),
            color: strut.color.name(),
        })
    }

    /// Whether +z is up, as in Simplex and Blox. Otherwise +y is.
    pub fn is_z_up(&self) -> bool {
        self.scene.is_z_up()
    }
}

impl Mesh {
    pub(crate) fn of(part: &polyvm_runtime::Part) -> Self {
        Self {
            vertices: part.vertices().map(|vertex| vertex.to_array()).collect(),
            triangles: part.triangles().collect(),
            lines: part.mesh().lines.clone(),
            dots: part.mesh().points.clone(),
        }
    }
}

/// Collects parts, each with the name of its object.
#[derive(Default)]
struct PartList {
    current_object: Option<Arc<str>>,
    parts: Vec<(Option<Arc<str>>, polyvm_runtime::Part)>,
}

impl PartSink for PartList {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.current_object = Some(name.into());
        Ok(())
    }

    fn part(&mut self, part: &polyvm_runtime::Part) -> io::Result<()> {
        self.parts.push((self.current_object.clone(), part.clone()));
        Ok(())
    }
}
