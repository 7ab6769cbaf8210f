//! The whole scene as JSON. Instances come first, since they are written before the rest is known.

use std::io::{self, Write};

use glam::{DAffine3, Mat4};
use polyvm_runtime::geometry::{PlacedInstance, PrimitiveKind};
use polyvm_runtime::{Content, PartSink, Rgba, Scene};
use serde_json::{Value, json};

use crate::buffer::Buffer;
use crate::destination::Destination;
use crate::encode::{Batch, Batcher, Encoder, Item, ItemWriter, Prototypes, Recorder};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::number::NumberText;
use crate::request::JobControl;
use crate::{figure, json_values, number, vzome};

pub(crate) static FORMAT: Format = Format {
    name: "json",
    extension: "json",
    about: "the whole scene",
    languages: Languages::All,
    capabilities: &[Capability::PrintedText],
    method: Method::Streamed(open),
};

/// About how long the line of an instance is, without its class.
const INSTANCE_BYTES: usize = 220;

/// The instances whose numbers are formatted together. Their texts fit in the nearest cache.
const RUN_LEN: usize = 32;

struct Json {
    batcher: Batcher<InstanceEncoder, Destination>,
    has_instances: bool,
}

fn open(mut out: Destination, request: &Request) -> io::Result<Box<dyn Writer>> {
    out.write_all(br#"{"format":"polyvm-scene","version":1"#)?;
    Ok(Recorder::boxed(Json {
        batcher: Batcher::new(InstanceEncoder, out, &request.job_control),
        has_instances: false,
    }))
}

impl ItemWriter for Json {
    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        if item.prototype.is_template_mark() {
            return Ok(());
        }
        self.has_instances = true;
        self.batcher.push(item)
    }

    /// The other languages have members of their own, and are not written as parts.
    fn parts(_: &Scene, _: &JobControl, _: &mut dyn PartSink) -> io::Result<()> {
        Ok(())
    }

    fn close(
        self,
        _: &Prototypes,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        let mut file = self.batcher.finish()?;
        let out = &mut file;
        if self.has_instances {
            out.write_all(b"\n]")?;
        }
        write_member(out, "language", &scene.language.into())?;
        write_member(out, "output", &scene.output.as_str().into())?;

        match &scene.content {
            Content::EisenScript(model) => {
                if !self.has_instances {
                    write_member(out, "instances", &json!([]))?;
                }
                let background = model.background.unwrap_or(Rgba::BLACK);
                let mut text = Buffer::default();
                write_numbers(&mut text, b"background", &background.rgb());
                out.write_all(text.bytes())?;
            }
            Content::Zomic(zome) => vzome::write_scene_member(zome, request, out)?,
            Content::Simplex(products) => {
                write_member(out, "products", &json_values::products(products))?;
            }
            Content::Solid { .. } => {}
            Content::GeoScript(figure) => write_member(out, "figure", &figure::to_json(figure))?,
            Content::Blox(assembly) => {
                write_member(out, "builds", &json_values::builds(assembly))?;
                write_member(out, "structures", &json_values::structures(assembly))?;
            }
        }
        out.write_all(b"}\n")?;
        Ok(vec![file])
    }
}

fn write_member(out: &mut Destination, key: &str, value: &Value) -> io::Result<()> {
    write!(out, r#","{key}":{value}"#)
}

struct InstanceEncoder;

impl Encoder for InstanceEncoder {
    type Mark = ();
    /// Whether the list of instances has been opened.
    type Cursor = bool;
    type Output = Buffer;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        let primitive = item.prototype.primitive.as_ref();
        let class = primitive.and_then(|primitive| primitive.class.as_deref());
        INSTANCE_BYTES + class.map_or(0, str::len)
    }

    fn advance(&self, is_open: &mut bool, _: &Batch<()>) {
        *is_open = true;
    }

    fn encode(&self, mut is_open: bool, batch: &Batch<()>, out: &mut Buffer) {
        out.clear();

        // Formatting is quickest in long runs, so it is done for many instances at once.
        let mut instances = batch.items().filter_map(|item| item.placed());
        let mut run = Vec::with_capacity(RUN_LEN);
        let mut values = Vec::with_capacity(RUN_LEN);
        let mut texts = [[NumberText::default(); 16]; RUN_LEN];
        loop {
            run.clear();
            run.extend(instances.by_ref().take(RUN_LEN));
            if run.is_empty() {
                return;
            }
            values.clear();
            values.extend(run.iter().map(matrix_and_color));
            number::format_floats(values.as_flattened(), texts[..run.len()].as_flattened_mut());

            for (placed, texts) in run.iter().zip(&texts) {
                if is_open {
                    out.push(b",\n");
                } else {
                    out.push(b",\"instances\":[\n");
                    is_open = true;
                }
                write_instance(out, placed, texts);
            }
        }
    }
}

/// The numbers that every instance has: its matrix, row by row, and then its colour.
#[inline(always)]
fn matrix_and_color(placed: &PlacedInstance<'_>) -> [f32; 16] {
    let [x, y, z, origin] = placed.transform.0;
    let mut rows = Mat4::from_cols(x, y, z, origin).transpose();
    rows.w_axis = placed.color.0.into();
    rows.to_cols_array()
}

/// `texts` are those of [`matrix_and_color`].
#[inline(always)]
fn write_instance(out: &mut Buffer, placed: &PlacedInstance<'_>, texts: &[NumberText; 16]) {
    let shape = &placed.primitive.shape;
    out.push(br#"{"shape":""#);
    out.push(shape.name().as_bytes());
    out.push(br#"","class":"#);
    match &placed.primitive.class {
        Some(class) => serde_json::to_writer(&mut *out, class).expect("a buffer takes any string"),
        None => out.push(b"null"),
    }

    let (matrix, color) = texts.split_at(12);
    out.push(br#","matrix":["#);
    number::list(out, matrix);
    out.push(br#"],"color":["#);
    number::list(out, color);
    out.push(b"]");
    if let Some(previous) = placed.previous {
        write_numbers(out, b"previous", &previous.rows());
    }
    match *shape {
        PrimitiveKind::Tube(sides) => {
            out.push(br#","sides":"#);
            number::integer(out, sides.into());
        }
        PrimitiveKind::Triangle(corners) => {
            let frame = DAffine3::from(placed.transform);
            let points = corners.map(|corner| frame.transform_point3(corner).as_vec3().to_array());
            write_numbers(out, b"points", &bytemuck::cast::<_, [f32; 9]>(points));
        }
        _ => {}
    }
    out.push(b"}");
}

/// Writes `,"key":[...]`.
#[inline(always)]
fn write_numbers<const N: usize>(out: &mut Buffer, key: &[u8], values: &[f32; N]) {
    out.push(b",\"");
    out.push(key);
    out.push(b"\":[");
    number::floats(out, values);
    out.push(b"]");
}
