//! The natives that let Simplex import a script in another language.
//!
//! The imported script is compiled into the same program and runs on the same VM. Afterwards a
//! `UNITE_*` native turns what it has built into one Simplex solid.

use std::sync::Arc;

use polyvm_vm::{Fault, Native, native};

use crate::solid::Solid;
use crate::zomic::Zome;
use crate::{Environment, LanguageState, Part, World, blox, eisenscript, simplex, zomic};

/// The tables of each imported EisenScript.
#[derive(Default)]
struct EisenScriptTables(Vec<Arc<eisenscript::Tables>>);

impl LanguageState for EisenScriptTables {}

/// A world in which imported scripts can run. [`BEGIN_EISENSCRIPT`] takes an index into `tables`.
pub fn world(environment: &Environment<'_>, tables: Vec<Arc<eisenscript::Tables>>) -> World {
    World::new(environment)
        .with(EisenScriptTables(tables))
        .with(blox::State::new(environment))
}

/// The boolean union of `parts`.
fn unite(world: &World, parts: impl Iterator<Item = Part>) -> Result<Solid, Fault> {
    let services = &world.services;
    let parts: Vec<_> = parts.collect();
    let united = services.kernel.unite(&parts, None, &services.progress)?;
    Ok(Solid::from(united))
}

/// The notes of an imported script are shown with those of the script that imports it.
fn notes(world: &mut World) -> &mut Vec<String> {
    &mut world.state::<simplex::State>().notes
}

pub static BEGIN_EISENSCRIPT: Native = native! {
    "import/begin_eisenscript",
    "Prepares for an EisenScript.",
    |call, index: i64, seed: i64| {
        let world = call.host::<World>()?;
        let (EisenScriptTables(all), services) = world.state_and_services();
        let tables = all.get(index as usize).ok_or(Fault::WrongType)?;
        // Seeds count modulo 2³², as they do in `--seed` and `set seed`.
        let seed = seed as u32;
        let state = eisenscript::State::for_import(tables.clone(), seed, services.progress.clone());
        *world.state() = state;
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
        let zome = Zome { model: state.model.into(), turtle: state.turtle, shows_axes: false };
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
        let own_notes = std::mem::take(&mut state.notes);
        notes(world).extend(own_notes);

        let parts = assembly.laid_out().flat_map(|(origin, structure)| {
            structure.cuboids.iter().map(move |cuboid| cuboid.part(origin, 1.0))
        });
        unite(world, parts)?
    }
};
