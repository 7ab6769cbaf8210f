//! The three formats that vZome imports, and the Zomic part of the JSON scene.
//!
//! All are exact. A coordinate is a number of the golden field, `(a + bφ) / d` with whole `a`, `b`
//! and `d`, and is never rounded to a float. A strut is the indices of the two balls at its ends.

use std::io::{self, Write};

use polyvm_runtime::Scene;
use polyvm_runtime::zomic::{Big, Model, Ratio, Zome};

use crate::format::{Format, Languages, Method};

pub(crate) static VEF: Format = Format {
    name: "vef",
    extension: "vef",
    about: "vZome's VEF",
    languages: Languages::Only("zomic"),
    capabilities: &[],
    method: Method::WithoutInstances(|scene, _, out| write_vef(zomic_model(scene)?, out)),
};

pub(crate) static MESH: Format = Format {
    name: "mesh",
    extension: "mesh.json",
    about: "vZome's simple mesh",
    languages: Languages::Only("zomic"),
    capabilities: &[],
    method: Method::WithoutInstances(|scene, _, out| write_mesh(zomic_model(scene)?, out)),
};

pub(crate) static COLORED_MESH: Format = Format {
    name: "cmesh",
    extension: "cmesh.json",
    about: "vZome's coloured mesh",
    languages: Languages::Only("zomic"),
    capabilities: &[],
    method: Method::WithoutInstances(|scene, _, out| write_colored_mesh(zomic_model(scene)?, out)),
};

/// The balls and struts of a scene. Fails if the scene is of another language.
pub(crate) fn zomic_model(scene: &Scene) -> io::Result<&Model> {
    let zome = scene.as_zomic().ok_or(io::ErrorKind::InvalidInput)?;
    Ok(&zome.model)
}

/// Writes the `zome` member of the JSON scene, with the comma that goes before it.
pub(crate) fn write_scene_member(zome: &Zome, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#","zome":{{"#)?;
    write_array(out, "balls", json_positions(&zome.model))?;
    write!(out, ",")?;
    write_array(out, "struts", json_strut_ends(&zome.model))?;

    let location = Ratio::list_to_json(&zome.turtle.coordinates());
    write!(out, r#","location":{location}}}"#)
}

fn write_mesh(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#"{{"field":"golden","#)?;
    write_array(out, "vertices", json_positions(model))?;
    write!(out, ",")?;
    write_array(out, "edges", json_strut_ends(model))?;
    writeln!(out, r#","faces":[]}}"#)
}

fn write_colored_mesh(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let white_ball = |index| format!(r##"{{"vertex":{index},"color":"#FFFFFF"}}"##);
    let balls = (0..model.ball_count()).map(white_ball);
    let struts = model.struts().iter().map(|strut| {
        let [from, to] = strut.ends;
        let color = strut.color.rgba().to_hex();
        format!(r#"{{"vertices":[{from},{to}],"color":"{color}"}}"#)
    });

    write!(out, r#"{{"field":"golden","#)?;
    write_array(out, "vertices", json_positions(model))?;
    write!(out, ",")?;
    write_array(out, "balls", balls)?;
    write!(out, ",")?;
    write_array(out, "struts", struts)?;
    writeln!(out, r#","panels":[]}}"#)
}

/// Writes VEF's four sections: vertices, edges, faces and balls. Each starts with its count.
fn write_vef(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "vZome VEF 7 field golden actual")?;

    writeln!(out, "{}", model.ball_count())?;
    for position in positions(model) {
        // A vertex has four dimensions, and the first is not used.
        write!(out, "(0,0)")?;
        for coordinate in position {
            write_vef_number(coordinate, out)?;
        }
        writeln!(out)?;
    }

    writeln!(out, "{}", model.struts().len())?;
    for strut in model.struts() {
        let [from, to] = strut.ends;
        writeln!(out, "{from} {to}")?;
    }

    // Zomic makes no faces.
    writeln!(out, "0")?;

    writeln!(out, "{}", model.ball_count())?;
    for ball in 0..model.ball_count() {
        writeln!(out, "{ball}")?;
    }
    Ok(())
}

/// Writes a space and a number whose denominator is 1 or 2. The multiple of φ comes first, and each
/// term is a fraction of its own, so `(1 + 4φ) / 2` is `(2,1/2)`.
fn write_vef_number(number: Ratio, out: &mut dyn Write) -> io::Result<()> {
    let [phis, units] = [number.numerator.b, number.numerator.a].map(|term| {
        let is_odd = term.bit(0);
        if number.denominator == 2 && is_odd {
            format!("{term}/2")
        } else {
            (term / number.denominator).to_string()
        }
    });
    write!(out, " ({phis},{units})")
}

/// The position of each ball. The model stores coordinates doubled, which keeps them whole.
fn positions(model: &Model) -> impl Iterator<Item = [Ratio; 3]> {
    (0..model.ball_count() as u32).map(|ball| model.point(ball).map(Big::half))
}

fn json_positions(model: &Model) -> impl Iterator<Item = String> {
    positions(model).map(|position| Ratio::list_to_json(&position))
}

fn json_strut_ends(model: &Model) -> impl Iterator<Item = String> {
    model.struts().iter().map(|strut| {
        let [from, to] = strut.ends;
        format!("[{from},{to}]")
    })
}

/// Writes `"key":[...]`, with each item on a line of its own.
fn write_array(
    out: &mut dyn Write,
    key: &str,
    items: impl Iterator<Item = String>,
) -> io::Result<()> {
    write!(out, r#""{key}":["#)?;
    for (index, item) in items.enumerate() {
        let separator = if index == 0 { "" } else { "," };
        write!(out, "{separator}\n{item}")?;
    }
    write!(out, "]")
}
