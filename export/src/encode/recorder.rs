//! Turns the instances of a run, and the parts of a finished scene, into [`Item`]s.

use std::ops::Range;
use std::sync::Arc;
use std::{io, ptr};

use glam::{DAffine3, DVec3, Vec4};
use hashbrown::HashMap;
use polyvm_runtime::geometry::{Affine, PlacedInstance, Primitive};
use polyvm_runtime::{Geometry, Part, PartSink, Scene};

use super::conversion::Conversion;
use super::item::{Item, Prototype, Prototypes, Record};
use crate::conventions::{Conventions, ModelSpace};
use crate::destination::Destination;
use crate::format::{Request, Writer};
use crate::model;
use crate::request::JobControl;

/// A format that takes its model as items. Wrapped in a [`Recorder`], it is a [`Writer`].
pub(crate) trait ItemWriter: Send + Sized + 'static {
    /// Starts a named object, which holds the items that follow.
    fn object(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn item(&mut self, item: Item<'_>) -> io::Result<()>;

    /// Gives `sink` the parts of a scene that is not made of instances.
    fn parts(scene: &Scene, job_control: &JobControl, sink: &mut dyn PartSink) -> io::Result<()> {
        model::unstreamed_parts(scene, job_control, sink)
    }

    /// See [`Writer::awaits_surface`].
    fn awaits_surface(&self) -> bool {
        false
    }

    /// Writes what follows the last item. Returns the files, with the model's own first.
    fn close(
        self,
        prototypes: &Prototypes,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>>;
}

/// Finds or makes the prototype of each shape, and passes the shape on as an item.
pub(crate) struct Recorder<W> {
    writer: W,
    /// Only a mesh format has one. The others take the model as the script made it.
    conversion: Option<Conversion>,
    prototypes: Vec<Arc<Prototype>>,
    /// The prototype of each primitive, by its address, which is cheaper to hash than its contents.
    /// All the instances of one file come from one table, which stays in its place.
    primitives: HashMap<usize, u32>,
    /// The address and the prototype of the last instance, which the next is likely to share.
    last_primitive: (usize, u32),
    /// The prototypes of each geometry, by the address of its mesh. The entry keeps the mesh alive,
    /// so the address cannot be used again.
    geometries: HashMap<usize, (Range<u32>, Geometry)>,
    class_numbers: HashMap<String, usize>,
    /// Whether the model may have round shapes. This is known from its first item on.
    has_round_shapes: Option<bool>,
}

impl<W: ItemWriter> Recorder<W> {
    /// A writer that is given the model as the script made it.
    pub fn boxed(writer: W) -> Box<dyn Writer> {
        Self::boxed_with(writer, None)
    }

    /// A writer that is given the model as a mesh file with these conventions must have it.
    pub fn for_mesh(writer: W, conventions: Conventions, request: &Request) -> Box<dyn Writer> {
        Self::boxed_with(writer, Some(Conversion::new(conventions, request.mesh)))
    }

    fn boxed_with(writer: W, conversion: Option<Conversion>) -> Box<dyn Writer> {
        Box::new(Self {
            writer,
            conversion,
            prototypes: Vec::new(),
            primitives: HashMap::new(),
            last_primitive: (0, 0),
            geometries: HashMap::new(),
            class_numbers: HashMap::new(),
            has_round_shapes: None,
        })
    }

    #[inline(always)]
    fn prototype_of(&mut self, placed: &PlacedInstance<'_>) -> u32 {
        let address = ptr::from_ref(placed.primitive).addr();
        if address != self.last_primitive.0 {
            self.last_primitive = (address, self.find_prototype(address, placed));
        }
        self.last_primitive.1
    }

    fn find_prototype(&mut self, address: usize, placed: &PlacedInstance<'_>) -> u32 {
        if let Some(&index) = self.primitives.get(&address) {
            return index;
        }
        let primitive = placed.primitive;
        if let Some(index) = self.prototype_of_another_call(primitive) {
            self.primitives.insert(address, index);
            return index;
        }
        let next_number = self.class_numbers.len() + 1;
        let class_number = match primitive.class.as_deref() {
            None | Some("") => 0,
            Some(class) => *self.class_numbers.entry_ref(class).or_insert(next_number),
        };
        let no_mesh = || Geometry::Mesh(Arc::default());
        let geometry = self.detailed(&primitive.shape.geometry().unwrap_or_else(no_mesh));
        let mut prototype =
            Prototype::of_primitive(primitive, class_number, geometry, self.to_file());
        let has_round = || placed.primitives.iter().any(is_round);
        prototype.is_among_round_shapes = *self.has_round_shapes.get_or_insert_with(has_round);
        let index = self.add(vec![prototype]).start;
        self.primitives.insert(address, index);
        index
    }

    /// In the REPL and the viewer, each call of `box` has a primitive of its own. They share one
    /// prototype, so that the file is the same as from a plain run.
    fn prototype_of_another_call(&self, primitive: &Primitive) -> Option<u32> {
        // Primitives with a source are few, which keeps this search short.
        primitive.source.span()?;
        let is_alike = |other: &Primitive| other.is_like(primitive);
        let mut known = self.prototypes.iter().map(|it| it.primitive.as_ref());
        let index = known.position(|other| other.is_some_and(is_alike))?;
        Some(index as u32)
    }

    fn prototypes_of(&mut self, geometry: &Geometry) -> Range<u32> {
        let address = ptr::from_ref(geometry.mesh()).addr();
        if let Some((indices, _)) = self.geometries.get(&address) {
            return indices.clone();
        }
        let mut prototypes = Prototype::of_geometry(&self.detailed(geometry));
        if let [whole] = &mut prototypes[..] {
            whole.is_among_round_shapes = self.has_round_shapes == Some(true);
        }
        let indices = self.add(prototypes);
        self.geometries
            .insert(address, (indices.clone(), geometry.clone()));
        indices
    }

    fn detailed(&mut self, geometry: &Geometry) -> Geometry {
        match &mut self.conversion {
            Some(conversion) => conversion.detailed(geometry),
            None => geometry.clone(),
        }
    }

    /// What takes the script's space to the file's, if they differ.
    fn to_file(&self) -> Option<DAffine3> {
        self.conversion.as_ref()?.transform
    }

    /// Whether the file can hold `part`, judged by its vertices.
    fn admits(&mut self, part: &Part) -> bool {
        self.conversion.as_mut().is_none_or(|it| it.admits(part))
    }

    /// Adds the prototypes of one geometry to the table, and returns their indices.
    fn add(&mut self, mut prototypes: Vec<Prototype>) -> Range<u32> {
        if let Some(conversion) = &self.conversion {
            prototypes[0].safe_frame_size = conversion.safe_frame_size(&prototypes[0].geometry);
        }
        let table = &mut self.prototypes;
        let start = table.len() as u32;
        table.extend(prototypes.into_iter().map(Arc::new));
        start..table.len() as u32
    }

    #[inline(always)]
    fn emit(&mut self, prototype: u32, records: &[Record]) -> io::Result<()> {
        self.writer.item(Item {
            prototype: &self.prototypes[prototype as usize],
            table: &self.prototypes,
            records,
        })
    }
}

impl<W: ItemWriter> Writer for Recorder<W> {
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()> {
        let prototype = self.prototype_of(placed);
        let safe_size = self.prototypes[prototype as usize].safe_frame_size;
        let is_safe = |frame: &Affine| is_no_larger(frame, safe_size);
        if !(is_safe(&placed.transform) && placed.previous.as_ref().is_none_or(is_safe))
            && placed.part().is_some_and(|part| !self.admits(&part))
        {
            return Ok(());
        }

        if !placed.primitive.shape.needs_previous_frame() {
            return self.emit(prototype, &[Record::of_instance(prototype, placed)]);
        }
        match Record::of_band(prototype, placed) {
            Some(records) => self.emit(prototype, &records),
            None => Ok(()),
        }
    }

    fn awaits_surface(&self) -> bool {
        // A model whose surfaces were all too large is not empty, and gets an error that says so.
        let has_left_out = self.conversion.as_ref().is_some_and(|it| it.left_out > 0);
        self.writer.awaits_surface() && !has_left_out
    }

    fn finish(
        mut self: Box<Self>,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        if let Some(conversion) = &mut self.conversion {
            conversion.set_space(ModelSpace::of(scene));
        }
        let shaped = request.mesh.shaped(scene);
        self.has_round_shapes
            .get_or_insert_with(|| shaped.has_round_parts());
        W::parts(&shaped, &request.job_control, &mut *self)?;

        let mut files = self.writer.close(&self.prototypes, scene, request)?;
        if let Some((conversion, file)) = self.conversion.zip(files.first_mut()) {
            for remark in conversion.remarks(&file.name(), scene, &self.prototypes) {
                file.remark(remark);
            }
        }
        Ok(files)
    }
}

impl<W: ItemWriter> PartSink for Recorder<W> {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.writer.object(name)
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        let prototypes = self.prototypes_of(&part.geometry);
        let safe_size = self.prototypes[prototypes.start as usize].safe_frame_size;
        let columns = part.transform.to_cols_array_2d().map(DVec3::from);
        let frame = Affine(columns.map(|column| column.as_vec3().extend(0.0)));
        if !is_no_larger(&frame, safe_size) && !self.admits(part) {
            return Ok(());
        }

        let own = part.transform;
        let transform = self.to_file().map_or(own, |to_file| to_file * own);
        for prototype in prototypes {
            self.emit(
                prototype,
                &Record::of_part(prototype, transform, part.color),
            )?;
        }
        Ok(())
    }
}

fn is_round(primitive: &Primitive) -> bool {
    let geometry = primitive.shape.geometry();
    geometry.is_some_and(|geometry| geometry.surface().is_some())
}

/// Whether the magnitudes in each row of `frame` add up to no more than `size`.
#[inline(always)]
fn is_no_larger(frame: &Affine, size: f32) -> bool {
    let [x, y, z, origin] = frame.0;
    let sums = x.abs() + y.abs() + z.abs() + origin.abs();
    sums.cmple(Vec4::splat(size)).all()
}
