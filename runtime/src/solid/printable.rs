//! A whole model as a solid that is fit to print.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use polyvm_vm::Fault;

use super::Kernel;
use super::filaments::Filaments;
use super::operands::Tolerances;
use super::shells::{Filling, Shell, fill_voids};
use super::survey::{Parts, Survey};
use super::unite::United;
use super::weld::keep_vertices_apart;
use crate::geometry::Detail;
use crate::text::{counted, rounded};
use crate::{Bounds, Geometry, Mesh, Part, Progress, Rgba};

/// The rounds of fixed-point iteration in [`PrintOptions::thickness_in_model`]. They are enough to
/// get a thickness of up to half the longest side right to six digits.
const FITTING_ROUNDS: usize = 20;

/// A solid that is not fitted may yet be enlarged in the slicer. Detail is kept as if it were
/// printed at least this many millimetres long, which fills a common bed.
const ASSUMED_PRINT_LENGTH: f64 = 200.0;

/// How many millimetres a facet may stray from a round surface: about one fine layer.
const FACET_TOLERANCE: f64 = 0.1;

/// Round parts with fewer triangles than this unite in seconds, so they keep their usual facets.
const MIN_COARSENED_TRIANGLES: usize = 200_000;

/// A sealed void of fewer cubic millimetres than this saves nothing, and only troubles a slicer.
const MIN_VOID_VOLUME: f64 = 1.0;

/// A ball is at least this many times as wide as its struts, so that it covers their ends.
const MIN_BALL_RATIO: f64 = 1.25;

/// Dilating by colour moves a face by less than this many margins.
const COLOR_DILATION_MARGINS: f64 = 4.0;

/// What the user has asked of the solid.
#[derive(Clone, Copy, Debug, Default)]
pub struct PrintOptions {
    /// The thickness of struts, lines, grids and dots, in the units of the result.
    pub thickness: Option<f64>,
    /// The length that the longest side is to have.
    pub longest_side: Option<f64>,
    /// The sides of spheres, cylinders, cones and tori. Without it, small ones may get fewer than
    /// is usual.
    pub detail: Option<u32>,
    /// The factor by which files will scale the result. The report allows for it.
    pub file_scale: Option<f64>,
    /// Whether some output needs [the one mesh](Printable::whole) of a model of several colours.
    pub needs_whole: bool,
    /// Whether some output can keep the colours apart.
    pub needs_colors: bool,
}

/// The sizes of a model of balls and struts, whose parts are all spheres and cylinders.
#[derive(Clone, Copy)]
pub(crate) struct Framework {
    pub ball_diameter: f64,
    pub strut_diameter: f64,
}

impl Framework {
    /// How far the balls grow all round if the struts are made `thickness` thick.
    fn ball_growth(self, thickness: f64) -> f64 {
        (MIN_BALL_RATIO * thickness - self.ball_diameter).max(0.0) / 2.0
    }

    /// A ball or a strut, as it is if the struts are made `thickness` thick.
    fn resized(self, part: &Part, thickness: f64) -> Part {
        let scale = match part.geometry {
            Geometry::Cylinder => DVec3::splat(thickness / self.strut_diameter).with_x(1.0),
            _ => DVec3::splat(1.0 + 2.0 * self.ball_growth(thickness) / self.ball_diameter),
        };
        let recentring = DAffine3::from_translation((1.0 - scale) / 2.0);
        Part {
            transform: part.transform * recentring * DAffine3::from_scale(scale),
            ..part.clone()
        }
    }
}

impl PrintOptions {
    /// The factor that gives a model with these bounds the longest side that was asked for.
    fn scale_for(self, bounds: Bounds) -> f64 {
        let scale = self.longest_side.map(|it| it / bounds.size().max_element());
        scale.filter(|scale| scale.is_finite()).unwrap_or(1.0)
    }

    /// The thickness that was asked for, in the model's units before scaling.
    ///
    /// Rods and balls stick out of the model, and so change the scale on which their own size
    /// depends. Iterating finds the thickness at which the two agree.
    fn thickness_in_model(
        self,
        survey: &Survey,
        framework: Option<Framework>,
    ) -> Result<Option<f64>, Fault> {
        let Some(wanted) = self.thickness else {
            return Ok(None);
        };
        let overhang = match framework {
            Some(_) => MIN_BALL_RATIO * wanted,
            None => survey.wire_bounds.map_or(0.0, |_| wanted),
        };
        if self.longest_side.is_some_and(|side| overhang > side) {
            return Err("the thickness is too great for a solid of that size".into());
        }

        let mut thickness = 0.0;
        for _ in 0..FITTING_ROUNDS {
            let growth = framework.map_or(0.0, |framework| framework.ball_growth(thickness));
            let rods = survey.wire_bounds.map(|wires| wires.grown(thickness / 2.0));
            let bounds = rods
                .into_iter()
                .fold(survey.bounds.grown(growth), Bounds::union);
            thickness = wanted / self.scale_for(bounds);
        }
        Ok(Some(thickness))
    }

    /// The length in the model that is printed as one millimetre.
    fn millimetre(self, survey: &Survey) -> f64 {
        let side = survey.longest_side();
        side / self.longest_side.unwrap_or(side.max(ASSUMED_PRINT_LENGTH))
    }
}

/// What the user may need to know about a solid. Its lengths are those of the result.
#[derive(Clone, Default)]
pub struct PrintReport {
    /// The number of separate pieces. Voids inside a piece do not count.
    pub pieces: usize,
    /// The volume and the centre of each sealed void that is left, from the largest down.
    pub voids: Vec<(f64, DVec3)>,
    pub filled_voids: usize,
    /// What the model has in the way of struts or lines, and how thick they are.
    pub rods: Option<(&'static str, f64)>,
    /// How many colours the model has, and how many of them are kept apart, if any are.
    pub colors: Option<[usize; 2]>,
    volume: f64,
    size: DVec3,
    triangles: usize,
}

impl PrintReport {
    /// The report on the same solid when it is `factor` times as large.
    fn scaled(mut self, factor: f64) -> Self {
        for (volume, center) in &mut self.voids {
            *volume *= factor.powi(3);
            *center *= factor;
        }
        self.rods = self.rods.map(|(name, width)| (name, width * factor));
        self.volume *= factor.powi(3);
        self.size *= factor;
        self
    }
}

/// A model as a watertight solid, at its final size.
pub struct Printable {
    /// The solid as one mesh. It is missing if only its colours were needed.
    pub whole: Option<Part>,
    /// A closed mesh for each colour, if there are several and they were needed.
    pub by_color: Vec<Part>,
    pub report: PrintReport,
}

impl Printable {
    /// Unites and scales `parts`.
    pub(crate) fn of(
        parts: Parts<'_>,
        framework: Option<Framework>,
        options: PrintOptions,
        kernel: &Kernel,
        progress: &Arc<Progress>,
    ) -> Result<Self, Fault> {
        let survey = Survey::of(parts, &kernel.control)?.ok_or_else(nothing_to_print)?;
        let thickness = options.thickness_in_model(&survey, framework)?;
        let millimetre = options.millimetre(&survey);
        let rods = match framework {
            Some(sizes) => Some(("struts", thickness.unwrap_or(sizes.strut_diameter))),
            None => survey
                .wire_bounds
                .map(|_| ("lines", thickness.unwrap_or(survey.default_thickness()))),
        };
        let is_coarsened = survey.round_triangles >= MIN_COARSENED_TRIANGLES;
        let tolerances = Tolerances {
            extent: survey.extent(rods.and(thickness).unwrap_or(0.0)),
            thickness: thickness.unwrap_or(survey.default_thickness()),
            facets: f64::from(is_coarsened) * FACET_TOLERANCE * millimetre,
        };
        if !(tolerances.extent as f32).is_finite() {
            return Err("this thickness is too great for the coordinates of a mesh".into());
        }

        let resized: Parts<'_> = &|visit| match framework.zip(thickness) {
            Some((sizes, thickness)) => parts(&mut |part| visit(&sizes.resized(part, thickness))),
            None => parts(visit),
        };
        let detailed: Parts<'_> = &|visit| match options.detail.map(Detail::new) {
            Some(mut detail) => resized(&mut |part| {
                let geometry = detail.applied_to(&part.geometry);
                visit(&Part { geometry, ..*part })
            }),
            None => resized(visit),
        };
        let print = |filaments: &Filaments| {
            let united =
                kernel.unite_for_printing(detailed, &survey, tolerances, filaments, progress)?;
            let min_void_volume = MIN_VOID_VOLUME * millimetre.powi(3);
            let finish = move || Finished::of(united, min_void_volume, tolerances, options);
            kernel.run(usize::MAX, finish)?
        };

        // Each form is made by itself, so that a file does not depend on the other outputs.
        let filaments = survey.colors.filaments();
        let has_colors = options.needs_colors && filaments.colors.len() > 1;
        let no_filaments = Filaments::default();
        let mut finished = print(if has_colors {
            &filaments
        } else {
            &no_filaments
        })?;
        let colored = finished.by_color.drain(..).zip(&filaments.colors);
        let by_color: Vec<_> = colored
            .filter(|(mesh, _)| !mesh.triangles.is_empty())
            .map(|(mesh, &color)| part_of(mesh, color))
            .collect();
        if has_colors && options.needs_whole {
            finished = print(&no_filaments)?;
        }

        let color = match filaments.colors[..] {
            [only] => only,
            _ => Rgba::WHITE,
        };
        Ok(Self {
            whole: finished.whole.map(|mesh| part_of(mesh, color)),
            by_color,
            report: PrintReport {
                rods: rods.map(|(name, thickness)| (name, thickness * finished.scale)),
                colors: has_colors.then(|| [survey.colors.count(), filaments.colors.len()]),
                ..finished.report
            }
            .scaled(options.file_scale.unwrap_or(1.0)),
        })
    }

    /// The parts for an output that has colours.
    pub(crate) fn colored_parts(&self) -> &[Part] {
        match &self.by_color[..] {
            [] => self.whole.as_slice(),
            parts => parts,
        }
    }

    /// A summary in one line, for the user.
    pub(crate) fn describe(&self) -> String {
        let report = &self.report;
        let pieces = counted(report.pieces as u64, "piece");
        let volume = rounded(report.volume, 4);
        let size = report.size.to_array().map(|side| rounded(side, 3));
        let size = size.join(" x ");
        let triangles = counted(report.triangles as u64, "triangle");
        let mut line = format!("a solid in {pieces}: volume {volume}, size {size}, {triangles}");
        if self.by_color.len() > 1 {
            line += &format!(", {}", counted(self.by_color.len() as u64, "colour"));
        }
        if report.filled_voids > 0 {
            let voids = counted(report.filled_voids as u64, "tiny void");
            line += &format!(", {voids} filled");
        }
        line
    }
}

/// A union with its tiny voids filled, at its final size.
struct Finished {
    /// It is left out if the solid is in colours.
    whole: Option<Mesh>,
    by_color: Vec<Mesh>,
    /// The factor by which the model was scaled.
    scale: f64,
    report: PrintReport,
}

impl Finished {
    fn of(
        united: United,
        min_void_volume: f64,
        tolerances: Tolerances,
        options: PrintOptions,
    ) -> Result<Self, Fault> {
        let United {
            mut whole,
            mut by_color,
        } = united;
        let bounds = Bounds::around(whole.vertices.iter().copied()).ok_or_else(nothing_to_print)?;
        let scale = options.scale_for(bounds);
        let Filling { kept, mut filled } =
            fill_voids(&mut whole, |void| -void.volume < min_void_volume);

        let is_one_mesh = by_color.is_empty();
        if is_one_mesh {
            by_color.push(whole);
        } else {
            let slack = COLOR_DILATION_MARGINS * tolerances.margin();
            filled = fill_same_voids(&mut by_color, filled, slack);
        }
        let mut meshes = by_color;
        for vertex in meshes.iter_mut().flat_map(|mesh| &mut mesh.vertices) {
            *vertex *= scale;
        }
        keep_vertices_apart(&mut meshes);

        let voids = kept.iter().filter(|shell| shell.is_void());
        let mut voids: Vec<_> = voids
            .map(|void| (-void.volume * scale.powi(3), void.bounds.center() * scale))
            .collect();
        voids.sort_by(|a, b| b.0.total_cmp(&a.0));
        let report = PrintReport {
            pieces: kept.len() - voids.len(),
            voids,
            filled_voids: filled.len(),
            volume: meshes.iter().map(Mesh::volume).sum(),
            size: bounds.size() * scale,
            triangles: meshes.iter().map(|mesh| mesh.triangles.len()).sum(),
            ..PrintReport::default()
        };
        Ok(Self {
            whole: meshes.pop_if(|_| is_one_mesh),
            by_color: meshes,
            scale,
            report,
        })
    }
}

/// Fills those of the whole solid's `voids` that lie within one colour, and returns them. A pocket
/// that holds another colour is no void of the whole, so it stays.
fn fill_same_voids(by_color: &mut [Mesh], mut voids: Vec<Shell>, slack: f64) -> Vec<Shell> {
    voids.sort_by(|a, b| a.bounds.low.x.total_cmp(&b.bounds.low.x));
    let is_void_of_whole = |&Shell { bounds, .. }: &Shell| {
        let first_past = |x: f64| voids.partition_point(|void| void.bounds.low.x < x);
        let near = &voids[first_past(bounds.low.x - slack)..first_past(bounds.low.x + slack)];
        near.iter().any(|void| {
            void.bounds.grown(slack).contains(bounds) && bounds.grown(slack).contains(void.bounds)
        })
    };
    let meshes = by_color.iter_mut();
    let filled = meshes.flat_map(|mesh| fill_voids(mesh, is_void_of_whole).filled);
    filled.collect()
}

fn part_of(mesh: Mesh, color: Rgba) -> Part {
    Part {
        geometry: Geometry::Mesh(Arc::new(mesh)),
        transform: DAffine3::IDENTITY,
        color,
    }
}

fn nothing_to_print() -> Fault {
    "there is nothing to make a solid of: the model has no part with any size".into()
}
