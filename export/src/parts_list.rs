//! The Zometool parts that a model needs, as CSV: a row for the balls, and one for each kind of
//! strut.

use std::io::{self, Write};

use polyvm_runtime::Scene;
use polyvm_runtime::zomic::MILLIMETRES_PER_UNIT;

use crate::format::{Capability, Format, Languages, Method, Request};
use crate::vzome::zomic_model;

pub(crate) static FORMAT: Format = Format {
    name: "csv",
    extension: "csv",
    about: "the list of Zometool parts",
    languages: Languages::Only("zomic"),
    capabilities: &[Capability::PartsList],
    method: Method::WithoutInstances(write),
};

/// A ball is two of the model's units across.
const BALL_MILLIMETRES: f64 = 2.0 * MILLIMETRES_PER_UNIT;

fn write(scene: &Scene, _: &Request, out: &mut dyn Write) -> io::Result<()> {
    let model = zomic_model(scene)?;
    writeln!(out, "part,count,colour,factor,length_mm")?;

    let balls = model.ball_count();
    writeln!(out, "ball,{balls},white,,{BALL_MILLIMETRES:.2}")?;

    for kind in model.strut_kinds() {
        let name = kind.name.unwrap_or_default();
        let count = kind.count;
        let color = kind.color.name();
        // A spreadsheet takes a leading minus for a formula and `1/2` for a date, and may not read
        // UTF-8. So the factor is written as `x (1+phi)`.
        let factor = format!("x ({})", kind.factor).replace('φ', "phi");
        let length = kind.millimetres;
        writeln!(out, "{name},{count},{color},{factor},{length:.2}")?;
    }
    Ok(())
}
