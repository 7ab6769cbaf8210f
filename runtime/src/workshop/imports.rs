//! The natives around a script in another language that Simplex has imported. One prepares for its bytecode, and
//! another unites what that has built.

use glam::I64Vec3;
use polyvm_vm::{Fault, Native, native};

use crate::growth::Grower;
use crate::solid::Solid;
use crate::zome::Zome;
use crate::{Part, World};

fn unite(world: &World, parts: impl Iterator<Item = Part>) -> Result<Solid, Fault> {
    world.kernel.unite(&parts.collect::<Vec<_>>(), None, &world.progress).map(Solid::from)
}

pub static BEGIN_GROWTH: Native =
    native!("import/begin_growth", "Prepares for an EisenScript.", |call, plan: i64, seed: i64| {
        let World { grower, workshop, progress, .. } = call.host()?;
        let plan = workshop.plans.get(plan as usize).ok_or(Fault::WrongType)?;
        // Seeds count modulo 2³², as they do in `--seed` and `set seed`.
        *grower = Grower::alone(plan.clone(), seed as u32, progress.clone());
    });

pub static UNITE_GROWTH: Native = native!("import/unite_growth", "What an EisenScript has built.", |call| -> Solid {
    call.flush()?;
    let world = call.host::<World>()?;
    let growth = std::mem::take(&mut world.grower).finish(&mut world.workshop.notes)?;
    unite(world, growth.placed().filter_map(|placed| placed.part()))?
});

pub static UNITE_ZOME: Native = native!("import/unite_zome", "What a Zomic script has built.", |call| -> Solid {
    let world = call.host::<World>()?;
    let site = std::mem::take(&mut world.site);
    let zome = Zome { model: site.model.into(), turtle: site.turtle };
    world.workshop.notes.extend(zome.note_on_lost_parts(1.0));
    unite(world, zome.parts(1.0))?
});

pub static UNITE_BLOCKS: Native =
    native!("import/unite_blocks", "What a Blox program has displayed.", |call| -> Solid {
        let world = call.host::<World>()?;
        let assembly = std::mem::take(&mut world.yard.assembly);
        world.workshop.notes.append(&mut world.yard.notes);
        let parts = |(origin, structure): (I64Vec3, &crate::blocks::Structure)| {
            Vec::from_iter(structure.bricks.iter().map(|brick| brick.part(origin, 1.0)))
        };
        unite(world, assembly.laid_out().flat_map(parts))?
    });
