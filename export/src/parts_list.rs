//! The Zometool parts that a model needs, as CSV.

use std::io::{self, Write};

use polyvm_runtime::Scene;
use polyvm_runtime::zomic::MILLIMETRES_PER_UNIT;

use crate::format::{Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "csv",
    extension: "csv",
    about: "the list of Zometool parts",
    languages: Languages::Only("zomic"),
    method: Method::Brief(write),
};

fn write(scene: &Scene, _: &Request, out: &mut dyn Write) -> io::Result<()> {
    let model = crate::vzome::model(scene)?;
    writeln!(out, "part,count,colour,factor,length_mm")?;
    writeln!(
        out,
        "ball,{},white,,{:.2}",
        model.ball_count(),
        2.0 * MILLIMETRES_PER_UNIT
    )?;
    for kind in model.strut_kinds() {
        // A spreadsheet takes a leading minus for a formula and `1/2` for a date, and may not read UTF-8.
        let factor = format!("({})", kind.factor).replace('φ', "phi");
        let (name, color) = (kind.name.unwrap_or_default(), kind.color.name());
        writeln!(
            out,
            "{name},{},{color},x {factor},{:.2}",
            kind.count, kind.millimetres
        )?;
    }
    Ok(())
}
