//! The three exact formats that vZome imports, and the Zomic part of the JSON scene.

use std::io::{self, Write};

use polyvm_runtime::zomic::{Big, Model, Ratio, Zome};
use polyvm_runtime::{Content, Scene};

use crate::format::{Format, Languages, Method};

pub(crate) static VEF: Format = Format {
    name: "vef",
    extension: "vef",
    about: "vZome's VEF",
    languages: Languages::Only("zomic"),
    method: Method::Brief(|scene, _, out| vef(model(scene)?, out)),
};

pub(crate) static MESH: Format = Format {
    name: "mesh",
    extension: "mesh.json",
    about: "vZome's simple mesh",
    languages: Languages::Only("zomic"),
    method: Method::Brief(|scene, _, out| mesh(model(scene)?, out)),
};

pub(crate) static COLORED_MESH: Format = Format {
    name: "cmesh",
    extension: "cmesh.json",
    about: "vZome's coloured mesh",
    languages: Languages::Only("zomic"),
    method: Method::Brief(|scene, _, out| colored_mesh(model(scene)?, out)),
};

pub(crate) fn model(scene: &Scene) -> io::Result<&Model> {
    if let Content::Zomic(zome) = &scene.content {
        Ok(&zome.model)
    } else {
        Err(io::ErrorKind::InvalidInput.into())
    }
}

fn balls(model: &Model) -> impl Iterator<Item = [Ratio; 3]> {
    (0..model.ball_count() as u32).map(|ball| model.point(ball).map(Big::half))
}

/// Writes `"key":[...]`.
fn array(out: &mut dyn Write, key: &str, items: impl Iterator<Item = String>) -> io::Result<()> {
    write!(out, r#""{key}":["#)?;
    for (index, item) in items.enumerate() {
        write!(out, "{}\n{item}", if index == 0 { "" } else { "," })?;
    }
    write!(out, "]")
}

fn points_and_pairs(
    model: &Model,
    [points, pairs]: [&str; 2],
    out: &mut dyn Write,
) -> io::Result<()> {
    array(
        out,
        points,
        balls(model).map(|ball| Ratio::list_to_json(&ball)),
    )?;
    write!(out, ",")?;
    array(
        out,
        pairs,
        model
            .struts()
            .iter()
            .map(|strut| format!("[{},{}]", strut.ends[0], strut.ends[1])),
    )
}

pub(crate) fn scene_member(zome: &Zome, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#","zome":{{"#)?;
    points_and_pairs(&zome.model, ["balls", "struts"], out)?;
    write!(
        out,
        r#","location":{}}}"#,
        Ratio::list_to_json(&zome.turtle.coordinates())
    )
}

fn mesh(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#"{{"field":"golden","#)?;
    points_and_pairs(model, ["vertices", "edges"], out)?;
    writeln!(out, r#","faces":[]}}"#)
}

fn colored_mesh(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#"{{"field":"golden","#)?;
    array(
        out,
        "vertices",
        balls(model).map(|ball| Ratio::list_to_json(&ball)),
    )?;
    write!(out, ",")?;
    array(
        out,
        "balls",
        (0..model.ball_count()).map(|ball| format!(r##"{{"vertex":{ball},"color":"#FFFFFF"}}"##)),
    )?;
    write!(out, ",")?;
    let struts = model
        .struts()
        .iter()
        .map(|strut| (strut.ends, strut.color.rgba().to_hex()));
    array(
        out,
        "struts",
        struts.map(|([from, to], color)| {
            format!(r#"{{"vertices":[{from},{to}],"color":"{color}"}}"#)
        }),
    )?;
    writeln!(out, r#","panels":[]}}"#)
}

fn vef(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "vZome VEF 7 field golden actual\n{}",
        model.ball_count()
    )?;
    for ball in balls(model) {
        write!(out, "(0,0)")?;
        for Ratio {
            numerator,
            denominator,
        } in ball
        {
            // The φ part comes first, and each part is a fraction of its own.
            let [b, a] = [numerator.b, numerator.a].map(|part| match denominator {
                2 if part.bit(0) => format!("{part}/2"),
                _ => (part / denominator).to_string(),
            });
            write!(out, " ({b},{a})")?;
        }
        writeln!(out)?;
    }
    writeln!(out, "{}", model.struts().len())?;
    model
        .struts()
        .iter()
        .try_for_each(|strut| writeln!(out, "{} {}", strut.ends[0], strut.ends[1]))?;
    writeln!(out, "0\n{}", model.ball_count())?;
    (0..model.ball_count()).try_for_each(|ball| writeln!(out, "{ball}"))
}
