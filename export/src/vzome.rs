//! The three formats that vZome imports, and the Zomic part of the JSON scene.
//!
//! All are exact. A coordinate is a number of the golden field, `(a + bφ) / d` with whole `a`, `b`
//! and `d`, and is never rounded to a float. A strut is the indices of the two balls at its ends.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use polyvm_runtime::Scene;
use polyvm_runtime::zomic::{BigGolden, Ratio, Zome, ZomeModel};

use crate::buffer::Buffer;
use crate::encode::Pipeline;
use crate::format::{Format, Languages, Method, Request};
use crate::{color, number};

pub(crate) static VEF: Format = Format {
    name: "vef",
    extension: "vef",
    about: "vZome's VEF",
    languages: Languages::Only("zomic"),
    capabilities: &[],
    method: Method::WithoutInstances(write_vef),
};

pub(crate) static MESH: Format = Format {
    name: "mesh",
    extension: "mesh.json",
    about: "vZome's simple mesh",
    languages: Languages::Only("zomic"),
    capabilities: &[],
    method: Method::WithoutInstances(write_mesh),
};

pub(crate) static COLORED_MESH: Format = Format {
    name: "cmesh",
    extension: "cmesh.json",
    about: "vZome's coloured mesh",
    languages: Languages::Only("zomic"),
    capabilities: &[],
    method: Method::WithoutInstances(write_colored_mesh),
};

/// The balls and struts of a scene. Fails if the scene is of another language.
pub(crate) fn zomic_model(scene: &Scene) -> io::Result<&Arc<ZomeModel>> {
    let zome = scene.as_zomic().ok_or(io::ErrorKind::InvalidInput)?;
    Ok(&zome.model)
}

/// How many rows a thread writes at a time, which come to a few hundred kilobytes.
const ROWS_PER_JOB: usize = 8192;

/// Writes the `zome` member of the JSON scene, with the comma that goes before it.
pub(crate) fn write_scene_member(
    zome: &Zome,
    request: &Request,
    out: &mut dyn Write,
) -> io::Result<()> {
    let lists = Lists {
        model: &zome.model,
        request,
    };
    write!(out, r#","zome":{{"#)?;
    lists.write_array(out, "balls", lists.ball_count(), json_position)?;
    write!(out, ",")?;
    lists.write_array(out, "struts", lists.strut_count(), json_strut_ends)?;

    let location = Ratio::list_to_json(&zome.turtle.coordinates());
    write!(out, r#","location":{location}}}"#)
}

fn write_mesh(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let lists = Lists::of(scene, request)?;
    write!(out, r#"{{"field":"golden","#)?;
    lists.write_array(out, "vertices", lists.ball_count(), json_position)?;
    write!(out, ",")?;
    lists.write_array(out, "edges", lists.strut_count(), json_strut_ends)?;
    writeln!(out, r#","faces":[]}}"#)
}

fn write_colored_mesh(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let lists = Lists::of(scene, request)?;
    write!(out, r#"{{"field":"golden","#)?;
    lists.write_array(out, "vertices", lists.ball_count(), json_position)?;
    write!(out, ",")?;
    lists.write_array(out, "balls", lists.ball_count(), |out, _, ball| {
        out.push(br#"{"vertex":"#);
        number::integer(out, ball as u64);
        out.push(br##","color":"#FFFFFF"}"##);
    })?;
    write!(out, ",")?;
    lists.write_array(out, "struts", lists.strut_count(), |out, model, strut| {
        out.push(br#"{"vertices":"#);
        json_strut_ends(out, model, strut);
        out.push(br##","color":"#"##);
        color::write_hex(out, model.struts()[strut].color.rgba().to_bytes());
        out.push(br#""}"#);
    })?;
    writeln!(out, r#","panels":[]}}"#)
}

/// Writes VEF's four sections: vertices, edges, faces and balls.
fn write_vef(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let lists = Lists::of(scene, request)?;
    writeln!(out, "vZome VEF 7 field golden actual")?;
    lists.write_section(out, lists.ball_count(), vef_position)?;
    lists.write_section(out, lists.strut_count(), |out, model, strut| {
        write_strut_ends(out, model, strut, b" ");
    })?;
    // Zomic makes no faces.
    writeln!(out, "0")?;
    lists.write_section(out, lists.ball_count(), |out, _, ball| {
        number::integer(out, ball as u64)
    })
}

/// Writes a position. Its first dimension of four is not used. In each number the multiple of φ
/// comes first, and each term is a fraction of its own, so `(1 + 4φ) / 2` is `(2,1/2)`.
fn vef_position(out: &mut Buffer, model: &ZomeModel, ball: usize) {
    out.push(b"(0,0)");
    // The model stores coordinates doubled, which keeps them whole.
    for doubled in model.point(ball as u32) {
        for (before, term) in [(" (", doubled.b), (",", doubled.a)] {
            let text = if term.bit(0) {
                write!(out, "{before}{term}/2")
            } else {
                write!(out, "{before}{}", term >> 1)
            };
            text.expect("a buffer takes any text");
        }
        out.push(b")");
    }
}

/// Writes a position as [`Ratio::list_to_json`] does, but with no big integers if it needs none.
fn json_position(out: &mut Buffer, model: &ZomeModel, ball: usize) {
    let Some(point) = model.small_point(ball as u32) else {
        let position = model.point(ball as u32).map(BigGolden::half);
        return out.push(Ratio::list_to_json(&position).as_bytes());
    };
    for (before, doubled) in [b"[[", b",[", b",["].into_iter().zip(point) {
        let divisor = if (doubled.a | doubled.b) & 1 == 0 {
            2
        } else {
            1
        };
        out.push(before);
        for term in [doubled.a / divisor, doubled.b / divisor] {
            out.push_prefix(b"-", usize::from(term < 0));
            number::integer(out, term.unsigned_abs());
            out.push(b",");
        }
        out.push(if divisor == 2 { b"1]" } else { b"2]" });
    }
    out.push(b"]");
}

fn json_strut_ends(out: &mut Buffer, model: &ZomeModel, strut: usize) {
    out.push(b"[");
    write_strut_ends(out, model, strut, b",");
    out.push(b"]");
}

#[inline]
fn write_strut_ends(out: &mut Buffer, model: &ZomeModel, strut: usize, separator: &[u8; 1]) {
    let [from, to] = model.struts()[strut].ends;
    number::integer(out, from.into());
    out.push(separator);
    number::integer(out, to.into());
}

/// Writes the row for the ball or the strut that has this index.
type WriteRow = fn(&mut Buffer, &ZomeModel, usize);

/// Writes the long lists of a model on several threads.
struct Lists<'a> {
    model: &'a Arc<ZomeModel>,
    request: &'a Request,
}

#[derive(Default)]
struct RowsJob {
    rows: Range<usize>,
    text: Buffer,
}

impl<'a> Lists<'a> {
    fn of(scene: &'a Scene, request: &'a Request) -> io::Result<Self> {
        let model = zomic_model(scene)?;
        Ok(Self { model, request })
    }

    fn ball_count(&self) -> usize {
        self.model.ball_count()
    }

    fn strut_count(&self) -> usize {
        self.model.struts().len()
    }

    /// Writes `"key":[...]`, with each row on a line of its own.
    fn write_array(
        &self,
        out: &mut dyn Write,
        key: &str,
        count: usize,
        row: WriteRow,
    ) -> io::Result<()> {
        write!(out, r#""{key}":["#)?;
        self.write_rows(out, count, b",", row)?;
        write!(out, "]")
    }

    /// Writes a section of VEF: its count, and then its rows.
    fn write_section(&self, out: &mut dyn Write, count: usize, row: WriteRow) -> io::Result<()> {
        write!(out, "{count}")?;
        self.write_rows(out, count, b"", row)?;
        writeln!(out)
    }

    /// Starts a line for each row, with `separator` at the end of every row but the last.
    fn write_rows(
        &self,
        out: &mut dyn Write,
        count: usize,
        separator: &'static [u8],
        row: WriteRow,
    ) -> io::Result<()> {
        let model = self.model.clone();
        let mut pipeline = Pipeline::new(&self.request.job_control, move |job: &mut RowsJob| {
            job.text.clear();
            for index in job.rows.clone() {
                if index > 0 {
                    job.text.push(separator);
                }
                job.text.push(b"\n");
                row(&mut job.text, &model, index);
            }
        });

        let mut write = |job: &RowsJob| out.write_all(job.text.bytes());
        let mut job = RowsJob::default();
        let mut start = 0;
        while count - start > ROWS_PER_JOB {
            job.rows = start..start + ROWS_PER_JOB;
            self.request.job_control.check()?;
            pipeline.submit(&mut job, &mut write)?;
            start += ROWS_PER_JOB;
        }
        job.rows = start..count;
        pipeline.finish(job, write)
    }
}
