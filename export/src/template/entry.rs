//! The entry of a shape, compiled once so that no instance has to look for its placeholders.

use glam::{DAffine3, DMat4, DVec3};
use polyvm_runtime::geometry::{PlacedInstance, PrimitiveKind};

use crate::buffer::Buffer;
use crate::number;

/// About how long a number is, with its separator.
const NUMBER_BYTES: usize = 10;

/// A part of an entry's text.
pub(super) enum Piece<P> {
    Text(String),
    Placeholder(P),
}

/// Splits `text` at each `{name}` that `resolve` knows. Other braces belong to the target language,
/// and stay.
pub(super) fn split<P>(text: &str, resolve: impl Fn(&str) -> Option<P>) -> Vec<Piece<P>> {
    let mut pieces = Vec::new();
    let mut fragments = text.split('{');
    let mut plain = fragments.next().unwrap_or_default().to_owned();
    for fragment in fragments {
        if let Some((name, rest)) = fragment.split_once('}')
            && let Some(placeholder) = resolve(name)
        {
            pieces.extend([Piece::Text(plain), Piece::Placeholder(placeholder)]);
            plain = rest.to_owned();
        } else {
            plain.push('{');
            plain.push_str(fragment);
        }
    }
    pieces.push(Piece::Text(plain));
    pieces
}

pub(super) struct CompiledEntry {
    pieces: Vec<Piece<Placeholder>>,
    /// Only an instance whose entry shows its `{uid}` uses up a number.
    pub uses_uid: bool,
    pub estimated_bytes: usize,
}

impl CompiledEntry {
    pub fn new(text: &str, shape: &PrimitiveKind) -> Self {
        let pieces = split(text, |name| Placeholder::named(name, shape));
        let mut uses_uid = false;
        let mut estimated_bytes = 0;
        for piece in &pieces {
            uses_uid |= matches!(piece, Piece::Placeholder(Placeholder::Uid(_)));
            estimated_bytes += match piece {
                Piece::Text(text) => text.len(),
                Piece::Placeholder(Placeholder::Matrix(_)) => 16 * NUMBER_BYTES,
                Piece::Placeholder(_) => NUMBER_BYTES,
            };
        }
        Self {
            pieces,
            uses_uid,
            estimated_bytes,
        }
    }

    pub fn write(&self, placed: &PlacedInstance<'_>, uid: u64, out: &mut Buffer) {
        for piece in &self.pieces {
            match piece {
                Piece::Text(text) => out.push(text.as_bytes()),
                Piece::Placeholder(placeholder) => placeholder.write(placed, uid, out),
            }
        }
    }
}

/// Something that differs from one instance to the next.
#[derive(Clone, Copy)]
enum Placeholder {
    /// This word and a serial number.
    Uid(&'static str),
    /// Red, green, blue or alpha.
    Channel(usize),
    OneMinusAlpha,
    /// A coordinate of a point that is given in the instance's frame.
    Coordinate {
        point: DVec3,
        axis: usize,
    },
    Radius,
    Matrix(MatrixLayout),
}

#[derive(Clone, Copy)]
enum MatrixLayout {
    Columns,
    Rows,
    PovRay,
    /// The origin and two axes of each end of a band.
    Band,
}

impl Placeholder {
    fn named(name: &str, shape: &PrimitiveKind) -> Option<Self> {
        let kind = match shape {
            PrimitiveKind::Template => return None,
            PrimitiveKind::Box | PrimitiveKind::Mesh | PrimitiveKind::Tube(_) => "Box",
            PrimitiveKind::Grid => "Grid",
            PrimitiveKind::Sphere => "Sphere",
            PrimitiveKind::Dot => "Dot",
            PrimitiveKind::Line => "Line",
            PrimitiveKind::Triangle(_) => "Triangle",
            PrimitiveKind::Cylinder => "Cylinder",
            PrimitiveKind::Ellipsoid | PrimitiveKind::Shape(_) => "Shape",
        };
        match name {
            "uid" => Some(Self::Uid(kind)),
            "r" => Some(Self::Channel(0)),
            "g" => Some(Self::Channel(1)),
            "b" => Some(Self::Channel(2)),
            "alpha" => Some(Self::Channel(3)),
            "oneminusalpha" => Some(Self::OneMinusAlpha),
            _ => Self::of_geometry(name, shape),
        }
    }

    fn of_geometry(name: &str, shape: &PrimitiveKind) -> Option<Self> {
        let point = |names: [&str; 3], point: DVec3| {
            let axis = names.iter().position(|&known| known == name)?;
            Some(Self::Coordinate { point, axis })
        };
        match (shape, name) {
            (
                PrimitiveKind::Box
                | PrimitiveKind::Grid
                | PrimitiveKind::Cylinder
                | PrimitiveKind::Ellipsoid
                | PrimitiveKind::Shape(_),
                _,
            ) => match name {
                "matrix" => Some(Self::Matrix(MatrixLayout::Columns)),
                "columnmatrix" => Some(Self::Matrix(MatrixLayout::Rows)),
                "povmatrix" => Some(Self::Matrix(MatrixLayout::PovRay)),
                _ => None,
            },
            (PrimitiveKind::Mesh | PrimitiveKind::Tube(_), "matrix") => {
                Some(Self::Matrix(MatrixLayout::Band))
            }
            (PrimitiveKind::Sphere, "rad") => Some(Self::Radius),
            (PrimitiveKind::Sphere, _) => point(["cx", "cy", "cz"], DVec3::splat(0.5)),
            (PrimitiveKind::Dot, _) => point(["x", "y", "z"], DVec3::splat(0.5)),
            (PrimitiveKind::Line, _) => point(["x1", "y1", "z1"], DVec3::new(0.0, 0.5, 0.5))
                .or_else(|| point(["x2", "y2", "z2"], DVec3::new(1.0, 0.5, 0.5))),
            (&PrimitiveKind::Triangle([a, b, c]), _) => point(["p1x", "p1y", "p1z"], a)
                .or_else(|| point(["p2x", "p2y", "p2z"], b))
                .or_else(|| point(["p3x", "p3y", "p3z"], c)),
            _ => None,
        }
    }

    fn write(&self, placed: &PlacedInstance<'_>, uid: u64, out: &mut Buffer) {
        let value = match *self {
            Self::Uid(kind) => {
                out.push(kind.as_bytes());
                return number::integer(out, uid);
            }
            Self::Matrix(layout) => return write_matrix(layout, placed, out),
            Self::Channel(channel) => placed.color.0[channel].into(),
            Self::OneMinusAlpha => (1.0 - placed.color.alpha()).into(),
            Self::Coordinate { point, axis } => {
                DAffine3::from(placed.transform).transform_point3(point)[axis]
            }
            Self::Radius => placed.sphere().1,
        };
        number::general(out, value);
    }
}

fn write_matrix(layout: MatrixLayout, placed: &PlacedInstance<'_>, out: &mut Buffer) {
    let frame = DAffine3::from(placed.transform);
    let square = DMat4::from(frame);
    match layout {
        MatrixLayout::Columns => write_list(out, &square.to_cols_array(), b" "),
        MatrixLayout::Rows => write_list(out, &square.transpose().to_cols_array(), b" "),
        MatrixLayout::PovRay => write_list(out, &frame.to_cols_array(), b", "),
        MatrixLayout::Band => {
            let face = |frame: DAffine3| [frame.translation, frame.x_axis, frame.y_axis];
            let start = placed.previous.map_or(frame, DAffine3::from);
            for (index, vector) in [face(start), face(frame)].as_flattened().iter().enumerate() {
                if index > 0 {
                    out.push(b" 0 ");
                }
                write_list(out, &vector.to_array(), b" ");
            }
            out.push(b" 1");
        }
    }
}

fn write_list<const N: usize>(out: &mut Buffer, values: &[f64], separator: &[u8; N]) {
    for (index, &value) in values.iter().enumerate() {
        if index > 0 {
            out.push(separator);
        }
        number::general(out, value);
    }
}
