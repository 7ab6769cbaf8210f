//! PLY, read back and compared with STL.

use glam::DVec3;

use super::written;
use crate::meshes::stl_triangles;

#[test]
fn ply_holds_the_triangles_of_stl_with_colours_and_edges() {
    let script = "{ color #336699 fx } box { x 2 } sphere line";
    let ply = written("a.es", script, "--format ply");
    let marker = b"end_header\n";
    let marker_start = ply.windows(marker.len()).position(|bytes| bytes == marker);
    let (header, body) = ply.split_at(marker_start.unwrap() + marker.len());
    let header = str::from_utf8(header).unwrap();
    let count = |element: &str| -> usize {
        let count = header.lines().find_map(|line| line.strip_prefix(element));
        count.unwrap().parse().unwrap()
    };

    // A vertex is three floats and a colour. A face is a count of one byte, and three indices.
    const VERTEX_BYTES: usize = 16;
    const FACE_BYTES: usize = 13;
    let (vertices, rest) = body.split_at(VERTEX_BYTES * count("element vertex "));
    let (faces, edges) = rest.split_at(FACE_BYTES * count("element face "));
    assert_eq!(vertices[12..16], [0x33, 0x66, 0x99, 0xff]);
    assert_eq!(count("element edge "), 1);
    assert_eq!(edges.len(), 8);

    let three_words = |bytes: &[u8]| <[[u8; 4]; 3]>::try_from(&bytes.as_chunks().0[..3]).unwrap();
    let vertex = |index| {
        let start = VERTEX_BYTES * u32::from_le_bytes(index) as usize;
        let position = three_words(&vertices[start..]).map(f32::from_le_bytes);
        DVec3::from(position.map(f64::from))
    };
    let triangles: Vec<_> = faces
        .chunks(FACE_BYTES)
        .map(|face| three_words(&face[1..]).map(vertex))
        .collect();
    let stl = written("a.es", script, "--format stl");
    assert_eq!(triangles, stl_triangles(&stl));
}
