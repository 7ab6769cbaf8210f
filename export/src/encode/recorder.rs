//! Turns the instances of a run, and the parts of a finished scene, into [`Item`]s.

use std::ops::Range;
use std::sync::Arc;
use std::{io, ptr};

use hashbrown::HashMap;
use polyvm_runtime::geometry::{PlacedInstance, Primitive};
use polyvm_runtime::{Geometry, Part, PartSink, Scene};

use super::item::{Item, Prototype, Prototypes, Record};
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

    /// Writes what follows the last item. Returns the files, ready to be committed.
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
    prototypes: Vec<Arc<Prototype>>,
    /// The prototype of each primitive, by its address, which is cheaper to hash than its contents.
    /// All the instances of one file come from one table, which stays in its place.
    primitives: HashMap<usize, u32>,
    /// The address and the prototype of the last instance, which the next is likely to share.
    last_primitive: (usize, u32),
    /// The prototypes of each geometry, by the address of its mesh. The prototypes
    /// keep the mesh alive, so the address cannot be used again.
    geometries: HashMap<usize, Range<u32>>,
    class_numbers: HashMap<String, usize>,
}

impl<W: ItemWriter> Recorder<W> {
    pub fn boxed(writer: W) -> Box<dyn Writer> {
        Box::new(Self {
            writer,
            prototypes: Vec::new(),
            primitives: HashMap::new(),
            last_primitive: (0, 0),
            geometries: HashMap::new(),
            class_numbers: HashMap::new(),
        })
    }

    #[inline(always)]
    fn prototype_of(&mut self, primitive: &Primitive) -> u32 {
        let address = ptr::from_ref(primitive).addr();
        if address != self.last_primitive.0 {
            self.last_primitive = (address, self.find_prototype(address, primitive));
        }
        self.last_primitive.1
    }

    fn find_prototype(&mut self, address: usize, primitive: &Primitive) -> u32 {
        if let Some(&index) = self.primitives.get(&address) {
            return index;
        }
        let next_number = self.class_numbers.len() + 1;
        let class_number = match primitive.class.as_deref() {
            None | Some("") => 0,
            Some(class) => *self.class_numbers.entry_ref(class).or_insert(next_number),
        };
        let index = self
            .add([Prototype::of_primitive(primitive, class_number)])
            .start;
        self.primitives.insert(address, index);
        index
    }

    fn prototypes_of(&mut self, geometry: &Geometry) -> Range<u32> {
        let address = ptr::from_ref(geometry.mesh()).addr();
        if let Some(indices) = self.geometries.get(&address) {
            return indices.clone();
        }
        let indices = self.add(Prototype::of_geometry(geometry));
        self.geometries.insert(address, indices.clone());
        indices
    }

    /// Adds to the table, and returns the new indices.
    fn add(&mut self, prototypes: impl IntoIterator<Item = Prototype>) -> Range<u32> {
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
        let prototype = self.prototype_of(placed.primitive);
        if !placed.primitive.shape.needs_previous_frame() {
            return self.emit(prototype, &[Record::of_instance(prototype, placed)]);
        }
        match Record::of_band(prototype, placed) {
            Some(records) => self.emit(prototype, &records),
            None => Ok(()),
        }
    }

    fn awaits_surface(&self) -> bool {
        self.writer.awaits_surface()
    }

    fn finish(
        mut self: Box<Self>,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        W::parts(scene, &request.job_control, &mut *self)?;
        self.writer.close(&self.prototypes, scene, request)
    }
}

impl<W: ItemWriter> PartSink for Recorder<W> {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.writer.object(name)
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        for prototype in self.prototypes_of(&part.geometry) {
            self.emit(prototype, &Record::of_part(prototype, part))?;
        }
        Ok(())
    }
}
