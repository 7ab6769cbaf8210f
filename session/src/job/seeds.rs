//! `--seeds`: one run for each seed, into files of their own or onto a contact sheet, which is one
//! picture with a tile for each seed.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use polyvm_export::{ContactSheet, Format, format_of_path};
use polyvm_runtime::geometry::Keep;

use super::outputs::{OutputSpec, SEED_PLACEHOLDER, with_seed};
use super::script_text::{compile_and_warn, is_standard_stream};
use super::single::run_once;
use super::{Job, Listener};
use crate::Error;
use crate::driver::Driver;
use crate::error::usage_error;

/// Returns the paths of the contact sheets.
pub(super) fn run_each(
    driver: &mut Driver,
    job: &Job,
    listener: &mut dyn Listener,
    specs: Vec<OutputSpec>,
    seeds: RangeInclusive<u32>,
) -> Result<Vec<PathBuf>, Error> {
    if is_standard_stream(&job.script) {
        return Err(usage_error(
            "`--seeds` reads the script once for each seed, so it needs a file",
        ));
    }

    // An output whose name does not change with the seed can only be a contact sheet.
    let (seed_specs, sheet_specs): (Vec<_>, Vec<_>) = specs
        .into_iter()
        .partition(|spec| with_seed(&spec.path, 0) != spec.path);
    if let Some(spec) = sheet_specs.iter().find(|spec| !is_picture(spec)) {
        let path = spec.path.display();
        return Err(usage_error(format!(
            "every seed would write `{path}`; put `{SEED_PLACEHOLDER}` in its name"
        )));
    }
    let mut sheet_files = Vec::new();
    for spec in &sheet_specs {
        sheet_files.push(
            driver
                .exporter()
                .target(&spec.path, spec.format)?
                .destination,
        );
    }
    let mut sheet = None;
    if !sheet_files.is_empty() {
        let count = u64::from(seeds.end() - seeds.start()) + 1;
        sheet = Some(ContactSheet::new(count, job.export.size).map_err(usage_error)?);
    }

    let first_seed = *seeds.start();
    for seed in seeds {
        driver.restart(seed);
        // The warnings are shown only once.
        let input = if seed == first_seed {
            compile_and_warn(driver, &job.script, listener)
        } else {
            driver.compile_file(&job.script)
        };
        let keep = if sheet.is_some() {
            Keep::Appearance
        } else {
            Keep::Nothing
        };
        let run = input
            .and_then(|input| run_once(input, job, listener, &seed_specs, keep))
            .map_err(|error| error.under_heading(format_args!("with seed {seed}")))?;
        let scene = run.write(driver, listener)?;
        if let Some(sheet) = &mut sheet {
            let caption = format!("seed {seed}");
            driver
                .exporter()
                .with_request(|request| sheet.add(&scene, request, &caption))?;
        }
    }

    let Some(sheet) = sheet else {
        return Ok(Vec::new());
    };
    for file in &mut sheet_files {
        sheet.write(file)?;
    }
    Ok(driver.exporter().commit(sheet_files)?.paths)
}

/// Whether the output has the format that a contact sheet is written in.
fn is_picture(spec: &OutputSpec) -> bool {
    let format = spec.format.or_else(|| format_of_path(&spec.path));
    format.is_some_and(Format::is_picture)
}
