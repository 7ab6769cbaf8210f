//! What a Blox program leaves behind: structures of coloured boxes, and the count of each `Build`.

use glam::{DAffine3, DVec3, I64Vec3};

use crate::geometry::SourcePosition;
use crate::text::{counted, grouped};
use crate::{Geometry, Part, Rgba};

/// The side of a block in exported files.
pub const MILLIMETRES_PER_BLOCK: f64 = 10.0;

/// The space between neighbouring structures in the layout, in blocks.
const GAP: i64 = 2;

/// The colours of a frame's edges. The pale one is for a frame so dark that the other would vanish.
const DARK_EDGE: u32 = 0x16181d;
const PALE_EDGE: u32 = 0x9aa0aa;

/// A frame is dark if none of its red, green and blue is above this.
const MAX_DARK_LEVEL: f32 = 0.3;

/// A box of unit blocks, given by its minimum corner and its extent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cuboid {
    pub at: I64Vec3,
    pub size: I64Vec3,
    pub color: Rgba,
    /// Where the frame that it is a copy of was created.
    pub source: SourcePosition,
}

impl Cuboid {
    /// The maximum corner.
    pub fn end(&self) -> I64Vec3 {
        self.at + self.size
    }

    /// The box with its structure's corner at `origin`, where a block is `unit` long.
    pub fn part(&self, origin: I64Vec3, unit: f64) -> Part {
        let at = (origin + self.at).as_dvec3();
        let size = self.size.as_dvec3();
        let transform = DAffine3::from_scale(DVec3::splat(unit))
            * DAffine3::from_translation(at)
            * DAffine3::from_scale(size);
        Part {
            geometry: Geometry::Box,
            transform,
            color: self.color,
        }
    }

    /// The twelve edges of [`Self::part`], which tell it from its neighbours of the same colour.
    pub(crate) fn edges(&self, origin: I64Vec3, unit: f64) -> Part {
        let [red, green, blue, _] = self.color.0;
        let is_dark = red.max(green).max(blue) <= MAX_DARK_LEVEL;
        Part {
            geometry: Geometry::Grid,
            color: Rgba::from_hex(if is_dark { PALE_EDGE } else { DARK_EDGE }),
            ..self.part(origin, unit)
        }
    }
}

/// Boxes whose common minimum corner is the origin.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Structure {
    pub cuboids: Vec<Cuboid>,
}

impl Structure {
    /// Moves `cuboids` together so that their minimum corner is the origin.
    pub fn new(mut cuboids: Vec<Cuboid>) -> Self {
        let low = cuboids
            .iter()
            .map(|cuboid| cuboid.at)
            .reduce(I64Vec3::min)
            .unwrap_or_default();
        for cuboid in &mut cuboids {
            cuboid.at -= low;
        }
        Self { cuboids }
    }

    pub(crate) fn size(&self) -> I64Vec3 {
        self.cuboids
            .iter()
            .map(Cuboid::end)
            .fold(I64Vec3::ZERO, I64Vec3::max)
    }
}

/// How many solutions one `Build` found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BuildCount {
    pub count: u64,
    /// False if `--max-solutions` stopped the search.
    pub is_complete: bool,
}

/// The scene of a Blox program.
#[derive(Clone, Debug, Default)]
pub struct Assembly {
    pub builds: Vec<BuildCount>,
    /// The structures that were displayed, in order.
    pub structures: Vec<Structure>,
}

impl Assembly {
    /// Each structure with the place of its corner, in blocks, when all are laid out in a square.
    pub fn laid_out(&self) -> impl Iterator<Item = (I64Vec3, &Structure)> {
        let sizes = self.structures.iter().map(Structure::size);
        let pitch = sizes.fold(I64Vec3::ZERO, I64Vec3::max) + GAP;
        let columns = ((self.structures.len() as f64).sqrt().ceil() as i64).max(1);
        let corner = move |index: i64| I64Vec3::new(index % columns, index / columns, 0) * pitch;
        (0..).map(corner).zip(&self.structures)
    }

    /// The boxes of all the structures.
    pub(crate) fn cuboids(&self) -> impl Iterator<Item = &Cuboid> {
        self.structures.iter().flat_map(|it| &it.cuboids)
    }

    fn counts(&self) -> AssemblyCounts {
        let mut counts = AssemblyCounts::default();
        counts.add(self);
        counts
    }

    /// The solutions of all the `Build`s or, with none of those, the structures that were
    /// displayed, and the word for one.
    pub(crate) fn size(&self) -> (u64, &'static str) {
        let AssemblyCounts { displayed, found } = self.counts();
        found.map_or((displayed, "structure"), |found| (found, "solution"))
    }

    /// See [`AssemblyCounts::describe`].
    pub fn describe(&self) -> String {
        self.counts().describe()
    }
}

/// How many structures some assemblies have displayed and found.
#[derive(Clone, Copy, Debug, Default)]
pub struct AssemblyCounts {
    displayed: u64,
    /// `None` if there has been no `Build`.
    found: Option<u64>,
}

impl AssemblyCounts {
    pub fn add(&mut self, assembly: &Assembly) {
        self.displayed += assembly.structures.len() as u64;
        for build in &assembly.builds {
            self.found = Some(self.found.unwrap_or(0).saturating_add(build.count));
        }
    }

    /// A summary such as "100 structures displayed, 2,758 found".
    pub fn describe(&self) -> String {
        let shown = format!("{} displayed", counted(self.displayed, "structure"));
        match self.found {
            Some(found) => format!("{shown}, {} found", grouped(found)),
            None => shown,
        }
    }
}
