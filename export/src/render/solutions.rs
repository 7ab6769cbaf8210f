//! Pictures of a Blox model that has several structures. Side by side in one view, a hundred would
//! be specks, so each gets a numbered cell of a sheet.

use std::io;

use polyvm_runtime::Scene;
use polyvm_runtime::text::counted;

use super::ContactSheet;
use crate::request::{DEFAULT_SIZE, Request};

/// Unless the user gives a size, the sheet grows until its cells have this many pixels.
const USUAL_CELL: [u32; 2] = [200, 150];

/// A cell whose width or height is less than this could not hold both its number and its model.
const MIN_CELL_SIDE: u32 = 32;

/// The scene with only the structure that the request asks for, if it asks for one.
pub(super) fn chosen(scene: &Scene, request: &Request) -> io::Result<Option<Scene>> {
    let Some(number) = request.solution else {
        return Ok(None);
    };
    let missing = || {
        let count = counted(scene.solution_count() as u64, "Blox structure");
        let message = format!("there is no `--solution {number}`: the script displays {count}");
        io::Error::new(io::ErrorKind::InvalidInput, message)
    };
    let only = scene.with_only_solution(number.get() - 1);
    only.ok_or_else(missing).map(Some)
}

/// The sheet, unless the model is better shown whole: it is one structure, the user has placed a
/// camera in it, or its structures are too many for their cells.
pub(super) fn sheet(scene: &Scene, request: &Request) -> io::Result<Option<ContactSheet>> {
    let count = scene.solution_count();
    if count < 2 || request.camera.is_some() {
        return Ok(None);
    }
    let Ok(grid) = ContactSheet::grid(count as u64) else {
        return Ok(None);
    };
    let usual = [0, 1].map(|axis| DEFAULT_SIZE[axis].max(grid[axis] * USUAL_CELL[axis]));
    let size = request.size.unwrap_or(usual);
    if (0..2).any(|axis| size[axis] < grid[axis] * MIN_CELL_SIDE) {
        return Ok(None);
    }

    let mut sheet = ContactSheet::new(count as u64, Some(size)).map_err(io::Error::other)?;
    let solutions = (0..count).filter_map(|index| scene.with_only_solution(index));
    let progress = &request.job_control.progress;
    let drawn = (0..).zip(solutions).try_for_each(|(done, solution)| {
        progress.set_overall("structures", done, count as u64);
        sheet.add(&solution, request, &(done + 1).to_string())
    });
    progress.end_overall();
    drawn.map(|()| Some(sheet))
}
