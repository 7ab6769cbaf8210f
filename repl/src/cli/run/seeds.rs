//! `--seeds`: one run for each seed, into files of their own or onto a contact sheet, which is one
//! picture with a tile for each seed.

use std::ops::RangeInclusive;

use polyvm_export::{ContactSheet, Format, format_of_path};
use polyvm_runtime::geometry::Keep;
use polyvm_session::Error;
use polyvm_session::driver::Driver;
use polyvm_session::error::usage_error;

use super::VERBOSITY_SUMMARY;
use super::outputs::{OutputSpec, SEED_PLACEHOLDER, with_seed};
use super::single::run_once;
use crate::cli::args::RunArgs;
use crate::cli::input::{compile_and_warn, is_standard_stream};
use crate::process::say;

pub(super) fn run_each(
    driver: &mut Driver,
    args: &RunArgs,
    specs: Vec<OutputSpec>,
    seeds: RangeInclusive<u32>,
) -> Result<(), Error> {
    if is_standard_stream(&args.file) {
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
        sheet = Some(ContactSheet::new(count, args.size).map_err(usage_error)?);
    }

    let first_seed = *seeds.start();
    for seed in seeds {
        driver.restart(seed);
        // The warnings are shown only once.
        let input = if seed == first_seed {
            compile_and_warn(driver, &args.file)
        } else {
            driver.compile_file(&args.file)
        };
        let keep = if sheet.is_some() {
            Keep::Appearance
        } else {
            Keep::Nothing
        };
        let run = input
            .and_then(|input| run_once(input, args, &seed_specs, keep))
            .inspect_err(|_| say(format_args!("with seed {seed}:")))?;
        let (scene, _) = run.write(driver)?;
        if let Some(sheet) = &mut sheet {
            let caption = format!("seed {seed}");
            driver
                .exporter()
                .with_request(|request| sheet.add(&scene, request, &caption))?;
        }
    }

    let Some(sheet) = sheet else {
        return Ok(());
    };
    for file in &mut sheet_files {
        sheet.write(file)?;
    }
    let written = driver.exporter().commit(sheet_files)?.paths;
    if args.verbosity >= VERBOSITY_SUMMARY {
        for path in written {
            say(format_args!("wrote {}", path.display()));
        }
    }
    Ok(())
}

/// Whether the output has the format that a contact sheet is written in.
fn is_picture(spec: &OutputSpec) -> bool {
    let format = spec.format.or_else(|| format_of_path(&spec.path));
    format.is_some_and(Format::is_picture)
}
