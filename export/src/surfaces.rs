//! What the formats for printing share. Each lists its colours before any mesh, and all the
//! vertices of an object before its triangles, so the model is recorded and then read twice.
//!
//! A model of few enough colours is printed with an extruder for each. They are numbered from 1, in
//! the order in which the model first uses the colours.

use std::ops::Range;
use std::sync::Arc;
use std::{io, mem};

use polyvm_runtime::Rgba;
use polyvm_runtime::solid::MAX_FILAMENTS;

use crate::color::Palette;
use crate::destination::Destination;
use crate::encode::{Batch, Batcher, Consumer, Encoder, Entry, Item, Prototypes, Recording};
use crate::model::DEFAULT_OBJECT_NAME;
use crate::request::JobControl;

/// A model without its lines and dots, which no printer can make.
pub(crate) struct Surfaces {
    recording: Recording,
    objects: Vec<Object>,
    palette: Palette,
}

/// A Simplex product, a Blox structure, or the whole model in a language that has neither.
pub(crate) struct Object {
    pub name: String,
    /// The number in the palette of the object's first colour, unless it has no surface.
    pub first_color: Option<u64>,
    /// How many triangles it has in each of the first colours of the palette.
    pub triangle_counts: [u64; MAX_FILAMENTS],
    vertex_count: u64,
    /// Where its items are in the recording.
    items: Range<u64>,
}

impl Surfaces {
    pub fn new() -> Self {
        Self {
            recording: Recording::new(),
            objects: Vec::new(),
            palette: Palette::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.recording.end() == 0
    }

    /// Fails if there is no surface, without which neither format is valid. A model that never had
    /// one does not get this far, so all that it had must have been left out.
    pub fn check_not_empty(&self, out: &Destination) -> io::Result<()> {
        if !self.is_empty() {
            return Ok(());
        }
        Err(io::Error::other(format!(
            "cannot write {}: every surface has coordinates that are too large for the format; \
             `--scale` can shrink them",
            out.name()
        )))
    }

    pub fn start_object(&mut self, name: &str) {
        self.objects.push(Object {
            name: name.to_owned(),
            first_color: None,
            triangle_counts: [0; MAX_FILAMENTS],
            vertex_count: 0,
            items: self.recording.end()..self.recording.end(),
        });
    }

    /// Adds an item, if it is a surface. Returns how many vertices its object then has.
    #[inline(always)]
    pub fn add(&mut self, item: Item<'_>) -> io::Result<u64> {
        if item.prototype.mesh().triangles.is_empty() {
            return Ok(0);
        }
        if self.objects.is_empty() {
            self.start_object(DEFAULT_OBJECT_NAME);
        }
        self.recording.push(item)?;
        let color = self.palette.insert(item.color());

        let object = self.objects.last_mut().expect("an object was started");
        object.first_color.get_or_insert(color);
        if let Some(count) = object.triangle_counts.get_mut(color as usize) {
            *count += item.prototype.triangles.len() as u64;
        }
        object.vertex_count += item.prototype.vertex_advance();
        object.items.end = self.recording.end();
        Ok(object.vertex_count)
    }

    /// Takes the objects and their colours, once the last item has been added.
    pub fn take_contents(&mut self) -> (Vec<Object>, Arc<Palette>) {
        let palette = Arc::new(mem::take(&mut self.palette));
        (mem::take(&mut self.objects), palette)
    }

    /// Gives `batcher` one of the two lists of `object`. It has the items of each of `colors` in
    /// turn, or all of them in their own order if there are fewer than two colours.
    pub fn write_list<E: Encoder<Mark = XmlMark>, C: Consumer<E::Output>>(
        &mut self,
        list: List,
        object: &Object,
        colors: &[Rgba],
        prototypes: &Prototypes,
        job_control: &JobControl,
        batcher: &mut Batcher<E, C>,
    ) -> io::Result<()> {
        batcher.mark(XmlMark::Start(list), 0)?;
        let items = &object.items;
        if colors.len() < 2 {
            let push = |item: Item<'_>| batcher.push(item);
            return self
                .recording
                .replay(items.clone(), prototypes, job_control, push);
        }
        for color in colors.iter().map(|color| color.to_bytes()) {
            self.recording
                .replay(items.clone(), prototypes, job_control, |item| {
                    if item.color().to_bytes() == color {
                        batcher.push(item)?;
                    }
                    Ok(())
                })?;
        }
        Ok(())
    }
}

/// Whether each colour is given an extruder. One colour is left to the slicer's choice.
pub(crate) fn has_extruders(palette: &Palette) -> bool {
    (2..=MAX_FILAMENTS).contains(&palette.colors.len())
}

/// The two lists that make up a mesh.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum List {
    #[default]
    Vertices,
    Triangles,
}

/// What comes between the items of an XML document.
pub(crate) enum XmlMark {
    Markup(String),
    /// The items that follow are written as this list.
    Start(List),
}

/// Gives `batcher` text that is written as it is.
pub(crate) fn write_markup<E: Encoder<Mark = XmlMark>, C: Consumer<E::Output>>(
    batcher: &mut Batcher<E, C>,
    markup: impl Into<String>,
) -> io::Result<()> {
    let markup = markup.into();
    let len = markup.len();
    batcher.mark(XmlMark::Markup(markup), len)
}

/// A place in one of the lists of an object.
#[derive(Clone, Copy, Default)]
pub(crate) struct ListCursor {
    pub list: List,
    /// A mesh numbers its vertices from 0, but the meshes of an object share one list.
    pub first_vertex: u64,
}

impl ListCursor {
    /// Moves past one entry.
    #[inline(always)]
    pub fn step(&mut self, entry: &Entry<'_, XmlMark>) {
        match entry {
            Entry::Mark(XmlMark::Markup(_)) => {}
            Entry::Mark(XmlMark::Start(list)) => {
                self.list = *list;
                self.first_vertex = 0;
            }
            Entry::Item(item) => self.first_vertex += item.prototype.vertex_advance(),
        }
    }

    pub fn advance(&mut self, batch: &Batch<XmlMark>) {
        for entry in batch.entries() {
            self.step(&entry);
        }
    }
}

/// Roughly how many bytes of XML an item gives, on average over the two lists.
#[inline]
pub(crate) fn estimate_xml(item: Item<'_>) -> usize {
    const LINE_BYTES: usize = 70;
    LINE_BYTES * (item.prototype.vertices.len() + item.prototype.triangles.len()) / 2
}
