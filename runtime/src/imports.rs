//! The natives behind Simplex's imports: scripts in other languages, meshes, drawings and pictures.
//!
//! An imported script is compiled into the same program and runs on the same VM. Afterwards a
//! `UNITE_*` native turns what it has built into one Simplex solid.

use std::sync::Arc;

use polyvm_vm::{Call, Fault, Native, native};

use crate::assets::{Asset, MAX_PIXELS, Picture};
use crate::solid::{Region, Solid};
use crate::text::grouped;
use crate::zomic::Zome;
use crate::{Environment, LanguageState, Part, World, blox, eisenscript, simplex, zomic};

/// The tables of each stage of each imported EisenScript.
#[derive(Default)]
struct EisenScriptTables(Vec<Arc<eisenscript::Tables>>);

impl LanguageState for EisenScriptTables {}

/// The imported files that are not scripts.
#[derive(Default)]
struct Assets(Vec<Arc<Asset>>);

impl LanguageState for Assets {}

/// A world in which imports can be used. [`BEGIN_STAGE`] takes an index into `tables`, and
/// the natives for other files take one into `assets`.
pub fn world(
    environment: &Environment<'_>,
    tables: Vec<Arc<eisenscript::Tables>>,
    assets: Vec<Arc<Asset>>,
) -> World {
    World::new(environment)
        .with(EisenScriptTables(tables))
        .with(Assets(assets))
        .with(blox::State::new(environment))
}

/// The boolean union of `parts`.
fn unite(world: &World, parts: impl Iterator<Item = Part>) -> Result<Solid, Fault> {
    let services = &world.services;
    let parts: Vec<_> = parts.collect();
    let united = services.kernel.unite(&parts, &services.progress)?;
    Ok(Solid::from(united))
}

/// The notes of an imported script are shown with those of the script that imports it.
fn notes(world: &mut World) -> &mut Vec<String> {
    &mut world.state::<simplex::State>().notes
}

pub static BEGIN_EISENSCRIPT: Native = native! {
    "import/begin_eisenscript",
    "Prepares for an EisenScript.",
    |call, seed: i64| {
        let world = call.host::<World>()?;
        // Seeds count modulo 2³², as they do in `--seed` and `set seed`.
        let state = eisenscript::State::for_import(seed as u32, world.services.progress.clone());
        *world.state() = state;
    }
};

pub static BEGIN_STAGE: Native = native! {
    "import/begin_stage",
    "Prepares for a stage of an EisenScript, with a new seed unless that is negative.",
    |call, index: i64, seed: i64| {
        call.flush()?;
        let world = call.host::<World>()?;
        let EisenScriptTables(all) = world.state();
        let tables = all.get(index as usize).ok_or(Fault::WrongType)?.clone();
        world.state::<eisenscript::State>().begin_stage(tables, seed.try_into().ok());
    }
};

pub static UNITE_EISENSCRIPT: Native = native! {
    "import/unite_eisenscript",
    "What an EisenScript has built.",
    |call| -> Solid {
        call.flush()?;
        let world = call.host::<World>()?;
        let model = world.take::<eisenscript::State>().finish(notes(world))?;
        unite(world, model.placed().filter_map(|placed| placed.part()))?
    }
};

pub static UNITE_ZOMIC: Native = native! {
    "import/unite_zomic",
    "What a Zomic script has built.",
    |call| -> Solid {
        let world = call.host::<World>()?;
        let state = world.take::<zomic::State>();
        let zome = Zome {
            model: state.model.into(),
            turtle: state.turtle,
            shows_axes: false,
            has_real_parts: false,
        };
        notes(world).extend(zome.note_on_lost_parts(1.0));
        unite(world, zome.parts(1.0))?
    }
};

pub static UNITE_BLOX: Native = native! {
    "import/unite_blox",
    "What a Blox program has displayed.",
    |call| -> Solid {
        let world = call.host::<World>()?;
        let state = world.state::<blox::State>();
        let assembly = std::mem::take(&mut state.assembly);
        let mut own_notes = std::mem::take(&mut state.notes);
        own_notes.extend(state.warnings.take().map(|warning| warning.message));
        notes(world).extend(own_notes);

        let parts = assembly.laid_out().flat_map(|(origin, structure)| {
            structure.cuboids.iter().map(move |cuboid| cuboid.part(origin, 1.0))
        });
        unite(world, parts)?
    }
};

fn asset(call: &mut Call<'_>, index: i64) -> Result<Arc<Asset>, Fault> {
    let Assets(all) = call.host::<World>()?.state();
    all.get(index as usize).cloned().ok_or(Fault::WrongType)
}

fn as_picture(asset: &Asset) -> Result<&Picture, Fault> {
    match asset {
        Asset::Picture(picture) => Ok(picture),
        _ => Err(Fault::WrongType),
    }
}

pub static MESH_SOLID: Native = native! {
    "import/mesh_solid",
    "The solid inside an imported mesh.",
    |call, index: i64| -> Solid {
        let Asset::Mesh(mesh) = &*asset(call, index)? else {
            return Err(Fault::WrongType);
        };
        call.host::<World>()?.services.kernel.repaired_body_of(mesh.clone())?.into()
    }
};

pub static DRAWING_SLICE: Native = native! {
    "import/drawing_slice",
    "The filled shapes of an imported drawing.",
    |call, index: i64| -> Region {
        let Asset::Drawing(drawing) = &*asset(call, index)? else {
            return Err(Fault::WrongType);
        };
        let drawing = drawing.clone();
        let kernel = &call.host::<World>()?.services.kernel;
        kernel.run(drawing.corner_count(), move || drawing.region())?
    }
};

pub static PICTURE_ROW_COUNT: Native = native! {
    "import/picture_row_count",
    "The number of rows of a picture that is resized to so many columns.",
    |call, index: i64, columns: i64| -> i64 {
        if !(1..=MAX_PIXELS as i64).contains(&columns) {
            let limit = grouped(MAX_PIXELS);
            return Err(format!("the columns must be from 1 to {limit}, but are {columns}").into());
        }
        let rows = as_picture(&*asset(call, index)?)?.row_count(columns as usize) as u64;
        if rows.saturating_mul(columns as u64) > MAX_PIXELS {
            let limit = grouped(MAX_PIXELS);
            return Err(format!("{columns} by {rows} heights are past the limit of {limit}").into());
        }
        rows as i64
    }
};

pub static PICTURE_ROW: Native = native! {
    "import/picture_row",
    "One row of a picture that is resized to so many columns.",
    |call, index: i64, columns: i64, row: i64| -> Vec<f64> {
        as_picture(&*asset(call, index)?)?.row(columns as usize, row as usize)
    }
};
