//! Joins the corners of an orthogonal polyhedron with triangles, by a sweep through each plane.
//!
//! This is Hertel and Mehlhorn's plane-sweep triangulation. It adds no vertex, so the faces of
//! different planes fit together, and it needs no outlines, since a corner knows which quadrants
//! around it are part of a face. The sweep goes east, and north within each column. Wherever the
//! sweep line crosses a face there is a *front*: the chain of vertices at which the triangles end
//! so far. A new vertex joins one end of a front, and cuts off the ears that this makes.
//!
//! ```text
//! b-------e    After a and b, the front is a b. Then c joins its south end, and cuts off a c b.
//! |       |    d joins it too, and cuts off c d b, which leaves d b.
//! |   d---f    f cuts off d f b, and e closes the front with f e b.
//! a---c
//! ```

use std::collections::{BTreeMap, VecDeque};

use glam::I64Vec2;
use polyvm_vm::{Control, Fault};
use rayon::prelude::*;

use super::corners::Corner;

/// An ear that is fewer lattice steps high than this could be turned over by rounding. It is left
/// for a later vertex, which makes better triangles of it.
const MIN_EAR_HEIGHT: i64 = 4;

type Triangle = [u32; 3];

/// A corner, as one of its three planes has it.
#[derive(Clone, Copy)]
struct Vertex {
    /// The coordinates of the plane, to the east and to the north.
    place: [i32; 3],
    index: u32,
    /// Whether there is a face to the south-west, south-east, north-west and north-east.
    quadrants: [bool; 4],
}

/// The triangles of all the faces, which index `corners`.
pub(super) fn triangulate(corners: &[Corner], control: &Control) -> Result<Vec<Triangle>, Fault> {
    let mut triangles = Vec::new();
    for axis in 0..3 {
        let numbered = (0..).zip(corners);
        let mut vertices: Vec<_> = numbered
            .map(|(index, corner)| Vertex::of(corner, index, axis))
            .collect();
        vertices.par_sort_unstable_by_key(|vertex| vertex.place);

        let planes = vertices.par_chunk_by(|a, b| a.place[0] == b.place[0]);
        let planes = planes.map(|plane| control.check().map(|()| triangulate_plane(plane)));
        triangles.extend(planes.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
    }
    Ok(triangles)
}

fn triangulate_plane(vertices: &[Vertex]) -> Vec<Triangle> {
    let mut sweep = Sweep::default();
    for &vertex in vertices {
        sweep.pass(vertex);
    }
    // The solid starts at even coordinates, so faces there look backwards.
    if vertices[0].place[0] % 2 == 0 {
        for triangle in &mut sweep.triangles {
            triangle.swap(1, 2);
        }
    }
    sweep.triangles
}

impl Vertex {
    fn of(corner: &Corner, index: u32, axis: usize) -> Self {
        let axes = [axis, (axis + 1) % 3, (axis + 2) % 3];
        let [ahead, east, north] = axes.map(|axis| 1 << axis);
        let is_full = |octant: u8| corner.octants >> octant & 1 == 1;
        Self {
            place: axes.map(|axis| corner.at[axis]),
            index,
            quadrants: [0, east, north, east + north].map(|at| is_full(at) != is_full(at + ahead)),
        }
    }

    fn point(self) -> I64Vec2 {
        I64Vec2::new(self.place[1].into(), self.place[2].into())
    }
}

/// A chain of vertices, from south to north.
struct Front(VecDeque<Vertex>);

#[derive(Default)]
struct Sweep {
    /// Each front, by the edge that bounds it to the south. The key is twice the northing of the
    /// vertex at which that edge starts, and one more if the edge runs north.
    fronts: BTreeMap<i64, Front>,
    triangles: Vec<Triangle>,
}

impl Sweep {
    fn pass(&mut self, vertex: Vertex) {
        let [south_west, south_east, north_west, north_east] = vertex.quadrants;
        let has_west_edge = south_west != north_west;
        let has_south_edge = south_west != south_east;
        let has_east_edge = south_east != north_east;
        let has_north_edge = north_west != north_east;
        let east_key = 2 * vertex.point().y;

        // First come the edges that end here. `upper` is the front in the north-west.
        let mut upper = match (has_south_edge, has_west_edge) {
            (true, true) if south_west => {
                self.take_below(east_key).close(vertex, &mut self.triangles);
                None
            }
            _ if !north_west => None,
            (_, true) => self.fronts.remove(&east_key),
            (true, false) => Some(self.take_below(east_key)),
            (false, false) => Some(below(&mut self.fronts, east_key).split()),
        };
        if let Some(upper) = &mut upper {
            upper.extend_south(vertex, &mut self.triangles);
        }
        if south_east {
            below(&mut self.fronts, east_key).extend_north(vertex, &mut self.triangles);
        }

        // Then come the edges that start here.
        if has_east_edge && has_north_edge && north_east {
            self.fronts.insert(east_key, Front([vertex].into()));
        }
        match upper {
            Some(upper) if has_east_edge || has_north_edge => {
                let key = east_key + i64::from(has_north_edge);
                self.fronts.insert(key, upper);
            }
            Some(upper) => {
                let lower = below(&mut self.fronts, east_key);
                lower.0.extend(upper.0.into_iter().skip(1));
            }
            None => {}
        }
    }

    /// Takes out the last front before `key`.
    fn take_below(&mut self, key: i64) -> Front {
        let last = self.fronts.range(..key).next_back().map(|(&key, _)| key);
        let front = last.and_then(|key| self.fronts.remove(&key));
        front.expect("every face has a front")
    }
}

/// The last front before `key`.
fn below(fronts: &mut BTreeMap<i64, Front>, key: i64) -> &mut Front {
    let last = fronts.range_mut(..key).next_back();
    last.expect("every face has a front").1
}

impl Front {
    fn extend_south(&mut self, vertex: Vertex, triangles: &mut Vec<Triangle>) {
        while let Some(&next) = self.0.get(1)
            && cut_ear([next, self.0[0], vertex], triangles)
        {
            self.0.pop_front();
        }
        self.0.push_front(vertex);
    }

    fn extend_north(&mut self, vertex: Vertex, triangles: &mut Vec<Triangle>) {
        while let last @ 1.. = self.0.len() - 1
            && cut_ear([vertex, self.0[last], self.0[last - 1]], triangles)
        {
            self.0.pop_back();
        }
        self.0.push_back(vertex);
    }

    /// Fills what is left of a face that ends at `vertex`.
    fn close(mut self, vertex: Vertex, triangles: &mut Vec<Triangle>) {
        let edges = self.0.make_contiguous().windows(2);
        triangles.extend(edges.map(|edge| [edge[0].index, vertex.index, edge[1].index]));
    }

    /// Cuts the front at its latest vertex, which the next one can always see, and returns the
    /// northern part. Both parts have that vertex.
    fn split(&mut self) -> Self {
        let latest = (0..self.0.len()).max_by_key(|&index| self.0[index].place);
        let northern = self.0.split_off(latest.unwrap_or(0));
        self.0.push_back(northern[0]);
        Self(northern)
    }
}

/// Adds the triangle whose tip is the second vertex, if it runs counter-clockwise and is no sliver.
fn cut_ear(ear: [Vertex; 3], triangles: &mut Vec<Triangle>) -> bool {
    let [from, tip, to] = ear.map(Vertex::point);
    let is_blunt = (tip - from).dot(to - tip) > 0;
    let min_height = if is_blunt { MIN_EAR_HEIGHT } else { 0 };
    let is_ear = (tip - from).perp_dot(to - tip) > min_height * (to - from).abs().max_element();
    if is_ear {
        triangles.push(ear.map(|vertex| vertex.index));
    }
    is_ear
}
