//! The whole scene as JSON. Instances come first, since they are written before the rest is known.

use std::io::{self, Write};

use glam::DAffine3;
use polyvm_runtime::geometry::{Placed, Shape};
use polyvm_runtime::{Content, Rgba, Scene};
use serde_json::json;

use crate::destination::Destination;
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::{figure, json_values, number, vzome};

pub(crate) static FORMAT: Format = Format {
    name: "json",
    extension: "json",
    about: "the whole scene",
    languages: Languages::All,
    capabilities: &[Capability::PrintedText],
    method: Method::Streamed(|mut out| {
        out.write_all(br#"{"format":"polyvm-scene","version":1"#)?;
        Ok(Box::new(Json {
            out,
            has_instances: false,
        }))
    }),
};

struct Json {
    out: Destination,
    has_instances: bool,
}

impl Json {
    fn numbers(&mut self, key: &str, values: &[f32]) -> io::Result<()> {
        [",\"", key, "\":["]
            .iter()
            .try_for_each(|text| self.out.write_all(text.as_bytes()))?;
        number::floats(&mut self.out, values, ",")?;
        self.out.write_all(b"]")
    }

    fn member(&mut self, key: &str, value: &serde_json::Value) -> io::Result<()> {
        write!(self.out, r#","{key}":{value}"#)
    }
}

impl Writer for Json {
    fn instance(&mut self, placed: &Placed<'_>) -> io::Result<()> {
        let shape = &placed.primitive.shape;
        if *shape == Shape::Template {
            return Ok(());
        }
        let before = if std::mem::replace(&mut self.has_instances, true) {
            ",\n"
        } else {
            ",\"instances\":[\n"
        };
        [before, r#"{"shape":""#, shape.name(), r#"","class":"#]
            .iter()
            .try_for_each(|t| self.out.write_all(t.as_bytes()))?;
        serde_json::to_writer(&mut self.out, &placed.primitive.class)?;
        self.numbers("matrix", &placed.transform.rows())?;
        self.numbers("color", &placed.color.0)?;
        if let Some(previous) = placed.previous {
            self.numbers("previous", &previous.rows())?;
        }
        match *shape {
            Shape::Tube(sides) => self.member("sides", &sides.into())?,
            Shape::Triangle(corners) => {
                let world = corners.map(|corner| {
                    DAffine3::from(placed.transform)
                        .transform_point3(corner)
                        .as_vec3()
                        .to_array()
                });
                self.numbers("points", world.as_flattened())?;
            }
            _ => {}
        }
        self.out.write_all(b"}")
    }

    fn finish(mut self: Box<Self>, scene: &Scene, _: &Request) -> io::Result<Vec<Destination>> {
        if self.has_instances {
            self.out.write_all(b"\n]")?;
        }
        self.member("language", &scene.language.into())?;
        self.member("output", &scene.output.as_str().into())?;
        match &scene.content {
            Content::EisenScript(model) => {
                if !self.has_instances {
                    self.member("instances", &json!([]))?;
                }
                self.numbers("background", &model.background.unwrap_or(Rgba::BLACK).rgb())?;
            }
            Content::Zomic(zome) => vzome::write_scene_member(zome, &mut self.out)?,
            Content::Simplex(products) => {
                self.member("products", &json_values::products(products))?
            }
            Content::Solid { .. } => {}
            Content::GeoScript(figure) => self.member("figure", &figure::to_json(figure))?,
            Content::Blox(assembly) => {
                self.member("builds", &json_values::builds(assembly))?;
                self.member("structures", &json_values::structures(assembly))?;
            }
        }
        self.out.write_all(b"}\n")?;
        Ok(vec![self.out])
    }
}
